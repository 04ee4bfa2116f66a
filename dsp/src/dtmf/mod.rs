//! DTMF keys (Mehrfrequenzwahl).
//!
//! After ITU-T Q.24, tones are accepted within 1.5 % and from 40 ms, and refused from 3.5 % and
//! up to 23 ms. Radios add emphasis, so 8 dB of twist is accepted either way.

mod decoder;
mod number;

use std::fmt;
use std::str::FromStr;

pub(crate) use decoder::Decoder;

use crate::{Error, Signal};

const ROWS_HZ: [f64; 4] = [697.0, 770.0, 852.0, 941.0];
const COLUMNS_HZ: [f64; 4] = [1209.0, 1336.0, 1477.0, 1633.0];
/// Row by row.
const KEYPAD: &str = "123A456B789C*0#D";

/// One to a hundred keys out of `0-9`, `A-D`, `*` and `#`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Keys(String);

impl Keys {
    /// The longest number. A longer one is received in several events.
    pub const MAX: usize = 100;
    /// The usual length of a key and of the pause after it.
    pub const USUAL_SECONDS: f64 = 0.07;

    /// The keys as text, in upper case.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Each key for `on` seconds, with `off` seconds between two keys.
    pub fn signal(&self, on: f64, off: f64) -> Signal {
        let key = |(at, key): (usize, usize)| {
            let pause = Signal::silence(if at > 0 { off } else { 0.0 });
            pause.then(Signal::pair([ROWS_HZ[key / 4], COLUMNS_HZ[key % 4]], on))
        };
        self.0.chars().filter_map(|key| KEYPAD.find(key)).enumerate().map(key).collect()
    }
}

impl fmt::Display for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl FromStr for Keys {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let keys = text.to_ascii_uppercase();
        if (1..=Self::MAX).contains(&keys.len()) && keys.chars().all(|key| KEYPAD.contains(key)) {
            Ok(Self(keys))
        } else {
            Err(Error::invalid(text, "a DTMF number", "1 to 100 of 0-9, A-D, * and #"))
        }
    }
}

serde_as_text!(Keys);

/// A received number with at least one key in doubt. It is written with `?` for each such key.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct DamagedKeys(String);

impl DamagedKeys {
    /// The keys as text, such as `07?1`.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for DamagedKeys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl FromStr for DamagedKeys {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if text.contains('?') && text.replace('?', "0").parse::<Keys>().is_ok() {
            Ok(Self(text.to_ascii_uppercase()))
        } else {
            Err(Error::invalid(text, "a damaged DTMF number", "keys with ? for those in doubt"))
        }
    }
}

serde_as_text!(DamagedKeys);
