//! The train of beeps after a call. Its cadence differs from place to place.

use std::ops::RangeInclusive;

use super::encoder::BUSY_TONE_HZ;
use crate::Heard;
use crate::tones::{Desk, HOP, Held, Hop, Span, samples};

/// It begins 600 ms after the call, and must have shown itself by this time.
const ARMED_SECONDS: f64 = 5.0;
const TOLERANCE: f32 = 0.025;
const BEEP_SECONDS: RangeInclusive<f64> = 0.13..=1.1;
const LONGEST_PAUSE_SECONDS: f64 = 0.9;

pub(crate) struct BusyTone {
    armed_until: i64,
    beep: Option<Held>,
    first: Option<Span>,
}

impl BusyTone {
    pub fn new() -> Self {
        Self { armed_until: i64::MIN, beep: None, first: None }
    }

    pub fn arm(&mut self, now: i64) {
        *self = Self { armed_until: now + samples(ARMED_SECONDS), ..Self::new() };
    }

    /// Reports at the end of the second beep.
    pub fn hop(&mut self, hop: &Hop, desk: &mut Desk) {
        if hop.time > self.armed_until {
            return;
        }
        let ended = self.beep.take_if(|beep| !beep.follow(hop, 2 * HOP));
        let hz = BUSY_TONE_HZ as f32;
        self.beep = self
            .beep
            .or_else(|| Held::begin(hop, &(hz * (1.0 - TOLERANCE)..hz * (1.0 + TOLERANCE))));
        let lengths = samples(*BEEP_SECONDS.start())..=samples(*BEEP_SECONDS.end());
        let Some(beep) = ended.filter(|beep| beep.is_clear() && lengths.contains(&beep.span.len()))
        else {
            return;
        };
        if let Some(first) = self
            .first
            .replace(beep.span)
            .filter(|first| beep.span.start - first.end <= samples(LONGEST_PAUSE_SECONDS))
        {
            desk.report(Span::new(first.start, beep.span.end), beep.peak, 1.0, Heard::BusyTone);
            *self = Self::new();
        }
    }
}
