//! What a sender's tones are like, and the log-odds in nats that a note is one of them.
//!
//! Its rivals are noise, an echo, a whistle, and other sound such as a voice or music. Other sound has
//! any pitch, length and level, is seldom pure, and is seldom switched on and off crisply.

use std::f32::consts::TAU;
use std::ops::RangeInclusive;

use super::{Note, SLICES_PER_SECOND, Table};

/// Gaussian noise may pass for a signal once in so many seconds: ten years.
const FALSE_ALARM_SECONDS: f32 = 3.2e8;
/// The best of the tones that were not sent seldom has more evidence than this.
pub const NOISE: f32 = 6.0;
/// A tone with so much evidence is no accident, even where one was looked for.
pub const SURE: f32 = 17.0;
/// The purest stretches of a voice have about this share of foreign sound, and keep about this
/// share of their power just before and after.
const VOICE_FOREIGN: f32 = 0.25;
const VOICE_SPILL: f32 = 0.1;
/// The share by which a sender usually misses its pitch.
const PITCH_JITTER: f32 = 0.002;
/// The odds of a pitch or a length that the path has disturbed, and of a pitch that is not allowed.
const OUTLIER: f32 = -1.0;
const OFF_PITCH: f32 = -6.0;

/// The tones of one kind of signal.
#[derive(Clone)]
pub struct Model<const N: usize> {
    /// For each sine, the frequencies that it may have.
    pub tables: [Table; N],
    /// The share by which a sine may be off.
    pub tolerance: f32,
    /// In slices: the nominal length of a tone if there is one, the lengths that keep a pace, and
    /// the longest pause between two tones.
    pub nominal: Option<f32>,
    pub paces: RangeInclusive<f32>,
    pub pause: i64,
}

impl<const N: usize> Model<N> {
    /// The index of the tone in `table` that is nearest to `hz`, and the share by which `hz` is higher.
    pub fn nearest(&self, table: usize, hz: f32) -> (u8, f32) {
        let offsets = (0..).zip(self.tables[table].map(|nominal| hz / nominal - 1.0));
        offsets.min_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap_or_default()
    }

    /// The odds that `note` is the sender's and no other sound, on its own or beside an `other` of the
    /// sender's. Its purity and crispness count for no more than `most`.
    pub fn odds(&self, note: &Note<N>, other: Option<&Note<N>>, most: f32) -> f32 {
        let for_sine = |at: usize| {
            let (sine, offset) = (note.fit.sines[at], note.offsets[at]);
            let mut pitch = self.in_tune(offset, sine.jitter);
            let mut level = 0.0;
            if let Some(other) = other {
                pitch = pitch.max(self.in_tune(offset - other.offsets[at], sine.jitter) + OUTLIER);
                // Levels scatter as in a Laplace distribution, but neighbours differ by 20 dB at most.
                let db = 10.0 * (sine.power / other.fit.sines[at].power).log10().abs();
                level = 1.5 - db / 3.5 - (db - 22.0).max(0.0);
            }
            level + if offset.abs() > self.tolerance + sine.jitter { OFF_PITCH } else { pitch }
        };
        // A key that is pressed by hand has any length.
        let paces = self.nominal.into_iter().chain(other.map(Note::length));
        let least = if self.nominal.is_some() { OUTLIER } else { 0.0 };
        let length = paces.map(|pace| in_step(note.length(), pace)).fold(least, f32::max);
        let odds = note.character(other).min(most) + (0..N).map(for_sine).sum::<f32>() + length;
        odds.min(note.novelty())
    }

    /// The odds for a pitch that is off by the share `error`, and is measured with `jitter`.
    pub fn in_tune(&self, error: f32, jitter: f32) -> f32 {
        agreement(error, (PITCH_JITTER.powi(2) + jitter.powi(2)).sqrt(), 2.0 * self.tolerance)
    }
}

impl<const N: usize> Note<N> {
    /// The odds that its purity gives against other sound.
    pub fn purity(&self) -> f32 {
        ((VOICE_FOREIGN + self.noise()) / (self.impurity + 1.5 * self.noise())).ln()
    }

    /// The odds that its purity and its crispness give, on the path of an `other` of the sender's.
    fn character(&self, other: Option<&Self>) -> f32 {
        // A room makes all of the sender's tones spill, and they all have the same noise.
        let ringing = other.map_or(0.0, |it| (2.0 * it.spills[1]).min(VOICE_SPILL));
        let added =
            other.map_or(0.0, |it| (self.fit.noise - 3.0 * it.fit.noise) / self.fit.power());
        let purity = Self { impurity: self.impurity.max(added), ..*self }.purity();
        let crisp = |spill: f32| {
            let spill = (spill - ringing).max(0.0) + 0.15 * VOICE_SPILL;
            (VOICE_SPILL + 2.0 * self.noise()) / (spill + self.noise())
        };
        // A voice is all but never very pure.
        let odds =
            purity.max(2.0 * purity - 2.0) + (crisp(self.spills[0]) * crisp(self.spills[1])).ln();
        // It fills the spectrum, so no two of its harmonics stand far above the floor. But one does seem
        // crisp where it glides away.
        if N > 1 {
            odds + (self.fit.weakest().evidence / 150.0).max(1.0).ln()
        } else {
            odds.min(2.0 * purity + 2.5)
        }
    }

    /// The odds against its being an echo or a whistle. Either is as pure and as well in tune as the
    /// sender's tones, so no more than this speaks for it. Signals fade, so a weak copy stays in doubt.
    fn novelty(&self) -> f32 {
        let steadiness = self.steadiness - 3.0 * self.noise();
        let whistle = if steadiness > 0.5 { 12.0 * (0.7 - steadiness) } else { f32::MAX };
        self.echo_db.map_or(whistle, |db| whistle.min((4.0 + 0.6 * db).max(-2.0)))
    }
}

/// The odds for a value that misses what a sender makes by `error`, where a sender's scatter by
/// `deviation` and those of other sound lie anywhere in a `range`.
fn agreement(error: f32, deviation: f32, range: f32) -> f32 {
    ((range / (TAU.sqrt() * deviation)).ln() - 0.5 * (error / deviation).powi(2)).max(OUTLIER)
}

/// The odds for a `length` in slices, where a sender keeps the `pace`.
pub fn in_step(length: f32, pace: f32) -> f32 {
    agreement(length - pace, 1.0 + 0.02 * pace, 1.5 * pace)
}

/// The evidence that `sines` need together, if the search had `choices` nats of freedom at each
/// slice. In noise their sum has a gamma distribution, whose tail is solved here by iteration.
pub fn threshold(sines: usize, choices: f32) -> f32 {
    let tries = (FALSE_ALARM_SECONDS * SLICES_PER_SECOND).ln() + choices;
    (0..4).fold(tries, |sum, _| {
        tries + (1..sines).map(|order| (sum / order as f32).ln()).sum::<f32>()
    })
}

#[test]
fn noise_reaches_the_threshold_at_the_stated_rate() {
    for sines in [1, 2, 5, 10] {
        let sum = f64::from(threshold(sines, 0.0));
        let term = |order: usize| (1..=order).map(|at| sum / at as f64).product::<f64>();
        let chance = (-sum).exp() * (0..sines).map(term).sum::<f64>();
        let years = 1.0 / (chance * 200.0 * 365.0 * 86_400.0);
        assert!((7.0..11.0).contains(&years), "{sines} sines: {years} years");
    }
}
