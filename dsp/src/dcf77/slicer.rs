//! Turns a level into on and off, whatever its size and its offset.

/// In frames. Even around the minute mark, this much time holds a pulse.
const MEMORY: usize = 250;
/// Smaller swings are nothing but rounding.
const LEAST_SWING: f32 = 1e-4;

/// A Schmitt trigger between the extremes of the last seconds. Behind a coupling capacitor only
/// the edges of a pulse are left, one up and one down, and it restores the pulse from them.
pub(super) struct Slicer {
    levels: [f32; MEMORY],
    at: usize,
    is_high: bool,
}

impl Slicer {
    pub fn new() -> Self {
        Self { levels: [f32::NAN; MEMORY], at: 0, is_high: false }
    }

    /// `None` while the level is between the thresholds.
    fn side(&self, level: f32) -> Option<bool> {
        let (low, high) =
            self.levels.iter().fold((level, level), |(low, high), &it| (low.min(it), high.max(it)));
        let share = (level - low) / (high - low);
        (high - low > LEAST_SWING && !(0.32..=0.68).contains(&share)).then_some(share > 0.5)
    }

    pub fn slice(&mut self, level: f32) -> bool {
        self.levels[self.at] = level;
        self.at = (self.at + 1) % MEMORY;
        self.is_high = self.side(level).unwrap_or(self.is_high);
        self.is_high
    }
}
