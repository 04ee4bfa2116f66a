//! Reads one word after the other, and lets clock and path learn from each.

use super::bch::{Decoded, MAX_CERTAINTY, SoftWord};
use super::clock::{Clock, Scale, WINDOW};
use super::path::{Path, soften};
use super::{WORD, correlation, head, levels};
use crate::front::Tape;
use crate::pocsag::codeword::{BATCH, IDLE, SYNC};

/// A burst of noise is measured over this many bits to either side.
const BURST_REACH: usize = 3;
/// A level beyond this is no surer: it has been hit by a click.
const MAX_LEVEL: f32 = 1.3;
/// The logarithm of the number of codewords that noise can choose from, idle words counted in.
const CHOICE: f32 = 22.0 * std::f32::consts::LN_2;
/// The price of fitting gain and offset to a word, as a logarithm.
const FITTING: f32 = 1.5;
/// A word with more doubt is learnt from as it was heard, not as it was corrected.
const MAX_TEACHING_DOUBT: f64 = 0.2;

/// One word as it was read.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Reading {
    pub decoded: Decoded,
    /// Its place in the batch; the sync word has 0.
    pub slot: usize,
    /// The logarithm of how much likelier the audio is from a codeword than from noise.
    pub over_noise: f32,
    /// Positions on the tape.
    pub start: i64,
    pub end: i64,
    /// The signal's mean square, with full scale at 1.
    pub power: f32,
    /// The power of a bit over that of the noise on it.
    pub snr: f32,
}

impl Reading {
    /// Whether it stands where a sync word belongs.
    pub fn is_sync(&self) -> bool {
        self.slot == 0
    }

    /// The frame that a word other than the sync word stands in.
    pub fn frame(&self) -> u32 {
        (self.slot as u32 - 1) / 2
    }

    /// All zeros and all ones are codewords, but a stuck level reads the same.
    pub fn is_constant(&self) -> bool {
        [0, u32::MAX].contains(&self.decoded.word)
    }

    /// Whether it is one of the two words that can hardly turn up by chance.
    pub fn is_anchor(&self) -> bool {
        self.is_sync() || self.decoded.word == IDLE
    }
}

#[derive(Debug, Clone)]
pub(super) struct Reader {
    pub clock: Clock,
    pub scale: Scale,
    pub path: Path,
    /// The place of the next word in its batch; the sync word has 0.
    pub slot: usize,
    pub previous: Reading,
}

impl Reader {
    /// The next word, once it is on the tape.
    pub fn read(&mut self, tape: &Tape) -> Option<Reading> {
        let heard = self.clock.bits(tape, &self.scale)?;
        let white = self.path.whiten(&heard);
        let estimates = self.path.estimate(&white.means);
        let steady = self.path.variance();
        let variances = variances(&estimates, steady);
        let ratios = std::array::from_fn(|at| {
            2.0 * estimates[at].clamp(-MAX_LEVEL, MAX_LEVEL) / variances[at]
        });
        let (soft, is_sync) = (SoftWord::new(&ratios), self.slot == 0);
        let decoded = if is_sync { soft.decode_sync() } else { soft.decode() };

        let mut sent = estimates.map(|level| soften(level, steady));
        let guessed = sent;
        sent[..WORD].copy_from_slice(&levels(decoded.word));
        let snr = self.path.snr();
        let mut reading = Reading {
            decoded,
            slot: self.slot,
            over_noise: 0.0,
            start: self.clock.position(0.0).round() as i64,
            end: self.clock.position(WORD as f64).round() as i64,
            power: self.scale.power(&heard) * snr / (1.0 + snr),
            snr,
        };
        reading.over_noise = if reading.is_constant() {
            self.constant_over_noise(&estimates, &sent)
        } else {
            let choice = if reading.is_anchor() { 0.0 } else { CHOICE };
            fit_over_noise(&head(&white.means), &head(&self.path.expect(&sent))) - choice
        };

        let present = reading.over_noise > 0.0 && decoded.word != 0 && decoded.word != u32::MAX;
        let trusted = reading.over_noise > 0.0 && decoded.doubt < MAX_TEACHING_DOUBT;
        for at in (0..WORD).filter(|&at| !trusted || ratios[at].abs() >= MAX_CERTAINTY) {
            sent[at] = if present { guessed[at].signum() } else { guessed[at] };
        }
        let weights = variances.map(|variance| steady / variance);
        if present {
            let expected = head(&self.path.expect(&sent));
            let noise = self.path.noise() * super::mean(&variances) / steady;
            self.scale.follow(self.clock.samples(tape)?);
            self.clock.adjust(&expected, &white.slopes, noise);
        }
        self.path.advance(&heard, &sent, present.then_some(&weights));
        if present {
            self.path.refit();
        }
        self.clock.step(1);
        self.slot = (self.slot + 1) % (BATCH + 1);
        self.previous = reading;
        Some(reading)
    }

    /// One constant word at the right level says little either way; more are a stuck level.
    fn constant_over_noise(&self, estimates: &[f32; WINDOW], sent: &[f32; WINDOW]) -> f32 {
        let error = (0..WORD).map(|at| estimates[at] * sent[at] - 1.0).sum::<f32>() / WORD as f32;
        if error.abs() < 0.4 && !self.previous.is_constant() { 2.0 } else { -12.0 }
    }

    /// A reader whose next word follows a sync word.
    pub fn after_sync(clock: Clock, scale: Scale, path: Path) -> Self {
        let decoded = Decoded { word: SYNC, ..Decoded::default() };
        Self { clock, scale, path, slot: 1, previous: Reading { decoded, ..Reading::default() } }
    }
}

/// The variance of the noise on each level: the `steady` one, or more where the neighbours show
/// a burst. Their errors count twice, since a level that is turned over hides most of its own.
fn variances(estimates: &[f32; WINDOW], steady: f32) -> [f32; WORD] {
    let errors = estimates.map(|level| (level.abs() - 1.0).powi(2));
    std::array::from_fn(|at| {
        let near = &errors[at.saturating_sub(BURST_REACH)..(at + BURST_REACH + 1).min(WORD)];
        let local = near.iter().sum::<f32>() / near.len() as f32;
        (2.0 * local - 2.0 * steady).max(steady)
    })
}

/// The logarithm of how much likelier `heard` is from `expected`, at any gain, than from noise.
fn fit_over_noise(heard: &[f32; WORD], expected: &[f32; WORD]) -> f32 {
    let limit = MAX_LEVEL * expected.iter().fold(0.0, |peak, x| x.abs().max(peak));
    let likeness =
        correlation(&heard.map(|x| x.max(-limit).min(limit)), expected).clamp(0.0, 0.999);
    -((WORD - 1) as f32) / 2.0 * (1.0 - likeness * likeness).ln() - FITTING
}
