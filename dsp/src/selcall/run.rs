//! A run of tones, grown from any one of them: backwards over the tape and then forwards as the
//! audio arrives. Everything that may be a tone joins it, so that a doubtful tone spoils the run
//! instead of being left out of it.

use super::ToneSequence;
use super::cue::Glimpse;
use super::note::{Note, Search};
use super::phantom::{is_background, is_bystander, is_echo, is_reverberation};
use super::rules::Rules;
use crate::tones::{BIN_HZ, Bench, Line, Prior, Span, now, slices};

/// Room for a run that is too long to be a sequence, with a stray tone at either end.
pub const MOST_NOTES: usize = ToneSequence::MAX_TONES + 3;
/// The slot after a tone is looked at this long after the tone's end. A call is due in 150 ms.
const WAIT: i64 = slices(0.13);
/// The evidence that the first tone to be looked at needs, in nats.
const SEED_EVIDENCE: f32 = 9.0;
/// The range of [`Run::doubt`]. Noise alone reaches the upper end in one slot out of thousands.
const LEAST_DOUBT: f32 = 6.0;
const MOST_DOUBT: f32 = 13.0;
/// Beside strong tones it is this share of their SNR, up to a value that noise never reaches.
const STRONG_SHARE: f32 = 0.04;
const STRONG_DOUBT: f32 = 22.0;
/// A tone beyond a pause needs this much more evidence than one next to the run.
const BEYOND_PAUSE: f32 = 3.0;
/// Less of a slot than this shows nothing.
const SHORTEST_LOOK: i64 = slices(0.02);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Before,
    After,
}

/// What a step along the run found.
pub enum Step {
    /// The run is longer now.
    Grown,
    /// The run ends here.
    End,
    /// The run ends here, but after a pause of about one tone there is this one.
    Pause(Note),
    /// The run was only noise before this tone, which must not spoil it.
    Outshone(Note),
}

#[derive(Debug, Clone)]
pub struct Run {
    notes: [Note; MOST_NOTES],
    count: usize,
    /// Whether the run goes on where it could not be followed.
    pub is_cut: bool,
    /// A steady whistle that has been found under the run.
    background: Option<Line>,
}

impl Run {
    pub fn new(note: Note) -> Self {
        Self { notes: [note; MOST_NOTES], count: 1, is_cut: false, background: None }
    }

    /// The run of the one tone that was glimpsed, if it bears a close look.
    pub fn seed(bench: &mut Bench, rules: &Rules, glimpse: Glimpse) -> Option<Self> {
        let search = Search {
            rules,
            slot: Span::around(glimpse.time, rules.usual),
            prior: Prior { length: Some(rules.usual), ..Prior::default() },
            neighbour: None,
            background: None,
            pitch: None,
            least_evidence: LEAST_DOUBT,
        };
        let note = search.find(bench, |line| (line.hz - glimpse.hz()).abs() < 2.0 * BIN_HZ)?;
        (note.is_pure && note.evidence >= SEED_EVIDENCE).then(|| Self::new(note))
    }

    pub fn notes(&self) -> &[Note] {
        &self.notes[..self.count]
    }

    pub fn span(&self) -> Span {
        Span::new(self.notes[0].span.start, self.notes[self.count - 1].span.end)
    }

    /// When the next step forwards can be taken.
    pub fn due(&self) -> i64 {
        self.span().end + WAIT
    }

    pub fn mean(&self, of: impl Fn(&Note) -> f32) -> f32 {
        self.notes().iter().map(of).sum::<f32>() / self.count as f32
    }

    /// The evidence from which a slot beside this run may hold a tone.
    pub fn doubt(&self) -> f32 {
        doubt(self.mean(|note| note.line.snr.sqrt()))
    }

    /// The length that the next tone is expected to have.
    pub fn pace(&self, rules: &Rules) -> i64 {
        // The usual length counts as one tone more, which steadies a run that has just begun.
        let sum: i64 = self.notes().iter().map(|note| rules.slot(note.span.length())).sum();
        let count = self.count as i64 + 1;
        (sum + rules.usual + count / 2) / count
    }

    /// Looks at what lies on one side of the run.
    pub fn step(&mut self, bench: &mut Bench, rules: &Rules, side: Side) -> Step {
        let edge = *self.edge(side);
        let may_be_first = side == Side::Before || self.count == 1;
        let longest = rules.longest.max(if may_be_first { rules.longest_first } else { 0 });
        if edge.span.length() > 2 * longest {
            return Step::End;
        }
        let pace = self.pace(rules);
        if self.count == MOST_NOTES || !is_on_tape(bench, beside(edge.span, side, 0, 3 * pace)) {
            self.is_cut = true;
            return Step::End;
        }
        if edge.is_open[side as usize] && self.prolong(bench, rules, side) {
            return Step::Grown;
        }
        let next = self.next(bench, rules, side, pace).filter(|it| !self.is_beside(it, side));
        match next {
            Some(note) if self.ends_with_echo(bench, rules, side, &note) => Step::End,
            Some(note) if self.is_outshone_by(&note, side) => Step::Outshone(note),
            Some(note) if gap(&edge, &note, side) < pause(rules, pace) => self.add(note, side),
            _ => match self.beyond_pause(bench, rules, side, pace) {
                Some(note) if self.is_outshone_by(&note, side) => Step::Outshone(note),
                Some(note) => Step::Pause(note),
                None => Step::End,
            },
        }
    }

    /// Whether none of the run would count as a tone, had it been grown from `note`.
    fn is_outshone_by(&self, note: &Note, side: Side) -> bool {
        let doubt = doubt(note.line.snr.sqrt());
        side == Side::After
            && note.evidence > doubt
            && self.notes().iter().all(|note| note.evidence < doubt)
    }

    /// Whether `note` only sounds beside the run. A run that is still short cannot tell.
    fn is_beside(&self, note: &Note, side: Side) -> bool {
        let notes = self.notes();
        let sample = if side == Side::Before { notes.first_chunk() } else { notes.last_chunk() };
        sample.is_some_and(|sample| is_bystander(note, sample))
    }

    /// Before a run is long enough, its echoes lie under its own tones.
    fn ends_with_echo(&self, bench: &mut Bench, rules: &Rules, side: Side, note: &Note) -> bool {
        side == Side::After
            && self.count >= rules.min_tones
            && (is_echo(bench, self.notes(), note) || is_reverberation(bench, self.notes(), note))
    }

    fn edge(&mut self, side: Side) -> &mut Note {
        &mut self.notes[if side == Side::Before { 0 } else { self.count - 1 }]
    }

    fn search<'a>(&self, rules: &'a Rules, side: Side, slot: Span) -> Search<'a> {
        let edge = &self.notes[if side == Side::Before { 0 } else { self.count - 1 }];
        Search {
            rules,
            slot,
            prior: Prior {
                start: (side == Side::After).then_some(slot.start),
                end: (side == Side::Before).then_some(slot.end),
                length: Some(slot.length()),
            },
            neighbour: Some(edge.line),
            background: self.background,
            pitch: Some(self.mean(|note| note.offset)),
            least_evidence: self.doubt(),
        }
    }

    /// Follows the outermost tone beyond where the last look ended.
    fn prolong(&mut self, bench: &mut Bench, rules: &Rules, side: Side) -> bool {
        let edge = *self.edge(side);
        self.edge(side).is_open[side as usize] = false;
        let slot = beside(edge.span, side, -rules.usual * 2 / 3, rules.usual);
        let search = Search { prior: Prior::default(), ..self.search(rules, side, slot) };
        let more = search.find(bench, |line| rules.nearest(line).0 == edge.tone);
        more.is_some_and(|note| matches!(self.add(note, side), Step::Grown))
    }

    /// The tone next to the run. Where a slot holds several short ones, a shorter slot is tried.
    fn next(&mut self, bench: &mut Bench, rules: &Rules, side: Side, pace: i64) -> Option<Note> {
        let edge = *self.edge(side);
        let mut find = |length| {
            let slot = beside(edge.span, side, 0, length);
            let note = self.search(rules, side, slot).find(bench, |_| true)?;
            if !is_background(bench, &edge, &note) {
                return Some(note);
            }
            self.background = Some(note.line);
            self.search(rules, side, slot).find(bench, |_| true)
        };
        let mut note = find(pace)?;
        let skipped = gap(&edge, &note, side);
        if skipped >= SHORTEST_LOOK.max(rules.shortest / 2) {
            note = find(skipped.min(pace)).filter(|nearer| nearer.is_pure).unwrap_or(note);
        }
        // A voice or data beside a call is no part of it, unless it may hide one of its tones.
        let may_be_hidden = note.offset.abs() <= rules.tolerance
            && note.span.length() >= rules.shortest
            && note.line.power >= 0.25 * edge.line.power;
        (note.is_pure || may_be_hidden).then_some(note)
    }

    fn beyond_pause(
        &mut self,
        bench: &mut Bench,
        rules: &Rules,
        side: Side,
        pace: i64,
    ) -> Option<Note> {
        let edge = *self.edge(side);
        let slot = beside(edge.span, side, pace, pace);
        if slot.until(now(bench.tape)).length() < SHORTEST_LOOK {
            return None;
        }
        let mut search = self.search(rules, side, slot);
        search.least_evidence += BEYOND_PAUSE;
        search.prior = Prior::default();
        search.find(bench, |_| true).filter(|note| {
            note.is_pure
                && !self.is_beside(note, side)
                && !is_background(bench, &edge, note)
                && !self.ends_with_echo(bench, rules, side, note)
                && note.offset.abs() <= rules.tolerance
                && gap(&edge, note, side) >= pause(rules, pace)
        })
    }

    /// Adds a tone, or more of the outermost tone. Only what reaches further out is added.
    fn add(&mut self, note: Note, side: Side) -> Step {
        let edge = self.edge(side);
        let before = edge.span;
        let wider = Span::new(before.start.min(note.span.start), before.end.max(note.span.end));
        let gain = match side {
            Side::Before => before.start - wider.start,
            Side::After => wider.end - before.end,
        };
        if gain == 0 {
            return Step::End;
        }
        if note.tone == edge.tone && (note.offset - edge.offset).abs() < 0.02 {
            edge.is_open[side as usize] = note.is_open[side as usize];
            match side {
                Side::Before => edge.span.start = wider.start,
                Side::After => edge.span.end = wider.end,
            }
        } else {
            self.notes[self.count] = note;
            self.count += 1;
            if side == Side::Before {
                self.notes[..self.count].rotate_right(1);
            }
        }
        Step::Grown
    }
}

/// The evidence about halfway between nothing and tones whose SNR is `amplitude` squared.
fn doubt(amplitude: f32) -> f32 {
    let halfway = (0.5 * amplitude + 0.3).powi(2).clamp(LEAST_DOUBT, MOST_DOUBT);
    halfway.max((STRONG_SHARE * amplitude * amplitude).min(STRONG_DOUBT))
}

/// From this gap on, two tones belong to different runs.
fn pause(rules: &Rules, pace: i64) -> i64 {
    (pace.min(rules.usual) * 2 / 3).max(slices(0.025))
}

/// The span of this `length` that lies `distance` to one side of `span`.
fn beside(span: Span, side: Side, distance: i64, length: i64) -> Span {
    match side {
        Side::Before => Span::new(span.start - distance - length, span.start - distance),
        Side::After => Span::new(span.end + distance, span.end + distance + length),
    }
}

fn gap(edge: &Note, next: &Note, side: Side) -> i64 {
    match side {
        Side::Before => edge.span.start - next.span.end,
        Side::After => next.span.start - edge.span.end,
    }
}

fn is_on_tape(bench: &Bench, span: Span) -> bool {
    span.start >= crate::tones::oldest(bench.tape)
}
