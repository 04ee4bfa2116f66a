//! Evens out a level that swings, as behind a soundcard's automatic gain control.

use super::WORD;
use super::clock::{Bits, WINDOW};
use super::path::MIN_VARIANCE;
use super::vector::{dot, head, mean, slice, smoothed};

/// A swing must explain this many times the variance that is left (four standard deviations).
const SIGNIFICANT: f32 = 16.0;
/// With the swing undone, a word must be this clean or nearly as clean as the words before.
/// Otherwise it is noise or a dropout, which must stay as weak as it is.
const CLEAN_VARIANCE: f32 = 0.1;
const MIN_GAIN: f32 = 0.1;
/// A word with fewer ones or zeros cannot tell a gain from an offset.
const MIN_OF_EACH: u32 = 4;

/// A fast swing is followed by a mean over this many bits to either side, if that leaves no more
/// than this variance: in noise, the mean would follow the noise.
const REACH: usize = 3;
const SPOTLESS_VARIANCE: f32 = 0.015;

/// The gain at each bit of a word.
pub(super) struct Swing([f32; WORD]);

impl Swing {
    /// The swing in `levels` that should be ±1 with noise of variance `steady`, if there is one.
    pub fn find(levels: &[f32; WINDOW], steady: f32) -> Option<Self> {
        let sizes = head(levels).map(f32::abs);
        let mixed = slice(levels).count_ones().min(slice(levels).count_zeros()) >= MIN_OF_EACH;
        let change = sizes.map(|size| size - 1.0);
        if !mixed || mean(&sizes) <= MIN_GAIN || dot(&change, &change) < SIGNIFICANT * MIN_VARIANCE
        {
            return None;
        }
        let fits = |swing: &Self, most_left: f32, steady: f32| {
            let change = swing.0.map(|gain| gain - 1.0);
            let left = mean(&std::array::from_fn(|at| (sizes[at] - swing.0[at]).powi(2)));
            dot(&change, &change) > SIGNIFICANT * left.max(steady)
                && left < most_left * mean(&swing.0).powi(2)
        };
        let fast = Some(Self(smoothed(&sizes, REACH)))
            .filter(|it| it.is_unbroken() && fits(it, SPOTLESS_VARIANCE, MIN_VARIANCE));
        fast.or_else(|| {
            Some(Self::even(&sizes)).filter(|it| fits(it, CLEAN_VARIANCE.max(steady), steady))
        })
    }

    /// The straight line through `sizes`.
    fn even(sizes: &[f32; WORD]) -> Self {
        let places: [f32; WORD] = std::array::from_fn(|bit| bit as f32 - (WORD - 1) as f32 / 2.0);
        let (middle, per_bit) = (mean(sizes), dot(sizes, &places) / dot(&places, &places));
        Self(places.map(|place| (middle + per_bit * place).max(middle / 2.0)))
    }

    /// Whether it has no dropout in it.
    fn is_unbroken(&self) -> bool {
        let least = 0.3 * mean(&self.0);
        self.0.iter().all(|&gain| gain > least)
    }

    /// The gain at a bit.
    pub fn at(&self, bit: usize) -> f32 {
        self.0[bit.min(WORD - 1)]
    }

    pub fn undo(&self, heard: &Bits) -> Bits {
        Bits {
            means: std::array::from_fn(|at| heard.means[at] / self.at(at)),
            slopes: std::array::from_fn(|at| heard.slopes[at] / self.at(at)),
        }
    }
}
