//! The detector of tones that are held for longer than a segment: tone calls, beeps and siren pairs.
//!
//! It is Page's cumulative sum (CUSUM) of the time for which they have sounded, less the time for
//! which they have not. When that is long enough, a fit checks that they have the channel to themselves.

use super::span::{LONGEST, Span, milliseconds, slices};
use super::viterbi::LAG;
use super::{Bank, Fit, MOST_TWIST_DB, Tone, model};
use crate::Reason;

/// A tone up to this share beyond its tolerance is a near miss.
const NEAR: f32 = 0.03;

/// What a signal of held tones must be like. Times are in slices.
pub struct Limits<const N: usize> {
    pub hz: [f32; N],
    pub tolerance: f32,
    pub length: i64,
    /// The tones are the same if they come back within this time.
    pub fade: i64,
    /// The most foreign sound, as a share of the weakest tone.
    pub foreign: f32,
}

/// A tone that has lasted long enough, or that is over and was at fault.
#[derive(Clone, Copy)]
pub struct Finding<const N: usize> {
    pub span: Span,
    pub fit: Fit<N>,
    pub fault: Option<Reason>,
}

pub struct Held<const N: usize> {
    pub limits: Limits<N>,
    tone: Option<Tone<N>>,
    /// The sum, and at which value the tone is measured next. It is not after it has been found.
    sum: i64,
    due: Option<i64>,
}

impl<const N: usize> Held<N> {
    pub fn new(limits: Limits<N>) -> Self {
        Self { limits, tone: None, sum: 0, due: None }
    }

    pub fn forget(&mut self) {
        self.tone = None;
    }

    /// Takes a tone that has sounded or has grown, and gives it once if it is within the limits and
    /// `is_good`.
    pub fn hear(
        &mut self,
        bank: &Bank,
        tone: &Tone<N>,
        is_good: impl Fn(&Finding<N>) -> bool,
    ) -> Option<Finding<N>> {
        let Limits { hz, tolerance, length, fade, .. } = self.limits;
        if (0..N).any(|at| (tone.hz[at] / hz[at] - 1.0).abs() > tolerance + NEAR) {
            return None;
        }
        let gap = self.tone.map_or(i64::MAX, |held| (tone.span.start - held.span.end).max(0));
        if gap > fade.min(self.sum) {
            (self.tone, self.sum, self.due) = (Some(*tone), tone.span.length(), Some(length));
        } else if let Some(held) = &mut self.tone {
            self.sum += tone.span.since(held.span.end).length() - gap;
            *held = held.joined(tone);
        }
        self.due.take_if(|due| self.sum >= *due)?;
        let finding = self.measure(bank).filter(|it| it.fault.is_none() && is_good(it));
        self.due = finding.is_none().then_some(self.sum + length / 2);
        finding
    }

    /// Gives a tone that is over as a near miss, unless it is both off pitch and short.
    pub fn missed(&mut self, bank: &Bank) -> Option<Finding<N>> {
        let is_over = bank.now() - self.tone?.span.end > self.limits.fade + LONGEST + LAG;
        self.due.take_if(|_| is_over && 3 * self.sum >= self.limits.length)?;
        let finding = self.measure(bank)?;
        let short = Reason::TooShort(milliseconds(finding.span.length() as f32));
        let fault = finding.fault.xor((self.sum < self.limits.length).then_some(short))?;
        Some(Finding { fault: Some(fault), ..finding })
    }

    /// The mean fit at one frequency. Whatever glides away from that is foreign sound.
    fn measure(&self, bank: &Bank) -> Option<Finding<N>> {
        let tone = self.tone?;
        let span = tone.span.since(tone.span.end - slices(1.5));
        let count = (span.length() + LONGEST - 1) / LONGEST;
        let mut blocks = span.parts(count).map(|block| Fit::new(bank, block, tone.hz, &[]));
        let mut fit = blocks.next()?;
        for (block, share) in blocks.zip((2..).map(|count| 1.0 / count as f32)) {
            fit.foreign += share * (block.foreign - fit.foreign);
            fit.noise += share * (block.noise - fit.noise);
            for (mean, sine) in fit.sines.iter_mut().zip(block.sines) {
                mean.power += share * (sine.power - mean.power);
                mean.hz += share * sine.power / mean.power * (sine.hz - mean.hz);
                mean.evidence += sine.evidence;
            }
        }
        let mut offsets = (0..N).map(|at| fit.sines[at].hz / self.limits.hz[at] - 1.0);
        let off_pitch = offsets.find(|offset| offset.abs() > self.limits.tolerance);
        let twist = Some(fit.twist_db()).filter(|db| db.abs() > MOST_TWIST_DB).map(Reason::Twist);
        let fault = off_pitch.map(|offset| Reason::OffPitch(100.0 * offset)).or(twist);
        let is_clear = fit.weakest().evidence >= model::threshold(count as usize, 0.0)
            && fit.foreign <= self.limits.foreign * fit.weakest().power;
        is_clear.then_some(Finding { span: tone.span, fit, fault })
    }
}
