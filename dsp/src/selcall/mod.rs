//! Tone sequences (Fünftonfolge) of the ZVEI 1, ZVEI 2, CCIR and EEA series.
//!
//! ZVEI tones are accepted within 2 % and refused from 4.5 %; CCIR and EEA tones within 1 % and
//! from 3 %. A tone may be 25 % shorter or longer than nominal. Runs of up to 20 tones are
//! reported whole: five tones are never cut out of a longer or broken run.

mod busy_tone;
mod cue;
mod decoder;
mod encoder;
mod note;
mod phantom;
mod rules;
mod run;
mod sequence;
mod verdict;
pub(crate) use decoder::Call;

pub(crate) use busy_tone::BusyTone;
pub(crate) use decoder::Decoder;
pub use encoder::{Dialling, Ending, Timing, alarm};
pub use sequence::ToneSequence;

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
}

named!(Series, "a tone series", { Zvei1 => "zvei1", Zvei2 => "zvei2", Ccir => "ccir", Eea => "eea" });

impl Series {
    /// The frequencies of tones 0 to 9 and A to E, in Hz.
    #[rustfmt::skip]
    pub fn frequencies(self) -> [u32; 15] {
        match self {
            Self::Zvei1 => [2400, 1060, 1160, 1270, 1400, 1530, 1670, 1830, 2000, 2200, 2800, 810, 970, 886, 2600],
            Self::Zvei2 => [2400, 1060, 1160, 1270, 1400, 1530, 1670, 1830, 2000, 2200, 886, 810, 740, 680, 970],
            Self::Ccir => [1981, 1124, 1197, 1275, 1358, 1446, 1540, 1640, 1747, 1860, 2400, 930, 2247, 991, 2110],
            Self::Eea => [1981, 1124, 1197, 1275, 1358, 1446, 1540, 1640, 1747, 1860, 1055, 930, 2247, 991, 2110],
        }
    }

    /// The nominal length of a tone.
    pub fn tone_seconds(self) -> f64 {
        match self {
            Self::Zvei1 | Self::Zvei2 => 0.07,
            Self::Ccir => 0.1,
            Self::Eea => 0.04,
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
    /// Other tone lengths than the series' own ±25 %.
    pub lengths: Option<Lengths>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { series: Series::default(), min_tones: 5, lengths: None }
    }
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
