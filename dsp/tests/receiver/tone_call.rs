//! The limits of tone calls.

use bosmodem_dsp::selcall::Series;
use bosmodem_sim::traffic::Mode;

use crate::*;

#[test]
fn two_percent_are_accepted_and_three_and_a_half_refused() {
    for hz in [1750, 2135, 2800] {
        for (pitch, count) in [(0.965, 0), (0.98, 1), (1.02, 1), (1.035, 0)] {
            let found = heard(audio(Signal::tone(pitch * f64::from(hz), 1.0)));
            assert_eq!(found, vec![format!("{hz} Hz"); count], "{pitch}");
        }
    }
}

#[test]
fn from_400_ms_on_a_tone_is_one_event_however_long() {
    for (seconds, count) in [(0.3, 0), (0.4, 1), (30.0, 1)] {
        assert_eq!(
            heard(audio(Signal::tone(1750.0, seconds))),
            vec!["1750 Hz"; count],
            "{seconds}"
        );
    }
}

#[test]
fn a_short_fade_is_bridged_and_a_pause_is_not() {
    for (gap, count) in [(0.08, 1), (0.4, 2)] {
        let mut audio = audio(Signal::tone(1750.0, 3.0));
        part(&mut audio, 1.0, 1.0 + gap).fill(0.0);
        assert_eq!(heard(audio), vec!["1750 Hz"; count]);
    }
}

#[test]
fn a_chord_is_no_call() {
    assert_eq!(heard(audio(Signal::pair([1750.0, 1400.0], 2.0))), NOTHING);
}

#[test]
fn a_wail_that_passes_through_a_call_is_none() {
    for hz_per_second in [150.0, 250.0, 400.0] {
        let wail = (0..400).map(|step| (1550.0 + f64::from(step), 1.0 / hz_per_second));
        assert_eq!(heard(audio(Signal::tones(wail))), NOTHING, "{hz_per_second} Hz/s");
    }
}

#[test]
fn a_note_over_a_dense_accompaniment_is_no_call() {
    let mut audio = audio(Signal::tone(2135.0, 1.0));
    for hz in [440.0, 660.0, 880.0, 1100.0, 1320.0] {
        channel::add_tone(&mut audio, hz, 0.6);
    }
    assert_eq!(heard(audio), NOTHING);
}

#[test]
fn a_tone_of_a_call_that_rings_on_is_no_tone_call() {
    // Tone 8 of CCIR has 1747 Hz. An echo of every tenth of a second draws it out.
    let hz = |tone: usize| f64::from(Series::Ccir.frequencies()[tone]);
    let mut audio = audio(Signal::tones([2, 8, 4, 0, 6].map(|tone| (hz(tone), 0.1))));
    let delay = RATE as usize / 10;
    (delay..audio.len()).for_each(|at| audio[at] += 0.4 * audio[at - delay]);
    assert_eq!(heard_with(audio, &Mode::Selcall(Series::Ccir).settings()), ["28406"]);
}
