//! The POCSAG receiver, from outside.

mod air;
mod framing;
mod impairments;
mod never_wrong;
mod reports;
mod round_trip;
