//! Whole-network questions: availability, repairs, recovery paths.
