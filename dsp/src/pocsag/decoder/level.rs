//! Evens out a level that swings, as behind a soundcard's automatic gain control.

use super::WORD;
use super::clock::{Bits, WINDOW};
use super::vector::{dot, head, mean, slice};

/// A swing must explain this many times the variance that is left (four standard deviations).
const SIGNIFICANT: f32 = 16.0;
/// With the swing undone, a word must be this clean or nearly as clean as the words before.
/// Otherwise it is noise or a dropout, which must stay as weak as it is.
const CLEAN_VARIANCE: f32 = 0.1;
const MIN_GAIN: f32 = 0.1;
/// A word with fewer ones or zeros cannot tell a gain from an offset.
const MIN_OF_EACH: u32 = 4;

/// A gain that changes evenly through a word.
pub(super) struct Swing {
    middle: f32,
    per_bit: f32,
}

impl Swing {
    /// The swing in `levels` that should be ±1 with noise of variance `steady`, if there is one.
    pub fn find(levels: &[f32; WINDOW], steady: f32) -> Option<Self> {
        let sizes = head(levels).map(f32::abs);
        let places: [f32; WORD] = std::array::from_fn(from_middle);
        let spread = dot(&places, &places);
        let swing = Self { middle: mean(&sizes), per_bit: dot(&sizes, &places) / spread };
        let explained = WORD as f32 * (swing.middle - 1.0).powi(2) + spread * swing.per_bit.powi(2);
        let left = std::array::from_fn(|at| (sizes[at] - swing.at(at)).powi(2));
        let left = mean(&left);

        let significant = explained > SIGNIFICANT * left.max(steady);
        let clean = left / swing.middle.powi(2) < CLEAN_VARIANCE.max(steady);
        let mixed = slice(levels).count_ones().min(slice(levels).count_zeros()) >= MIN_OF_EACH;
        (significant && clean && mixed && swing.middle > MIN_GAIN).then_some(swing)
    }

    /// The gain at a bit.
    pub fn at(&self, bit: usize) -> f32 {
        (self.middle + self.per_bit * from_middle(bit.min(WORD))).max(self.middle / 2.0)
    }

    pub fn undo(&self, heard: &Bits) -> Bits {
        Bits {
            means: std::array::from_fn(|at| heard.means[at] / self.at(at)),
            slopes: std::array::from_fn(|at| heard.slopes[at] / self.at(at)),
        }
    }
}

fn from_middle(bit: usize) -> f32 {
    bit as f32 - (WORD - 1) as f32 / 2.0
}
