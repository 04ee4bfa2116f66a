//! The close look at one key: its two tones, their span, and what else sounds with them.

use super::{COLUMNS_HZ, KEYPAD, ROWS_HZ};
use crate::Reason;
use crate::tones::{Bench, Line, Lines, Prior, Span, milliseconds, now, slices};

/// The first look covers the shortest key; its edges are then sought this far to either side.
const FIRST_LOOK: i64 = slices(0.04);
const REACH: i64 = slices(0.04);
/// The tones must be off for this long, from this far beyond their edges.
const MARGIN: i64 = slices(0.015);
const EDGE: i64 = slices(0.005);
/// Noise seldom puts more than this over a tone's SNR into that margin.
const NOISE_SPILL: f32 = 8.0;
/// Between the 1.5 % that must be accepted and the 3.5 % that must not.
const TOLERANCE: f32 = 0.024;
/// A line that is further from every tone of its group is not meant as one.
const NOTICED: f32 = 0.05;
/// Between the 23 ms that must be refused and the 40 ms that must not.
const SHORTEST: i64 = slices(0.03);
/// 8 dB must be accepted, and emphasis adds up to 7 dB.
const MOST_TWIST_DB: f32 = 15.5;
/// The SNR that each tone needs, its lead over any other in its group, and the SNR of both.
const LEAST_SNR: f32 = 7.5;
const LEAST_MARGIN: f32 = 3.5;
const LEAST_SUM: f32 = 22.0;
/// Each tone has this many times the power of any other in its group.
const GROUP_DOMINANCE: f32 = 1.5;

/// With a larger slope, a tone is missing in half of the span.
const MOST_SLOPE: f32 = 40.0;

/// Two tones that sounded together.
#[derive(Debug, Clone, Copy, Default)]
pub struct Key {
    /// The place on the keypad, row by row.
    pub index: usize,
    pub span: Span,
    /// The row tone and the column tone, and the shares by which they are too high.
    pub tones: [Line; 2],
    pub offsets: [f32; 2],
    /// The power of the strongest line that the key does not explain.
    pub rival: f32,
    /// The share of all sound that is in the two tones.
    pub purity: f32,
    /// The largest share of its power that a tone has just before the key, and just after it,
    /// less what noise explains.
    pub spills: [f32; 2],
    /// The largest factor by which a tone's power differs between the halves of the key.
    pub slope: f32,
    /// Whether both tones are clearly the best of their groups.
    is_distinct: bool,
}

/// The best line of a group.
struct Pick {
    line: Line,
    index: usize,
    offset: f32,
}

impl Key {
    /// How much audio after `time` [`Key::measure`] needs.
    pub const LOOKS_AHEAD: i64 = FIRST_LOOK / 2 + REACH + EDGE + MARGIN;

    /// The key that sounds at `time`, not reaching back beyond `earliest`.
    pub fn measure(bench: &mut Bench, time: i64, earliest: i64) -> Option<Self> {
        let core = Span::around(time, FIRST_LOOK).since(earliest);
        let first = Self::of(&bench.lens.lines(bench.tape, core)?, core)?;
        if first.power() < 0.5 * first.rival {
            return None;
        }
        let window = core.widened(REACH).since(earliest).until(now(bench.tape));
        let envelope = bench.lens.envelope(bench.tape, first.tones, window, core)?;
        let span = envelope.fit(&Prior::default());
        Self::filling(bench, span).filter(|key| key.index == first.index)
    }

    /// The key that fills `span`.
    pub fn filling(bench: &mut Bench, span: Span) -> Option<Self> {
        let mut key = Self::of(&bench.lens.lines(bench.tape, span)?, span)?;
        let window = span.widened(EDGE + MARGIN).until(now(bench.tape));
        let sides = [window.start, window.end - MARGIN].map(|at| Span::new(at, at + MARGIN));
        let halves = [span.until(span.middle()), span.since(span.middle())];
        key.spills = [f32::MIN; 2];
        for tone in key.tones {
            // With an SNR of 1, the envelope is in shares of the tone's power.
            let envelope =
                bench.lens.envelope(bench.tape, [Line { snr: 1.0, ..tone }], window, span)?;
            let share =
                |part: Span| envelope.snr(part) * span.length() as f32 / part.length() as f32;
            for (spill, side) in key.spills.iter_mut().zip(sides) {
                *spill = spill.max(share(side) - NOISE_SPILL / tone.snr);
            }
            let [early, late] = halves.map(share);
            key.slope = key.slope.max(early / late).max(late / early);
        }
        Some(key)
    }

    fn of(lines: &Lines, span: Span) -> Option<Self> {
        let [row, column] = [picks(lines, ROWS_HZ).next()?, picks(lines, COLUMNS_HZ).next()?];
        let (low, high) = (row.line.hz, column.line.hz);
        // Clipping adds the products of third order.
        let products = [low, high, 2.0 * low - high, 2.0 * high - low, 2.0 * low + high, 3.0 * low];
        let is_explained = |line: &Line| products.iter().any(|&hz| lines.is_at(line, hz.abs()));
        let leads = |best: &Pick, group| {
            picks(lines, group).skip(1).all(|Pick { line, .. }| {
                best.line.snr - line.snr >= LEAST_MARGIN
                    && best.line.power >= GROUP_DOMINANCE * line.power
            })
        };
        Some(Self {
            index: 4 * row.index + column.index,
            span,
            tones: [row.line, column.line],
            offsets: [row.offset, column.offset],
            rival: lines.rival(is_explained),
            spills: [0.0; 2],
            slope: 1.0,
            purity: (row.line.power + column.line.power) / lines.total,
            is_distinct: leads(&row, ROWS_HZ) && leads(&column, COLUMNS_HZ),
        })
    }

    pub fn name(&self) -> char {
        char::from(KEYPAD.as_bytes()[self.index])
    }

    /// Whether both have the same row, for `group` 0, or the same column.
    pub fn shares_tone(&self, other: &Self, group: usize) -> bool {
        let places = |key: &Self| [key.index / 4, key.index % 4];
        places(self)[group] == places(other)[group]
    }

    /// Takes in more of the same key. The purer part stands for the whole.
    pub fn prolong(&mut self, more: &Self) {
        let better =
            if more.fault().is_none() && more.purity > self.purity { more } else { &*self };
        let span = Span::new(self.span.start, more.span.end);
        *self = Self { span, spills: [self.spills[0], more.spills[1]], ..*better };
    }

    pub fn power(&self) -> f32 {
        self.tones[0].power + self.tones[1].power
    }

    pub fn snr(&self) -> f32 {
        self.tones[0].snr + self.tones[1].snr
    }

    pub fn weaker(&self) -> Line {
        self.tones[usize::from(self.tones[1].power < self.tones[0].power)]
    }

    /// Positive when the column tone is louder.
    pub fn twist_db(&self) -> f32 {
        10.0 * (self.tones[1].power / self.tones[0].power).log10()
    }

    /// Why this is no key.
    pub fn fault(&self) -> Option<Reason> {
        let is_weak = self.tones.iter().any(|tone| tone.snr < LEAST_SNR) || self.snr() < LEAST_SUM;
        if is_weak || !self.is_distinct || self.slope > MOST_SLOPE {
            Some(Reason::TooNoisy)
        } else if let Some(offset) = self.offsets.iter().find(|offset| offset.abs() > TOLERANCE) {
            Some(Reason::OffPitch(100.0 * offset))
        } else if self.twist_db().abs() > MOST_TWIST_DB {
            Some(Reason::Twist(self.twist_db()))
        } else {
            let length = self.span.length();
            (length < SHORTEST).then(|| Reason::TooShort(milliseconds(length)))
        }
    }
}

/// The lines that may be tones of `group`, the best first.
fn picks(lines: &Lines, group: [f64; 4]) -> impl Iterator<Item = Pick> {
    lines.iter().filter_map(move |line| {
        let offsets = group.map(|hz| line.offset(hz as f32)).into_iter().enumerate();
        let (index, offset) = offsets.min_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
        (offset.abs() <= NOTICED).then_some(Pick { line, index, offset })
    })
}
