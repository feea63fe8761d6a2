//! Sockets, timers and signals that join the router to the kernel. Nothing here decides anything
//! about routing.
//!
//! Whatever can block has a thread of its own, so that nothing waits for anything slower:
//!
//! | thread | does |
//! |---|---|
//! | main | OSPF packets, link events, timers and SPF: it owns the `Router` |
//! | kernel | every netlink write: it owns the `Fib` |
//! | bfd | BFD packets and timers; tells the kernel thread of a failure directly |
//! | carrier | asks after ports that the kernel is slow about, and does the same |
//! | plan | the coordinator's computation, while there is one |
//! | control, metrics | one for each client |

mod bfd;
mod carrier;
mod clock;
mod control;
mod error;
mod event_loop;
mod files;
mod host;
mod kernel;
mod listener;
mod mailbox;
mod metrics;
mod monitors;
mod ospf_socket;
mod privileges;
mod problems;
mod service;
mod start;
mod timeline;
mod trace;

pub use control::{Client, default_socket};
pub use error::Error;
pub use event_loop::Exit;
pub use start::run;
pub use timeline::{Event, Events};
pub use trace::{Answer, Leg, trace};
