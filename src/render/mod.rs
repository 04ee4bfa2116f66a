//! Receptions as people and programs read them.

pub mod json;
pub mod record;
pub mod spectrum;
pub mod text;
