//! Sockets, timers and signals that join the router to the kernel.
