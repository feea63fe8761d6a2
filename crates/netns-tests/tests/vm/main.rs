//! The Debian package on Debian's kernel, in virtual machines that are routers of a lab.
//! `scripts/test-vm` prepares them, and runs this.

mod guest;
mod links;
mod probe;
mod site;
mod slow;
mod unit;
