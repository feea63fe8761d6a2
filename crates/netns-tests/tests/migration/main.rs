//! What a network that runs FRR or BIRD needs of a new router, tried against both on the real kernel.

mod border;
mod externals;
mod four_areas;
mod keys;
mod links;
mod restart;
mod sharing;
