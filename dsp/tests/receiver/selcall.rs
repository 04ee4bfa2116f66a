//! The limits of tone sequences, one by one.

use bosmodem_dsp::selcall::{self, Ending, Lengths, Pace, Series};
use bosmodem_sim::traffic::Mode;

use crate::*;

/// The frequency and length of each of `tones`, as they go on air.
fn notes(series: Series, tones: &str) -> Vec<(f64, f64)> {
    let hz = |tone: char| series.frequencies()[tone.to_digit(15).unwrap() as usize];
    tones.chars().map(|tone| (hz(tone).into(), series.tone_seconds())).collect()
}

fn zvei(tones: &str) -> Signal {
    Signal::tones(notes(Series::Zvei1, tones))
}

fn heard_of(series: Series, change: impl Fn(usize, &mut (f64, f64))) -> Vec<String> {
    let mut notes = notes(series, "20971");
    notes.iter_mut().enumerate().for_each(|(at, note)| change(at, note));
    heard_with(audio(Signal::tones(notes)), &Mode::Selcall(series).settings())
}

#[test]
fn each_tone_may_be_off_pitch_on_its_own() {
    use Series::*;
    for (series, accepted) in [(Zvei1, 0.02), (Zvei2, 0.02), (Ccir, 0.01), (Eea, 0.01)] {
        for sign in [1.0, -1.0] {
            let apart = |at: usize, note: &mut (f64, f64)| {
                note.0 *= 1.0 + [sign, -sign][at % 2] * accepted;
            };
            assert_eq!(heard_of(series, apart), ["20971"], "{series} {sign}");
        }
    }
}

#[test]
fn one_tone_too_far_off_pitch_refuses_the_call() {
    for (series, refused) in [(Series::Zvei1, 0.045), (Series::Ccir, 0.03)] {
        for (wrong, sign) in (0..5).flat_map(|at| [(at, 1.0), (at, -1.0)]) {
            let shift = |at, note: &mut (f64, f64)| {
                note.0 *= if at == wrong { 1.0 + sign * refused } else { 1.0 };
            };
            assert_eq!(heard_of(series, shift), NOTHING, "{series} tone {wrong} {sign}");
        }
    }
    let mut notes = notes(Series::Zvei1, "20971");
    notes[2].0 *= 1.038;
    assert_eq!(explained(audio(Signal::tones(notes))), ["third tone 3.8 % high"]);
}

#[test]
fn lengths_count_within_a_quarter() {
    for &series in Series::ALL {
        for (stretch, count) in [(0.5, 0), (0.75, 1), (1.25, 1), (2.0, 0)] {
            let found = heard_of(series, |_, note| note.1 *= stretch);
            assert_eq!(found, vec!["20971"; count], "{series} x {stretch}");
        }
    }
}

#[test]
fn neighbours_may_differ_by_20_db() {
    for weak in 0..5 {
        let mut audio = audio(zvei("20971"));
        scale(part(&mut audio, 0.07 * f64::from(weak), 0.07 * f64::from(weak + 1)), -20.0);
        assert_eq!(heard(audio), ["20971"], "tone {weak}");
    }
}

#[test]
fn repeats_are_resolved_and_a_leading_one_stays() {
    for (tones, digits) in [("1E1E1", "11111"), ("8E02E", "88022"), ("E1234", "E1234")] {
        assert_eq!(heard(audio(zvei(tones))), [digits]);
    }
}

#[test]
fn a_run_is_reported_whole_or_not_at_all() {
    let long = "12345678901234567890123";
    for count in [1, 4, 21, 23] {
        assert_eq!(heard(audio(zvei(&long[..count]))), NOTHING, "{count} tones");
    }
    for count in [5, 6, 7, 20] {
        assert_eq!(heard(audio(zvei(&long[..count]))), [&long[..count]]);
    }
}

#[test]
fn five_tones_out_of_a_broken_run_are_no_call() {
    for (before, after) in [("1", "34567"), ("12", "45678")] {
        let broken = zvei(before).then(Signal::silence(0.07)).then(zvei(after));
        assert_eq!(heard(audio(broken)), NOTHING, "{before} {after}");
    }
}

#[test]
fn a_gap_of_one_tone_parts_two_calls() {
    let two = zvei("20971").then(Signal::silence(0.07)).then(zvei("31864"));
    assert_eq!(heard(audio(two)), ["20971", "31864"]);
}

#[test]
fn a_dropout_of_15_ms_is_bridged_anywhere() {
    for start in (0..67).map(|step| 0.005 * f64::from(step)) {
        let mut audio = audio(zvei("20971"));
        part(&mut audio, start, start + 0.015).fill(0.0);
        assert_eq!(heard(audio), ["20971"], "at {start} s");
    }
}

#[test]
fn a_stutter_or_an_echo_never_gives_another_five_digits() {
    let is_safe = |call: &String| call == "20971" || call.len() > 5;
    for tones in ["2020971", "2097171", "2090971"] {
        assert!(heard(audio(zvei(tones))).iter().all(is_safe), "{tones}");
    }
    for (delay, gain) in (1..30).flat_map(|step| [0.2, 0.5, 0.9].map(|gain| (step, gain))) {
        let mut audio = audio(zvei("20971"));
        channel::echo(&mut audio, 0.01 * delay as f32, gain);
        let found = heard(audio);
        assert!(found.iter().all(is_safe), "{delay}0 ms, {gain}: {found:?}");
        assert!(gain > 0.2 || found == ["20971"], "{delay}0 ms, {gain}: {found:?}");
    }
}

#[test]
fn the_busy_tone_is_one_event_in_any_cadence_and_only_after_a_call() {
    let alarm = selcall::alarm(&"20971".parse().unwrap(), Series::Zvei1, Ending::BusyTone);
    assert_eq!(heard(audio(alarm)), ["20971", "20971", "busy"]);
    for (on, off) in [(0.24, 0.24), (0.8, 0.3)] {
        let beep = |_| Signal::tone(2600.0, on).then(Signal::silence(off));
        let beeps: Signal = (0..5).map(beep).collect();
        assert_eq!(heard(audio(beeps.clone())), NOTHING);
        let after_call = zvei("20971").then(Signal::silence(0.6)).then(beeps);
        assert_eq!(heard(audio(after_call)), ["20971", "busy"]);
    }
}

#[test]
fn lopsided_clipping_does_no_harm() {
    let mut audio: Vec<f32> = audio(zvei("12345")).iter().map(|x| x - 0.7).collect();
    channel::clip(&mut audio, 10.0);
    assert_eq!(heard(audio), ["12345"]);
}

#[test]
fn a_blip_of_noise_beside_a_strong_call_does_not_spoil_it() {
    for seed in 0..10 {
        let mut audio = audio(zvei("420971"));
        scale(part(&mut audio, 0.0, 0.07), -24.0);
        channel::white_noise(&mut audio, &mut Rng::with_seed(seed), 9.0, 0.5);
        assert_eq!(heard(audio), ["20971"], "seed {seed}");
    }
}

/// The peaks of FFSK data can look like five tones, also when the same data come again.
#[test]
fn ffsk_is_no_call_and_hides_none_that_is_stronger() {
    let mut settings = Settings::default();
    settings.kinds = vec![bosmodem_dsp::Kind::Selcall];
    let data = |seed: u64| {
        let mut rng = Rng::with_seed(seed);
        let bits: Vec<bool> = (0..1000).map(|_| rng.bool()).collect();
        bosmodem_dsp::ffsk::signal(&bits)
    };
    let twice =
        |seed| data(seed).then(Signal::silence(0.3)).then(data(seed)).then(Signal::silence(0.3));
    assert_eq!(heard_with(audio((0..60).map(twice).collect()), &settings), NOTHING);
    let call = audio(Signal::silence(0.2).then(zvei("65263")));
    let both = call.iter().zip(audio(data(1))).map(|(call, data)| 0.2 * (3.0 * call + data));
    assert_eq!(heard(both.collect()), ["65263"]);
}

#[test]
fn what_hardly_rises_from_the_noise_before_a_strong_call_does_not_spoil_it() {
    let is_lost = |&seed: &u64| {
        let mut audio = audio(zvei("386420971"));
        scale(part(&mut audio, 0.0, 0.28), -33.0);
        channel::white_noise(&mut audio, &mut Rng::with_seed(seed), 20.0, 0.5);
        heard(audio) != ["20971"]
    };
    let lost: Vec<u64> = (0..200).filter(is_lost).collect();
    assert!(lost.len() <= 8, "{lost:?}");
}

#[test]
fn a_busy_tone_may_leak_between_its_beeps() {
    let mut audio = audio(zvei("20971").then(Signal::silence(0.6)).then(Signal::tone(2600.0, 2.4)));
    for pause in (0..5).map(|beep| 1.19 + 0.48 * f64::from(beep)) {
        scale(part(&mut audio, pause, pause + 0.24), -35.0);
    }
    assert_eq!(heard(audio), ["20971", "busy"]);
}

#[test]
fn the_outer_tones_may_be_stretched_and_the_first_may_be_cut() {
    let cases = [(0, 0.025, 1), (0, 0.7, 1), (0, 3.0, 1), (0, 4.0, 0), (4, 2.0, 1), (4, 3.0, 0)];
    for &series in Series::ALL {
        for (tone, seconds, count) in cases.into_iter().chain([(2, 0.7, 0)]) {
            let mut found =
                heard_of(series, |at, note| note.1 = if at == tone { seconds } else { note.1 });
            // A held tone may be a tone call as well.
            found.retain(|event| !event.ends_with("Hz"));
            assert_eq!(found, vec!["20971"; count], "{series}: tone {tone} for {seconds} s");
        }
    }
}

fn at_pace(pace: Pace, lengths: [f64; 5]) -> Vec<String> {
    let mut settings = Settings::default();
    settings.selcall.pace = pace;
    let tones = notes(Series::Zvei1, "20971").into_iter().map(|note| note.0).zip(lengths);
    heard_with(audio(Signal::tones(tones)), &settings)
}

#[test]
fn the_pace_is_a_setting() {
    for (seconds, count) in [(0.07, 0), (0.08, 1), (0.12, 1), (0.14, 0)] {
        assert_eq!(
            at_pace(Pace::Between(0.08, 0.12), [seconds; 5]),
            vec!["20971"; count],
            "{seconds}"
        );
    }
    assert_eq!(at_pace(Pace::Nominal, [0.1; 5]), NOTHING);
    for seconds in [0.025, 0.04, 0.07, 0.1, 0.2, 0.5] {
        assert_eq!(at_pace(Pace::Even, [seconds; 5]), ["20971"], "{seconds}");
    }
    assert_eq!(at_pace(Pace::Even, [0.1, 0.2, 0.1, 0.05, 0.1]), NOTHING);
}

#[test]
fn lengths_that_are_set_hold_for_the_first_tone_too() {
    let mut settings = Settings::default();
    settings.selcall.lengths = Some(Lengths { min: 0.05, first_max: 0.5, max: 0.09 });
    for (first, count) in [(0.025, 0), (0.45, 1), (0.7, 0)] {
        let call = Signal::tone(1160.0, first).then(zvei("0971"));
        assert_eq!(heard_with(audio(call), &settings), vec!["20971"; count], "{first}");
    }
}

#[test]
fn tone_f_is_received_where_a_series_has_it() {
    let call = Signal::tones([1197.0, 1540.0, 1446.0, 1055.0, 1124.0].map(|hz| (hz, 0.1)));
    assert_eq!(heard_with(audio(call), &Mode::Selcall(Series::Ccir).settings()), ["265F1"]);
}

#[test]
fn a_whistle_is_no_stretched_tone() {
    for (hz, amplitude) in [(970.0, 0.1), (1400.0, 0.3), (2400.0, 0.1)] {
        let mut audio = audio(zvei("25971").then(Signal::silence(0.6)).then(zvei("25971")));
        channel::add_tone(&mut audio, hz, amplitude);
        assert_eq!(heard(audio), ["25971"; 2], "{hz} Hz");
    }
}

/// Noise that lies in a few bands and throbs, as a rotor's does.
#[test]
fn coloured_noise_is_no_call() {
    let (mut rng, mut audio) = (Rng::with_seed(1), vec![0.0; 60 * RATE as usize]);
    for hz in [1830.0, 2400.0, 2600.0] {
        let mut band = vec![0.0; audio.len()];
        channel::white_noise(&mut band, &mut rng, 0.0, 1.0);
        channel::low_pass(&mut band, 2, 30.0);
        let carrier = Signal::tone(hz, 60.0).samples(RATE);
        audio.iter_mut().zip(band.iter().zip(carrier)).for_each(|(x, (a, b))| *x += a * b);
    }
    channel::level_swings(&mut audio, 14.0, 10.0);
    assert_eq!(heard(audio), NOTHING);
}

#[test]
fn at_any_pace_a_call_of_another_series_is_not_read_with_other_digits() {
    let mut settings = Settings::default();
    settings.selcall.pace = Pace::Even;
    assert_eq!(heard_with(audio(Signal::tones(notes(Series::Ccir, "37909"))), &settings), NOTHING);
}

#[test]
fn an_outer_tone_between_two_of_the_table_lets_no_five_be_cut_from_a_run() {
    for (outer, shift) in [0, 5].into_iter().flat_map(|at| [(at, 0.955), (at, 1.045)]) {
        let mut notes = notes(Series::Zvei1, "420971");
        notes[outer].0 *= shift;
        assert_eq!(heard(audio(Signal::tones(notes))), NOTHING, "tone {outer} x {shift}");
    }
}

#[test]
fn a_long_run_in_noise_is_whole_or_missing() {
    let mut whole = 0;
    for seed in 0..60 {
        let mut audio = audio(zvei("3184627"));
        channel::white_noise(&mut audio, &mut Rng::with_seed(seed), -8.0, 0.5);
        let found = heard(audio);
        assert!(found.is_empty() || found == ["3184627"], "seed {seed}: {found:?}");
        whole += found.len();
    }
    assert!(whole >= 50, "{whole} of 60");
}

#[test]
fn a_slow_call_may_last_longer_than_the_receiver_s_memory() {
    let (tones, mut settings) = ("12345678901234567890", Settings::default());
    settings.selcall.pace = Pace::Even;
    let slow = notes(Series::Zvei1, tones).into_iter().map(|(hz, _)| (hz, 0.2));
    assert_eq!(heard_with(audio(Signal::tones(slow)), &settings), [tones]);
}

/// A peak of the noise can look like a short tone of the table, and is louder than the weak one under it.
#[test]
fn a_blip_inside_a_weak_tone_does_not_take_its_place() {
    let wrong = |seed: &u64| {
        let mut audio = audio(zvei("76579"));
        let blip = Signal::tone(1160.0, 0.03).samples(RATE);
        part(&mut audio, 0.25, 0.28).iter_mut().zip(blip).for_each(|(x, blip)| *x += 1.1 * blip);
        channel::white_noise(&mut audio, &mut Rng::with_seed(*seed), -10.5, 0.5);
        heard(audio).iter().any(|it| it != "76579")
    };
    assert_eq!((0..1000).find(wrong), None);
}
