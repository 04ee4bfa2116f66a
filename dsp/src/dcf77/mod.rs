//! The DCF77 time signal, from a receiver module's pulses or from a keyed beat tone.
//!
//! There is one mark a second, 100 ms for 0 and 200 ms for 1, and none in second 59.

mod decoder;
mod marks;
mod minute;
mod slicer;

pub(crate) use decoder::Decoder;
pub use minute::{Civil, Minute};
