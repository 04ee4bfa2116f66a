//! Which keys were really sent. A voice now and then makes something like one key (talk-off), but
//! never a row of keys that are alike. So a key on its own must be clean, and amid speech very
//! clean, while keys that are alike vouch for each other even deep in noise.

use super::key::Key;
use crate::tones::slices;

/// A clean key has this SNR, and this SNR in its weaker tone.
const CLEAN_SNR: f32 = 90.0;
const CLEAN_WEAKER_SNR: f32 = 25.0;
/// A key that is clipped to a square still has this share of its power in its tones.
const CLEAN_PURITY: f32 = 0.62;
/// Amid speech a key needs this purity: an SNR of 14 dB, which a vowel all but never has.
const PURITY_IN_SPEECH: f32 = 0.95;
/// The weaker tone of a clean key has this many times the power of any line that is not explained.
const CLEAN_DOMINANCE: f32 = 12.0;
const CLEAN_TOLERANCE: f32 = 0.019;
const CLEAN_LENGTH: i64 = slices(0.035);
/// The tones of a key are switched together and at once, unlike the harmonics of a voice: the
/// most that they may spill over its edges and slope within it, and the same for a flawless key.
const CRISP: (f32, f32) = (0.17, 1.5);
const FLAWLESS: (f32, f32) = (0.04, 1.1);
/// A key that is too pure for a voice may slope as a fade makes it.
const FADING_SLOPE: f32 = 3.0;
/// One that is also held for this long need not be crisp at all.
const HELD: i64 = slices(0.3);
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

/// The purity with which a key speaks for itself.
pub fn convincing_purity(is_amid_speech: bool) -> f32 {
    if is_amid_speech { PURITY_IN_SPEECH } else { CLEAN_PURITY }
}

/// Whether `key` belongs to the number that `keys` make, if they make one.
pub fn is_real(key: &Key, keys: &[Key], purity: f32) -> bool {
    let is_pure = key.purity >= purity;
    let is_beside = |other: &Key| key.sounds_like(other) || is_pure && key.is_in_tune(other);
    is_pure && key.is_clean()
        || witnesses(key, keys).any(|other| other.is_clean() && is_beside(other))
        || is_vouched_for(key, keys, purity)
}

/// Whether keys that are all real make a number.
pub fn is_number(keys: &[Key], purity: f32) -> bool {
    keys.iter()
        .any(|key| key.purity >= purity && key.is_clean() || is_vouched_for(key, keys, purity))
}

/// Data, echoes and a voice can make the same pair again and again, but not different ones, nor
/// with this `purity`.
fn is_vouched_for(key: &Key, keys: &[Key], purity: f32) -> bool {
    let length = |key: &Key| key.span.length() as f32;
    let alike = || {
        witnesses(key, keys).filter(|other| {
            key.sounds_like(other) && within(length(key), length(other), ALIKE_LENGTH)
        })
    };
    let is_telling = |other: &Key| other.index != key.index || other.purity >= purity;
    alike().count() >= VOUCHERS && alike().any(is_telling)
}

/// Those of `keys` that may speak for `key`.
fn witnesses<'a>(key: &Key, keys: &'a [Key]) -> impl Iterator<Item = &'a Key> {
    keys.iter()
        .filter(|other| other.span != key.span && other.fault().is_none() && other.can_vouch())
}

impl Key {
    /// Whether nothing but the two tones was there.
    pub fn is_alone(&self) -> bool {
        self.snr() >= CLEAN_SNR
            && self.purity >= CLEAN_PURITY
            && self.weaker().snr >= CLEAN_WEAKER_SNR
            && self.weaker().power >= CLEAN_DOMINANCE * self.rival
    }

    fn is_clean(&self) -> bool {
        let may_be_harmonics = (self.offsets[0] - self.offsets[1]).abs() >= HARMONIC_OFFSET;
        let slope = if self.purity >= PURITY_IN_SPEECH { FADING_SLOPE } else { CRISP.1 };
        let in_noise = (CRISP.0, slope + 4.0 / self.weaker().snr.sqrt());
        let (spill, slope) = if may_be_harmonics { FLAWLESS } else { in_noise };
        let is_held =
            self.purity >= PURITY_IN_SPEECH && self.span.length() >= HELD && !may_be_harmonics;
        self.is_alone()
            && self.span.length() >= CLEAN_LENGTH
            && self.offsets.iter().all(|offset| offset.abs() <= CLEAN_TOLERANCE)
            && (is_held || self.spills.iter().all(|&it| it <= spill) && self.slope <= slope)
    }

    /// Whether it is crisp, and stands above all other sound.
    pub fn can_vouch(&self) -> bool {
        self.spills[0] <= CRISP.0
            && self.spills[1] <= ECHO_SPILL
            && self.rival < self.weaker().power
    }

    pub fn is_in_tune(&self, other: &Self) -> bool {
        (0..2).all(|at| (self.offsets[at] - other.offsets[at]).abs() <= ALIKE_OFFSET)
    }

    /// Whether this, though it was not taken, may come from the sender of `real`.
    pub fn may_go_with(&self, real: &Self) -> bool {
        self.sounds_like(real)
            || self.purity >= 0.9 * real.purity.max(CLEAN_PURITY)
                && within(self.power(), real.power(), ALIKE_POWER)
    }

    fn sounds_like(&self, other: &Self) -> bool {
        self.is_in_tune(other)
            && (0..2).all(|at| within(self.tones[at].power, other.tones[at].power, ALIKE_POWER))
    }
}

fn within(a: f32, b: f32, factor: f32) -> bool {
    a <= factor * b && b <= factor * a
}
