//! Measures one tone of a sequence: first which tone fills a slot, then where it begins and ends,
//! and then, over exactly that span, how sure it is.

use std::ops::Range;

use super::rules::Rules;
use crate::tones::{Bench, Line, Lines, Prior, Span, now};

/// Tones A to D, which calls seldom use.
const RARE_TONES: Range<u8> = 10..14;
/// Noise is as likely at one frequency as at another, and tones are not. These are the odds
/// against a tone, in nats: a rare one, one that is off by another share than the rest of its
/// run, and one that is off by more than the tolerance.
const RARE: f32 = 1.0;
const ON_ITS_OWN: f32 = 2.5;
const OFF_PITCH: f32 = 4.0;
/// A tone is in tune with its run within this many Hz, times the slices that it lasts.
const IN_TUNE: f32 = 200.0;
/// Neighbours may differ by 20 dB, and emphasis adds to that. What is 28 dB down is background.
const BACKGROUND: f32 = 1.0 / 630.0;
/// With this share of its power in the next slot, a tone goes on there. Less is its echo.
const GOES_ON: f32 = 0.25;
/// A pure tone has this many times the power of any line that has nothing to do with it.
const DOMINANCE: f32 = 2.0;

/// One tone as it was heard.
#[derive(Debug, Clone, Copy, Default)]
pub struct Note {
    pub span: Span,
    pub line: Line,
    /// The nearest tone of the series.
    pub tone: u8,
    /// The share by which it is too high.
    pub offset: f32,
    /// The log-likelihood of this tone against noise, less the odds against it.
    pub evidence: f32,
    /// By how much the evidence exceeds that of the next best tone.
    pub margin: f32,
    /// Whether it had the channel to itself.
    pub is_pure: bool,
    /// Its share of all sound.
    pub share: f32,
    /// See [`Lines::foreign`].
    pub foreign: f32,
    pub is_in_data: bool,
    /// Whether it may go on before and after its span, where the look ended.
    pub is_open: [bool; 2],
}

/// What is known about a tone before it is looked at.
pub struct Search<'a> {
    pub rules: &'a Rules,
    pub slot: Span,
    pub prior: Prior,
    /// The tone next to the slot.
    pub neighbour: Option<Line>,
    /// A steady tone that is no part of the run.
    pub background: Option<Line>,
    /// The share by which the run so far is too high.
    pub pitch: Option<f32>,
    /// With less evidence the slot is empty.
    pub least_evidence: f32,
}

impl Search<'_> {
    /// The likeliest of the tones in the slot that `wanted` accepts.
    pub fn find(&self, bench: &mut Bench, wanted: impl Fn(&Line) -> bool) -> Option<Note> {
        let slot = self.slot.until(now(bench.tape));
        let lines = bench.lens.lines(bench.tape, slot)?;
        let (line, evidence) = self.best(&lines, wanted)?;
        if evidence < self.least_evidence {
            return None;
        }
        let window = slot.widened(self.slot.length() * 3 / 5).until(now(bench.tape));
        let span = bench.lens.envelope(bench.tape, [line], window, slot)?.fit(&self.prior);
        let lines = if span == slot { lines } else { bench.lens.lines(bench.tape, span)? };
        let line = lines.iter().find(|other| lines.is_at(other, line.hz))?;
        let is_open = [span.start <= window.start + 1, span.end >= window.end - 1];
        Some(Note { is_open, ..self.describe(&lines, line, span) })
    }

    fn describe(&self, lines: &Lines, line: Line, span: Span) -> Note {
        let is_related = |other: &Line| {
            lines.comes_from(other, line.hz)
                || self.neighbour.is_some_and(|neighbour| lines.is_at(other, neighbour.hz))
        };
        let evidence = self.evidence(&line);
        let second = self.best(lines, |other| !is_related(other)).map_or(0.0, |best| best.1);
        let (tone, offset) = self.rules.nearest(&line);
        let is_pure = line.power >= DOMINANCE * lines.rival(is_related);
        let margin = evidence - second;
        let share = line.power / lines.total;
        Note {
            span,
            line,
            tone,
            offset,
            evidence,
            margin,
            is_pure,
            share,
            foreign: lines.foreign(is_related),
            is_in_data: lines.is_in_data(&line),
            is_open: [false; 2],
        }
    }

    /// The line with the most evidence, and that evidence.
    fn best(&self, lines: &Lines, wanted: impl Fn(&Line) -> bool) -> Option<(Line, f32)> {
        let [low, high] = self.rules.range_hz;
        lines
            .iter()
            .filter(|line| (low..=high).contains(&line.hz) && wanted(line))
            .filter(|line| self.stands_out(lines, line) && !self.is_background(lines, line))
            .map(|line| (line, self.evidence(&line)))
            .max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Whether `line` is too strong to be a trace of the neighbour, or of something else far below it.
    fn stands_out(&self, lines: &Lines, line: &Line) -> bool {
        self.neighbour.is_none_or(|neighbour| {
            let is_neighbour = |line: &Line| lines.is_at(line, neighbour.hz);
            let is_its_harmonic = lines.comes_from(line, neighbour.hz)
                && lines.iter().any(|other| is_neighbour(&other) && other.power > line.power);
            let least = if is_neighbour(line) || is_its_harmonic { GOES_ON } else { BACKGROUND };
            line.power >= least * neighbour.power
        })
    }

    fn is_background(&self, lines: &Lines, line: &Line) -> bool {
        self.background.is_some_and(|it| lines.is_at(line, it.hz) && line.power < 3.0 * it.power)
    }

    fn evidence(&self, line: &Line) -> f32 {
        let (tone, offset) = self.rules.nearest(line);
        let astray_hz = self.pitch.map_or(0.0, |pitch| (offset - pitch).abs() * line.hz);
        let tuning = if offset.abs() > self.rules.tolerance {
            OFF_PITCH
        } else {
            ON_ITS_OWN * (astray_hz * self.slot.length() as f32 / IN_TUNE).powi(4).min(1.0)
        };
        line.snr - tuning - if RARE_TONES.contains(&tone) { RARE } else { 0.0 }
    }
}
