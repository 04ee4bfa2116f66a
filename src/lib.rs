//! A software modem for German emergency-service (BOS) radio.
//!
//! This library is the `bosmodem` program. To decode and encode signals in a program of your own,
//! use [`dsp`], which is the `bosmodem-dsp` crate.

pub use bosmodem_dsp as dsp;

mod cli;
mod config;
mod demo;
mod event;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod hub;
mod io;
mod protocol;
mod render;
mod runtime;
mod station;
mod web;

pub use cli::main;
