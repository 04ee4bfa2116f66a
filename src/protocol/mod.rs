//! The dialects that ports speak.

pub mod multimon;
