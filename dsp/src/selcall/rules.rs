//! Whether a run of tones is a call. In doubt it is not: a wrong address is worse than none.

use std::ops::Range;

use super::walk::{self, Run, Tone, Way};
use super::{Lengths, Series, Settings, ToneSequence};
use crate::tones::{Burst, Desk, Peak, Span, samples};
use crate::{Error, Reason};

/// Every tone of a call has at least this ratio.
const CERTAIN: f32 = 11.5;
/// A tone at the end of a run that is longer than it need be has this one, since noise there
/// would make a wrong call out of a right one.
const BEYOND_DOUBT: f32 = 21.0;
/// Below this ratio, something at the end of a run is no tone. Between this and the two above,
/// the run is refused, because its length is in doubt.
const NOISE: f32 = 11.0;
/// The tones A to D, and a repeat with nothing to repeat, are rare. They need this much more.
const RARE: f32 = 3.5;
/// Dropouts of this length are bridged.
const DROPOUT_SECONDS: f64 = 0.015;

/// The tone at fault, if it is one, and the fault.
type Refusal = (Option<u8>, Reason);

pub(super) struct Rules {
    pub series: Series,
    /// Where tones are looked for, and where nothing else may sound.
    pub band: Range<f32>,
    pub rivals: Range<f32>,
    /// In samples: the usual length of a tone, its limits, and the gap that parts two calls.
    pub slot: i64,
    pub shortest: i64,
    longest: i64,
    pub longest_first: i64,
    pub separation: i64,
    /// Between what must be accepted and what must be refused, clear of the next tone's share.
    tolerance: f32,
    pub min_tones: usize,
}

impl Rules {
    pub fn new(settings: &Settings) -> Result<Self, Error> {
        let nominal = settings.series.tone_seconds();
        let Lengths { min, first_max, max } = settings.lengths.unwrap_or(Lengths {
            min: 0.75 * nominal,
            first_max: 1.25 * nominal,
            max: 1.25 * nominal,
        });
        if ![min, first_max, max].iter().all(|length| (0.02..=1.275).contains(length))
            || min > max
            || min > first_max
        {
            return Err(Error::new(
                "tone lengths must lie between 0.02 and 1.275 s, the shortest below the longest",
            ));
        }
        if !(2..=ToneSequence::MAX_TONES).contains(&settings.min_tones) {
            return Err(Error::new(format!(
                "a sequence has 2 to 20 tones, not {}",
                settings.min_tones
            )));
        }
        let table = settings.series.frequencies().map(|hz| hz as f32);
        let (lowest, highest) =
            (table.into_iter().fold(f32::MAX, f32::min), table.into_iter().fold(0.0, f32::max));
        let slot = samples(min.midpoint(max).min(1.5 * min).min(0.15));
        Ok(Self {
            series: settings.series,
            band: 0.95 * lowest..1.05 * highest,
            rivals: 400.0..3100.0,
            slot,
            shortest: samples(min).min(slot),
            longest: samples(max),
            longest_first: samples(first_max),
            separation: slot * 3 / 5,
            tolerance: if matches!(settings.series, Series::Zvei1 | Series::Zvei2) {
                0.027
            } else {
                0.019
            },
            min_tones: settings.min_tones,
        })
    }

    /// The nearest tone of the table, and the offset from it.
    fn nearest(&self, peak: &Peak) -> (u8, f32) {
        let offsets = (0..).zip(self.series.frequencies().map(|hz| peak.offset_from(hz as f32)));
        offsets.min_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap_or_default()
    }

    fn is_on_pitch(&self, tone: &Tone) -> bool {
        self.nearest(&tone.peak).1.abs() <= self.tolerance
    }

    /// `None` for what does not even resemble a call. The last run that was long enough for one ended at `reported`.
    pub fn judge(
        &self,
        run: &mut Run,
        reported: i64,
        desk: &mut Desk,
    ) -> Option<Result<ToneSequence, Refusal>> {
        if run.tones.len() < self.min_tones.min(4) {
            return None;
        }
        self.trim(run, desk);
        self.close_gaps(run, desk);
        let verdict = self.read(run).and_then(|tones| {
            let is_broken = self.has_stray_before(&run.tones[0], reported, desk);
            if is_broken { Err((None, Reason::BrokenRun)) } else { Ok(tones) }
        });
        let is_clean = |tone: &&Tone| tone.is_alone && tone.peak.ratio >= CERTAIN;
        let clean = run.tones.iter().filter(is_clean).count();
        (verdict.is_ok() || clean >= 4 && clean + 1 >= run.tones.len()).then_some(verdict)
    }

    /// The ratio below which something next to a run is noise. Beside strong tones, a real one
    /// would not be so weak.
    pub fn noise_beside(&self, typical: &Peak) -> f32 {
        (0.35 * typical.ratio).clamp(NOISE, 18.0)
    }

    fn handicap(&self, tone: &Tone, is_first: bool) -> f32 {
        let index = self.nearest(&tone.peak).0;
        if (10..14).contains(&index) || is_first && index == 14 { RARE } else { 0.0 }
    }

    /// Takes off each end what is not part of the run: noise, traces of other sound, and echoes.
    fn trim(&self, run: &mut Run, desk: &mut Desk) {
        let noise = self.noise_beside(&run.typical());
        while let [first, second, _, ..] = &run.tones[..]
            && self.is_foreign(first, second, noise, desk)
        {
            run.tones.remove(0);
        }
        while ends_in_echo(&run.tones, desk)
            || matches!(run.tones[..], [_, .., before, last] if self.is_foreign(&last, &before, noise, desk))
        {
            run.tones.pop();
        }
    }

    fn is_foreign(&self, tone: &Tone, beside: &Tone, noise: f32, desk: &mut Desk) -> bool {
        // Its edges were chosen to flatter it, so it is also measured where a real tone would be.
        let is_first = tone.span.start < beside.span.start;
        let length = beside.span.len().midpoint(self.slot).min(self.longest);
        let start = if is_first { beside.span.start - length } else { beside.span.end };
        let mut in_place = || {
            walk::examine(tone.peak.hz, Span::new(start, start + length), self, desk)
                .map_or(0.0, |it| it.peak.ratio)
        };
        let ratio = if tone.peak.ratio < Peak::SURE {
            0.3 * tone.peak.ratio + 0.7 * in_place()
        } else {
            tone.peak.ratio
        };
        let fits =
            (2 * self.shortest / 3..self.longest_first + self.slot / 2).contains(&tone.span.len());
        let is_odd = !self.is_on_pitch(tone) || !tone.is_alone || !fits;
        ratio < noise + self.handicap(tone, is_first)
            || is_odd && (ratio < 15.0 || tone.peak.power < 0.1 * beside.peak.power)
    }

    /// The tones of a run touch, so noise or a fade has only moved their edges.
    fn close_gaps(&self, run: &mut Run, desk: &mut Desk) {
        for at in 1..run.tones.len() {
            let (before, after) = (run.tones[at - 1], run.tones[at]);
            // The edge of the stronger tone is the better known.
            let share =
                (before.peak.ratio / (before.peak.ratio + after.peak.ratio)).clamp(0.3, 0.7);
            let border =
                after.span.start + (share * (before.span.end - after.span.start) as f32) as i64;
            (run.tones[at - 1].span.end, run.tones[at].span.start) = (border, border);
        }
        // A weak tone's own edges were chosen to flatter it.
        for tone in run.tones.iter_mut().filter(|tone| tone.peak.ratio < Peak::SURE) {
            let fair = walk::examine(tone.peak.hz, tone.span, self, desk).unwrap_or(*tone);
            *tone = Tone {
                peak: Peak { ratio: fair.peak.ratio.midpoint(tone.peak.ratio), ..fair.peak },
                is_alone: fair.is_alone || tone.is_alone,
                ..*tone
            };
        }
    }

    fn read(&self, run: &Run) -> Result<ToneSequence, Refusal> {
        let count = run.tones.len();
        if count < self.min_tones {
            return Err((None, Reason::TooFewTones(count as u8)));
        }
        let mut indices = [0; ToneSequence::MAX_TONES];
        for (at, tone) in run.tones.iter().enumerate() {
            let index =
                self.read_tone(tone, at, count).map_err(|reason| (Some(at as u8 + 1), reason))?;
            *indices.get_mut(at).ok_or((None, Reason::BrokenRun))? = index;
        }
        // One tone's edges are uncertain, but the mean length is not.
        let counted = &run.tones[usize::from(self.longest_first > self.longest)..];
        let mean = Span::new(
            0,
            counted.iter().map(|tone| tone.span.len()).sum::<i64>() / counted.len() as i64,
        );
        match mean.len() {
            length if 10 * length < 9 * self.shortest => {
                Err((None, Reason::TooShort(mean.milliseconds())))
            }
            length if 10 * length > 11 * self.longest => {
                Err((None, Reason::TooLong(mean.milliseconds())))
            }
            _ => ToneSequence::from_indices(&indices[..count]).ok_or((None, Reason::BrokenRun)),
        }
    }

    fn read_tone(&self, tone: &Tone, at: usize, count: usize) -> Result<u8, Reason> {
        let is_extra = count > self.min_tones && (at == 0 || at + 1 == count);
        let (index, offset) = self.nearest(&tone.peak);
        let slack = samples(DROPOUT_SECONDS).min(self.slot / 4)
            + (self.slot as f32 * (4.0 / tone.peak.ratio).min(0.25)) as i64;
        // Inside a long run, noise could also join two calls into one.
        let needed = if is_extra {
            BEYOND_DOUBT
        } else if count > 2 * self.min_tones {
            1.5 * CERTAIN
        } else {
            CERTAIN
        };
        if tone.peak.ratio < needed + self.handicap(tone, at == 0) || !tone.is_alone {
            Err(Reason::TooNoisy)
        } else if offset.abs() > self.tolerance {
            Err(Reason::OffPitch(100.0 * offset))
        } else if tone.span.len() + if is_extra { slack / 2 } else { slack } < self.shortest {
            Err(Reason::TooShort(tone.span.milliseconds()))
        } else if tone.span.len() - slack > if at == 0 { self.longest_first } else { self.longest }
        {
            Err(Reason::TooLong(tone.span.milliseconds()))
        } else {
            Ok(index)
        }
    }

    /// Whether a tone that belongs to no call stands one gap before the run, which is then the
    /// rest of a longer one.
    fn has_stray_before(&self, first: &Tone, reported: i64, desk: &mut Desk) -> bool {
        let gap = Tone {
            span: Span::new(first.span.start - self.slot, first.span.start),
            peak: Peak { hz: 1.0, ..first.peak },
            is_alone: true,
        };
        let is_of_a_run = |tone: Tone| {
            let fits = tone.peak.ratio >= BEYOND_DOUBT
                && tone.is_alone
                && self.is_on_pitch(&tone)
                && tone.span.len() < self.longest + self.slot / 8;
            fits && tone.peak.power > 0.05 * first.peak.power && tone.span.middle() > reported
        };
        walk::neighbour(&gap, Way::Back, self, desk).is_some_and(is_of_a_run)
    }
}

/// Whether the last tone is a weak copy of an earlier one, just as the tone before that one
/// sounds weakly under the last but one.
fn ends_in_echo(tones: &[Tone], desk: &Desk) -> bool {
    let [earlier @ .., _, last] = tones else { return false };
    (1..earlier.len()).rev().take(3).any(|at| {
        let (original, its_forerunner) = (&earlier[at], &earlier[at - 1]);
        let gain = last.peak.power / original.peak.power;
        let delay = last.span.end - original.span.end;
        let there = Span::new(its_forerunner.span.start + delay, its_forerunner.span.end + delay);
        let is_heard_again = || {
            Burst::new(desk.tape, its_forerunner.peak.hz, there).power(there)
                > 0.12 * gain * its_forerunner.peak.power
        };
        original.has_pitch_of(&last.peak) && gain < 0.5 && is_heard_again()
    })
}
