//! Turns a level into on and off, whatever its size and its offset.

use std::collections::VecDeque;

/// In frames. Even around the minute mark, this much time holds a pulse.
const MEMORY: usize = 250;
/// A pulse of 100 ms is at its full level for more than this many of them.
const PULSE: usize = 5;
/// Smaller swings are nothing but rounding.
const LEAST_SWING: f32 = 1e-4;

/// Two Schmitt triggers whose thresholds follow the levels of the last seconds.
pub(super) struct Slicer {
    /// The same levels by age and by size, and their sum.
    levels: VecDeque<f32>,
    sorted: Vec<f32>,
    sum: f64,
    is_high: [bool; 2],
}

impl Slicer {
    pub fn new() -> Self {
        let (levels, sorted) = (VecDeque::with_capacity(MEMORY), Vec::with_capacity(MEMORY));
        Self { levels, sorted, sum: 0.0, is_high: [false; 2] }
    }

    fn remember(&mut self, level: f32) {
        let rank = |sorted: &[f32], level| sorted.partition_point(|&other| other < level);
        if self.levels.len() == MEMORY
            && let Some(oldest) = self.levels.pop_front()
        {
            self.sorted.remove(rank(&self.sorted, oldest));
            self.sum -= f64::from(oldest);
        }
        self.levels.push_back(level);
        self.sorted.insert(rank(&self.sorted, level), level);
        self.sum += f64::from(level);
    }

    /// The median, where the level rests, and the percentile that the marks reach. The overshoot
    /// of a receiver's gain control moves neither, nor does a click.
    fn percentiles(&self) -> (f32, f32) {
        let count = self.sorted.len();
        let (median, pulse) = (self.sorted[count / 2], PULSE.min(count / 2));
        // The marks outweigh what overshoots to the other side.
        if self.sum < f64::from(median) * count as f64 {
            (self.sorted[pulse], median)
        } else {
            (median, self.sorted[count - 1 - pulse])
        }
    }

    /// Behind a coupling capacitor only the edges of a pulse are left, one up and one down. From
    /// these the pulse is restored.
    fn extremes(&self) -> (f32, f32) {
        (self.sorted[0], self.sorted[self.sorted.len() - 1])
    }

    /// Whether `level` is high, between the percentiles and between the extremes.
    pub fn slice(&mut self, level: f32) -> [bool; 2] {
        self.remember(level);
        let bounds = [self.percentiles(), self.extremes()];
        for (is_high, (low, high)) in self.is_high.iter_mut().zip(bounds) {
            let share = (level - low) / (high - low);
            if high - low > LEAST_SWING && !(0.32..=0.68).contains(&share) {
                *is_high = share > 0.5;
            }
        }
        self.is_high
    }
}
