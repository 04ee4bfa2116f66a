//! Single tones that are held: for how long each frequency has sounded, and the close look that
//! tone calls and the beeps of the busy tone share.

use std::ops::Range;

use multiversion::multiversion;

use super::spectrogram::{BINS, HOP, largest};
use super::{Bench, Line, Prior, Span, Spectrum, now, slices};

/// Prominence above this speaks for a tone, and below it against.
const EVEN_PROMINENCE: f32 = 2.4;
/// So much credit carries a tone over a dropout of about 100 ms.
const MOST_CREDIT: f32 = 7.0;
/// A tone has certainly sounded this long before its age fell to zero, give or take an edge.
pub const HANGOVER: i64 = slices(0.08);
/// Of a longer tone only the end is looked at.
const LONGEST_LOOK: i64 = slices(1.0);
/// An edge is sought this far to either side of where it is expected.
const EDGE_REACH: i64 = slices(0.1);
/// A tone has this many times the power of any other line. The harmonics of a POCSAG preamble
/// are equally strong after pre-emphasis.
const DOMINANCE: f32 = 4.0;
/// It has this share of all sound, an SNR of -7.5 dB. Fainter whistles are found under speech.
const PURITY: f32 = 0.15;

/// The tone is checked for holes in steps of this length.
const STEP: i64 = slices(0.02);
/// A step with less than this share of the tone's power is a hole.
const HOLE: f32 = 0.04;
/// With a larger share of holes it is a train of beeps.
const MOST_HOLES: f32 = 0.22;

/// For how long each bin of the spectrogram has held a tone.
pub struct Ages {
    credit: [f32; BINS],
    /// In hops. It stops growing after four days, which does no harm.
    hops: [f32; BINS],
}

impl Ages {
    pub fn new() -> Self {
        Self { credit: [0.0; BINS], hops: [0.0; BINS] }
    }

    pub fn update(&mut self, spectrum: &Spectrum) {
        grow(self, &spectrum.prominence);
    }

    /// The age of the oldest tone in `bins`, in slices.
    pub fn oldest(&self, bins: &Range<usize>) -> i64 {
        largest(&self.hops[bins.clone()]) as i64 * HOP
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn grow(ages: &mut Ages, prominence: &[f32; BINS]) {
    for ((credit, hops), prominence) in ages.credit.iter_mut().zip(&mut ages.hops).zip(prominence) {
        *credit = (*credit + prominence - EVEN_PROMINENCE).clamp(0.0, MOST_CREDIT);
        *hops = if *credit > 0.0 { *hops + 1.0 } else { 0.0 };
    }
}

/// A tone that had the channel to itself.
#[derive(Debug, Clone, Copy)]
pub struct Held {
    pub line: Line,
    pub span: Span,
    /// See [`Lines::foreign`](super::Lines::foreign).
    pub foreign: f32,
}

impl Held {
    /// The one tone that fills about the span `rough`, if there is such a tone.
    pub fn measure(bench: &mut Bench, rough: Span) -> Option<Self> {
        let (lens, tape) = (&mut *bench.lens, bench.tape);
        let look = rough.since(rough.end - LONGEST_LOOK);
        let lines = lens.lines(tape, look)?;
        let line = lines.iter().find(|line| line.hz > super::LOWEST_SIGNAL_HZ)?;
        let is_own = |other: &Line| lines.comes_from(other, line.hz);
        let least_power = (DOMINANCE * lines.rival(is_own)).max(PURITY * lines.total);
        if !lines.is_certain(&line) || line.power < least_power {
            return None;
        }
        let mut fit = |core: Span| {
            let window = core.widened(EDGE_REACH).until(now(tape));
            Some(lens.envelope(tape, [line], window, core)?.fit(&Prior::default()))
        };
        // The start of a very long tone has left the tape.
        let start = fit(rough.until(rough.start + EDGE_REACH)).unwrap_or(rough).start;
        let span = Span::new(start, fit(rough.since(rough.end - EDGE_REACH))?.end);
        let is_unbroken = holes(bench, line, span.since(look.start))? <= MOST_HOLES;
        is_unbroken.then_some(Self { line, span, foreign: lines.foreign(is_own) })
    }
}

/// The share of `span` in which the tone of `line` is missing.
fn holes(bench: &mut Bench, line: Line, span: Span) -> Option<f32> {
    let steps = span.length() / STEP;
    let mut missing = 0;
    for start in (0..steps).map(|step| span.start + step * STEP) {
        missing += i32::from(bench.share(line, Span::new(start, start + STEP))? < HOLE);
    }
    (steps > 0).then(|| missing as f32 / steps as f32)
}
