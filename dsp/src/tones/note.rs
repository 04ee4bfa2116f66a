//! All that is measured of one tone.

use super::model::{Model, SURE};
use super::span::{LONGEST, slices};
use super::{Bank, Fit, Span, Tone};

/// An echo is at most so late.
const LATEST_ECHO: i64 = slices(0.36);

#[derive(Debug, Clone, Copy)]
pub struct Note<const N: usize> {
    pub tone: Tone<N>,
    pub fit: Fit<N>,
    /// The nearest tones of the tables, and the shares by which its sines are higher.
    pub indices: [u8; N],
    pub offsets: [f32; N],
    /// Foreign sound, as a share of `N` sines like its weakest.
    pub impurity: f32,
    /// The shares of their power that its sines have just before and just after it.
    pub spills: [f32; 2],
    /// The least share that one of them has outside it. That is about 1 for a whistle or for ringing.
    pub steadiness: f32,
    /// Its power in dB over that of a louder note of the same pitch, whose echo it may be.
    pub echo_db: Option<f32>,
}

impl<const N: usize> Note<N> {
    /// Measures `tone`. The last of the notes `before` may still ring under it.
    pub fn new(bank: &Bank, model: &Model<N>, tone: Tone<N>, before: &[Self]) -> Self {
        let (span, mut ringing) = (tone.span, [tone.hz[0]; 2]);
        let recent = before.iter().rev().flat_map(|note| note.fit.sines);
        ringing.iter_mut().zip(recent).for_each(|(hz, sine)| *hz = sine.hz);
        // The frequencies of a long tone may be those of its onset, which a room bends.
        let settled = |at: usize| {
            let (found, offset) = (tone.hz[at], model.nearest(at, tone.hz[at]).1);
            let (nominal, evidence) = (found / (1.0 + offset), |hz| bank.evidence(hz, span.core()));
            let may_be_bent = span.length() > LONGEST && offset.abs() < model.tolerance;
            if may_be_bent && evidence(nominal) > evidence(found) { nominal } else { found }
        };
        let fit = Fit::new(bank, span, std::array::from_fn(settled), &ringing);
        let nearest: [_; N] = std::array::from_fn(|at| model.nearest(at, fit.sines[at].hz));

        // The harmonics of a low voice lie so close that they look like noise. So where one tone may
        // be a whole signal, noise that came with it is foreign too.
        let [early, late] = span.sides();
        let earlier =
            (0..8).map(|at| early.delayed(-at * early.length())).filter(|it| it.start > 0);
        let ambient = || earlier.map(|span| bank.loudness(span)).fold(fit.noise, f32::min);
        let added = if N > 1 { (fit.noise - 1.5 * ambient()).max(0.0) } else { 0.0 };

        let beside = [early, late].map(|side| fit.sines.map(|sine| bank.power(sine.hz, side)));
        let least = |side: usize| {
            (0..N).map(|at| beside[side][at] / fit.sines[at].power).fold(f32::MAX, f32::min)
        };
        let noise = fit.weakest().power / fit.weakest().evidence;
        let is_original = |it: &&Self| {
            it.tone.is_at(tone.hz)
                && it.fit.power() > 2.0 * fit.power() + SURE * noise
                && span.length() < it.span().length() + 6
        };
        let recent = before.iter().rev().take_while(|it| span.start - it.span().end <= LATEST_ECHO);
        let original = recent.filter(is_original).map(|it| it.fit.power()).reduce(f32::max);
        Self {
            tone,
            fit,
            indices: nearest.map(|it| it.0),
            offsets: nearest.map(|it| it.1),
            impurity: (fit.foreign + added) / (N as f32 * fit.weakest().power),
            spills: beside.map(|powers| powers.iter().sum::<f32>() / fit.power()),
            // A short tone may ring on in a room.
            steadiness: if span.length() > LONGEST { least(0).max(least(1)) } else { least(0) },
            echo_db: original.map(|power| 10.0 * (fit.power() / power).log10()),
        }
    }

    pub fn span(&self) -> Span {
        self.tone.span
    }

    pub fn length(&self) -> f32 {
        self.span().length() as f32
    }

    /// The slices from its end to the start of a note `after` it.
    pub fn gap(&self, after: &Self) -> i64 {
        after.span().start - self.span().end
    }

    /// The share of its power up to which noise hides foreign sound and spill.
    pub fn noise(&self) -> f32 {
        2.0 / (self.fit.weakest().evidence + 1.0)
    }

    /// Whether it was certainly a tone, though it may be at fault.
    pub fn is_sure(&self) -> bool {
        self.fit.weakest().evidence >= SURE && self.purity() > 0.0
    }
}
