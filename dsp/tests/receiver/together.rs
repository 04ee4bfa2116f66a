//! All decoders together.

use bosmodem_dsp::pocsag::Baud;
use bosmodem_dsp::selcall::Series;
use bosmodem_dsp::{Event, Heard, Receiver, Settings, Signal};
use bosmodem_sim::channel::{self, FmLink, RATE};
use bosmodem_sim::score::{fields, matches};
use bosmodem_sim::traffic::Mode;
use fastrand::Rng;

use crate::{audio, heard};

#[test]
fn nothing_is_allocated_while_nothing_is_decoded() {
    type Sound = fn(&mut [f32], &mut Rng);
    let sounds: [(&str, Sound); 4] = [
        ("silence", |_, _| {}),
        ("noise", |audio, rng| channel::white_noise(audio, rng, 0.0, 0.01)),
        ("open squelch", |audio, rng| FmLink::new(0.0, 2800.0).apply(audio, |_| false, rng)),
        ("babble", |audio, rng| channel::babble(audio, rng, 0.01)),
    ];
    for (name, sound) in sounds {
        let mut audio = vec![0.0; 30 * RATE as usize];
        sound(&mut audio, &mut Rng::with_seed(1));
        let mut receiver = Receiver::new(RATE, &Settings::default()).unwrap();
        let mut events = Vec::new();
        let allocations = allocation_counter::measure(|| {
            audio.chunks(4801).for_each(|block| receiver.push(block, &mut events));
        });
        assert_eq!(events, [], "{name}");
        assert_eq!(allocations.count_total, 0, "{name}");
    }
}

fn decode(audio: &[f32], mut block_length: impl FnMut() -> usize) -> Vec<Event> {
    let mut receiver = Receiver::new(RATE, &Settings::default()).unwrap();
    let (mut rest, mut events) = (audio, Vec::new());
    while !rest.is_empty() {
        let (block, later) = rest.split_at(block_length().min(rest.len()));
        receiver.push(block, &mut events);
        rest = later;
    }
    receiver.finish(&mut events);
    events
}

#[test]
fn all_signals_close_behind_each_other_decode_alike_for_any_block_cuts() {
    const GAP_SECONDS: f64 = 0.15;
    for seed in 0..12 {
        let mut rng = Rng::with_seed(seed);
        let mut modes = Mode::by_default();
        rng.shuffle(&mut modes);
        let sent: Vec<_> = modes.iter().map(|mode| mode.random(&mut rng).unwrap()).collect();
        let signal: Signal = sent
            .iter()
            .map(|sent| Signal::silence(GAP_SECONDS).then(sent.signal.clone()))
            .collect();
        let mut audio: Vec<f32> = signal.samples(RATE).map(|x| 0.5 * x).collect();
        channel::white_noise(&mut audio, &mut rng, 20.0, 0.125);

        let mut events = decode(&audio, || usize::MAX);
        for longest in [3, 500, 20_000] {
            assert_eq!(decode(&audio, || rng.usize(..=longest)), events, "seed {seed}");
        }
        // A DTMF number is complete only after its pause, when the next signal may be over.
        events.sort_by(|a, b| a.end.total_cmp(&b.end));
        let expected: Vec<_> = sent.iter().flat_map(|sent| &sent.events).collect();
        let heard: Vec<_> = events.iter().map(|event| fields(&event.heard)).collect();
        let alike = expected.iter().zip(&heard).all(|(expected, heard)| matches(expected, heard));
        assert!(alike && heard.len() == expected.len(), "seed {seed}: {modes:?} gave {heard:?}");
    }
}

#[test]
fn calls_and_telegrams_come_out_soon_after_their_last_sample() {
    let calls = Series::ALL.iter().map(|&series| (Mode::Selcall(series), 0.15));
    let mut rng = Rng::with_seed(1);
    for (mode, seconds) in calls.chain([(Mode::Fms, 0.03), (Mode::FmsText, 0.03)]).cycle().take(60)
    {
        let sent = mode.random(&mut rng).unwrap();
        let signal = Signal::silence(rng.f64()).then(sent.signal).then(Signal::silence(seconds));
        let mut audio: Vec<f32> = signal.samples(RATE).collect();
        channel::white_noise(&mut audio, &mut rng, 15.0, mode.power());
        let mut events = Vec::new();
        Receiver::new(RATE, &mode.settings()).unwrap().push(&audio, &mut events);
        assert_eq!(events.len(), sent.events.len(), "{mode:?}");
    }
}

/// The RCA's page lines wait for this.
#[test]
fn the_end_of_a_pocsag_transmission_is_known_soon() {
    let (mode, mut rng) = (Mode::Pocsag(Baud::B1200), Rng::with_seed(1));
    let mut settings = Settings::default();
    settings.codewords = true;
    let delay = |_| {
        let signal = mode.random(&mut rng).unwrap().signal;
        let end = signal.seconds();
        let mut audio: Vec<f32> = signal.then(Signal::silence(1.0)).samples(RATE).collect();
        channel::white_noise(&mut audio, &mut rng, 25.0, 1.0);
        let (mut receiver, mut events) = (Receiver::new(RATE, &settings).unwrap(), Vec::new());
        let frames = audio.chunks(RATE as usize / 100).position(|frame| {
            receiver.push(frame, &mut events);
            events.iter().any(|it| matches!(it.heard, Heard::Codewords(_)))
        });
        (frames.unwrap() + 1) as f64 / 100.0 - end
    };
    let late: Vec<f64> = (0..400).map(delay).filter(|&seconds| seconds > 0.2).collect();
    assert!(late.is_empty(), "{late:.2?}");
}

/// A program keeps its receivers in values that it moves about, on threads with small stacks.
#[test]
fn a_receiver_is_small_and_needs_little_stack() {
    assert!(size_of::<Receiver>() <= 16 * 1024, "{} bytes", size_of::<Receiver>());
    let call = Signal::tones([1160.0, 2400.0, 2200.0, 1830.0, 1060.0].map(|hz| (hz, 0.07)));
    let thread = std::thread::Builder::new().stack_size(512 * 1024).spawn(|| heard(audio(call)));
    assert_eq!(thread.unwrap().join().unwrap(), ["20971"]);
}
