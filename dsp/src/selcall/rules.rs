//! The settings of the sequence decoder, checked and turned into the limits that it works with.

use std::ops::RangeInclusive;

use super::{Lengths, Pace, Series, Settings, ToneSequence, USUAL_COUNT};
use crate::tones::{Model, Note, SHORTEST, SLICES_PER_SECOND, Span, median, milliseconds};
use crate::{Error, Kind, NearMiss, Reason};

/// The lengths that can be set, in seconds.
const SETTABLE_SECONDS: RangeInclusive<f64> = 0.02..=1.275;
/// Senders stretch the first tone to wake scanning receivers, and some hold the last.
const OUTER_SECONDS: [RangeInclusive<f64>; 2] = [0.0..=3.0, 0.0..=2.0];

#[derive(Clone)]
pub struct Rules {
    pub series: Series,
    pub model: Model<1>,
    pub min_tones: usize,
    /// The lengths of inner tones, in slices.
    pub usual: RangeInclusive<f32>,
    /// Those of the first and the last tone.
    pub outer: [RangeInclusive<f32>; 2],
}

impl Rules {
    pub fn new(settings: &Settings) -> Result<Self, Error> {
        let Settings { series, min_tones, pace, lengths } = *settings;
        if !(2..=ToneSequence::MAX_TONES).contains(&min_tones) {
            return Err(Error::new(format!(
                "a tone sequence cannot have a minimum of {min_tones} tones: expected 2 to 20"
            )));
        }
        let lengths = lengths.map(checked).transpose()?;
        let nominal = series.tone_seconds() as f32 * SLICES_PER_SECOND;
        let (usual, outer) = match (lengths, pace) {
            (Some(Lengths { min, first_max, max }), _) => {
                (in_slices(min..=max), [min..=first_max, min..=max])
            }
            (None, Pace::Between(min, max)) => {
                checked(Lengths { min, first_max: max, max })?;
                (in_slices(min..=max), OUTER_SECONDS)
            }
            (None, _) => (around(nominal), OUTER_SECONDS),
        };
        let is_free = pace == Pace::Even && lengths.is_none();
        let model = Model {
            tables: [series.table()],
            tolerance: series.tolerance(),
            nominal: Some(nominal.clamp(*usual.start(), *usual.end())),
            paces: if is_free { in_slices(SETTABLE_SECONDS) } else { usual.clone() },
            pause: 0,
        };
        Ok(Self { series, model, min_tones, usual, outer: outer.map(in_slices) })
    }

    /// The length that tones most likely have, in slices.
    pub fn nominal(&self) -> f32 {
        self.model.nominal.unwrap_or_default()
    }

    pub fn pace_of(&self, length: f32) -> f32 {
        length.clamp(*self.model.paces.start(), *self.model.paces.end())
    }

    /// The first limit that the tones of `run` break.
    pub fn fault(&self, run: &[Note<1>]) -> Option<NearMiss> {
        let (pace, inner) = (pace(run), 1..run.len() - 1);
        let is_free = self.model.paces != self.usual && !self.usual.contains(&pace);
        // At another pace the call may be of another series, some of whose tones are near to these.
        let pitch = median(run.iter().map(|note| note.offsets[0]));
        let off_pitch = run.iter().enumerate().find_map(|(at, note)| {
            let ([offset], jitter) = (note.offsets, note.fit.sines[0].jitter);
            let is_off = offset.abs() > self.model.tolerance
                || is_free && (offset - pitch).abs() > 0.006 + 3.0 * jitter;
            (is_off && note.is_sure()).then(|| miss(Some(at), Reason::OffPitch(100.0 * offset)))
        });
        let usual = if is_free { around(self.pace_of(pace)) } else { self.usual.clone() };
        // Noise, echoes and dropouts move the edges. The pace is measured far better than one length,
        // which keeps out the other series, whose tones are close in pitch.
        let slack = (0.2 * pace).min(SHORTEST as f32);
        let off_pace = misfit(None, pace, &usual, slack / inner.len().max(1) as f32);
        let off_length = (0..run.len()).find_map(|at| {
            let is_usual = run.len() == USUAL_COUNT;
            let (least, most) = match at {
                0 => self.outer[0].clone().into_inner(),
                _ if inner.contains(&at) => usual.clone().into_inner(),
                _ if is_usual => (self.outer[1].start().max(0.5 * pace), *self.outer[1].end()),
                _ => (*usual.start(), *self.outer[1].end()),
            };
            // A soundcard that drops 20 ms shortens one tone, and the pace by a third as much.
            let dropped =
                if at > 0 && is_usual { pace + slack - 0.7 * SHORTEST as f32 } else { least };
            misfit(Some(at), length(run, at), &(least.min(dropped)..=1.01 * most), slack)
        });
        let is_even = inner.clone().all(|at| (length(run, at) / pace - 1.0).abs() <= 0.3);
        off_pitch.or(off_pace.filter(|_| is_even)).or(off_length).or(off_pace)
    }
}

/// The near miss of a `length` that is beyond the `limits` by more than `slack`.
fn misfit(
    at: Option<usize>,
    length: f32,
    limits: &RangeInclusive<f32>,
    slack: f32,
) -> Option<NearMiss> {
    match milliseconds(length) {
        ms if length < limits.start() - slack => Some(miss(at, Reason::TooShort(ms))),
        ms => (length > limits.end() + slack).then(|| miss(at, Reason::TooLong(ms))),
    }
}

pub fn miss(at: Option<usize>, reason: Reason) -> NearMiss {
    NearMiss { kind: Kind::Selcall, tone: at.map(|at| at as u8 + 1), reason }
}

/// The length of a tone in slices. It shares a gap with its neighbour.
pub fn length(run: &[Note<1>], at: usize) -> f32 {
    let Span { start, end } = run[at].span();
    let before = at.checked_sub(1).map_or(start, |before| run[before].span().end);
    let after = run.get(at + 1).map_or(end, |after| after.span().start);
    (end + after - start - before) as f32 / 2.0
}

/// The mean length of the inner tones, or that of the shorter of two.
pub fn pace(run: &[Note<1>]) -> f32 {
    match run.len() {
        0..3 => run.iter().map(Note::length).fold(f32::MAX, f32::min),
        count => (1..count - 1).map(|at| length(run, at)).sum::<f32>() / (count - 2) as f32,
    }
}

/// A tone may be shorter or longer than `pace` by a quarter.
fn around(pace: f32) -> RangeInclusive<f32> {
    0.75 * pace..=1.25 * pace
}

fn in_slices(seconds: RangeInclusive<f64>) -> RangeInclusive<f32> {
    *seconds.start() as f32 * SLICES_PER_SECOND..=*seconds.end() as f32 * SLICES_PER_SECOND
}

fn checked(lengths @ Lengths { min, first_max, max }: Lengths) -> Result<Lengths, Error> {
    if let Some(bad) = [min, first_max, max].iter().find(|s| !SETTABLE_SECONDS.contains(s)) {
        return Err(Error::new(format!(
            "{bad} s cannot be a limit for the length of a tone: expected 0.02 to 1.275 s"
        )));
    }
    if min > max.min(first_max) {
        return Err(Error::new(format!(
            "the shortest tone of {min} s is longer than the longest of {} s",
            max.min(first_max)
        )));
    }
    Ok(lengths)
}
