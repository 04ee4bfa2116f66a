//! Tone sequences (Fünftonfolge) of the ZVEI, CCIR, EEA and EIA series.
//!
//! ZVEI tones are accepted within 2 % and refused from 4.5 %; the others within 1 % and from 3 %.
//! A tone may be 25 % shorter or longer than nominal. The first may also last from 25 ms to 3 s,
//! and the last up to 2 s. Runs of up to 20 tones are reported whole: five tones are never cut out
//! of a longer or broken run.

mod busy_tone;
mod combiner;
mod decoder;
mod diagnosis;
mod encoder;
mod reading;
mod rules;
mod sequence;
mod timing;

pub(crate) use busy_tone::BusyTone;
pub(crate) use decoder::{ARMED, Call, Decoder};
pub use encoder::{Dialling, Ending, Timing, alarm};
pub use sequence::ToneSequence;

/// The number of tones in nearly all calls.
const USUAL_COUNT: usize = 5;

/// A tone table with its tone length (Tonreihe).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Series {
    /// The series of BOS alarms, 70 ms.
    #[default]
    Zvei1,
    /// ZVEI 1 with other tones for A to E, 70 ms.
    Zvei2,
    /// 100 ms.
    Ccir,
    /// 40 ms.
    Eea,
    /// The digits lie one step below those of ZVEI 1, for narrow channels. 70 ms.
    Zvei3,
    /// The digits of ZVEI 3 with other tones for A to F, 70 ms.
    Dzvei,
    /// The digits of ZVEI 1 with other tones for A to F, 70 ms.
    Pzvei,
    /// The digits of CCIR with other tones for A and C, 100 ms.
    Pccir,
    /// 33 ms.
    Eia,
}

named!(Series, "a tone series", {
    Zvei1 => "zvei1",
    Zvei2 => "zvei2",
    Ccir => "ccir",
    Eea => "eea",
    Zvei3 => "zvei3",
    Dzvei => "dzvei",
    Pzvei => "pzvei",
    Pccir => "pccir",
    Eia => "eia",
});

impl Series {
    /// The frequencies of tones 0 to 9 and A to E, in Hz.
    #[rustfmt::skip]
    pub fn frequencies(self) -> [u32; 15] {
        match self {
            Self::Zvei1 => [2400, 1060, 1160, 1270, 1400, 1530, 1670, 1830, 2000, 2200, 2800, 810, 970, 886, 2600],
            Self::Zvei2 => [2400, 1060, 1160, 1270, 1400, 1530, 1670, 1830, 2000, 2200, 886, 810, 740, 680, 970],
            Self::Ccir => [1981, 1124, 1197, 1275, 1358, 1446, 1540, 1640, 1747, 1860, 2400, 930, 2247, 991, 2110],
            Self::Eea => [1981, 1124, 1197, 1275, 1358, 1446, 1540, 1640, 1747, 1860, 1055, 930, 2247, 991, 2110],
            Self::Zvei3 => [2200, 970, 1060, 1160, 1270, 1400, 1530, 1670, 1830, 2000, 885, 810, 2800, 680, 2400],
            Self::Dzvei => [2200, 970, 1060, 1160, 1270, 1400, 1530, 1670, 1830, 2000, 825, 740, 2600, 885, 2400],
            Self::Pzvei => [2400, 1060, 1160, 1270, 1400, 1530, 1670, 1830, 2000, 2200, 970, 810, 2800, 885, 2600],
            Self::Pccir => [1981, 1124, 1197, 1275, 1358, 1446, 1540, 1640, 1747, 1860, 1050, 930, 2400, 991, 2110],
            Self::Eia => [600, 741, 882, 1023, 1164, 1305, 1446, 1587, 1728, 1869, 2151, 2433, 2010, 2292, 459],
        }
    }

    /// The frequency of tone F in Hz, if the series has one. It is received but never sent: in a
    /// [`Dialling`], F is a pause.
    pub fn tone_f(self) -> Option<u32> {
        match self {
            Self::Ccir => Some(1055),
            Self::Zvei3 => Some(2600),
            Self::Dzvei | Self::Pzvei => Some(680),
            Self::Eia => Some(1091),
            Self::Zvei1 | Self::Zvei2 | Self::Eea | Self::Pccir => None,
        }
    }

    fn table(self) -> crate::tones::Table {
        let hz = |at| self.frequencies().get(at).copied().or(self.tone_f()).unwrap_or(0);
        std::array::from_fn(|at| hz(at) as f32)
    }

    /// The share by which a received tone may be off: between what must be accepted and what
    /// must be refused.
    fn tolerance(self) -> f32 {
        match self {
            Self::Zvei1 | Self::Zvei2 | Self::Zvei3 | Self::Dzvei | Self::Pzvei => 0.028,
            Self::Ccir | Self::Eea | Self::Pccir | Self::Eia => 0.018,
        }
    }

    /// The nominal length of a tone.
    pub fn tone_seconds(self) -> f64 {
        match self {
            Self::Zvei1 | Self::Zvei2 | Self::Zvei3 | Self::Dzvei | Self::Pzvei => 0.07,
            Self::Ccir | Self::Pccir => 0.1,
            Self::Eea => 0.04,
            Self::Eia => 0.033,
        }
    }
}

/// What the sequence decoder accepts. Start from `Settings::default()`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The tone table.
    pub series: Series,
    /// The shortest run that is reported, from 2 to 20 tones. The default is 5.
    pub min_tones: usize,
    /// How long the tones are. The first and the last tone may be stretched or cut.
    pub pace: Pace,
    /// Limits that hold for every tone, the outer ones too, in place of `pace`.
    pub lengths: Option<Lengths>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { series: Series::default(), min_tones: 5, pace: Pace::Nominal, lengths: None }
    }
}

/// The length that the tones of a received sequence have.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum Pace {
    /// The series' own, ±25 %.
    #[default]
    Nominal,
    /// From the first to the second number of seconds, each between 0.02 and 1.275.
    Between(f64, f64),
    /// Any length, if it is the same throughout the sequence.
    Even,
}

/// Limits for the length of a received tone, in seconds, between 0.02 and 1.275.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lengths {
    /// The shortest tone.
    pub min: f64,
    /// The longest first tone. Some systems stretch it to wake scanning receivers.
    pub first_max: f64,
    /// The longest of the other tones.
    pub max: f64,
}
