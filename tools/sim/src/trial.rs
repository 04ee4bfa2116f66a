//! Many transmissions of one mode through one impairment, into the receiver itself.

use std::ops::Range;

use bosmodem_dsp::{Error, Event, Receiver, Settings};
use fastrand::Rng;

use crate::channel::{self, FmLink, RATE};
use crate::score::{Score, fields};
use crate::traffic::{LEAD_SECONDS, Mode, Noise, Transmission};

/// All events in `audio`.
pub fn receive(audio: &[f32], rate: u32, settings: &Settings) -> Result<Vec<Event>, Error> {
    let (mut receiver, mut events) = (Receiver::new(rate, settings)?, Vec::new());
    receiver.push(audio, &mut events);
    receiver.finish(&mut events);
    Ok(events)
}

/// What to send.
#[derive(Debug, Clone, Copy)]
pub struct Plan {
    /// The mode of every transmission.
    pub mode: Mode,
    /// How many there are.
    pub count: usize,
    /// The shortest pause between two, in seconds.
    pub gap: f64,
    /// The factor by which the sender's clock is fast.
    pub pitch: f64,
    /// Of the content, and of all that is done to it.
    pub seed: u64,
}

impl Plan {
    /// An exact sender that leaves time between its transmissions.
    pub fn new(mode: Mode, count: usize, seed: u64) -> Self {
        Self { mode, count, gap: 0.6, pitch: 1.0, seed }
    }

    /// Makes the audio.
    pub fn send(self) -> Result<Trial, Error> {
        let mut rng = Rng::with_seed(self.seed);
        let (mut audio, mut sent, mut spans) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..self.count {
            let transmission = self.mode.random(&mut rng)?;
            let pause = self.gap * (1.0 + 0.2 * rng.f64());
            let start = audio.len() + (pause * f64::from(RATE)) as usize;
            audio.resize(start, 0.0);
            audio.extend(transmission.signal.samples((f64::from(RATE) / self.pitch) as u32));
            spans.push(start..audio.len());
            sent.push(transmission);
        }
        audio.resize(audio.len() + RATE as usize / 2, 0.0);
        Ok(Trial { audio, rng, mode: self.mode, sent, spans })
    }
}

/// Transmissions on their way.
#[derive(Debug, Clone)]
pub struct Trial {
    /// At [`RATE`], with a peak of 1 until something is done to it.
    pub audio: Vec<f32>,
    /// For impairments.
    pub rng: Rng,
    /// What is sent.
    pub mode: Mode,
    sent: Vec<Transmission>,
    spans: Vec<Range<usize>>,
}

impl Trial {
    /// Adds noise.
    pub fn noise(&mut self, noise: Noise, db: f32) -> &mut Self {
        match noise {
            Noise::White => {
                channel::white_noise(&mut self.audio, &mut self.rng, db, self.mode.power());
                self
            }
            Noise::Fm => self.over(FmLink::new(db, self.mode.deviation_hz())),
        }
    }

    /// Sends it over an FM link, whose carrier goes as each signal ends.
    pub fn over(&mut self, link: FmLink) -> &mut Self {
        let lead = (LEAD_SECONDS * f64::from(RATE)) as usize;
        let mut keyed = vec![false; self.audio.len()];
        for span in &self.spans {
            keyed[span.start.saturating_sub(lead)..span.end].fill(true);
        }
        link.apply(&mut self.audio, |at| keyed[at], &mut self.rng);
        self
    }

    /// Gives the transmissions the power that they were sent with, as an operator would.
    pub fn restore_level(&mut self) {
        let samples = self.spans.iter().flat_map(|span| &self.audio[span.clone()]);
        let power =
            samples.clone().map(|&x| f64::from(x * x)).sum::<f64>() / samples.count() as f64;
        let gain = (self.mode.power() / power as f32).sqrt();
        self.audio.iter_mut().for_each(|x| *x *= gain);
    }

    /// Scores the receiver with every default decoder on.
    pub fn score(&mut self) -> Result<Score, Error> {
        channel::normalise(&mut self.audio, 0.7);
        let events = receive(&self.audio, RATE, &self.mode.settings())?;
        Ok(Score::of(&self.sent, events.iter().map(|event| fields(&event.heard)).collect()))
    }
}
