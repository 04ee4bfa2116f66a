//! ZVEI digital: 16 alternating bits, a 16-bit sync word, eight hex digits and eight check bits.

use std::fmt;
use std::str::FromStr;

use super::{crc, mirror_digits, msb_first};
use crate::{Error, Signal, text_form};

const PREAMBLE: u64 = 0xAAAA;

/// The order of the four bits of a digit on air.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BitOrder {
    /// The highest bit first.
    MsbFirst,
    /// The lowest bit first, as in FMS.
    LsbFirst,
}

named!(BitOrder, "a bit order", { MsbFirst => "msb_first", LsbFirst => "lsb_first" });

/// The three parameters of ZVEI digital that no public source settles. They have no defaults.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct ZveiFraming {
    /// The sync word, sent highest bit first.
    pub sync: u16,
    /// The check polynomial without its x^8 term. The check runs over the 32 data bits as they
    /// are sent, starts at 0, and is sent highest term first.
    pub polynomial: u8,
    /// The order of the bits in each digit.
    pub bit_order: BitOrder,
}

impl ZveiFraming {
    /// The framing with these parameters.
    pub fn new(sync: u16, polynomial: u8, bit_order: BitOrder) -> Self {
        Self { sync, polynomial, bit_order }
    }

    /// The whole telegram.
    pub fn signal(&self, telegram: ZveiTelegram) -> Signal {
        let data = self.reorder(u64::from(telegram.0));
        let check = crc(msb_first(data, 32), self.polynomial, 8);
        let bits: Vec<bool> = msb_first(PREAMBLE << 16 | u64::from(self.sync), 32)
            .chain(msb_first(data << 8 | u64::from(check), 40))
            .collect();
        super::signal(&bits)
    }

    /// Turns digits into bits on air, and back.
    pub(super) fn reorder(&self, digits: u64) -> u64 {
        match self.bit_order {
            BitOrder::MsbFirst => digits,
            BitOrder::LsbFirst => mirror_digits(digits),
        }
    }
}

/// The eight hex digits of a ZVEI digital telegram.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ZveiTelegram(pub(super) u32);

impl fmt::Display for ZveiTelegram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08X}", self.0)
    }
}

impl FromStr for ZveiTelegram {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        text_form::hex(text, 8, "a ZVEI digital telegram").map(|digits| Self(digits as u32))
    }
}

serde_as_text!(ZveiTelegram);
