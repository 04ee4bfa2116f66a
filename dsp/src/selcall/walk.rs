//! Walks along a run of tones on the tape, in both directions, until there is nothing more.
//! It takes every tone as it is; what the table and the lengths allow is for the rules to say.

use super::ToneSequence;
use super::rules::Rules;
use crate::tones::{Burst, Desk, Peak, Span};

/// The ratio from which something is taken for a tone. Noise gets there at one end in ten.
const PLAUSIBLE: f32 = 8.5;
/// Neighbours may differ by 20 dB. What is 26 dB down is the tail of a filter or a codec.
const FAINTEST: f32 = 0.0025;
/// Steady tones behind the run that are looked past.
const MAX_BACKGROUND: usize = 3;
/// A walk stops here, with a run that is too long to be reported.
const MAX_FOUND: usize = ToneSequence::MAX_TONES + 6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Tone {
    pub span: Span,
    pub peak: Peak,
    /// Nothing else sounds in its time.
    pub is_alone: bool,
}

impl Tone {
    pub fn has_pitch_of(&self, other: &Peak) -> bool {
        other.offset_from(self.peak.hz).abs() < 0.02
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Way {
    Back = -1,
    Forward = 1,
}

#[derive(Debug, PartialEq)]
pub(super) enum Progress {
    /// The tape does not reach far enough yet.
    Waiting,
    Complete,
}

pub(super) struct Run {
    pub tones: Vec<Tone>,
}

impl Run {
    pub fn new() -> Self {
        Self { tones: Vec::with_capacity(MAX_FOUND + 1) }
    }

    pub fn is_empty(&self) -> bool {
        self.tones.is_empty()
    }

    pub fn clear(&mut self) {
        self.tones.clear();
    }

    pub fn span(&self) -> Span {
        self.tones
            .first()
            .zip(self.tones.last())
            .map(|(first, last)| Span::new(first.span.start, last.span.end))
            .unwrap_or_default()
    }

    /// The tone whose ratio is the median.
    pub fn typical(&self) -> Peak {
        let rank = |tone: &&Tone| {
            self.tones
                .iter()
                .filter(|other| other.peak.ratio < tone.peak.ratio)
                .count()
                .abs_diff(self.tones.len() / 2)
        };
        self.tones.iter().min_by_key(rank).map(|tone| tone.peak).unwrap_or_default()
    }

    /// Starts at a tone that sounds at `time`, and walks back to the beginning.
    pub fn begin(&mut self, time: i64, hz: f32, rules: &Rules, desk: &mut Desk) {
        let guess = Span::new(time, time).widened(rules.slot / 2);
        let hz = desk
            .look(guess)
            .map_or(hz, |spectrum| spectrum.rough_peak(hz - 12.0..hz + 12.0, &[]).hz);
        self.tones.extend(measure(hz, guess, guess.widened(3 * rules.slot / 4), rules, desk));
        while !self.is_empty() && self.step(Way::Back, rules, desk) {}
    }

    /// Walks forward as far as the tape allows.
    pub fn advance(&mut self, rules: &Rules, desk: &mut Desk) -> Progress {
        while desk.tape.position() >= self.span().end + rules.slot * 23 / 20 {
            if !self.step(Way::Forward, rules, desk) {
                return Progress::Complete;
            }
        }
        Progress::Waiting
    }

    /// Adds what lies beyond one end, and tells whether there was anything.
    fn step(&mut self, way: Way, rules: &Rules, desk: &mut Desk) -> bool {
        let (end, count) =
            (if way == Way::Back { 0 } else { self.tones.len() - 1 }, self.tones.len());
        let noise = rules.noise_beside(&self.typical());
        let edge = &mut self.tones[end];
        // Either makes a run that the rules refuse, unless they take that end for something else.
        if count >= MAX_FOUND || edge.span.len() > rules.longest_first + rules.slot {
            return false;
        }
        let Some(next) = neighbour(edge, way, rules, desk) else { return false };
        let gap = (next.span.start - edge.span.end).max(edge.span.start - next.span.end);
        if edge.has_pitch_of(&next.peak) && gap < rules.separation {
            let whole =
                Span::new(edge.span.start.min(next.span.start), edge.span.end.max(next.span.end));
            // A piece that was cut short by the end of the tape is measured again as a whole.
            let better = if next.peak.ratio > edge.peak.ratio { next } else { *edge };
            let has_grown = whole.len() > edge.span.len();
            *edge = Tone { span: whole, ..better };
            return has_grown;
        }
        // A weak tone is kept for now, as the run may go on behind it.
        let belongs = gap < rules.separation && next.peak.ratio >= noise - 3.0;
        if belongs {
            self.tones.insert(if way == Way::Back { 0 } else { count }, next);
        }
        belongs
    }
}

/// The tone next to `edge`, which may be more of the same.
pub(super) fn neighbour(edge: &Tone, way: Way, rules: &Rules, desk: &mut Desk) -> Option<Tone> {
    let from = if way == Way::Back { edge.span.start } else { edge.span.end };
    // From and to so many twentieths of a tone beyond the edge.
    let beyond = |near: i64, far: i64| {
        let [near, far] =
            [near, far].map(|twentieths| from + way as i64 * rules.slot * twentieths / 20);
        Span::new(near.min(far), near.max(far))
    };
    let mut avoid = [0.0; MAX_BACKGROUND];
    for tried in 0..MAX_BACKGROUND {
        let mut probe = |span| {
            desk.look(span)
                .map(|spectrum| (span, spectrum.peak(rules.band.clone(), &avoid[..tried])))
        };
        let mut best = probe(beyond(1, 18))?;
        // In noise the edge is uncertain, and the window must fit well.
        if best.1.ratio < Peak::SURE && edge.peak.ratio < 4.0 * Peak::SURE {
            let others = [beyond(-2, 19), beyond(2, 23)]
                .into_iter()
                .filter_map(&mut probe)
                .filter(|(_, peak)| !edge.has_pitch_of(peak));
            best = others
                .fold(best, |best, other| if other.1.ratio > best.1.ratio { other } else { best });
        }
        let (guess, peak) = best;
        if peak.ratio < PLAUSIBLE - 1.5 || peak.power < FAINTEST * edge.peak.power {
            return None;
        }
        let is_same = edge.has_pitch_of(&peak);
        let is_background = if is_same {
            // An echo, or the last few milliseconds of the tone.
            peak.power < 0.15 * edge.peak.power
        } else {
            // A whistle or a harmonic of the mains also sounds under the edge tone.
            let under = desk.look(edge.span.widened(-edge.span.len() / 10))?.at(peak.hz);
            under.ratio > 5.0 && under.power > 0.4 * peak.power
        };
        if !is_background {
            let tone =
                measure(peak.hz, guess, beyond(if is_same { 0 } else { -5 }, 30), rules, desk)?;
            return (tone.peak.ratio >= PLAUSIBLE).then_some(tone);
        }
        avoid[tried] = peak.hz;
    }
    None
}

/// Finds the edges of a tone within `area`, and measures it between them.
fn measure(hz: f32, guess: Span, area: Span, rules: &Rules, desk: &mut Desk) -> Option<Tone> {
    let span = Burst::span(&[Burst::new(desk.tape, hz, area)], guess, rules.shortest / 2);
    examine(hz, span, rules, desk)
}

/// Measures the tone near `hz` that fills `span`.
pub(super) fn examine(hz: f32, span: Span, rules: &Rules, desk: &mut Desk) -> Option<Tone> {
    // The window's soft edges are centred on the tone's.
    let window = span.widened(12);
    let spectrum = desk.look(Span::new(window.start, window.end.min(desk.tape.position())))?;
    let peak = spectrum.at(hz);
    let rival = spectrum.peak(rules.rivals.clone(), &[peak.hz]);
    Some(Tone {
        span,
        peak,
        is_alone: peak.dominates(&rival, 2.0) && 30.0 * peak.power > spectrum.loudest(),
    })
}
