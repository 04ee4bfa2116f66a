//! Values that are checked as they are read, so that an error points at them.

use std::net::SocketAddr;

use serde::de::{Error, Unexpected, Visitor};
use serde::{Deserialize, Deserializer};

/// A whole number from `MIN` to `MAX`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Within<const MIN: i32, const MAX: i32>(pub i32);

impl<const MIN: i32, const MAX: i32> Within<MIN, MAX> {
    pub fn float(self) -> f64 {
        self.0.into()
    }

    /// For a number that cannot be negative.
    pub fn unsigned(self) -> u32 {
        self.0.unsigned_abs()
    }

    /// For a number that cannot be negative.
    pub fn count(self) -> usize {
        self.unsigned() as usize
    }

    /// This many milliseconds, in seconds.
    pub fn milliseconds(self) -> f64 {
        self.float() / 1000.0
    }
}

impl<const MIN: i32, const MAX: i32> Visitor<'_> for Within<MIN, MAX> {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if MIN == MAX {
            write!(f, "{MIN}")
        } else {
            write!(f, "a whole number from {MIN} to {MAX}")
        }
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<Self, E> {
        let fitting = i32::try_from(number).ok().filter(|number| (MIN..=MAX).contains(number));
        fitting.map(Self).ok_or_else(|| E::invalid_value(Unexpected::Signed(number), &self))
    }
}

impl<'de, const MIN: i32, const MAX: i32> Deserialize<'de> for Within<MIN, MAX> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_i64(Self(MIN))
    }
}

/// A program and its arguments. No shell ever sees them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CommandLine {
    pub program: String,
    pub arguments: Vec<String>,
}

impl<'de> Deserialize<'de> for CommandLine {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let wrong = || {
            D::Error::custom(
                r#"a command is a list of the program and its arguments, such as ["logger", "alarm"]"#,
            )
        };
        let mut words = Vec::<String>::deserialize(deserializer).map_err(|_| wrong())?.into_iter();
        Ok(Self { program: words.next().ok_or_else(wrong)?, arguments: words.collect() })
    }
}

/// An address to listen on. A port number alone means loopback.
fn parse_address<E: Error>(text: &str) -> Result<SocketAddr, E> {
    let port = text.strip_prefix("localhost:").unwrap_or(text).parse::<u16>();
    let address =
        port.map(|port| SocketAddr::from(([127, 0, 0, 1], port))).or_else(|_| text.parse());
    address.map_err(|_| {
        E::custom(format!(
            "{text:?} is not an address to listen on: expected one such as \"127.0.0.1:4001\""
        ))
    })
}

pub fn address<'de, D: Deserializer<'de>>(deserializer: D) -> Result<SocketAddr, D::Error> {
    parse_address(&String::deserialize(deserializer)?)
}

pub fn some_address<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<SocketAddr>, D::Error> {
    address(deserializer).map(Some)
}
