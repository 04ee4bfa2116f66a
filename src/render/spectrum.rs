//! Short-time spectra of audio at 16 kHz, for the waterfall and for plots.

use std::f32::consts::PI;
use std::sync::Arc;

use realfft::{RealFftPlanner, RealToComplex};

/// 32 ms, which separates the tones of a call in time and in pitch.
const WINDOW: usize = 512;
pub const BIN_HZ: f32 = 31.25;
/// Up to 3250 Hz.
pub const BINS: usize = 104;
pub const FLOOR_DBFS: f32 = -100.0;

pub struct Spectrum {
    hop: usize,
    pending: Vec<f32>,
    /// A Hann window, scaled so that a full-scale sine comes out as 1.
    weights: Vec<f32>,
    fft: Arc<dyn RealToComplex<f32>>,
}

impl Spectrum {
    /// A column every `hop` samples; the first is centred on the first sample.
    pub fn new(hop: usize) -> Self {
        let weights = (0..WINDOW)
            .map(|at| (PI * at as f32 / WINDOW as f32).sin().powi(2) * 4.0 / WINDOW as f32)
            .collect();
        Self {
            hop,
            pending: vec![0.0; WINDOW / 2],
            weights,
            fft: RealFftPlanner::new().plan_fft_forward(WINDOW),
        }
    }

    /// The columns that `samples` complete, in dBFS, lowest frequency first.
    pub fn columns(&mut self, samples: impl IntoIterator<Item = f32>) -> Vec<[f32; BINS]> {
        self.pending.extend(samples);
        let column = |samples: &[f32]| {
            let mut weighted: Vec<f32> =
                samples.iter().zip(&self.weights).map(|(sample, weight)| sample * weight).collect();
            let mut bins = self.fft.make_output_vec();
            self.fft.process(&mut weighted, &mut bins).ok();
            std::array::from_fn(|bin| (10.0 * bins[bin].norm_sqr().log10()).max(FLOOR_DBFS))
        };
        let columns: Vec<_> = self.pending.windows(WINDOW).step_by(self.hop).map(column).collect();
        self.pending.drain(..columns.len() * self.hop);
        columns
    }
}
