//! The power spectrum of real samples, from a complex FFT of half the size. Only the powers below
//! 3300 Hz are worked out, in a loop that vectorises; that takes half the time of a full real FFT.

use std::f32::consts::TAU;
use std::sync::Arc;

use multiversion::multiversion;
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

pub struct Fourier {
    fft: Arc<dyn Fft<f32>>,
    /// The even samples are the real parts, and the odd ones the imaginary parts.
    input: Vec<Complex32>,
    /// With the first bin once more at the end.
    output: Vec<Complex32>,
    scratch: Vec<Complex32>,
    /// For each bin, the phase by which the odd samples are late.
    cosines: Vec<f32>,
    sines: Vec<f32>,
}

impl Fourier {
    /// For `size` samples.
    pub fn new(size: usize) -> Self {
        let fft = FftPlanner::new().plan_fft_forward(size / 2);
        let (sines, cosines) =
            (0..size / 2).map(|bin| (TAU * bin as f32 / size as f32).sin_cos()).unzip();
        Self {
            input: vec![Complex32::ZERO; size / 2],
            output: vec![Complex32::ZERO; size / 2 + 1],
            scratch: vec![Complex32::ZERO; fft.get_outofplace_scratch_len()],
            fft,
            cosines,
            sines,
        }
    }

    /// Adds the power of `samples` under `window`, padded with silence, to the lowest bins.
    pub fn add_power(&mut self, samples: &[f32], window: &[f32], scale: f32, power: &mut [f32]) {
        load(samples, window, &mut self.input);
        let half = self.input.len();
        let output = &mut self.output[..half];
        self.fft.process_outofplace_with_scratch(&mut self.input, output, &mut self.scratch);
        self.output[half] = self.output[0];
        untangle(self, scale / 4.0, power);
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn load(samples: &[f32], window: &[f32], input: &mut [Complex32]) {
    let (used, padding) = input.split_at_mut(samples.len() / 2);
    let pairs = samples.as_chunks::<2>().0.iter().zip(window.as_chunks::<2>().0);
    for (input, (x, weight)) in used.iter_mut().zip(pairs) {
        *input = Complex32::new(x[0] * weight[0], x[1] * weight[1]);
    }
    padding.fill(Complex32::ZERO);
}

/// A bin and its mirror image give the spectra of the even and of the odd samples.
#[multiversion(targets("x86_64+avx2+fma"))]
fn untangle(fourier: &Fourier, scale: f32, power: &mut [f32]) {
    let bins = fourier.output.iter().zip(fourier.output.iter().rev());
    let turns = fourier.cosines.iter().zip(&fourier.sines);
    for (power, ((bin, mirror), (&cos, &sin))) in power.iter_mut().zip(bins.zip(turns)) {
        let (even, odd) = (bin + mirror.conj(), bin - mirror.conj());
        *power += scale * (even + odd * Complex32::new(-sin, -cos)).norm_sqr();
    }
}

#[test]
fn it_agrees_with_the_definition() {
    let samples: Vec<f32> = (0..40).map(|at| (at * at % 17) as f32 - 8.0).collect();
    let mut power = [0.0; 22];
    Fourier::new(64).add_power(&samples, &[0.5; 40], 4.0, &mut power);
    for (bin, power) in power.iter().enumerate() {
        let term = |(at, x): (usize, &f32)| Complex32::cis(-TAU * (bin * at) as f32 / 64.0) * x;
        let expected = samples.iter().enumerate().map(term).sum::<Complex32>().norm_sqr();
        assert!((power - expected).abs() < 0.1, "bin {bin}: {power}, not {expected}");
    }
}
