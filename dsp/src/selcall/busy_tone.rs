//! The busy tone (Kanalbelegton): a train of beeps at 2600 Hz after a call. Its cadence varies;
//! 240 ms on and off is in use, and so is 800 ms on and 300 ms off.

use std::ops::RangeInclusive;

use super::encoder::BUSY_TONE_HZ;
use super::{ARMED, Call, Series};
use crate::Heard;
use crate::tones::{Bank, Finding, Held, Limits, Outbox, Span, Tone, slices};

const BEEP: RangeInclusive<i64> = slices(0.14)..=slices(1.1);
/// The longest time between two beeps of a train. One of the short cadence may be lost in it.
const LONGEST_PAUSE: i64 = slices(0.9);
/// So many beeps make a train.
const BEEPS: u32 = 3;

pub struct BusyTone {
    beep: Held<1>,
    call: Option<Call>,
    /// The beeps since that call.
    train: Span,
    beeps: u32,
}

impl BusyTone {
    pub fn new() -> Self {
        let (hz, tolerance) = ([BUSY_TONE_HZ as f32], Series::Zvei1.tolerance());
        let limits =
            Limits { hz, tolerance, length: *BEEP.start(), fade: slices(0.06), foreign: 1.0 };
        Self { beep: Held::new(limits), call: None, train: Span::default(), beeps: 0 }
    }

    /// Takes a tone after `call`, and tells whether it may be one of the beeps so far.
    pub fn claims(
        &mut self,
        bank: &Bank,
        tone: &Tone<1>,
        call: Option<Call>,
        out: &mut Outbox,
    ) -> bool {
        if call.is_some() && call != self.call {
            (self.call, self.beeps) = (call, 0);
        }
        let is_in_train = self.beeps > 0 && tone.span.start - self.train.end <= LONGEST_PAUSE;
        let is_beep = (is_in_train || self.call.is_some_and(|call| tone.span.start - call.end <= ARMED))
            && (tone.hz[0] / self.beep.limits.hz[0] - 1.0).abs() <= self.beep.limits.tolerance
            && tone.span.length() <= *BEEP.end()
            // The tone may leak between the beeps.
            && bank.loudness(tone.span) > 0.1 * bank.loudness(Span::new(tone.span.start - 12, tone.span.start));
        if let Some(Finding { span, fit, .. }) =
            is_beep.then(|| self.beep.hear(bank, tone, |_| true)).flatten()
        {
            if !is_in_train && self.beeps < BEEPS {
                (self.train, self.beeps) = (span, 0);
            }
            self.beeps = self.beeps.saturating_add(1);
            if self.beeps == BEEPS {
                out.report(Heard::BusyTone, Span::new(self.train.start, span.end), [fit]);
            }
        }
        if is_beep && (is_in_train || tone.span.start == self.train.start) {
            self.train.end = tone.span.end;
        }
        is_beep
    }
}
