//! Reads a minute's second marks all at once, looking back from a minute mark.

use std::ops::Range;

/// Frames in a second.
const SECOND: i64 = 100;
const MEMORY: usize = (64 * SECOND as usize).next_power_of_two();
/// The start of a mark shows in this many frames on either side of it.
const EDGE: usize = 5;
/// The marks must add up to more than this many flawless ones.
const MIN_MARKS: i32 = 30;
/// Frames of a second in which there is always a pulse, only for a 1, and never.
const ALWAYS: Range<i64> = 2..8;
const FOR_ONE: Range<i64> = 12..18;
const NEVER: Range<i64> = 26..96;
/// A minute mark is recognised this many frames after it has begun.
pub(super) const DELAY: i64 = 7;

#[derive(Debug, Clone, Copy)]
pub(super) struct Seconds {
    /// Second 0 is lowest.
    pub bits: u64,
    pub doubtful: u64,
    /// The share of the time between the marks that is disturbed.
    pub noise: f32,
    /// The frame at which the minute ended.
    pub end: i64,
}

pub(super) struct Marks {
    levels: Box<[bool; MEMORY]>,
    /// How many more frames are high in the [`EDGE`] from each frame on than in the one before.
    rises: Box<[i8; MEMORY]>,
    frames: i64,
    /// The share of the last seconds in which the level was high.
    duty: f32,
}

impl Marks {
    pub fn new() -> Self {
        Self { levels: Box::new([false; _]), rises: Box::new([0; _]), frames: 0, duty: 0.5 }
    }

    pub fn push(&mut self, is_high: bool) {
        let ago = |frames: usize| (self.frames - frames as i64) as usize % MEMORY;
        self.levels[ago(0)] = is_high;
        let [new, middle, old] = [0, EDGE, 2 * EDGE].map(|back| i8::from(self.levels[ago(back)]));
        self.rises[ago(EDGE - 1)] = self.rises[ago(EDGE)] + new - 2 * middle + old;
        self.frames += 1;
        self.duty += (f32::from(is_high) - self.duty) / (10 * SECOND) as f32;
        self.duty = self.duty.max(1e-6);
    }

    /// The share of `frames` after `start` with a pulse, which is whichever level is rarer.
    fn share(&self, start: i64, frames: Range<i64>) -> f32 {
        let is_pulse = |frame: &i64| {
            start + frame >= 0
                && self.levels[(start + frame) as usize % MEMORY] == (self.duty < 0.5)
        };
        frames.clone().filter(is_pulse).count() as f32 / (frames.end - frames.start) as f32
    }

    /// The minute of `length` seconds before a mark that has just begun after a second without one.
    pub fn minute(&self, length: i64) -> Option<Seconds> {
        let end = self.frames - DELAY;
        let has_begun = self.share(end, -1..0) == 0.0
            && self.share(end, 0..1) == 1.0
            && self.share(end, 0..DELAY) > 0.8;
        if !has_begun || self.share(end - SECOND, ALWAYS) > 0.5 {
            return None;
        }
        // The sample clock may be 0.15 % off, and this one mark a little early or late.
        let start = |(shift, drift): (i64, i64), second: i64| {
            end + shift - (length - second) * (length * SECOND + drift) / length
        };
        let sign = if self.duty < 0.5 { 1 } else { -1 };
        let fits = (-9..=9).flat_map(|drift| {
            let starts: [i64; 59] = std::array::from_fn(|second| start((0, drift), second as i64));
            (-3..=3).map(move |shift| {
                let rise = |start: &i64| i32::from(self.rises[(start + shift) as usize % MEMORY]);
                (sign * starts.iter().map(rise).sum::<i32>(), (shift, drift))
            })
        });
        let (_, grid) = fits.max().filter(|&(fit, _)| fit > MIN_MARKS * EDGE as i32)?;
        let mut seconds = Seconds { bits: 0, doubtful: 0, noise: 0.0, end };
        for second in 0..59 {
            let [always, for_one, never] =
                [ALWAYS, FOR_ONE, NEVER].map(|frames| self.share(start(grid, second), frames));
            seconds.bits |= u64::from(for_one > 0.5) << second;
            seconds.doubtful |=
                u64::from(always < 0.6 || (0.35..0.65).contains(&for_one)) << second;
            seconds.noise += never / 59.0;
        }
        Some(seconds)
    }
}
