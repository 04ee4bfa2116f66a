//! Three parity bits pass too much, so a minute is believed only if it is flawless or continues
//! an earlier one.

use super::Minute;
use super::marks::{Marks, Seconds};
use super::slicer::Slicer;
use crate::front::{FRAME, Tape};
use crate::lanes::{each, sum};
use crate::{Event, Heard};

/// The seconds that carry the time, with the fixed bit of second 0. The others carry the weather.
const TIME: u64 = ((1 << 59) - (1 << 17) - (1 << 19)) | 1;
const LEAP_SECOND_AHEAD: usize = 19;
const MAX_DOUBTFUL: u32 = 4;
/// A flawless minute has less noise than this between its marks.
const QUIET: f32 = 0.02;
/// An earlier minute vouches for later ones this long.
const TRUST_SECONDS: f64 = 3600.0;

/// A time, and where on the tape it was.
#[derive(Debug, Clone, Copy)]
struct Anchor {
    unix: i64,
    seconds: f64,
}

impl Anchor {
    fn leads_to(&self, later: &Self) -> bool {
        let elapsed = later.seconds - self.seconds;
        (30.0..TRUST_SECONDS).contains(&elapsed)
            && ((later.unix - self.unix) as f64 - elapsed).abs() < 2.0 + 0.002 * elapsed
    }
}

pub(crate) struct Decoder {
    /// For a module's pulses, which are a level, and for a beat tone, which has a loudness.
    slicers: [Slicer; 2],
    /// Each of the two is sliced in both ways.
    marks: [Marks; 4],
    believed: Option<Anchor>,
    /// A minute that was not believed, and may be with the next.
    proposed: Option<Anchor>,
}

impl Decoder {
    pub fn new() -> Self {
        Self {
            slicers: std::array::from_fn(|_| Slicer::new()),
            marks: std::array::from_fn(|_| Marks::new()),
            believed: None,
            proposed: None,
        }
    }

    pub fn frame(&mut self, tape: &Tape, events: &mut Vec<Event>) {
        let samples = tape.last(2 * FRAME);
        let level = sum(samples) / samples.len() as f32;
        let squares: [f32; 2 * FRAME] = each(|at| (samples[at] - level).powi(2));
        let loudness = (sum(&squares) / samples.len() as f32).sqrt();
        let sliced = [self.slicers[0].slice(level), self.slicers[1].slice(loudness)];
        for input in 0..self.marks.len() {
            self.marks[input].push(sliced[input % 2][input / 2]);
            for length in [60, 61] {
                let Some(seconds) = self.marks[input].minute(length) else { continue };
                let end = Tape::seconds((seconds.end - 1) * FRAME as i64);
                let Some(minute) = self.believe(&seconds, length == 61, end) else { continue };
                let peak = tape
                    .last(super::marks::DELAY as usize * 2 * FRAME)
                    .iter()
                    .fold(1e-6, |peak: f32, x| peak.max(x.abs()));
                // There is no noise to measure in pulses, so the share of disturbed time stands in.
                let snr_db = -10.0 * seconds.noise.max(1e-4).log10();
                let start = (end - length as f64).max(0.0);
                events.push(Event {
                    level_dbfs: 20.0 * peak.log10(),
                    snr_db,
                    ..Event::new(start, end, Heard::Dcf77(minute))
                });
            }
        }
    }

    fn believe(&mut self, seconds: &Seconds, has_leap_second: bool, end: f64) -> Option<Minute> {
        let doubtful = seconds.doubtful & TIME;
        if doubtful.count_ones() > MAX_DOUBTFUL
            || self.believed.is_some_and(|it| end - it.seconds < 30.0)
        {
            return None;
        }
        let anchor = |minute: &Minute| Anchor { unix: minute.civil().unix_seconds(), seconds: end };
        let read = |turned: u64| {
            Minute::from_bits(seconds.bits ^ turned).filter(|it| {
                !has_leap_second || it.bit(LEAP_SECOND_AHEAD) && it.civil().minute == 0
            })
        };
        // Every way to turn the doubtful bits over, beginning with none.
        let ways = std::iter::successors(Some(0), |turned: &u64| {
            Some(turned.wrapping_sub(doubtful) & doubtful).filter(|&next| next != 0)
        });
        let continues = |minute: &Minute| {
            [self.believed, self.proposed]
                .iter()
                .flatten()
                .any(|earlier| earlier.leads_to(&anchor(minute)))
        };
        let is_first = self.believed.is_none_or(|it| end - it.seconds > TRUST_SECONDS);
        let flawless = read(0).filter(|_| is_first && doubtful == 0 && seconds.noise < QUIET);
        let found = ways.filter_map(read).find(continues).or(flawless);
        self.believed = found.as_ref().map(anchor).or(self.believed);
        self.proposed = read(0).as_ref().map(anchor).or(self.proposed);
        found
    }
}
