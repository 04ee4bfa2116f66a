//! What is sent, described in continuous time, and its samples at any rate.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

/// Tones rise and fall over this time, which keeps their edges from clicking.
const FADE_SECONDS: f64 = 0.002;
/// The share of a bit that an NRZ edge takes.
const NRZ_EDGE: f64 = 0.5;

/// Audio to be sent, with a peak of 1. It has no sample rate until [`Signal::samples`] is called,
/// so frequencies and times are exact at every rate.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Signal {
    parts: Vec<Part>,
}

#[derive(Debug, Clone, PartialEq)]
struct Part {
    seconds: f64,
    shape: Shape,
}

#[derive(Debug, Clone, PartialEq)]
enum Shape {
    Silence,
    /// One oscillator that changes its frequency without a jump in phase.
    Steps {
        steps: Arc<[Step]>,
        fade: f64,
    },
    Pair([f64; 2]),
    Nrz {
        baud: f64,
        levels: Arc<[bool]>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Step {
    start: f64,
    hz: f64,
    /// Phase at `start`, in turns.
    phase: f64,
}

impl Signal {
    /// A pause.
    pub fn silence(seconds: f64) -> Self {
        Self::part(seconds, Shape::Silence)
    }

    /// One tone.
    pub fn tone(hz: f64, seconds: f64) -> Self {
        Self::tones([(hz, seconds)])
    }

    /// Two tones at once, each at half the peak level.
    pub fn pair(hz: [f64; 2], seconds: f64) -> Self {
        Self::part(seconds, Shape::Pair(hz))
    }

    /// Tones given as `(hz, seconds)`, one after the other and continuous in phase.
    pub fn tones(tones: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::steps(tones, FADE_SECONDS)
    }

    pub(crate) fn steps(tones: impl IntoIterator<Item = (f64, f64)>, fade: f64) -> Self {
        let (mut start, mut phase) = (0.0, 0.0);
        let step = |(hz, seconds): (f64, f64)| {
            let step = Step { start, hz, phase };
            start += seconds;
            phase = (phase + hz * seconds).fract();
            step
        };
        let steps = tones.into_iter().map(step).collect();
        Self::part(start, Shape::Steps { steps, fade })
    }

    /// Two-level data; `true` is the positive level.
    pub(crate) fn nrz(baud: f64, levels: impl IntoIterator<Item = bool>) -> Self {
        let levels: Arc<[bool]> = levels.into_iter().collect();
        Self::part(levels.len() as f64 / baud, Shape::Nrz { baud, levels })
    }

    fn part(seconds: f64, shape: Shape) -> Self {
        let lasts = seconds.is_finite() && seconds > 0.0;
        Self { parts: lasts.then_some(Part { seconds, shape }).into_iter().collect() }
    }

    /// This signal, followed at once by `next`.
    #[must_use]
    pub fn then(mut self, next: Self) -> Self {
        self.parts.extend(next.parts);
        self
    }

    /// How long the signal lasts.
    pub fn seconds(&self) -> f64 {
        self.parts.iter().fold(0.0, |sum, part| sum + part.seconds)
    }

    /// The signal's samples at `rate` Hz.
    pub fn samples(&self, rate: u32) -> Samples {
        let rate = f64::from(rate);
        Samples {
            parts: self.parts.clone(),
            part: 0,
            part_start: 0.0,
            rate,
            indices: 0..(self.seconds() * rate).round() as usize,
        }
    }
}

impl FromIterator<Signal> for Signal {
    fn from_iter<I: IntoIterator<Item = Signal>>(signals: I) -> Self {
        signals.into_iter().fold(Self::default(), Self::then)
    }
}

impl Part {
    fn at(&self, t: f64) -> f64 {
        let envelope = |fade: f64| rise(t / fade) * rise((self.seconds - t) / fade);
        match &self.shape {
            Shape::Silence => 0.0,
            Shape::Steps { steps, fade } => {
                let step = steps[steps.partition_point(|step| step.start <= t).saturating_sub(1)];
                envelope(*fade) * (TAU * (step.phase + step.hz * (t - step.start))).sin()
            }
            Shape::Pair([low, high]) => {
                envelope(FADE_SECONDS) * 0.5 * ((TAU * low * t).sin() + (TAU * high * t).sin())
            }
            Shape::Nrz { baud, levels } => {
                let level = |bit: usize| {
                    let high = levels[bit.min(levels.len() - 1)];
                    if high { 1.0 } else { -1.0 }
                };
                let edge = (t * baud).round();
                let before = level((edge as usize).saturating_sub(1));
                let progress = rise((t * baud - edge) / NRZ_EDGE + 0.5);
                envelope(NRZ_EDGE / baud) * (before + (level(edge as usize) - before) * progress)
            }
        }
    }
}

/// A raised cosine from 0 to 1 as `x` goes from 0 to 1.
fn rise(x: f64) -> f64 {
    if x >= 1.0 { 1.0 } else { 0.5 - 0.5 * (PI * x.max(0.0)).cos() }
}

/// The samples of a [`Signal`], computed as they are asked for.
#[derive(Debug, Clone)]
pub struct Samples {
    parts: Vec<Part>,
    part: usize,
    part_start: f64,
    rate: f64,
    indices: std::ops::Range<usize>,
}

impl Iterator for Samples {
    type Item = f32;

    fn next(&mut self) -> Option<f32> {
        let t = self.indices.next()? as f64 / self.rate;
        while self.part + 1 < self.parts.len()
            && t >= self.part_start + self.parts[self.part].seconds
        {
            self.part_start += self.parts[self.part].seconds;
            self.part += 1;
        }
        Some(self.parts[self.part].at(t - self.part_start) as f32)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indices.size_hint()
    }
}

impl ExactSizeIterator for Samples {}

#[cfg(test)]
mod tests {
    use super::*;

    const RATES: [u32; 5] = [8000, 11_025, 44_100, 48_000, 192_000];

    #[test]
    fn frequency_and_length_are_exact_at_every_rate() {
        for rate in RATES {
            let samples: Vec<f32> = Signal::tone(2135.0, 4.0).samples(rate).collect();
            assert_eq!(samples.len(), 4 * rate as usize);
            let rising = samples.windows(2).filter(|w| w[0] <= 0.0 && w[1] > 0.0).count();
            assert!(rising.abs_diff(4 * 2135) <= 1, "{rising} periods at {rate} Hz");
        }
    }

    #[test]
    fn rounding_does_not_add_up_over_many_parts() {
        let signal: Signal = (0..1200).map(|_| Signal::tone(1200.0, 1.0 / 1200.0)).collect();
        for rate in RATES {
            assert_eq!(signal.samples(rate).count(), rate as usize);
        }
    }

    #[test]
    fn no_step_is_steeper_than_the_highest_tone() {
        let signal = Signal::tones([(1060.0, 0.0703), (2600.0, 0.0701), (1270.0, 0.07)])
            .then(Signal::pair([675.0, 1240.0], 0.1003))
            .then(Signal::nrz(2400.0, [true, false, false, true]))
            .then(Signal::silence(0.01));
        let samples: Vec<f32> = [0.0].into_iter().chain(signal.samples(192_000)).collect();
        let steepest = samples.windows(2).map(|w| (w[1] - w[0]).abs()).fold(0.0, f32::max);
        assert!(f64::from(steepest) <= TAU * 2600.0 / 192_000.0 * 1.001, "{steepest}");
    }

    #[test]
    fn nonsense_lengths_give_nothing() {
        for seconds in [0.0, -1.0, f64::NAN, f64::INFINITY] {
            assert_eq!(Signal::tone(1000.0, seconds).samples(8000).count(), 0);
        }
    }
}
