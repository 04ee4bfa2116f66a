//! Live audio that goes from an input to whoever wants it: the repeater, the operator,
//! a recording or the console's waterfall.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use biquad::{Biquad, Coefficients, DirectForm2Transposed, Q_BUTTERWORTH_F64, ToHertz, Type};
use bosmodem_dsp::Resampler;
use crossbeam_channel::{Receiver, Sender, TrySendError};

use super::Playback;
use crate::station::AUDIO_RATE;

/// Blocks that wait for a subscriber; a slower one misses some.
const DEPTH: usize = 200;
/// Audio is held back this long, which evens out the two cards' uneven callbacks.
const CUSHION_SECONDS: f64 = 0.1;
/// Beyond this the input's clock has run ahead of the output's, and a block is dropped.
const MAX_BACKLOG_SECONDS: f64 = 0.5;

/// Below speech are mains hum, and an offset that would pull a transmitter off its frequency.
const LOWEST_PASSED_HZ: f64 = 200.0;

/// An input's audio at [`AUDIO_RATE`], in blocks.
#[derive(Debug, Clone, Default)]
pub struct Tap(Arc<Mutex<Vec<Sender<Vec<f32>>>>>);

impl Tap {
    /// Audio from now on, until the receiver is dropped.
    pub fn subscribe(&self) -> Receiver<Vec<f32>> {
        let (sender, receiver) = crossbeam_channel::bounded(DEPTH);
        self.subscribers().push(sender);
        receiver
    }

    /// The way in for a stream at `rate`.
    pub fn feed(&self, rate: u32) -> Result<TapFeed, bosmodem_dsp::Error> {
        Ok(TapFeed { tap: self.clone(), resampler: Resampler::new(rate, AUDIO_RATE)? })
    }

    fn subscribers(&self) -> MutexGuard<'_, Vec<Sender<Vec<f32>>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct TapFeed {
    tap: Tap,
    resampler: Resampler,
}

impl TapFeed {
    /// Costs next to nothing while nobody subscribes.
    pub fn push(&mut self, samples: &[f32]) {
        let mut subscribers = self.tap.subscribers();
        if !subscribers.is_empty() {
            let mut block = Vec::new();
            self.resampler.push(samples, &mut block);
            subscribers.retain(|it| {
                !matches!(it.try_send(block.clone()), Err(TrySendError::Disconnected(_)))
            });
        }
    }
}

/// Carries a tap's audio to an output.
pub struct Passage {
    blocks: Receiver<Vec<f32>>,
    high_pass: HighPass,
    resampler: Resampler,
    gain: f32,
}

impl Passage {
    pub fn new(from: &Tap, to: &Playback, gain: f32) -> Result<Self, bosmodem_dsp::Error> {
        Ok(Self {
            blocks: from.subscribe(),
            high_pass: HighPass::new(),
            resampler: Resampler::new(AUDIO_RATE, to.rate)?,
            gain,
        })
    }

    /// Writes what has come since the last call.
    pub fn pass(&mut self, to: &mut Playback) {
        for mut block in self.blocks.try_iter() {
            self.high_pass.run(&mut block);
            let cushion =
                if to.backlog() == 0.0 { CUSHION_SECONDS * f64::from(to.rate) } else { 0.0 };
            let mut samples = vec![0.0; cushion as usize];
            self.resampler.push(&block, &mut samples);
            if to.backlog() < MAX_BACKLOG_SECONDS {
                to.write(&mut samples.into_iter().map(|x| x * self.gain));
            }
        }
    }
}

struct HighPass(DirectForm2Transposed<f64>);

impl HighPass {
    fn new() -> Self {
        let (rate, corner) = (f64::from(AUDIO_RATE).hz(), LOWEST_PASSED_HZ.hz());
        let coefficients =
            Coefficients::from_params(Type::HighPass, rate, corner, Q_BUTTERWORTH_F64);
        Self(DirectForm2Transposed::<f64>::new(coefficients.expect("a corner below half the rate")))
    }

    fn run(&mut self, samples: &mut [f32]) {
        samples.iter_mut().for_each(|x| *x = self.0.run((*x).into()) as f32);
    }
}

#[test]
fn speech_passes_without_offset_and_hum() {
    let peak = |hz: f64| {
        let mut samples: Vec<f32> =
            bosmodem_dsp::Signal::tone(hz, 1.0).samples(AUDIO_RATE).map(|x| x + 0.5).collect();
        HighPass::new().run(&mut samples);
        samples[samples.len() / 2..][..1000].iter().fold(0.0, |peak, x| x.abs().max(peak))
    };
    assert!(peak(50.0) < 0.07 && (0.95..1.02).contains(&peak(730.0)));
}
