//! A wanted forwarding table, as the fewest netlink changes.
