//! The decoder of siren pairs. Block by block, matched filters look for both tones of each pair.

use super::{Siren, Table};
use crate::selcall::{ARMED, Call};
use crate::tones::{Band, Bank, Finding, Held, Limits, Outbox, Resonators, Span, Tone, slices};
use crate::{Error, Heard, Kind, Reason};

const BLOCK: i64 = slices(0.1);
/// The evidence for a tone in one block, which the weakest readable call promises twice over.
const PRESENT: f32 = 3.0;

pub struct Decoder {
    pairs: Vec<(Siren, Held<2>)>,
    /// The last call, and whether its siren pair has been reported.
    call: Option<Call>,
    is_served: bool,
}

impl Decoder {
    pub fn new(table: &Table) -> Result<Self, Error> {
        let pair = |(siren, hz): (Siren, [u32; 2])| {
            let (hz, length, fade) = (hz.map(|hz| hz as f32), slices(2.0), slices(0.5));
            (siren, Held::new(Limits { hz, tolerance: 0.014, length, fade, foreign: 1.0 }))
        };
        Ok(Self {
            pairs: table.checked()?.into_iter().map(pair).collect(),
            call: None,
            is_served: false,
        })
    }

    pub fn frame(
        &mut self,
        bank: &Bank,
        resonators: &Resonators,
        call: Option<Call>,
        out: &mut Outbox,
    ) {
        let block = Span::new(bank.now() - BLOCK, bank.now());
        if block.end % BLOCK != 0 {
            return;
        }
        if call.is_some() && call != self.call {
            // What is left of the last alarm's pair must not hide the start of this one's.
            self.pairs.iter_mut().for_each(|(_, held)| held.forget());
            (self.call, self.is_served) = (call, false);
        }
        let call = call.filter(|call| !self.is_served && block.end - call.end <= 2 * ARMED);
        if call.is_none() && !out.near_misses {
            return;
        }
        // Where the resonators point, or at the nominal frequency, which they miss in much noise.
        let find = |nominal: f32| {
            let (hz, _) = resonators.peak(&Band::new(0.975 * nominal, 1.025 * nominal));
            let [own, other] = [nominal, hz].map(|hz| (hz, bank.evidence(hz, block)));
            Some(if other.1 > own.1 + PRESENT { other } else { own }).filter(|it| it.1 >= PRESENT)
        };
        for (siren, held) in &mut self.pairs {
            let both =
                find(held.limits.hz[0]).and_then(|low| Some([low, find(held.limits.hz[1])?]));
            let tone = both.map(|[low, high]| Tone::new(block, [low.0, high.0], low.1.min(high.1)));
            let found = tone.and_then(|tone| held.hear(bank, &tone, |_| true));
            let Some(Finding { span, fit, fault }) = found.or_else(|| held.missed(bank)) else {
                continue;
            };
            match (fault, call.filter(|call| !self.is_served && span.start - call.end <= ARMED)) {
                (None, Some(call)) => {
                    out.report(Heard::Siren { signal: *siren, call: call.tones }, span, [fit]);
                    self.is_served = true;
                }
                (Some(Reason::TooShort(_)), None) => {}
                (fault, _) => out.refuse(Kind::Siren, fault.unwrap_or(Reason::NotArmed), span, fit),
            }
        }
    }
}
