//! Feedback over UDP.
