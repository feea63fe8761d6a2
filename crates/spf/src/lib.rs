//! Shortest paths, alternates and not-via repairs: what one router should install.
