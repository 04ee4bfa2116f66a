use std::fmt;
use std::str::FromStr;

use crate::Error;

/// A pager's address (radio identity code), 0 to 2097151.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "u32", into = "u32"))]
pub struct Ric(pub(super) u32);

impl Ric {
    const MAX: u32 = (1 << 21) - 1;

    /// The frame of a batch, 0 to 7, in which this pager listens.
    pub fn frame(self) -> usize {
        self.0 as usize & 7
    }
}

impl From<Ric> for u32 {
    fn from(ric: Ric) -> Self {
        ric.0
    }
}

impl TryFrom<u32> for Ric {
    type Error = Error;

    fn try_from(number: u32) -> Result<Self, Error> {
        number.to_string().parse()
    }
}

impl fmt::Display for Ric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for Ric {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let digits = text.bytes().all(|byte| byte.is_ascii_digit());
        let number = text.parse().ok().filter(|&number| digits && number <= Self::MAX);
        number.map(Self).ok_or_else(|| Error::invalid(text, "a RIC", "a number from 0 to 2097151"))
    }
}

/// The sub-address of a page (Unteradresse). It says nothing about the kind of text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Function {
    /// Function bits 0.
    A,
    /// Function bits 1.
    B,
    /// Function bits 2.
    C,
    /// Function bits 3.
    D,
}

named!(Function, "a POCSAG function", { A => "A", B => "B", C => "C", D => "D" });
