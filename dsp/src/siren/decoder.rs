//! Spectra are averaged in blocks of 240 ms, and the blocks that hold one pair are counted.

use super::{LOWER_HZ, Siren, Table};
use crate::selcall::ToneSequence;
use crate::tones::{BAND, Desk, HOP, Hop, Peak, Span, Spectrum, samples};
use crate::{Error, Heard, Kind, Reason};

const ARMED_SECONDS: f64 = 7.0;
const HOPS_PER_BLOCK: u32 = 12;
/// A pair of 2 s touches at least this many blocks, and one of 1.5 s at most eight.
const BLOCKS: u32 = 9;
/// Blocks in a row that a pair may fade for.
const BRIDGED: u32 = 2;
const TOLERANCE: f32 = 0.015;
/// A pair this far off is still worth a near miss.
const NEAR: f32 = 0.04;
/// Over the noise of an averaged spectrum, in which a bin seldom reaches it.
const PRESENT: f32 = 2.6;
/// Radios tilt the audio, but one tone alone with a trace of another is no pair: 20 dB.
const MAX_TWIST: f32 = 100.0;

struct Pair {
    siren: Siren,
    span: Span,
    blocks: u32,
    missed: u32,
    /// For each tone, the sum of its offsets over the blocks.
    offsets: [f32; 2],
    call: Option<ToneSequence>,
}

pub(crate) struct Decoder {
    table: Table,
    call: Option<(ToneSequence, i64)>,
    sum: Vec<f32>,
    hops: u32,
    mean: Spectrum,
    pair: Option<Pair>,
}

impl Decoder {
    pub fn new(table: Table) -> Result<Self, Error> {
        for &siren in Siren::ALL {
            let hz = table.hz(siren);
            let mut others =
                Siren::ALL.iter().filter(|&&other| other != siren).map(|&other| table.hz(other));
            if !(750..=3000).contains(&hz)
                || others.any(|other| (other.abs_diff(hz) as f32) < 2.0 * NEAR * hz as f32)
            {
                return Err(Error::new(format!(
                    "the siren tone {hz} Hz ({siren}) must lie between 750 and 3000 Hz, and 8 % from the others"
                )));
            }
        }
        let mean = Spectrum::rounded(crate::tones::WINDOW);
        Ok(Self {
            table,
            call: None,
            sum: vec![0.0; mean.powers().len()],
            hops: 0,
            mean,
            pair: None,
        })
    }

    pub fn arm(&mut self, call: ToneSequence, now: i64) {
        self.call = Some((call, now + samples(ARMED_SECONDS)));
        self.pair = None;
    }

    pub fn hop(&mut self, hop: &Hop, desk: &mut Desk) {
        self.sum.iter_mut().zip(hop.spectrum.powers()).for_each(|(sum, power)| *sum += power);
        self.hops += 1;
        if self.hops == HOPS_PER_BLOCK {
            self.mean.load_mean(&self.sum, HOPS_PER_BLOCK as f32);
            self.sum.fill(0.0);
            self.hops = 0;
            self.block(Span::new(hop.time - i64::from(HOPS_PER_BLOCK) * HOP, hop.time), desk);
        }
    }

    fn block(&mut self, span: Span, desk: &mut Desk) {
        let found = self.find();
        if let Some(pair) =
            self.pair.as_mut().filter(|pair| found.is_none_or(|(siren, _)| siren != pair.siren))
        {
            pair.missed += 1;
            // A pair that has been reported is not reported again after a longer fade, as its call is spent.
            self.pair.take_if(|pair| pair.missed > BRIDGED.min(pair.blocks - 1));
        }
        let Some((siren, tones)) = found else { return };
        let call = self.call.filter(|&(_, until)| span.start <= until).map(|(call, _)| call);
        let pair = self.pair.get_or_insert(Pair {
            siren,
            span,
            blocks: 0,
            missed: 0,
            offsets: [0.0; 2],
            call,
        });
        if pair.siren != siren {
            return;
        }
        (pair.span.end, pair.blocks, pair.missed) = (span.end, pair.blocks.saturating_add(1), 0);
        let nominal = [LOWER_HZ, self.table.hz(siren)];
        (0..2).for_each(|tone| {
            pair.offsets[tone] += tones[tone].offset_from(nominal[tone] as f32) / BLOCKS as f32
        });
        if pair.blocks != BLOCKS {
            return;
        }
        let peak = Peak {
            power: tones[0].power.midpoint(tones[1].power),
            ratio: tones[0].ratio.midpoint(tones[1].ratio) - 1.0,
            ..tones[0]
        };
        match (pair.offsets.into_iter().find(|offset| offset.abs() > TOLERANCE), pair.call) {
            (None, Some(call)) => {
                desk.report(pair.span, peak, 2.0, Heard::Siren { signal: siren, call });
                self.call = None;
            }
            (None, None) => desk.explain(pair.span, peak, Kind::Siren, None, Reason::NotArmed),
            (Some(offset), Some(_)) => {
                desk.explain(pair.span, peak, Kind::Siren, None, Reason::OffPitch(100.0 * offset))
            }
            (Some(_), None) => {}
        }
    }

    /// The pair in this block, if its two tones are all that stands out.
    fn find(&self) -> Option<(Siren, [Peak; 2])> {
        let near =
            |hz: u32| self.mean.peak(hz as f32 * (1.0 - NEAR)..hz as f32 * (1.0 + NEAR), &[]);
        let lower = Some(near(LOWER_HZ)).filter(|lower| lower.ratio >= PRESENT)?;
        let uppers = Siren::ALL.iter().map(|&siren| (siren, near(self.table.hz(siren))));
        let (siren, upper) = uppers
            .filter(|(_, upper)| upper.ratio >= PRESENT)
            .max_by(|a, b| a.1.power.total_cmp(&b.1.power))?;
        let (weaker, stronger) =
            if lower.power < upper.power { (lower, upper) } else { (upper, lower) };
        let rival = self.mean.peak(BAND, &[lower.hz, upper.hz]);
        let is_alone = rival.ratio < 1.5 * PRESENT
            || 2.0 * rival.power < (weaker.power * stronger.power).sqrt();
        (is_alone && stronger.power < MAX_TWIST * weaker.power).then_some((siren, [lower, upper]))
    }
}
