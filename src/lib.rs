//! A software modem for German emergency-service (BOS) radio.
//!
//! This library is the `bosmodem` program. To decode and encode signals in a program of your own,
//! use [`dsp`], which is the `bosmodem-dsp` crate.

pub use bosmodem_dsp as dsp;

mod cli;
mod config;
mod event;
mod hub;
mod io;
mod protocol;
mod render;
mod station;

pub use cli::main;
