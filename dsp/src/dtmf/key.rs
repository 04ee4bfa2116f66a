//! One key: noticed in the shared spectrum, then measured on the tape.

use std::ops::Range;

use super::{COLUMNS_HZ, ROWS_HZ};
use crate::Reason;
use crate::tones::{BAND, Burst, Desk, Hop, Peak, Span, samples};

const ROWS: Range<f32> = 660.0..990.0;
const COLUMNS: Range<f32> = 1150.0..1715.0;
/// Between the 1.5 % that must be accepted and the 3.5 % that must be refused.
const TOLERANCE: f32 = 0.024;
/// 8 dB from the sender, and as much again from a radio's emphasis.
const MAX_TWIST_DB: f32 = 15.0;
/// The ratio of each tone in a hop that is worth a closer look, and in a key.
const NOTICEABLE: f32 = 5.5;
const CERTAIN: f32 = 13.0;
/// Of a long key, only the end is measured.
const MEASURED_SECONDS: f64 = 0.2;
/// The time before and after a key in which its tones must be off.
const MARGIN_SECONDS: f64 = 0.02;

/// The nearest of four tones, and the offset from it.
fn nearest(table: [f64; 4], peak: &Peak) -> (usize, f32) {
    let offsets = table.map(|hz| peak.offset_from(hz as f32)).into_iter().enumerate();
    offsets.min_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap_or_default()
}

fn place(tones: &[Peak; 2]) -> usize {
    4 * nearest(ROWS_HZ, &tones[0]).0 + nearest(COLUMNS_HZ, &tones[1]).0
}

fn twist_db(tones: &[Peak; 2]) -> f32 {
    10.0 * (tones[1].power / tones[0].power).log10()
}

/// Two tones in one hop that could be a key.
#[derive(Debug, Clone, Copy)]
pub(super) struct Glimpse {
    tones: [Peak; 2],
    /// On the keypad, row by row.
    pub place: usize,
    pub power: f32,
}

impl Glimpse {
    pub fn of(hop: &Hop) -> Option<Self> {
        let noticeable =
            |band| Some(hop.spectrum.rough_peak(band, &[])).filter(|peak| peak.ratio >= NOTICEABLE);
        let tones = [noticeable(ROWS)?, noticeable(COLUMNS)?];
        let power = tones[0].power + tones[1].power;
        let is_prominent = hop.top.ratio < Peak::SURE || 4.0 * power > hop.top.power;
        (is_prominent && twist_db(&tones).abs() < MAX_TWIST_DB + 5.0).then(|| Self {
            tones,
            place: place(&tones),
            power,
        })
    }
}

/// How much a pair of tones looks like a key, from least to most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Look {
    /// It may be a key that is lost in noise.
    Faint,
    /// Other sound is mixed in. It counts only among pure keys that are like it.
    Mixed,
    Pure,
    /// It needs no other key to be believed.
    Flawless,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Key {
    pub place: usize,
    pub span: Span,
    /// The mean of its two tones.
    pub peak: Peak,
    pub look: Look,
    pub fault: Option<Reason>,
}

impl Key {
    /// The key that was glimpsed in the hops of `seen`, unless it is plainly something else.
    pub fn measure(glimpse: &Glimpse, seen: Span, desk: &mut Desk) -> Option<Self> {
        let is_long = seen.len() > samples(MEASURED_SECONDS);
        let guess = Span::new(seen.start.max(seen.end - samples(MEASURED_SECONDS)), seen.end)
            .widened(samples(0.015));
        let area = guess.widened(samples(0.04));
        let bursts = glimpse.tones.map(|tone| Burst::new(desk.tape, tone.hz, area));
        let span = Burst::span(&bursts, guess, samples(0.015));

        // Both tones of a key are switched together and at once, unlike the harmonics of a voice.
        let margin = samples(MARGIN_SECONDS);
        let outside =
            [Span::new(span.end, span.end + margin), Span::new(span.start - margin, span.start)];
        let spill = |burst: &Burst| {
            outside[..if is_long { 1 } else { 2 }]
                .iter()
                .map(|&it| burst.power(it))
                .fold(0.0, f32::max)
                / burst.power(span)
        };
        let halves = [Span::new(span.start, span.middle()), Span::new(span.middle(), span.end)];
        let slope = |burst: &Burst| (burst.power(halves[0]) / burst.power(halves[1])).ln().abs();
        let (spills, slopes) = (bursts.each_ref().map(spill), bursts.each_ref().map(slope));
        if !(0.0..1.2).contains(&(spills[0] + spills[1])) {
            return None;
        }

        let spectrum = desk.look(span.widened(12))?;
        let tones = [spectrum.peak(ROWS, &[]), spectrum.peak(COLUMNS, &[])];
        let ratio = tones[0].ratio.min(tones[1].ratio);
        if place(&tones) != glimpse.place || ratio < CERTAIN / 2.0 {
            return None;
        }
        let peak = Peak {
            power: tones[0].power.midpoint(tones[1].power),
            ratio: tones[0].ratio.midpoint(tones[1].ratio),
            ..tones[0]
        };
        let rival = spectrum.peak(BAND, &tones.map(|tone| tone.hz));
        let mean_power = (tones[0].power * tones[1].power).sqrt();
        let is_loud = 10.0 * peak.power > spectrum.loudest();
        let is_pure =
            |share: f32| rival.power < share * mean_power || rival.ratio < 11.0 && is_loud;
        // Noise alone gives a spill of a few times 1 / ratio.
        let is_crisp = |tone: usize| {
            spills[tone] < 0.25 + 12.0 / tones[tone].ratio
                && slopes[tone] < 0.9 + 7.0 / tones[tone].ratio.sqrt()
        };
        let look = match ratio {
            ..CERTAIN if is_pure(0.3) => Look::Faint,
            ..CERTAIN => Look::Mixed,
            _ if !(is_pure(0.3) && is_crisp(0) && is_crisp(1)) => Look::Mixed,
            _ if ratio > 3.0 * CERTAIN
                && is_pure(0.16)
                && spills[0] + spills[1] < 0.05 + 10.0 / ratio =>
            {
                Look::Flawless
            }
            _ => Look::Pure,
        };
        let off_pitch = [nearest(ROWS_HZ, &tones[0]).1, nearest(COLUMNS_HZ, &tones[1]).1]
            .into_iter()
            .find(|offset| offset.abs() > TOLERANCE);
        let twisted = Some(twist_db(&tones)).filter(|twist| twist.abs() > MAX_TWIST_DB);
        let fault =
            off_pitch.map(|offset| Reason::OffPitch(100.0 * offset)).or(twisted.map(Reason::Twist));
        let span = Span::new(if is_long { seen.start } else { span.start }, span.end);
        Some(Self { place: glimpse.place, span, peak, look, fault })
    }
}
