//! The bank's memory: the output of every Goertzel filter for the last seconds of slices.
//!
//! A tone turns the phase of its bin by the same angle from slice to slice. Turning the slices back
//! and adding them up is the matched filter for that tone, over any span and at any pitch.

use std::f32::consts::TAU;

use rustfft::num_complex::Complex32;

use super::floor::{BAND, Bands};
use super::goertzel::{BINS, Bins, Goertzel, bin_of};
use super::model::NOISE;
use super::span::{SHORTEST, SLICES_PER_SECOND, Span};
use super::whitener::Whitener;

/// Slices that are kept: 5 s.
const MEMORY: usize = 1024;
/// Angles are counted in so many steps to a turn, which tunes to 0.2 Hz.
const TURN: usize = 1024;
/// Noise adds up by this much more than it would if the windows did not overlap.
pub const OVERLAP: f32 = 4.0 / 3.0;
/// A tone shows in the bins around its own with this many times its power in all.
pub const SPREAD: f32 = 3.0;

/// The complex amplitudes of all bins during one slice.
#[derive(Clone)]
#[repr(C, align(64))]
pub struct Slice {
    pub re: Bins,
    pub im: Bins,
    /// Makes the noise white and gives the bins a mean power of 1.
    pub gains: Bands,
    /// The power of the counted bins.
    pub total: f32,
}

impl Slice {
    const SILENT: Self = Self { re: [0.0; _], im: [0.0; _], gains: [0.0; _], total: 0.0 };

    #[inline(always)]
    pub fn at(&self, bin: usize) -> Complex32 {
        Complex32::new(self.re[bin % BINS], self.im[bin % BINS])
    }

    #[inline(always)]
    pub fn white(&self, bin: usize) -> Complex32 {
        self.at(bin) * self.gains[bin % BINS / BAND]
    }
}

/// A frequency as its bin, and the steps by which it turns from slice to slice.
#[derive(Clone, Copy)]
pub struct Tuning {
    pub bin: usize,
    steps: usize,
}

impl Tuning {
    #[inline(always)]
    pub fn to(hz: f32) -> Self {
        Self { bin: bin_of(hz), steps: (hz * (TURN as f32 / SLICES_PER_SECOND) + 0.5) as usize }
    }
}

pub struct Bank {
    filters: Goertzel,
    whitener: Whitener,
    slices: Box<[Slice; MEMORY]>,
    now: i64,
    oscillator: Box<[Complex32; TURN]>,
}

impl Bank {
    pub fn new() -> Self {
        let turned = |step| Complex32::cis(-TAU * step as f32 / TURN as f32);
        Self {
            filters: Goertzel::new(),
            whitener: Whitener::new(),
            slices: vec![Slice::SILENT; MEMORY].try_into().ok().expect("the length is right"),
            now: 0,
            oscillator: Box::new(std::array::from_fn(turned)),
        }
    }

    /// Takes a frame, which is two slices. Done side by side, their steps overlap in the processor.
    pub fn push(&mut self, frame: &[f32]) {
        let slices = &mut self.slices[self.now as usize % MEMORY..][..2];
        for (slice, samples) in slices.iter_mut().zip(frame.as_chunks().0) {
            self.filters.run(samples, [&mut slice.re, &mut slice.im]);
        }
        slices.iter_mut().for_each(|slice| self.whitener.weigh(slice));
        self.now += 2;
    }

    /// The number of slices so far.
    pub fn now(&self) -> i64 {
        self.now
    }

    /// Whether `time` is in memory.
    #[inline(always)]
    pub fn has(&self, time: i64) -> bool {
        ((self.now - 1 - time) as usize) < MEMORY
    }

    /// The slice at `time`. What is not in memory is silent.
    #[inline(always)]
    pub fn slice(&self, time: i64) -> &Slice {
        if self.has(time) { &self.slices[time as usize % MEMORY] } else { &Slice::SILENT }
    }

    /// What turns a tone back to where it was at time 0.
    #[inline(always)]
    pub fn turn(&self, tuning: Tuning, time: i64) -> Complex32 {
        self.oscillator[tuning.steps.wrapping_mul(time as usize) % TURN]
    }

    /// One term of the whitened matched filter.
    #[inline(always)]
    pub fn mixed(&self, tuning: Tuning, time: i64) -> Complex32 {
        self.slice(time).white(tuning.bin) * self.turn(tuning, time)
    }

    /// The evidence for a tone at `hz` that fills `span`: the power of its matched filter over that
    /// of all sound there. Noise exceeds `x` with probability e⁻ˣ, so this is in nats.
    pub fn evidence(&self, hz: f32, span: Span) -> f32 {
        let sum: Complex32 = span.times().map(|time| self.mixed(Tuning::to(hz), time)).sum();
        sum.norm_sqr() / (OVERLAP * span.length().max(1) as f32)
    }

    /// The power at `hz` during `span`, through a taper that keeps out louder tones nearby.
    pub fn power(&self, hz: f32, span: Span) -> f32 {
        let (tuning, mut sum, mut area) = (Tuning::to(hz), Complex32::ZERO, f32::MIN_POSITIVE);
        for time in span.times() {
            let weight = ((time - span.start + 1) * (span.end - time)) as f32;
            sum += self.slice(time).at(tuning.bin) * self.turn(tuning, time) * weight;
            area += weight;
        }
        (sum / area).norm_sqr()
    }

    /// The share of its amplitude that a tone with this `evidence` had just before `span`, beyond noise.
    pub fn ringing(&self, hz: f32, evidence: f32, span: Span) -> f32 {
        let before = Span::new(span.start - 2 * SHORTEST - 1, span.start - 1);
        let during = Span::new(span.start, span.start + span.core().length());
        let noise = NOISE / evidence * during.length() as f32 / before.length() as f32;
        ((self.power(hz, before) / self.power(hz, during)).sqrt() - (0.5 * noise).sqrt()).max(0.0)
    }

    /// The mean power of all sound during `span`.
    pub fn loudness(&self, span: Span) -> f32 {
        let sum: f32 = span.times().map(|time| self.slice(time).total).sum();
        sum / (SPREAD * span.length().max(1) as f32)
    }
}
