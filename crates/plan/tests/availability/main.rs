//! Availability and the choice of repairs, against brute force and published figures.

mod brute;
mod choice;
mod networks;
mod public_data;
mod sums;
