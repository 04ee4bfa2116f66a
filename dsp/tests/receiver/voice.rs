//! Voices that come as close to a signal as a voice can, and signals beside a voice.

use bosmodem_dsp::dtmf::Keys;
use bosmodem_dsp::selcall::Series;
use bosmodem_sim::traffic::Transmission;

use crate::*;

/// All harmonics of `pitch`: those in `loud` at an amplitude of 1, and the others at `rest`.
fn vowel(pitch: f64, loud: &[u32], rest: impl Fn(u32) -> f32, seconds: f64) -> Vec<f32> {
    let mut sum = vec![0.0; Signal::silence(seconds).samples(RATE).len()];
    for harmonic in 1..(3200.0 / pitch) as u32 {
        let gain = if loud.contains(&harmonic) { 1.0 } else { rest(harmonic) };
        let tone = Signal::tone(pitch * f64::from(harmonic), seconds).samples(RATE);
        sum.iter_mut().zip(tone).for_each(|(sum, x)| *sum += gain * x);
    }
    sum
}

fn spoken(sounds: &[Vec<f32>]) -> Vec<f32> {
    let pause = vec![0.0; RATE as usize / 2];
    [pause.clone(), sounds.concat(), pause].concat()
}

/// The skirts of a formant at `harmonic`.
fn formant(harmonic: u32) -> impl Fn(u32) -> f32 {
    move |other| if other.abs_diff(harmonic) <= 2 { 0.4 } else { 0.02 }
}

#[test]
fn two_harmonics_inside_a_word_are_no_key() {
    // The fourth and the seventh harmonic are the tones of key 1.
    let (pitch, other) = (173.5, vowel(173.5, &[2, 13], |_| 0.1, 0.2));
    let key = vowel(pitch, &[4, 7], |_| 0.18, 0.06);
    assert_eq!(heard(spoken(&[other.clone(), key, other.clone()])), NOTHING);

    let pressed = "1".parse::<Keys>().unwrap().signal(0.06, 0.0).samples(RATE).collect();
    assert_eq!(heard(spoken(&[other.clone(), pressed, other])), ["keys 1"]);
}

#[test]
fn a_formant_that_glides_over_the_harmonics_is_no_call() {
    // These harmonics lie within 2.5 % of the tones 2, 3, 4, 5 and 6.
    let steps = (9..14).map(|harmonic| vowel(127.5, &[harmonic], formant(harmonic), 0.07));
    assert_eq!(heard(spoken(&steps.collect::<Vec<_>>())), NOTHING);
}

#[test]
fn a_harmonic_that_is_held_is_no_tone_call() {
    assert_eq!(heard(spoken(&[vowel(175.0, &[10], formant(10), 1.0)])), NOTHING);
}

#[test]
fn a_softer_voice_right_before_and_after_a_call_does_not_spoil_it() {
    let call =
        Transmission::selcall(Series::Zvei1, "20971").unwrap().signal.samples(RATE).collect();
    let mut voice = vowel(158.0, &[9], formant(9), 0.07);
    scale(&mut voice, -10.0);
    assert_eq!(heard(spoken(&[voice.clone(), call, voice])), ["20971"]);
}
