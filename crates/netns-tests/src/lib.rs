//! End-to-end tests of the built binary on the real kernel.
