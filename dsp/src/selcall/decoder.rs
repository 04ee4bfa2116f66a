//! Finds sequences: two different tones in a row start a walk along the run, and the rules judge it.

use super::rules::Rules;
use super::walk::{Progress, Run};
use super::{Settings, ToneSequence};
use crate::tones::{Desk, HOP, Hop, Peak};
use crate::{Error, Heard, Kind};

/// Enough hops to reach back over the longest tone but a stretched first one.
const HISTORY: usize = 128;
/// Two tones are worth a walk if each has the first ratio, and together they have the second.
const NOTICEABLE: f32 = 8.0;
const TOGETHER: f32 = 24.0;

pub(crate) struct Decoder {
    rules: Rules,
    /// By hop, the tone that stood alone in it.
    history: [Option<Peak>; HISTORY],
    /// The time and the frequency of a tone to start from.
    seed: Option<(i64, Peak)>,
    run: Run,
    /// Everything before this has been walked over.
    walked: i64,
    /// Where the last call ended, and the last run that was long enough for one.
    reported: i64,
    last_run: i64,
}

impl Decoder {
    pub fn new(settings: &Settings) -> Result<Self, Error> {
        Ok(Self {
            rules: Rules::new(settings)?,
            history: [None; HISTORY],
            seed: None,
            run: Run::new(),
            walked: i64::MIN,
            reported: i64::MIN,
            last_run: i64::MIN,
        })
    }

    pub fn hop(&mut self, hop: &Hop) {
        let slot = |time: i64| time.div_euclid(HOP).rem_euclid(HISTORY as i64) as usize;
        let is_tone = hop.top.ratio >= NOTICEABLE
            && self.rules.band.contains(&hop.top.hz)
            && hop.top.dominates(&hop.second, 2.0);
        self.history[slot(hop.time)] = is_tone.then_some(hop.top);
        if !is_tone
            || !self.run.is_empty()
            || hop.time <= self.walked.saturating_add(self.rules.slot)
        {
            return;
        }
        let hops = (self.rules.slot + HOP / 2) / HOP;
        for back in (hops - 1).max(1)..=(hops + 1).min(HISTORY as i64 - 1) {
            let time = hop.time - back * HOP;
            let Some(earlier) =
                self.history[slot(time)].filter(|it| it.ratio + hop.top.ratio >= TOGETHER)
            else {
                continue;
            };
            // In a sequence the earlier tone has stopped, whereas the harmonics of a voice go on.
            let has_stopped =
                || hop.spectrum.rough_peak(earlier.hz..earlier.hz, &[]).power < 0.3 * earlier.power;
            let is_better = self.seed.is_none_or(|(_, seed)| earlier.power > seed.power);
            if is_better && earlier.offset_from(hop.top.hz).abs() > 0.035 && has_stopped() {
                self.seed = Some((time, earlier));
            }
        }
    }

    /// Returns the call that was reported, if any.
    pub fn frame(&mut self, desk: &mut Desk) -> Option<ToneSequence> {
        if let Some((time, seed)) = self.seed.take() {
            self.run.begin(time, seed.hz, &self.rules, desk);
        }
        if self.run.is_empty() || self.run.advance(&self.rules, desk) == Progress::Waiting {
            return None;
        }
        self.walked = self.run.span().end;
        // A second walk can lead back into a call that has been reported.
        let is_new = self.run.span().start + 2 * self.rules.slot > self.reported;
        let verdict = self.rules.judge(&mut self.run, self.last_run, desk).filter(|_| is_new);
        let (span, peak) = (self.run.span(), self.run.typical());
        if self.run.tones.len() >= self.rules.min_tones {
            self.last_run = span.end;
        }
        self.run.clear();
        match verdict? {
            Ok(tones) => {
                desk.report(span, peak, 1.0, Heard::Selcall { series: self.rules.series, tones });
                self.reported = span.end;
                Some(tones)
            }
            Err((tone, reason)) => {
                desk.explain(span, peak, Kind::Selcall, tone, reason);
                None
            }
        }
    }
}
