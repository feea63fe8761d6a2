//! Recovery paths, guaranteed paths and restoration, against brute force and the papers' examples.

mod brute;
mod communities;
mod examples;
mod methods;
mod public_data;
mod random;
mod restoration;
