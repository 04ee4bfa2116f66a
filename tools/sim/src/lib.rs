//! Measures the receiver: a simulated radio channel, and what is sent through it.

pub mod channel;
