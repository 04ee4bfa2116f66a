//! Fuzzes the parser that the variable `PARSER` names. One program for all saves a dozen links.

#![no_main]

use std::sync::LazyLock;

static PARSER: LazyLock<String> =
    LazyLock::new(|| std::env::var("PARSER").expect("PARSER names a folder in fuzz/seeds"));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| bosmodem::fuzzing::run(&PARSER, bytes));
