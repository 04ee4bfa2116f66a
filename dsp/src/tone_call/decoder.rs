//! The decoder of tone calls. A tone near a call is measured as soon as it has lasted long enough.

use super::ToneCall;
use crate::tones::{Bank, Finding, Held, Limits, Outbox, SETTABLE_HZ, Tone, slices};
use crate::{Error, Heard, Kind};

/// With a larger share of foreign sound, a tone is a harmonic that a voice holds.
const MOST_FOREIGN: f32 = 0.15;
/// A tone has this SNR, which is -7.5 dB. Fainter whistles are found under speech.
const LEAST_SNR: f32 = 0.176;
/// No other tone has more than this share of its power. Many at once would pass for noise.
const MOST_RIVAL: f32 = 0.25;

pub struct Decoder {
    calls: Vec<(u32, Held<1>)>,
    /// The tone that was reported last. Where it fits several calls, the first wins.
    reported: Option<Finding<1>>,
}

impl Decoder {
    pub fn new(calls: &[ToneCall]) -> Result<Self, Error> {
        let calls = calls.iter().map(|call| Ok((call.hz, Held::new(limits(call)?))));
        Ok(Self { calls: calls.collect::<Result<_, _>>()?, reported: None })
    }

    pub fn lowest_hz(&self) -> f32 {
        let each = self.calls.iter().map(|(_, it)| it.limits.hz[0] * (1.0 - it.limits.tolerance));
        each.fold(f32::MAX, f32::min)
    }

    pub fn hear(&mut self, bank: &Bank, tone: &Tone<1>, out: &mut Outbox) {
        for (hz, held) in &mut self.calls {
            let Some(found) = held.hear(bank, tone, |found| is_alone(bank, found)) else {
                continue;
            };
            let is_same = |last: &Finding<1>| {
                last.span.overlap(found.span) > 0
                    && (last.fit.sines[0].hz / found.fit.sines[0].hz - 1.0).abs() < 0.03
            };
            if !self.reported.as_ref().is_some_and(is_same) {
                out.report(Heard::ToneCall { hz: *hz }, found.span, [found.fit]);
            }
            self.reported = Some(found);
        }
    }

    pub fn frame(&mut self, bank: &Bank, out: &mut Outbox) {
        for (_, held) in &mut self.calls {
            if out.near_misses
                && let Some(found @ Finding { span, fit, fault: Some(reason) }) = held.missed(bank)
                && is_alone(bank, &found)
            {
                out.refuse(Kind::ToneCall, reason, span, fit);
            }
        }
    }
}

/// Whether a tone has the channel to itself. Its harmonics, which clipping makes, are no others.
fn is_alone(bank: &Bank, Finding { span, fit, .. }: &Finding<1>) -> bool {
    let (span, end, own) = (span.core(), span.since(span.end - slices(0.06)), fit.sines[0].hz);
    // A room keeps a short tone ringing, but it dies away.
    if bank.power(own, end) < 0.1 * fit.power() {
        return false;
    }
    let is_other = |hz: &f32| (hz - own * (hz / own).round().max(1.0)).abs() > 40.0;
    let (mut others, most) = (
        SETTABLE_HZ.step_by(8).map(|hz| hz as f32).filter(is_other),
        MOST_RIVAL * bank.power(own, span),
    );
    fit.power() >= LEAST_SNR * fit.noise && others.all(|hz| bank.power(hz, span) <= most)
}

fn limits(&ToneCall { hz, tolerance, min_seconds }: &ToneCall) -> Result<Limits<1>, Error> {
    let refuse = |what: String| Err(Error::new(format!("the tone call at {hz} Hz {what}")));
    if !SETTABLE_HZ.contains(&hz) {
        return refuse("cannot be received: expected 300 to 3100 Hz".into());
    }
    if !(0.005..=0.2).contains(&tolerance) {
        return refuse(format!("has a tolerance of {tolerance}: expected 0.005 to 0.2"));
    }
    if !(0.05..=10.0).contains(&min_seconds) {
        return refuse(format!("has a length of {min_seconds} s: expected 0.05 to 10 s"));
    }
    // Noise moves the frequency a little, and each edge by a slice.
    let (tolerance, length) = (tolerance as f32 + 0.002, slices(0.96 * min_seconds) - 1);
    Ok(Limits {
        hz: [hz as f32],
        tolerance,
        length,
        fade: slices(0.2).min(length / 2),
        foreign: MOST_FOREIGN,
    })
}
