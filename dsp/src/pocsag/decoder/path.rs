//! A model of the audio path, learnt from the words that have been read.
//!
//! Each bit's mean is explained by an offset, by the bits sent around it and by the means before
//! it. The bits account for low-passes and echoes. The earlier means undo AC coupling and
//! de-emphasis and predict hum, so that the noise which is left is white. The model runs from the
//! bits to the audio, not back as an equaliser does: an equaliser would learn to expect the
//! preamble or the idle word.

use multiversion::multiversion;

use super::WORD;
use super::clock::{Bits, WINDOW};
use super::regression::{COLUMNS, Fit, Regression, Row, TARGET};
use super::vector::{dot, head, mean};

pub(super) const LAGS: usize = 8;
/// Two running averages reach further back, over this many bits.
const AVERAGES: [f32; 2] = [5.0, 32.0];
const PAST: usize = LAGS + AVERAGES.len();
/// The columns of the regression.
const OFFSET: usize = 0;
const OWN_BIT: usize = 1;
const NEXT_BIT: usize = 2;
const PAST_BITS: usize = 3;
const PAST_MEANS: usize = PAST_BITS + PAST;
/// Preamble and idle words hardly move the averages, so an average that fits them may not fit a
/// text. Only the long one of the means, which undoes AC coupling, is as welcome as other terms.
const PREFERENCE: Row = {
    let mut preference = [1.0; COLUMNS];
    preference[PAST_BITS + LAGS] = 0.7;
    preference[PAST_BITS + LAGS + 1] = 0.3;
    preference[PAST_MEANS + LAGS] = 0.7;
    preference
};
/// What is learnt fades to this share with each word.
const MEMORY: f32 = 0.9;
/// Beyond 17 dB per bit, errors come from bursts and not from the steady noise.
pub(super) const MIN_VARIANCE: f32 = 0.02;
/// The power of all other terms over that of the bit itself, up to which a path is flat.
const FLAT: f32 = 0.03;
/// A run of this many bits is a dropout if silence leaves only this share of the error.
const DROPOUT: usize = 4;
const DROPOUT_SHARE: f32 = 0.3;
/// Bits keep well apart if none is smaller than this share of their mean.
const OPEN_EYE: f32 = 0.3;
/// What is weaker than this share of the sync word may be the echo of a transmission that is over.
const FULL_LEVEL: f32 = 0.8;
/// A model comes close if it leaves this share of the power of a bit.
const CLOSE: f32 = 0.05;
/// Rounds in which the bits are freed of each other.
const ROUNDS: usize = 2;

/// The recent past of a series.
#[derive(Debug, Clone, Copy, Default)]
struct Past {
    /// Oldest first.
    values: [f32; LAGS],
    averages: [f32; 2],
}

impl Past {
    /// For each value of `series`, the terms that describe what came before it.
    #[inline(always)]
    fn walk(&mut self, series: &[f32], mut each: impl FnMut(usize, &[f32], [f32; 2])) {
        let mut values = [0.0; LAGS + WINDOW];
        values[..LAGS].copy_from_slice(&self.values);
        values[LAGS..][..series.len()].copy_from_slice(series);
        for (at, &value) in series.iter().enumerate() {
            each(at, &values[at..][..LAGS], self.averages);
            self.average(value);
        }
        self.values.copy_from_slice(&values[series.len()..][..LAGS]);
    }

    #[inline(always)]
    fn average(&mut self, value: f32) {
        for (average, bits) in self.averages.iter_mut().zip(AVERAGES) {
            *average = *average * (1.0 - 1.0 / bits) + value * (1.0 / bits);
        }
    }

    /// What the past adds to each value of `series`, if it has these `factors`.
    #[inline(always)]
    fn effect<const N: usize>(mut self, factors: &[f32], series: &[f32; N]) -> [f32; N] {
        let mut effect = [0.0; N];
        if factors[..PAST].iter().any(|&factor| factor != 0.0) {
            self.walk(series, |at, values, averages| effect[at] = weigh(factors, values, averages));
        }
        effect
    }
}

#[inline(always)]
fn weigh(factors: &[f32], values: &[f32], averages: [f32; 2]) -> f32 {
    dot(&factors[..LAGS], values) + factors[LAGS] * averages[0] + factors[LAGS + 1] * averages[1]
}

/// The bits of a window with the path undone.
pub(super) struct Estimates {
    /// ±1 and noise.
    pub levels: [f32; WINDOW],
    /// The square of what is not explained at each bit.
    pub errors: [f32; WINDOW],
    /// The share of a bit's energy that stays in its place. Smeared bits go wrong together, so
    /// each counts for that much less.
    pub trust: f32,
}

impl Estimates {
    /// For bits that do not disturb each other.
    #[inline(always)]
    fn separate(levels: [f32; WINDOW]) -> Self {
        Self { levels, errors: levels.map(|level| (level.abs() - 1.0).powi(2)), trust: 1.0 }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Path {
    regression: Regression,
    fit: Fit,
    bits: Past,
    means: Past,
    slopes: Past,
}

impl Path {
    /// The variance of the noise on a whitened mean.
    pub fn noise(&self) -> f32 {
        self.fit.noise
    }

    /// The power of a bit over that of the noise on it.
    pub fn snr(&self) -> f32 {
        self.power() / self.fit.least_noise
    }

    /// Whether the bits come through nearly as they were sent.
    pub fn is_flat(&self) -> bool {
        let (bits, means) = self.fit.factors[NEXT_BIT..].split_at(PAST_MEANS - NEXT_BIT);
        dot(bits, bits) / self.power() + dot(means, means) < FLAT
    }

    /// Whether each bit is heard in its own place first. A model fits as well one bit too late.
    pub fn is_prompt(&self) -> bool {
        self.fit.factors[OWN_BIT] > 3.0 * self.fit.factors[NEXT_BIT].abs()
            && self.fit.factors[OWN_BIT] > 0.5 * self.fit.factors[PAST_BITS + LAGS - 1].abs()
    }

    fn power(&self) -> f32 {
        self.fit.factors[OWN_BIT].powi(2) + self.fit.factors[NEXT_BIT].powi(2)
    }

    /// The variance of the steady noise on the levels that [`Path::estimate`] gives.
    pub fn variance(&self) -> f32 {
        (self.fit.noise / self.power()).clamp(MIN_VARIANCE, 1e3)
    }

    /// A path that does nothing but amplify, if the bits of `heard` keep well apart on it.
    pub fn plain(&self, heard: &Bits) -> Option<Self> {
        let sizes = head(&heard.means).map(f32::abs);
        let gain = mean(&sizes);
        (gain > FULL_LEVEL && sizes.iter().all(|&size| size > OPEN_EYE * gain)).then(|| {
            let noise =
                mean(&sizes.map(|size| (size - gain).powi(2))).max(MIN_VARIANCE * gain * gain);
            let mut factors = [0.0; COLUMNS];
            factors[OWN_BIT] = gain;
            Self { fit: Fit { factors, noise, least_noise: noise }, ..self.clone() }
        })
    }

    /// A path that only restores the baseline, if that comes close. It is less exact, but the full
    /// model follows a capacitor by the steps between bits, and cannot tell a dropout from a run.
    pub fn restored(&self) -> Option<Self> {
        let fit = self.regression.solve_with(PAST_MEANS + LAGS + 1);
        (fit.noise < CLOSE * fit.factors[OWN_BIT].powi(2)).then(|| Self { fit, ..self.clone() })
    }

    /// The bits without their offset and without what earlier audio predicts.
    pub fn whiten(&self, heard: &Bits) -> Bits {
        let factors = &self.fit.factors;
        let predicted = self.means.effect(&factors[PAST_MEANS..], &heard.means);
        let slopes = self.slopes.effect(&factors[PAST_MEANS..], &heard.slopes);
        Bits {
            means: std::array::from_fn(|at| heard.means[at] - predicted[at] - factors[OFFSET]),
            slopes: std::array::from_fn(|at| heard.slopes[at] - slopes[at]),
        }
    }

    /// The whitened means that these levels would give without noise.
    pub fn expect(&self, sent: &[f32; WINDOW]) -> [f32; WINDOW] {
        respond(&self.fit.factors, self.bits, sent)
    }

    /// The bits that the whitened means stand for.
    pub fn estimate(&self, white: &[f32; WINDOW]) -> Estimates {
        let factors = &self.fit.factors;
        if factors[OWN_BIT].abs() < 1e-6 {
            Estimates::separate([0.0; WINDOW])
        } else if factors[NEXT_BIT..PAST_MEANS].iter().all(|&factor| factor == 0.0) {
            Estimates::separate(white.map(|mean| mean / factors[OWN_BIT]))
        } else {
            untangle(factors, self.bits, white, self.variance())
        }
    }

    /// Moves on by a word in which `sent` was `heard`, and learns from it as far as it has
    /// `weights`. [`Path::refit`] puts that to use.
    pub fn advance(&mut self, heard: &Bits, sent: &[f32; WINDOW], weights: Option<&[f32; WORD]>) {
        self.slopes.walk(&heard.slopes, |_, _, _| ());
        let Some(weights) = weights else {
            self.bits.walk(&sent[..WORD], |_, _, _| ());
            self.means.walk(&heard.means[..WORD], |_, _, _| ());
            return;
        };
        let mut rows = [[0.0; COLUMNS]; WORD];
        let fill = |columns: &mut [f32], values: &[f32], averages: [f32; 2]| {
            columns[..LAGS].copy_from_slice(values);
            columns[LAGS..PAST].copy_from_slice(&averages);
        };
        self.bits.walk(&sent[..WORD], |at, a, b| fill(&mut rows[at][PAST_BITS..], a, b));
        self.means.walk(&heard.means[..WORD], |at, a, b| fill(&mut rows[at][PAST_MEANS..], a, b));
        for (at, row) in rows.iter_mut().enumerate() {
            (row[OFFSET], row[OWN_BIT], row[NEXT_BIT]) = (1.0, sent[at], sent[at + 1]);
            row[TARGET] = heard.means[at];
        }
        self.regression.add(MEMORY, &rows, weights);
    }

    pub fn refit(&mut self) {
        let fit = self.regression.solve(&PREFERENCE);
        if fit.noise > 0.0 && fit.factors.iter().all(|factor| factor.is_finite()) {
            self.fit = fit;
        }
    }
}

#[inline(always)]
fn respond(factors: &Row, before: Past, sent: &[f32; WINDOW]) -> [f32; WINDOW] {
    let past = before.effect(&factors[PAST_BITS..], sent);
    let next = |at: usize| sent.get(at + 1).copied().unwrap_or(0.0);
    std::array::from_fn(|at| past[at] + factors[OWN_BIT] * sent[at] + factors[NEXT_BIT] * next(at))
}

/// About the mean of a bit whose level was measured with this variance.
#[inline(always)]
pub(super) fn soften(level: f32, variance: f32) -> f32 {
    (level * (0.7 / variance).min(4.0)).clamp(-1.0, 1.0)
}

/// Separates bits that are smeared into each other: guesses them by decision feedback, then
/// matches each to its whole response with the others taken away.
#[multiversion(targets("x86_64+avx2+fma"))]
fn untangle(factors: &Row, before: Past, white: &[f32; WINDOW], variance: f32) -> Estimates {
    let mut impulse = [0.0; WINDOW];
    impulse[1] = 1.0;
    let response = respond(factors, Past::default(), &impulse);
    // Entry `at + 1` belongs to bit `at`, since a response starts one bit early.
    let mut left = [0.0; 2 * WINDOW];
    let inherited = respond(factors, before, &[0.0; WINDOW]);
    for at in 0..WINDOW {
        left[at + 1] = white[at] - inherited[at];
    }

    let mut guesses = [0.0; WINDOW];
    let mut levels = [0.0; WINDOW];
    let mut energies = response.map(|x| x * x);
    for at in 1..WINDOW {
        energies[at] += energies[at - 1];
    }
    let first_variance = variance + (factors[NEXT_BIT] / factors[OWN_BIT]).powi(2);
    for round in 0..=ROUNDS {
        for at in 0..WINDOW {
            let reach = (WINDOW + 1 - at).min(WINDOW);
            let left = &mut left[at..][..reach];
            let guess = if round == 0 {
                soften(left[1] / factors[OWN_BIT], first_variance)
            } else {
                levels[at] = guesses[at] + dot(left, &response) / energies[reach - 1];
                soften(levels[at], variance)
            };
            let change = guess - std::mem::replace(&mut guesses[at], guess);
            if change != 0.0 {
                left.iter_mut().zip(&response).for_each(|(left, x)| *left -= change * x);
            }
        }
        left[0] = 0.0;
    }
    let mut estimates = Estimates::separate(levels);
    for (error, left) in estimates.errors.iter_mut().zip(&left[1..]) {
        *error = error.max((left / factors[OWN_BIT]).powi(2));
    }
    // Smeared bits can nearly cancel, so that a dropout would pass for some pattern of them. But a
    // run of equal bits is as silent behind a capacitor, and leaves no error to speak of.
    let least_error = DROPOUT as f32 * MIN_VARIANCE * factors[OWN_BIT].powi(2);
    for at in 0..WORD {
        let (heard, left) = (&white[at..][..DROPOUT], &left[at + 1..][..DROPOUT]);
        if dot(heard, heard).max(DROPOUT_SHARE * least_error) < DROPOUT_SHARE * dot(left, left) {
            estimates.errors[at..][..DROPOUT].fill(1.0);
        }
    }
    estimates.trust = factors[OWN_BIT].powi(2) / energies[WINDOW - 1];
    estimates
}
