//! A whole input's spectrum over time, in bounded memory, and the events to mark on it.

use bosmodem_dsp::{Event, Heard, Resampler};

use crate::render::spectrum::{BINS, Spectrum};
use crate::render::text;
use crate::station::AUDIO_RATE;

/// 8 ms, until the input turns out to be long.
const HOP: usize = 128;
/// Beyond this, neighbouring columns are merged.
const MAX_COLUMNS: usize = 3200;
const MAX_MARKS: usize = 5000;

pub struct Mark {
    pub start: f64,
    pub end: f64,
    pub label: String,
    pub is_miss: bool,
}

pub struct Spectrogram {
    /// In dBFS. A merged column has the loudest of each bin, so that short signals stay visible.
    pub columns: Vec<[f32; BINS]>,
    pub marks: Vec<Mark>,
    resampler: Resampler,
    spectrum: Spectrum,
    hops: usize,
    hops_per_column: usize,
}

impl Spectrogram {
    pub fn new(rate: u32) -> anyhow::Result<Self> {
        let resampler = Resampler::new(rate, AUDIO_RATE)?;
        Ok(Self {
            columns: Vec::new(),
            marks: Vec::new(),
            resampler,
            spectrum: Spectrum::new(HOP),
            hops: 0,
            hops_per_column: 1,
        })
    }

    pub fn seconds(&self) -> f64 {
        (self.columns.len().max(1) * self.hops_per_column * HOP) as f64 / f64::from(AUDIO_RATE)
    }

    pub fn push(&mut self, samples: &[f32]) {
        let louder =
            |a: &[f32; BINS], b: &[f32; BINS]| std::array::from_fn(|bin| a[bin].max(b[bin]));
        let mut resampled = Vec::new();
        self.resampler.push(samples, &mut resampled);
        for column in self.spectrum.columns(resampled) {
            if self.hops == MAX_COLUMNS * self.hops_per_column {
                self.columns =
                    self.columns.as_chunks().0.iter().map(|[a, b]| louder(a, b)).collect();
                self.hops_per_column *= 2;
            }
            match self.columns.get_mut(self.hops / self.hops_per_column) {
                Some(open) => *open = louder(open, &column),
                None => self.columns.push(column),
            }
            self.hops += 1;
        }
    }

    pub fn mark(&mut self, event: &Event) {
        let Some((kind, address)) =
            text::label(&event.heard).filter(|_| self.marks.len() < MAX_MARKS)
        else {
            return;
        };
        let (label, is_miss) = match &event.heard {
            Heard::NearMiss(miss) => (format!("{address}: {miss}"), true),
            _ => (format!("{kind} {address}").trim_end().into(), false),
        };
        self.marks.push(Mark { start: event.start, end: event.end, label, is_miss });
    }
}
