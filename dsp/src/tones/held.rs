//! Follows one tone that is held for a while.

use std::ops::Range;

use super::{HOP, Hop, Peak, Span};

/// A tone begins where it is the top peak with this ratio, and goes on while it has the lower one.
const BEGINS: f32 = 8.0;
const GOES_ON: f32 = 3.5;
/// A held tone wavers by no more than this, unlike a voice.
const STEADY_HZ: f32 = 12.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Held {
    /// From the first to the last hop in which it sounded.
    pub span: Span,
    /// With the mean frequency and ratio of the hops in which it was on top.
    pub peak: Peak,
    hops_on_top: u32,
}

impl Held {
    /// Begins to follow the top peak, if it lies in `band`.
    pub fn begin(hop: &Hop, band: &Range<f32>) -> Option<Self> {
        let begins = hop.top.ratio >= BEGINS && band.contains(&hop.top.hz);
        begins.then_some(Self {
            span: Span::new(hop.time, hop.time),
            peak: hop.top,
            hops_on_top: 1,
        })
    }

    /// Tells whether the tone is still on, given that it may be gone for `bridge` samples.
    pub fn follow(&mut self, hop: &Hop, bridge: i64) -> bool {
        let Peak { hz, ratio, power, .. } = self.peak;
        // The first hops see only part of the tone, and misjudge its pitch.
        let leeway = if self.hops_on_top < 3 { 2.0 * STEADY_HZ } else { STEADY_HZ };
        if (hop.top.hz - hz).abs() <= leeway && hop.top.ratio >= GOES_ON {
            self.hops_on_top = self.hops_on_top.saturating_add(1);
            let share = 1.0 / self.hops_on_top.min(100) as f32;
            self.peak.hz +=
                (hop.top.hz - hz) * share.max(hop.top.power / (hop.top.power + power / share));
            self.peak.ratio += share * (hop.top.ratio - ratio);
            self.peak.power += share * (hop.top.power - power);
            self.span.end = hop.time;
        } else if self.hops_on_top >= 3 {
            // Before that it may have been noise beside a tone that was just beginning.
            let there = hop.spectrum.rough_peak(hz..hz, &[]);
            if there.ratio >= GOES_ON && there.power > 0.25 * power {
                self.span.end = hop.time;
            }
        }
        hop.time - self.span.end <= bridge
    }

    /// Whether it was the top peak most of the time.
    pub fn is_clear(&self) -> bool {
        10 * i64::from(self.hops_on_top) * HOP >= 6 * self.span.len()
    }
}
