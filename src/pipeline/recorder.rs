//! Recording beside a running radio.
