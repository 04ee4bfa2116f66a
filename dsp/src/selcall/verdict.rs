//! Decides whether a finished run of tones is a call. One doubtful tone refuses the whole run.

use super::ToneSequence;
use super::note::Note;
use super::phantom::{ECHO, VOICED, WEAKER, is_bystander, is_weaker};
use super::rules::Rules;
use super::run::{MOST_NOTES, Run};
use crate::tones::{milliseconds, slices};
use crate::{Kind, NearMiss, Reason};

/// The evidence that every tone needs, and its lead over the next best tone, in nats.
const LEAST_EVIDENCE: f32 = 10.5;
const LEAST_MARGIN: f32 = 5.5;
/// The evidence that all tones need together, so that noise makes no short sequence in years.
const LEAST_TOTAL: f32 = 65.0;
/// Nearly all calls have five tones. In a run of another length, the outer tones need this much
/// evidence, since noise beside a call would otherwise now and then add a tone.
const USUAL_COUNT: usize = 5;
const OUTER_EVIDENCE: f32 = 17.0;
/// They also need this part of the share of all sound that the others have, and as much of the
/// power of the weakest as emphasis leaves.
const LIKE_SHARE: f32 = 0.7;
const LIKE_POWER: f32 = 0.15;
/// A tone with this much evidence is no accident.
const SURE_EVIDENCE: f32 = 14.0;
/// Two tones that take turns need this share of all sound, an SNR of -4 dB.
const WARBLE_SHARE: f32 = 0.3;
/// A sender's tones are off by the same share within this much, and their lengths and powers are
/// within these factors. The powers allow for emphasis.
const EVEN_OFFSET: f32 = 0.01;
const EVEN_LENGTH: f32 = 1.4;
const EVEN_POWER: f32 = 25.0;
/// A dropout of 15 ms between two tones is bridged, with their edges as they are measured.
const BRIDGED_GAP: i64 = slices(0.0225);

/// The tones of the run, or why it is refused.
pub fn judge(run: &Run, rules: &Rules) -> Result<ToneSequence, NearMiss> {
    let notes = without_strangers(run.notes(), rules);
    let each = |fault: &dyn Fn(usize, &Note) -> Option<Reason>| {
        let found = notes.iter().enumerate().find_map(|(at, note)| Some((at, fault(at, note)?)));
        found.map_or(Ok(()), |(at, reason)| Err(miss(Some(at), reason)))
    };
    let whole = |fault: Option<Reason>| fault.map_or(Ok(()), |reason| Err(miss(None, reason)));

    each(&|_, note| pitch_fault(note, rules).filter(|_| is_sure(note)))?;
    each(&|at, note| length_fault(notes, at, rules).filter(|_| is_sure(note)))?;
    each(&|at, _| (!is_clear(notes, at, run.doubt(), rules)).then_some(Reason::TooNoisy))?;
    whole(pace_fault(notes, rules))?;
    whole(
        (run.is_cut || has_gap(notes, rules) || echo_length(notes, WEAKER).is_some())
            .then_some(Reason::BrokenRun),
    )?;
    whole((notes.len() < rules.min_tones).then_some(Reason::TooFewTones(notes.len() as u8)))?;
    let total: f32 = notes.iter().map(|note| note.evidence).sum();
    let is_data = 2 * notes.iter().filter(|note| note.is_in_data).count() > notes.len();
    let is_other_sound = is_data || may_be_warble(notes) || may_be_voice(notes);
    whole((total < LEAST_TOTAL || is_other_sound).then_some(Reason::TooNoisy))?;

    let mut tones = [0; MOST_NOTES];
    tones.iter_mut().zip(notes).for_each(|(tone, note)| *tone = note.tone);
    ToneSequence::from_indices(&tones[..notes.len()]).ok_or(miss(None, Reason::BrokenRun))
}

pub fn miss(at: Option<usize>, reason: Reason) -> NearMiss {
    NearMiss { kind: Kind::Selcall, tone: at.map(|at| at as u8 + 1), reason }
}

/// Whether the tone was certainly there, though it may be at fault.
pub fn is_sure(note: &Note) -> bool {
    note.is_pure && note.evidence >= SURE_EVIDENCE
}

/// The strongest tone of a run that looks like the rest of a longer one which has lost a tone.
pub fn fragment(run: &Run, rules: &Rules) -> Option<Note> {
    let notes = run.notes();
    let is_tone =
        |&at: &usize| pitch_fault(&notes[at], rules).or(length_fault(notes, at, rules)).is_none();
    let tones = (0..notes.len()).filter(is_tone).map(|at| notes[at]);
    tones
        .max_by(|a, b| a.line.power.total_cmp(&b.line.power))
        .filter(|_| notes.len() < rules.min_tones)
}

/// Leaves out a tone at either end that has neither the pitch nor the length of the series, such
/// as a tone call; also other sound that leads up to the run, and a plain echo after it.
pub fn without_strangers<'a>(mut notes: &'a [Note], rules: &Rules) -> &'a [Note] {
    let is_stranger = |note: &Note, longest: i64| {
        pitch_fault(note, rules).is_some() && note.span.length() > 2 * longest
    };
    let begins_at = |&at: &usize| {
        notes[at..].first_chunk().is_some_and(|sample| {
            is_bystander(&notes[at - 1], sample)
                && notes[..at].iter().all(|it| is_weaker(it, sample))
        })
    };
    notes = &notes[(1..notes.len()).find(begins_at).unwrap_or(0)..];
    if notes.len() > 1 && is_stranger(&notes[0], rules.longest_first) {
        notes = &notes[1..];
    }
    if notes.len() > 1 && is_stranger(&notes[notes.len() - 1], rules.longest) {
        notes = &notes[..notes.len() - 1];
    }
    &notes[..notes.len() - echo_length(notes, ECHO).unwrap_or(0)]
}

fn pitch_fault(note: &Note, rules: &Rules) -> Option<Reason> {
    (note.offset.abs() > rules.tolerance).then_some(Reason::OffPitch(100.0 * note.offset))
}

/// The length of a tone in slices. It shares a gap or an overlap with its neighbour.
fn length(notes: &[Note], at: usize) -> i64 {
    let span = notes[at].span;
    let before = at.checked_sub(1).map_or(span.start, |before| notes[before].span.end);
    let after = notes.get(at + 1).map_or(span.end, |after| after.span.start);
    (span.end + after - span.start - before) / 2
}

fn length_fault(notes: &[Note], at: usize, rules: &Rules) -> Option<Reason> {
    let length = length(notes, at);
    let longest = if at == 0 { rules.longest_first } else { rules.longest };
    if length < rules.shortest - rules.slack() {
        Some(Reason::TooShort(milliseconds(length)))
    } else {
        (length > longest + rules.slack()).then(|| Reason::TooLong(milliseconds(length)))
    }
}

/// The mean length is measured far better than one length, so it gets little slack. That keeps
/// out the other series, whose tones are close in pitch.
fn pace_fault(notes: &[Note], rules: &Rules) -> Option<Reason> {
    let [first, inner @ .., last] = notes else { return None };
    let count = inner.len() as i64;
    let sum = (1..=inner.len()).map(|at| length(notes, at)).sum::<i64>();
    let mean = milliseconds(sum).checked_div(count as u32)?;
    let whole = last.span.end - first.span.start;
    let slack = rules.slack();
    if sum < count * rules.shortest - slack && whole < (count + 2) * rules.shortest - slack {
        Some(Reason::TooShort(mean))
    } else {
        (sum > count * rules.longest + slack).then_some(Reason::TooLong(mean))
    }
}

fn is_clear(notes: &[Note], at: usize, doubt: f32, rules: &Rules) -> bool {
    let note = &notes[at];
    let may_be_added = (at == 0 || at == notes.len() - 1) && notes.len() != USUAL_COUNT;
    let least = if may_be_added { OUTER_EVIDENCE + doubt / 2.0 } else { LEAST_EVIDENCE.max(doubt) };
    note.is_pure
        && note.evidence >= least
        && note.margin >= LEAST_MARGIN
        && (!may_be_added || is_like_the_rest(notes, at))
        && pitch_fault(note, rules).or(length_fault(notes, at, rules)).is_none()
}

/// Whether a tone has the purity and the level of the others, which a harmonic of a voice beside a
/// call has not, and is no weak copy of one before it, which may be an echo.
fn is_like_the_rest(notes: &[Note], at: usize) -> bool {
    let note = &notes[at];
    let others = || notes[..at].iter().chain(&notes[at + 1..]);
    let mean = |of: fn(&Note) -> f32| others().map(of).sum::<f32>() / others().count() as f32;
    let is_original =
        |other: &Note| other.tone == note.tone && note.line.power < WEAKER * other.line.power;
    note.share > LIKE_SHARE * mean(|it| it.share)
        && note.foreign < mean(|it| it.foreign) + VOICED
        && others().any(|other| note.line.power > LIKE_POWER * other.line.power)
        && !notes[..at].iter().rev().take(3).any(is_original)
}

/// Whether just two tones take turns under other sound, as anything that repeats can make them do.
fn may_be_warble(notes: &[Note]) -> bool {
    let share = notes.iter().map(|note| note.share).sum::<f32>() / notes.len() as f32;
    notes.array_windows().all(|[first, _, third]| first.tone == third.tone) && share < WARBLE_SHARE
}

/// Whether the tones may be harmonics that a formant passes over: other tones sound with them, and
/// they are not as even as a call under speech would be.
fn may_be_voice(notes: &[Note]) -> bool {
    let range = |from: usize, of: &dyn Fn(usize) -> f32| {
        let values = (from..notes.len()).map(of);
        values.fold([f32::MAX, f32::MIN], |[low, high], it| [low.min(it), high.max(it)])
    };
    let offsets = range(0, &|at| notes[at].offset);
    let powers = range(0, &|at| notes[at].line.power);
    // The first tone may be stretched.
    let lengths = range(1, &|at| length(notes, at) as f32);
    let is_even = offsets[1] - offsets[0] <= EVEN_OFFSET
        && lengths[1] <= EVEN_LENGTH * lengths[0]
        && powers[1] <= EVEN_POWER * powers[0];
    !is_even && notes.iter().map(|note| note.foreign).sum::<f32>() > VOICED * notes.len() as f32
}

/// Whether there is room between two tones for one that was lost.
fn has_gap(notes: &[Note], rules: &Rules) -> bool {
    let widest = BRIDGED_GAP.max(rules.usual / 2);
    notes.windows(2).any(|pair| pair[1].span.start - pair[0].span.end > widest)
}

/// How many of the last tones repeat those before them, with less than this `share` of their power.
fn echo_length(notes: &[Note], share: f32) -> Option<usize> {
    (2..=notes.len() / 2).filter(|delay| notes.len() - delay >= USUAL_COUNT).find(|delay| {
        let (sent, echo) = notes[notes.len() - 2 * delay..].split_at(*delay);
        sent.iter().zip(echo).all(|(a, b)| a.tone == b.tone && b.line.power < share * a.line.power)
    })
}
