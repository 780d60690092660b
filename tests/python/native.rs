//! Links the library of the test build as Python's extension, so that it is not compiled once more.

extern crate thp_sdr;
