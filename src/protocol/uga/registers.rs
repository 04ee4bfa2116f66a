//! The 256 registers of four hex digits each, and what they mean. The manual counts a register's
//! digits from the left and from 1.

use std::collections::BTreeMap;

use bosmodem_dsp::selcall::{Lengths, Series, Timing};

use crate::station::Store;

pub const SINGLE_TONES: u8 = 0;
pub const SEQUENCE_CALLS: u8 = 10;
pub const ZVEI_CALLS: u8 = 40;
pub const FMS_CALLS: u8 = 60;
pub const TONE_DECODERS: u8 = 147;
pub const SEQUENCE_DECODERS: u8 = 150;
pub const STANDARD_ACKNOWLEDGEMENT: u8 = 190;
pub const SEQUENCE_FILTER: u8 = 193;
pub const ZVEI_FILTER: u8 = 196;
pub const IDENTIFICATION_KIND: u8 = 200;
pub const IDENTIFICATION: u8 = 201;
const GENERAL: u8 = 240;
const SHORTEST: u8 = 241;
const LONGEST: u8 = 242;
const PAUSE_AND_LEAD: u8 = 243;
const TONE_LENGTHS: u8 = 244;
const SINGLE_TONE_LENGTHS: u8 = 245;
const BAUD: u8 = 246;

pub const MAX_TONES: usize = 11;
/// Times count in steps of 5 ms.
pub const STEP_SECONDS: f64 = 0.005;
/// A single tone is stored as this divided by its frequency.
const TONE_CLOCK_HZ: f64 = 1_008_000.0;
/// The tops of the two level ranges are 56 and 780 mV.
const LOW_GAIN: f32 = 56.0 / 780.0;

/// All others are erased, FFFF.
#[rustfmt::skip]
const FACTORY: [(u8, u16); 10] = [
    (SINGLE_TONES, 0x0240), (SINGLE_TONES + 1, 0x01D8), (SINGLE_TONES + 2, 0x0168), (IDENTIFICATION_KIND, 0x0FFF),
    (SHORTEST, 0x0BFF), (LONGEST, 0x1111), (PAUSE_AND_LEAD, 0x0E28), (TONE_LENGTHS, 0x0E0E),
    (SINGLE_TONE_LENGTHS, 0x6464), (BAUD, 0x0FFF),
];

pub struct Registers {
    document: String,
    factory_address: u8,
    /// Only these are stored.
    programmed: BTreeMap<u8, u16>,
}

impl Registers {
    pub fn load(store: &Store, channel: u8, factory_address: u8) -> anyhow::Result<Self> {
        let document = format!("uga-{channel}");
        Ok(Self {
            programmed: store.get(&document)?.unwrap_or_default(),
            document,
            factory_address,
        })
    }

    pub fn read(&self, register: u8) -> u16 {
        let general = (GENERAL, u16::from(self.factory_address) << 12 | 0x0010);
        let factory = || {
            FACTORY
                .into_iter()
                .chain([general])
                .find(|(it, _)| *it == register)
                .map_or(0xFFFF, |(_, value)| value)
        };
        self.programmed.get(&register).copied().unwrap_or_else(factory)
    }

    pub fn write(&mut self, register: u8, value: u16, store: &mut Store) {
        self.programmed.insert(register, value);
        store.put(&self.document, &self.programmed);
    }

    pub fn digit(&self, register: u8, place: u8) -> u8 {
        (self.read(register) >> (4 * (4 - place)) & 0xF) as u8
    }

    /// `count` digits from the start of `first` on.
    pub fn digits(&self, first: u8, count: usize) -> String {
        let all: String = (first..=u8::MAX)
            .take(count.div_ceil(4))
            .map(|register| format!("{:04X}", self.read(register)))
            .collect();
        all[..count].into()
    }

    /// A count and that many tones, unless the count is impossible, as in an erased register.
    pub fn sequence(&self, first: u8) -> Option<String> {
        let count = usize::from(self.digit(first, 1));
        (1..=MAX_TONES).contains(&count).then(|| self.digits(first, count + 1)[1..].into())
    }

    /// The two halves of a register, as times.
    fn seconds(&self, register: u8) -> [f64; 2] {
        self.read(register).to_be_bytes().map(|steps| f64::from(steps) * STEP_SECONDS)
    }

    pub fn single_tone_hz(&self, number: u8) -> f64 {
        TONE_CLOCK_HZ / f64::from(self.read(SINGLE_TONES + number))
    }

    pub fn address(&self) -> u8 {
        self.digits(GENERAL, 1).as_bytes()[0]
    }

    pub fn series(&self) -> Series {
        [Series::Zvei1, Series::Ccir, Series::Zvei2, Series::Eea]
            .get(usize::from(self.digit(GENERAL, 2)))
            .copied()
            .unwrap_or_default()
    }

    pub fn gain(&self) -> f32 {
        if self.digit(GENERAL, 3) == 0 { LOW_GAIN } else { 1.0 }
    }

    pub fn dec1_is_interrupt(&self) -> bool {
        self.digit(GENERAL, 4) == 1
    }

    pub fn is_fast(&self) -> bool {
        self.digit(BAUD, 1) == 1
    }

    pub fn lead(&self) -> f64 {
        self.seconds(PAUSE_AND_LEAD)[1]
    }

    pub fn timing(&self) -> Timing {
        let mut timing = Timing::of(self.series());
        ([timing.first, timing.tone], [timing.pause, _]) =
            (self.seconds(TONE_LENGTHS), self.seconds(PAUSE_AND_LEAD));
        timing
    }

    /// Brought within what a receiver can do.
    pub fn lengths(&self) -> Lengths {
        let min = self.seconds(SHORTEST)[0].clamp(0.02, 1.275);
        let [first_max, max] = self.seconds(LONGEST).map(|longest| longest.clamp(min, 1.275));
        Lengths { min, first_max, max }
    }

    /// For the tones of the special table, and for those of the series.
    pub fn single_tone_seconds(&self) -> [f64; 2] {
        self.seconds(SINGLE_TONE_LENGTHS).map(|seconds| seconds.max(0.05))
    }
}
