//! A recording in the place of a receiving radio.
