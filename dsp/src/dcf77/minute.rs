use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use crate::Error;

const BITS: usize = 59;
const SUMMER: usize = 17;
const WINTER: usize = 18;
const START: usize = 20;
const MINUTE: Range<usize> = 21..28;
const HOUR: Range<usize> = 29..35;
const DAY: Range<usize> = 36..42;
const WEEKDAY: Range<usize> = 42..45;
const MONTH: Range<usize> = 45..50;
const YEAR: Range<usize> = 50..58;
/// Each of these has even parity; its last bit is the parity bit.
const PARITY_GROUPS: [Range<usize>; 3] = [21..29, 29..36, 36..59];

/// The 59 bits of one minute, known to name a real time. It is written as those bits,
/// second 0 first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Minute {
    bits: u64,
    civil: Civil,
}

/// Legal time in Germany.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Civil {
    /// With its century, which follows from the weekday: 1973 to 2099.
    pub year: u16,
    /// 1 to 12.
    pub month: u8,
    /// 1 to 31.
    pub day: u8,
    /// 0 to 23.
    pub hour: u8,
    /// 0 to 59.
    pub minute: u8,
    /// Whether it is summer time, two hours ahead of UTC instead of one.
    pub summer: bool,
}

impl Minute {
    /// Checks the bits, second 0 lowest: fixed bits, parities, and that the date exists and falls
    /// on its weekday between 1973 and 2099.
    pub fn from_bits(bits: u64) -> Option<Self> {
        let field = |range: Range<usize>| bits >> range.start & ((1 << range.len()) - 1);
        let bcd = |range| {
            Some(field(range) as u8).filter(|x| x & 0xF < 10).map(|x| (x >> 4) * 10 + (x & 0xF))
        };
        let bit = |second: usize| bits >> second & 1 == 1;
        let framed = bits >> BITS == 0 && !bit(0) && bit(START) && bit(SUMMER) != bit(WINTER);
        let even = PARITY_GROUPS.into_iter().all(|group| field(group).count_ones() % 2 == 0);
        let short_year = u16::from(bcd(YEAR).filter(|&year| framed && even && year < 100)?);
        let (month, day, hour, minute) = (bcd(MONTH)?, bcd(DAY)?, bcd(HOUR)?, bcd(MINUTE)?);
        let in_year = |year| Civil { year, month, day, hour, minute, summer: bit(SUMMER) };
        let fits = |civil: &Civil| {
            civil.year >= 1973 && civil.exists() && u64::from(civil.weekday()) == field(WEEKDAY)
        };
        let civil =
            [2000, 1900].map(|century| in_year(century + short_year)).into_iter().find(fits)?;
        Some(Self { bits, civil })
    }

    /// The minute that announces `civil`, if that is a time which DCF77 can name.
    pub fn announcing(civil: Civil) -> Option<Self> {
        if !civil.exists() {
            return None;
        }
        let bcd =
            |value: u8, range: Range<usize>| u64::from(value / 10 * 16 + value % 10) << range.start;
        let data = 1 << START
            | 1 << if civil.summer { SUMMER } else { WINTER }
            | bcd(civil.minute, MINUTE)
            | bcd(civil.hour, HOUR)
            | bcd(civil.day, DAY)
            | bcd(civil.weekday(), WEEKDAY)
            | bcd(civil.month, MONTH)
            | bcd((civil.year % 100) as u8, YEAR);
        let parity = |group: Range<usize>| {
            u64::from((data >> group.start & ((1 << group.len()) - 1)).count_ones() & 1)
                << (group.end - 1)
        };
        let bits = PARITY_GROUPS.into_iter().fold(data, |bits, group| bits | parity(group));
        Self::from_bits(bits).filter(|minute| minute.civil == civil)
    }

    /// The bit of `second`; `false` from second 59.
    pub fn bit(&self, second: usize) -> bool {
        second < BITS && self.bits >> second & 1 == 1
    }

    /// The time at the minute mark that follows these bits.
    pub fn civil(&self) -> Civil {
        self.civil
    }
}

impl Civil {
    fn exists(&self) -> bool {
        let leap = self.year.is_multiple_of(4)
            && (!self.year.is_multiple_of(100) || self.year.is_multiple_of(400));
        let days = match self.month {
            2 => 28 + u8::from(leap),
            4 | 6 | 9 | 11 => 30,
            1..=12 => 31,
            _ => 0,
        };
        (1..=days).contains(&self.day) && self.hour < 24 && self.minute < 60
    }

    /// Days since 1970-01-01. The year is counted from March, so that the leap day comes last.
    fn days(&self) -> i64 {
        let year = i64::from(self.year) - i64::from(self.month < 3);
        let month = (i64::from(self.month) + 9) % 12;
        365 * year + year / 4 - year / 100
            + year / 400
            + (153 * month + 2) / 5
            + i64::from(self.day)
            - 719_469
    }

    /// 1 for Monday to 7 for Sunday.
    pub fn weekday(&self) -> u8 {
        (self.days() + 3).rem_euclid(7) as u8 + 1
    }

    /// Hours ahead of UTC.
    pub fn utc_offset_hours(&self) -> u8 {
        1 + u8::from(self.summer)
    }

    /// Seconds since 1970-01-01 00:00 UTC.
    pub fn unix_seconds(&self) -> i64 {
        let hours = self.days() * 24 + i64::from(self.hour) - i64::from(self.utc_offset_hours());
        (hours * 60 + i64::from(self.minute)) * 60
    }
}

impl fmt::Display for Civil {
    /// RFC 3339 with the offset.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { year, month, day, hour, minute, .. } = self;
        let offset = self.utc_offset_hours();
        write!(f, "{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:00+{offset:02}:00")
    }
}

impl fmt::Display for Minute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (0..BITS).try_for_each(|second| write!(f, "{}", u8::from(self.bit(second))))
    }
}

impl FromStr for Minute {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let well_formed =
            text.len() == BITS && text.bytes().all(|byte| matches!(byte, b'0' | b'1'));
        let bits = text.bytes().rev().fold(0, |bits, byte| bits << 1 | u64::from(byte == b'1'));
        Self::from_bits(bits)
            .filter(|_| well_formed)
            .ok_or_else(|| Error::invalid(text, "a DCF77 minute", "59 bits that name a real time"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EXAMPLE: &str = "00000000000000000010110100000101010111100011001000011010010";

    #[test]
    fn reads_and_writes_the_example_of_the_rca_manual() {
        let minute: Minute = EXAMPLE.parse().unwrap();
        assert_eq!(minute.civil().to_string(), "1996-02-07T15:05:00+01:00");
        assert_eq!(minute.civil().unix_seconds(), 823_701_900);
        assert_eq!(Minute::announcing(minute.civil()).unwrap().to_string(), EXAMPLE);
    }

    #[test]
    fn any_wrong_bit_of_the_time_is_noticed() {
        let minute: Minute = EXAMPLE.parse().unwrap();
        for second in [0, SUMMER, WINTER].into_iter().chain(START..BITS) {
            assert_eq!(Minute::from_bits(minute.bits ^ 1 << second), None, "second {second}");
        }
    }
}
