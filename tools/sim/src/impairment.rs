//! What real radios, cables and networks do to audio, each at a strength that is bad but usual.

use crate::channel::{self, FmLink};
use crate::traffic::Noise;
use crate::trial::Trial;

/// One fault of an audio path.
#[derive(Debug, Clone, Copy)]
pub struct Impairment {
    /// Its name in tables.
    pub name: &'static str,
    /// Adds it, and noise at this many dB where the noise would enter on such a path.
    pub apply: fn(&mut Trial, f32),
}

impl Impairment {
    /// Whether it includes an FM link with open squelch.
    pub fn is_fm(&self) -> bool {
        self.name == "open squelch" || self.name.starts_with("fading")
    }
}

/// The fault lies in the receiver's audio stages, behind the noise.
fn behind_noise(trial: &mut Trial, db: f32, fault: impl FnOnce(&mut [f32])) {
    fault(&mut trial.noise(Noise::White, db).audio);
}

/// The fault lies with the sender or the network.
fn before_noise(trial: &mut Trial, db: f32, fault: impl FnOnce(&mut [f32], &mut fastrand::Rng)) {
    fault(&mut trial.audio, &mut trial.rng);
    trial.noise(Noise::White, db);
}

fn echo(trial: &mut Trial, db: f32, seconds: f32, gain: f32) {
    before_noise(trial, db, |audio, _| channel::echo(audio, seconds, gain));
}

fn speech(trial: &mut Trial, db: f32) {
    let power = 0.1 * trial.mode.power();
    before_noise(trial, db, |audio, rng| channel::babble(audio, rng, power));
}

fn fading(trial: &mut Trial, db: f32) {
    trial.over(FmLink { fading_hz: 5.0, ..FmLink::new(db, trial.mode.deviation_hz()) });
}

macro_rules! impairments {
    ($($name:literal => $apply:expr,)*) => { &[$(Impairment { name: $name, apply: $apply }),*] };
}

/// Every impairment.
pub const ALL: &[Impairment] = impairments! {
    "none" => |it, db| behind_noise(it, db, |_| {}),
    "open squelch" => |it, db| { it.noise(Noise::Fm, db); },
    "300-3000 Hz" => |it, db| behind_noise(it, db, channel::voice_band),
    "de-emphasis" => |it, db| behind_noise(it, db, channel::de_emphasis),
    "pre-emphasis" => |it, db| behind_noise(it, db, channel::pre_emphasis),
    "AC coupling at 150 Hz" => |it, db| behind_noise(it, db, |x| channel::ac_coupling(x, 150.0)),
    "clipped by 20 dB" => |it, db| behind_noise(it, db, |x| channel::clip(x, 10.0)),
    "clipped on one side" => |it, db| behind_noise(it, db, |x| channel::clip_lopsided(x, 4.0)),
    "mains hum" => |it, db| behind_noise(it, db, |x| channel::hum(x, 0.5)),
    "squelch tone" => |it, db| behind_noise(it, db, |x| channel::add_tone(x, 203.5, 0.25)),
    "whistle at -20 dB" => |it, db| behind_noise(it, db, |x| channel::add_tone(x, 1000.0, 0.1)),
    "speech at -10 dB" => speech,
    "20 clicks a second" => |it, db| before_noise(it, db, |x, rng| channel::impulses(x, rng, 20.0, 5.0)),
    "echo of 0.4 ms at -8 dB" => |it, db| echo(it, db, 0.0004, 0.4),
    "echo of 5 ms at -10 dB" => |it, db| echo(it, db, 0.005, 0.32),
    "echo of 30 ms at -10 dB" => |it, db| echo(it, db, 0.03, 0.32),
    "echo of 90 ms at -10 dB" => |it, db| echo(it, db, 0.09, 0.32),
    "a room at -12 dB" => |it, db| before_noise(it, db, |x, rng| channel::room(x, rng, 0.4, 0.25)),
    "swings of 20 dB" => |it, db| behind_noise(it, db, |x| channel::level_swings(x, 2.0, 20.0)),
    "dropouts of 3 ms" => |it, db| before_noise(it, db, |x, rng| channel::dropouts(x, rng, 0.3, 0.003)),
    "dropouts of 15 ms" => |it, db| before_noise(it, db, |x, rng| channel::dropouts(x, rng, 0.3, 0.015)),
    "noise bursts of 5 ms" => |it, db| before_noise(it, db, |x, rng| channel::bursts(x, rng, 0.3, 0.005)),
    "fading at 5 Hz" => fading,
};
