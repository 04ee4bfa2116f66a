//! Sensitivity and real audio paths. Nothing wrong may come out of any of them.

use bosmodem_dsp::pocsag::Baud::*;
use bosmodem_dsp::selcall::Series::*;
use bosmodem_sim::channel::{ac_coupling, dropouts, echo, level_swings};
use bosmodem_sim::impairment;
use bosmodem_sim::traffic::Mode::{self, *};
use bosmodem_sim::traffic::Noise;
use bosmodem_sim::trial::{Plan, Trial};

/// The SNR and the CNR at which about 70 % decode. There the curve is steepest.
const EDGES: [(Mode, f32, f32); 10] = [
    (Selcall(Zvei1), -10.6, -3.0),
    (Selcall(Ccir), -12.0, -3.7),
    (Selcall(Eea), -8.0, -1.6),
    (ToneCall, -7.1, -1.0),
    (Dtmf, -5.0, 1.3),
    (Fms, 1.2, 3.7),
    (FmsText, 2.0, 4.5),
    (Pocsag(B512), -3.9, -1.5),
    (Pocsag(B1200), -0.2, 1.0),
    (Pocsag(B2400), 3.0, 3.2),
];

fn share(plan: Plan, path: impl FnOnce(&mut Trial)) -> f32 {
    let mut trial = plan.send().unwrap();
    path(&mut trial);
    let score = trial.score().unwrap();
    assert!(score.wrong.is_empty(), "{plan:?}: {:?}", score.wrong);
    score.share
}

/// The second half of each check shows that the first would notice the loss of 1 dB.
fn holds_its_edge(mode: Mode, noise: Noise, db: f32) {
    const HALF: f32 = 0.55;
    let plan = Plan { gap: 0.35, ..Plan::new(mode, 100, 1) };
    let [at_edge, below] = [db, db - 1.0].map(|db| share(plan, |it| _ = it.noise(noise, db)));
    println!("{mode:?} {noise:?} {db} dB: {at_edge}, {below}");
    assert!(at_edge >= HALF, "{mode:?} has lost sensitivity: {at_edge} at {db} dB");
    assert!(below < HALF, "{mode:?} has gained sensitivity: lower its edge from {db} dB");
}

#[test]
fn no_decibel_is_lost_in_white_noise() {
    EDGES.into_iter().for_each(|(mode, db, _)| holds_its_edge(mode, Noise::White, db));
}

#[test]
fn no_decibel_is_lost_on_fm() {
    EDGES.into_iter().for_each(|(mode, _, db)| holds_its_edge(mode, Noise::Fm, db));
}

#[test]
fn every_mode_gets_through_every_path() {
    for (impairment, mode) in
        impairment::ALL.iter().flat_map(|it| Mode::all().into_iter().map(move |mode| (it, mode)))
    {
        let count = if mode == Siren { 5 } else { 10 };
        let share = share(Plan::new(mode, count, 2), |it| (impairment.apply)(it, 20.0));
        // Data cannot outlast a long hole, and must only not turn into something else.
        let has_holes = ["dropouts of 15 ms", "noise bursts of 5 ms", "fading at 5 Hz"]
            .contains(&impairment.name);
        let is_data = matches!(mode, Dtmf | Fms | FmsText | Pocsag(_));
        let least = if is_data || impairment.name.starts_with("speech") { 0.7 } else { 0.9 };
        assert!(share >= least || has_holes && is_data, "{mode:?}, {}: {share}", impairment.name);
    }
}

#[test]
fn a_sender_s_clock_may_be_half_a_percent_off() {
    for (mode, pitch) in Mode::all().into_iter().flat_map(|mode| [(mode, 0.995), (mode, 1.005)]) {
        let plan = Plan { pitch, ..Plan::new(mode, 5, 3) };
        assert_eq!(share(plan, |it| _ = it.noise(Noise::White, 12.0)), 1.0, "{plan:?}");
    }
}

#[test]
fn fms_in_deep_fades_is_lost_and_not_changed() {
    let fading = impairment::ALL.iter().find(|it| it.name.starts_with("fading")).unwrap();
    for (mode, count, db) in [(Fms, 1500, 12.0), (FmsText, 300, 20.0)] {
        let plan = Plan { gap: 0.25, ..Plan::new(mode, count, 4) };
        assert!(share(plan, |it| (fading.apply)(it, db)) > 0.4);
    }
}

#[test]
fn de_emphasised_pages_are_no_fms_and_no_tone_call() {
    let de_emphasis = impairment::ALL.iter().find(|it| it.name == "de-emphasis").unwrap();
    for seed in 0..10 {
        let plan = Plan { gap: 0.1, ..Plan::new(Pocsag(B2400), 100, seed) };
        assert!(share(plan, |it| (de_emphasis.apply)(it, 20.0)) > 0.9);
    }
}

#[test]
fn pages_follow_a_level_that_swings_within_a_word() {
    for (hz, db) in [(2.0, 20.0), (8.0, 10.0)] {
        let swing = |it: &mut Trial| level_swings(&mut it.noise(Noise::White, 20.0).audio, hz, db);
        assert!(share(Plan::new(Pocsag(B512), 20, 5), swing) >= 0.95, "{db} dB at {hz} Hz");
    }
}

#[test]
fn pages_outlast_an_echo_that_is_later_than_the_path_model_reaches() {
    for (baud, seconds) in [(B1200, 0.03), (B1200, 0.09), (B2400, 0.03), (B2400, 0.09)] {
        let late = |it: &mut Trial| {
            echo(&mut it.audio, seconds, 0.32);
            it.noise(Noise::White, 20.0);
        };
        assert!(share(Plan::new(Pocsag(baud), 150, 6), late) >= 0.96, "{baud} Bd, {seconds} s");
    }
}

#[test]
fn bursts_of_noise_that_exceed_the_code_seldom_change_a_page() {
    let bursts = impairment::ALL.iter().find(|it| it.name.starts_with("noise bursts")).unwrap();
    let wrong = |seed| {
        let mut trial = Plan { gap: 0.1, ..Plan::new(Pocsag(B2400), 100, seed) }.send().unwrap();
        (bursts.apply)(&mut trial, 20.0);
        trial.score().unwrap().wrong.len()
    };
    let wrong: usize = (0..25).map(wrong).sum();
    // About 4 are to be expected, and 20 if a loud burst is trusted like any other noise.
    assert!(wrong <= 11, "{wrong} in 2500");
}

#[test]
fn pages_behind_a_capacitor_need_no_noise_and_outlast_dropouts() {
    for (baud, hz, seconds) in [(B512, 300.0, 0.0), (B1200, 20.0, 0.0), (B1200, 20.0, 0.005)] {
        let path = |it: &mut Trial| {
            dropouts(&mut it.audio, &mut it.rng, 0.3, seconds);
            ac_coupling(&mut it.noise(Noise::White, 40.0).audio, hz);
        };
        assert!(
            share(Plan::new(Pocsag(baud), 50, 7), path) >= 0.94,
            "{baud} Bd, {hz} Hz, {seconds} s"
        );
    }
}

#[test]
fn a_voice_under_a_page_is_not_taken_for_a_burst() {
    let speech = impairment::ALL.iter().find(|it| it.name.starts_with("speech")).unwrap();
    let plan = Plan { gap: 0.1, ..Plan::new(Pocsag(B2400), 200, 8) };
    assert!(share(plan, |it| (speech.apply)(it, 20.0)) >= 0.95);
}
