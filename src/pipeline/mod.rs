//! Threads, rings and feedback transport.

mod recorder;
mod udp;
