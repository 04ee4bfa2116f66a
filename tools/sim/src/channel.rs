//! What happens to audio between a transmitter and a soundcard. Everything is seeded.

use std::f32::consts::{PI, TAU};

use biquad::{Biquad, Coefficients, DirectForm2Transposed, ToHertz, Type};
use fastrand::Rng;

/// The sample rate of all simulated audio.
pub const RATE: u32 = 48_000;
const RATE_HZ: f32 = RATE as f32;
/// The width of an FM receiver's intermediate-frequency filter.
const IF_HZ: f32 = 14_000.0;

/// Two independent samples of a standard normal distribution.
pub fn gaussian_pair(rng: &mut Rng) -> [f32; 2] {
    loop {
        let (x, y) = (2.0 * rng.f32() - 1.0, 2.0 * rng.f32() - 1.0);
        let square = x * x + y * y;
        if square > 1e-12 && square < 1.0 {
            let scale = (-2.0 * square.ln() / square).sqrt();
            return [x * scale, y * scale];
        }
    }
}

fn butterworth(audio: &mut [f32], kind: Type<f64>, order: usize, hz: f32) {
    let section = |at: usize| {
        let q = 0.5 / f64::from(PI * (2 * at + 1) as f32 / (2 * order) as f32).sin();
        let coefficients =
            Coefficients::from_params(kind, f64::from(RATE).hz(), f64::from(hz).hz(), q);
        DirectForm2Transposed::<f64>::new(coefficients.expect("a cut-off below half the rate"))
    };
    let mut sections: Vec<_> = (0..order / 2).map(section).collect();
    for x in audio {
        *x = sections.iter_mut().fold(f64::from(*x), |x, section| section.run(x)) as f32;
    }
}

/// A Butterworth low-pass of even `order`.
pub fn low_pass(audio: &mut [f32], order: usize, hz: f32) {
    butterworth(audio, Type::LowPass, order, hz);
}

/// A Butterworth high-pass of even `order`.
pub fn high_pass(audio: &mut [f32], order: usize, hz: f32) {
    butterworth(audio, Type::HighPass, order, hz);
}

/// Adds white noise up to 4 kHz. `snr_db` is the signal's `power` over the noise in 3 kHz.
pub fn white_noise(audio: &mut [f32], rng: &mut Rng, snr_db: f32, power: f32) {
    let sigma = (power / 10f32.powf(snr_db / 10.0) * (RATE_HZ / 2.0) / 3000.0).sqrt();
    for pair in audio.chunks_mut(2) {
        pair.iter_mut().zip(gaussian_pair(rng)).for_each(|(x, noise)| *x += sigma * noise);
    }
    low_pass(audio, 6, 4000.0);
}

/// An FM link into a receiver with open squelch.
#[derive(Debug, Clone, Copy)]
pub struct FmLink {
    /// The carrier over the noise in the 14 kHz IF.
    pub cnr_db: f32,
    /// The deviation for a sample of 1: 2800 Hz for voice-band signals, 4000 Hz for POCSAG.
    pub deviation_hz: f32,
    /// How far the receiver is off the carrier.
    pub mistune_hz: f32,
    /// The Doppler spread of Rayleigh fading; 0 for none.
    pub fading_hz: f32,
}

impl FmLink {
    /// A tuned link without fading.
    pub fn new(cnr_db: f32, deviation_hz: f32) -> Self {
        Self { cnr_db, deviation_hz, mistune_hz: 0.0, fading_hz: 0.0 }
    }

    /// Replaces `audio` by the discriminator's output. There is a carrier where `keyed` says so.
    pub fn apply(&self, audio: &mut [f32], keyed: impl Fn(usize) -> bool, rng: &mut Rng) {
        let sigma = (RATE_HZ / IF_HZ / 10f32.powf(self.cnr_db / 10.0) / 2.0).sqrt();
        let fading = Fading::new(self.fading_hz, rng);
        let mut phase = 0.0;
        let mut gain = [1.0, 0.0];
        let receive = |(at, x): (usize, &f32)| {
            phase = (phase + TAU * (x * self.deviation_hz + self.mistune_hz) / RATE_HZ) % TAU;
            if self.fading_hz > 0.0 && at % 16 == 0 {
                gain = fading.gain(at);
            }
            let (sin, cos) = if keyed(at) { phase.sin_cos() } else { (0.0, 0.0) };
            let [i, q] = gaussian_pair(rng);
            (cos * gain[0] - sin * gain[1] + sigma * i, cos * gain[1] + sin * gain[0] + sigma * q)
        };
        let (mut i, mut q): (Vec<f32>, Vec<f32>) = audio.iter().enumerate().map(receive).unzip();
        low_pass(&mut i, 6, IF_HZ / 2.0);
        low_pass(&mut q, 6, IF_HZ / 2.0);
        for (at, x) in audio.iter_mut().enumerate() {
            let before = at.saturating_sub(1);
            let turn = (q[at] * i[before] - i[at] * q[before])
                .atan2(i[at] * i[before] + q[at] * q[before]);
            *x = turn * RATE_HZ / (TAU * self.deviation_hz);
        }
        low_pass(audio, 6, 4000.0);
    }
}

/// Eight paths of equal strength, each as its Doppler shift and its phase in turns.
struct Fading([(f64, f64); 8]);

impl Fading {
    fn new(spread_hz: f32, rng: &mut Rng) -> Self {
        Self(std::array::from_fn(|_| (f64::from(spread_hz * (PI * rng.f32()).cos()), rng.f64())))
    }

    fn gain(&self, at: usize) -> [f32; 2] {
        self.0.iter().fold([0.0; 2], |[i, q], (hz, phase)| {
            let (sin, cos) =
                (TAU * (hz * at as f64 / f64::from(RATE) + phase).fract() as f32).sin_cos();
            [i + cos / 8f32.sqrt(), q + sin / 8f32.sqrt()]
        })
    }
}

/// The 300 to 3000 Hz of a radio's speech path.
pub fn voice_band(audio: &mut [f32]) {
    high_pass(audio, 4, 300.0);
    low_pass(audio, 4, 3000.0);
}

fn one_pole(audio: &mut [f32], hz: f32, output: impl Fn(f32, f32) -> f32) {
    let share = 1.0 - (-TAU * hz / RATE_HZ).exp();
    let mut low = 0.0;
    for x in audio {
        low += share * (*x - low);
        *x = output(*x, low);
    }
}

/// Falls by 6 dB per octave (750 µs).
pub fn de_emphasis(audio: &mut [f32]) {
    one_pole(audio, 212.0, |_, low| low);
}

/// Rises by 6 dB per octave.
pub fn pre_emphasis(audio: &mut [f32]) {
    let mut before = 0.0;
    for x in audio {
        *x -= std::mem::replace(&mut before, *x);
    }
}

/// A coupling capacitor with its corner at `hz`.
pub fn ac_coupling(audio: &mut [f32], hz: f32) {
    one_pole(audio, hz, |x, low| x - low);
}

/// Amplifies by `gain` into an input that clips at ±1.
pub fn clip(audio: &mut [f32], gain: f32) {
    audio.iter_mut().for_each(|x| *x = (*x * gain).clamp(-1.0, 1.0));
}

fn sine(hz: f32, at: usize) -> f32 {
    (TAU * (f64::from(hz) * at as f64 / f64::from(RATE)).fract() as f32).sin()
}

/// Adds a steady tone, such as a sub-audio squelch tone (CTCSS).
pub fn add_tone(audio: &mut [f32], hz: f32, amplitude: f32) {
    audio.iter_mut().enumerate().for_each(|(at, x)| *x += amplitude * sine(hz, at));
}

/// Adds 50 Hz mains hum with its third and fifth harmonic.
pub fn hum(audio: &mut [f32], amplitude: f32) {
    for harmonic in [1.0, 3.0, 5.0] {
        add_tone(audio, 50.0 * harmonic, amplitude / harmonic);
    }
}

/// Adds clicks of up to `amplitude` at random times, as an ignition does.
pub fn impulses(audio: &mut [f32], rng: &mut Rng, per_second: f32, amplitude: f32) {
    for _ in 0..(audio.len() as f32 / RATE_HZ * per_second) as usize {
        let (start, peak) = (rng.usize(..audio.len()), amplitude * (2.0 * rng.f32() - 1.0));
        for (at, x) in audio[start..].iter_mut().take(48).enumerate() {
            *x += peak * (-(at as f32) / 8.0).exp() * (at as f32 * 0.3).cos();
        }
    }
}

/// Adds a copy that comes `seconds` later.
pub fn echo(audio: &mut [f32], seconds: f32, gain: f32) {
    let delay = (seconds * RATE_HZ) as usize;
    for at in (delay..audio.len()).rev() {
        audio[at] += gain * audio[at - delay];
    }
}

/// Adds the echoes of a room, which die away by 60 dB in `seconds`. Together they have this `gain`.
pub fn room(audio: &mut [f32], rng: &mut Rng, seconds: f32, gain: f32) {
    const ECHOES: usize = 24;
    let delays: [f32; ECHOES] = std::array::from_fn(|_| 0.01 + 0.5 * seconds * rng.f32());
    let weights = delays.map(|delay| 1e-3f32.powf(delay / seconds));
    let scale = gain / weights.iter().map(|weight| weight * weight).sum::<f32>().sqrt();
    let direct = audio.to_vec();
    for (delay, weight) in delays.into_iter().zip(weights) {
        let later = audio.iter_mut().skip((delay * RATE_HZ) as usize);
        later.zip(&direct).for_each(|(x, direct)| *x += scale * weight * direct);
    }
}

/// Lets the level swing by `db` from top to bottom, `hz` times a second.
pub fn level_swings(audio: &mut [f32], hz: f32, db: f32) {
    audio
        .iter_mut()
        .enumerate()
        .for_each(|(at, x)| *x *= 10f32.powf(db / 40.0 * (sine(hz, at) - 1.0)));
}

/// Mutes the audio for `seconds`, every `interval` seconds give or take a quarter.
pub fn dropouts(audio: &mut [f32], rng: &mut Rng, interval: f32, seconds: f32) {
    let mut start = (rng.f32() * interval * RATE_HZ) as usize;
    while start < audio.len() {
        audio[start..].iter_mut().take((seconds * RATE_HZ) as usize).for_each(|x| *x = 0.0);
        start += ((0.75 + 0.5 * rng.f32()) * interval * RATE_HZ) as usize;
    }
}

/// Puts bursts of noise in place of the audio, as a receiver does when the carrier goes.
pub fn bursts(audio: &mut [f32], rng: &mut Rng, interval: f32, seconds: f32) {
    let mut is_there = vec![1.0; audio.len()];
    dropouts(&mut is_there, rng, interval, seconds);
    for (x, _) in audio.iter_mut().zip(is_there).filter(|(_, is_there)| *is_there == 0.0) {
        *x = 2.5 * gaussian_pair(rng)[0];
    }
}

/// Amplifies by `gain` into an input that clips at 1, and the other way only at -3.
pub fn clip_lopsided(audio: &mut [f32], gain: f32) {
    audio.iter_mut().for_each(|x| *x = (*x * gain).clamp(-3.0, 1.0));
}

/// Adds syllables with a gliding pitch and two formants each, with this mean `power`.
pub fn babble(audio: &mut [f32], rng: &mut Rng, power: f32) {
    const SYLLABLE: usize = RATE as usize / 5;
    for syllable in audio.chunks_mut(SYLLABLE) {
        let (pitch, glide) = (90.0 + 160.0 * rng.f32(), 0.6 * rng.f32() - 0.3);
        let formants = [300.0 + 500.0 * rng.f32(), 900.0 + 1500.0 * rng.f32()];
        let gain = |hz: f32| formants.iter().map(|f| 1.0 / (1.0 + ((hz - f) / 90.0).powi(2))).sum();
        let gains: Vec<f32> =
            (1..(3000.0 / pitch) as u16).map(|n| gain(f32::from(n) * pitch)).collect();
        let scale = 2.0 * (power / gains.iter().map(|gain| gain * gain).sum::<f32>()).sqrt();
        for (at, x) in syllable.iter_mut().enumerate() {
            let t = at as f32 / RATE_HZ;
            let (sin, cos) = (TAU * pitch * t * (1.0 + glide * t)).sin_cos();
            // Clenshaw's sum of all harmonics.
            let sum =
                gains.iter().rev().fold((0.0, 0.0), |(a, b), gain| (gain + 2.0 * cos * a - b, a));
            *x += scale * (PI * at as f32 / SYLLABLE as f32).sin() * sum.0 * sin;
        }
    }
}

/// Scales the audio to this peak.
pub fn normalise(audio: &mut [f32], peak: f32) {
    let largest = audio.iter().fold(f32::MIN_POSITIVE, |largest, x| largest.max(x.abs()));
    audio.iter_mut().for_each(|x| *x *= peak / largest);
}
