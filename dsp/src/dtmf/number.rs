//! The keys up to a pause, judged together. A voice now and then makes something like one key
//! (talk-off), but never a row of keys that are alike. So a key on its own must be clean, and amid
//! speech very clean, while keys that are alike vouch for each other even deep in noise.

use std::collections::VecDeque;

use super::Keys;
use super::company::Company;
use super::key::Key;
use crate::tones::{Span, slices};
use crate::{Kind, NearMiss, Reason};

/// A clean key has this SNR, and this SNR in its weaker tone.
const CLEAN_SNR: f32 = 90.0;
const CLEAN_WEAKER_SNR: f32 = 25.0;
/// A key that is clipped to a square still has this share of its power in its tones.
const CLEAN_PURITY: f32 = 0.62;
/// Where tones with this share of the keys' power come and go beside them, someone may be
/// speaking. A key then needs this purity to be believed: an SNR of 11 dB, which no vowel has.
const SPEECH: f32 = 0.006;
const PURITY_IN_SPEECH: f32 = 0.93;
/// The weaker tone of a clean key has this many times the power of any line that the key does not explain.
const CLEAN_DOMINANCE: f32 = 12.0;
const CLEAN_TOLERANCE: f32 = 0.019;
const CLEAN_LENGTH: i64 = slices(0.035);
/// The tones of a key are switched together and at once, unlike the harmonics of a voice: the
/// most that they may spill over its edges and slope within it, and the same for a flawless key.
const CRISP: (f32, f32) = (0.17, 1.5);
const FLAWLESS: (f32, f32) = (0.04, 1.1);
/// Among other keys, one may be followed by an echo of up to this share.
const ECHO_SPILL: f32 = 0.35;
/// No key has its tones in a simple ratio, so two harmonics fit one only if they are off in
/// opposite ways. From this difference on, a key on its own must be flawless.
const HARMONIC_OFFSET: f32 = 0.018;
/// Keys are alike if their powers are within this factor, their tones are off by the same share
/// within this much, and their lengths are within this factor.
const ALIKE_POWER: f32 = 2.5;
const ALIKE_OFFSET: f32 = 0.012;
const ALIKE_LENGTH: f32 = 1.6;
/// A key that is not clean needs so many others that are like it, or one that is clean.
const VOUCHERS: usize = 3;
/// A refused key this close to a number may be its first or its last.
const LONGEST_STEP: i64 = slices(0.15);

/// Refused keys that are remembered.
const MOST_DOUBTFUL: usize = 16;

/// A number that was really sent.
pub struct Finding {
    /// The keys, or which of them is at fault and why.
    pub verdict: Result<Keys, NearMiss>,
    pub span: Span,
    /// The mean of the keys.
    pub power: f32,
    pub last_key: Span,
}

pub struct Number {
    keys: Vec<Key>,
    /// The latest of what was refused as a key, which may still have been meant as one.
    doubtful: VecDeque<Key>,
}

impl Number {
    pub fn new() -> Self {
        Self {
            keys: Vec::with_capacity(Keys::MAX),
            doubtful: VecDeque::with_capacity(MOST_DOUBTFUL),
        }
    }

    pub fn keys(&self) -> &[Key] {
        &self.keys
    }

    pub fn last(&mut self) -> Option<&mut Key> {
        self.keys.last_mut()
    }

    pub fn is_full(&self) -> bool {
        self.keys.len() == Keys::MAX
    }

    pub fn push(&mut self, key: Key) {
        self.keys.push(key);
    }

    pub fn doubt(&mut self, key: Key) {
        if self.doubtful.len() == MOST_DOUBTFUL {
            self.doubtful.pop_front();
        }
        self.doubtful.push_back(key);
    }

    /// Ends the number, and judges it if any of its keys were really sent.
    pub fn take(&mut self, company: &Company) -> Option<Finding> {
        let finding = (!self.keys.is_empty()).then(|| self.judge(company)).flatten();
        self.keys.clear();
        finding
    }

    fn judge(&self, company: &Company) -> Option<Finding> {
        let is_real: [bool; Keys::MAX] =
            std::array::from_fn(|at| self.keys.get(at).is_some_and(|key| self.is_real(key)));
        let real =
            || self.keys.iter().zip(is_real).filter_map(|(key, is_real)| is_real.then_some(key));
        let last_key = real().next_back()?.span;
        let span = Span::new(real().next()?.span.start, last_key.end);
        let power = real().map(Key::power).sum::<f32>() / real().count() as f32;
        let purity =
            if company.beside(span) > SPEECH * power { PURITY_IN_SPEECH } else { CLEAN_PURITY };
        let is_convincing = |key: &Key| {
            is_clean(key) && key.purity >= purity
                || real().count() > VOUCHERS && self.is_vouched_for(key, purity)
        };
        if !real().any(is_convincing) {
            return None;
        }
        // A number with a key missing would be another number.
        let is_missing = |key: &&Key| {
            key.span.overlaps(span.widened(LONGEST_STEP))
                && real().any(|real| sound_alike(key, real) || is_as_pure_and_loud(key, real))
                && !real().any(|real| real.span.overlaps(key.span))
        };
        let verdict = match self.keys.iter().chain(&self.doubtful).find(is_missing) {
            Some(key) => {
                let before = real().filter(|real| real.span.start < key.span.start).count();
                let reason = key.fault().unwrap_or(Reason::TooNoisy);
                Err(NearMiss { kind: Kind::Dtmf, tone: Some(before as u8 + 1), reason })
            }
            None => Ok(Keys(real().map(Key::name).collect())),
        };
        Some(Finding { verdict, span, power, last_key })
    }

    fn is_real(&self, key: &Key) -> bool {
        let is_beside = |other: &Key| {
            sound_alike(key, other) || key.purity >= CLEAN_PURITY && are_in_tune(key, other)
        };
        is_clean(key)
            || self.witnesses(key).any(|other| is_clean(other) && is_beside(other))
            || self.is_vouched_for(key, CLEAN_PURITY)
    }

    /// Data, echoes and a voice can make the same pair again and again, but not different ones,
    /// nor with this `purity`.
    fn is_vouched_for(&self, key: &Key, purity: f32) -> bool {
        let alike = || self.witnesses(key).filter(|other| are_alike(key, other));
        let is_telling = |other: &Key| other.index != key.index || other.purity >= purity;
        alike().count() >= VOUCHERS && alike().any(is_telling)
    }

    /// The keys that may speak for `key`.
    fn witnesses(&self, key: &Key) -> impl Iterator<Item = &Key> {
        let others = self.keys.iter().filter(|other| other.span != key.span);
        others.filter(|other| other.fault().is_none() && can_vouch(other))
    }
}

/// Whether nothing but the two tones was there.
pub fn is_alone(key: &Key) -> bool {
    key.snr() >= CLEAN_SNR
        && key.purity >= CLEAN_PURITY
        && key.weaker().snr >= CLEAN_WEAKER_SNR
        && key.weaker().power >= CLEAN_DOMINANCE * key.rival
}

fn is_clean(key: &Key) -> bool {
    let may_be_harmonics = (key.offsets[0] - key.offsets[1]).abs() >= HARMONIC_OFFSET;
    let in_noise = (CRISP.0, CRISP.1 + 4.0 / key.weaker().snr.sqrt());
    let (spill, slope) = if may_be_harmonics { FLAWLESS } else { in_noise };
    is_alone(key)
        && key.span.length() >= CLEAN_LENGTH
        && key.offsets.iter().all(|offset| offset.abs() <= CLEAN_TOLERANCE)
        && key.spills.iter().all(|&it| it <= spill)
        && key.slope <= slope
}

/// Whether it is crisp, and stands above all other sound.
pub fn can_vouch(key: &Key) -> bool {
    key.spills[0] <= CRISP.0 && key.spills[1] <= ECHO_SPILL && key.rival < key.weaker().power
}

fn are_alike(a: &Key, b: &Key) -> bool {
    within(a.span.length() as f32, b.span.length() as f32, ALIKE_LENGTH) && sound_alike(a, b)
}

fn sound_alike(a: &Key, b: &Key) -> bool {
    are_in_tune(a, b) && (0..2).all(|at| within(a.tones[at].power, b.tones[at].power, ALIKE_POWER))
}

fn is_as_pure_and_loud(key: &Key, real: &Key) -> bool {
    key.purity >= 0.9 * real.purity.max(CLEAN_PURITY)
        && within(key.power(), real.power(), ALIKE_POWER)
}

fn are_in_tune(a: &Key, b: &Key) -> bool {
    (0..2).all(|at| (a.offsets[at] - b.offsets[at]).abs() <= ALIKE_OFFSET)
}

fn within(a: f32, b: f32, factor: f32) -> bool {
    a <= factor * b && b <= factor * a
}
