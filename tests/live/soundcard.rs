//! The whole path through cpal, and what happens when the card fails.

use std::process::Command;

use bosmodem::dsp::{Heard, Receiver, Settings, Signal, fms, selcall};

use crate::rig::*;

pub const RADIO: &str = "[[channel]]\ninput = 'alsa:pulse'\noutput = 'alsa:pulse'\nptt = { port = 'tty', line = 'rts' }\n";

fn wired(config: &str) -> (Site, Card, Modem) {
    let mut site = Site::new(config);
    let (mut card, mut modem) = (Card::for_site(&mut site), Modem::for_site(&mut site));
    card.plug_in();
    modem.plug_in();
    (site, card, modem)
}

fn padded(signal: Signal) -> impl Iterator<Item = f32> {
    Signal::silence(0.5).then(signal).then(Signal::silence(2.0)).samples(RATE)
}

fn alarm(digits: &str) -> Signal {
    selcall::alarm(&digits.parse().unwrap(), selcall::Series::Zvei1, selcall::Ending::None)
}

#[test]
fn audio_becomes_a_line_and_a_command_becomes_audio_under_rts() {
    let (site, card, modem) = wired(&format!(
        "{RADIO}[[channel]]\nnumber = 1\ninput = 'alsa:pulse'\nside = 'right'\n{RCA}"
    ));
    let _station = site.start();
    let mut els = site.rca();
    els.ping_until(0, "01");

    let status: fms::Telegram = "6265341911".parse().unwrap();
    card.play(padded(alarm("16602")).zip(padded(status.signal())).map(Into::into));
    els.heard.expect_times(" 0-ALM:16602\n\r", 2);
    els.heard.expect(" 16265341911\n\r");

    let sent = card.record("to_radio");
    els.write("almr 0 26551\r");
    let unkeyed = modem.await_rts(&[false, true, false]);
    sent.catch_up();
    let (audio, mut events) = (sent.side(0), Vec::new());
    Receiver::new(RATE, &Settings::default()).unwrap().push(&audio, &mut events);
    let call = Heard::Selcall { series: selcall::Series::Zvei1, tones: "26551".parse().unwrap() };
    assert_eq!(
        events.into_iter().map(|event| event.heard).collect::<Vec<_>>(),
        [call.clone(), call]
    );
    assert!(sent.side(1).iter().all(|&sample| sample == 0.0));

    let time = |sample: Option<usize>| sent.start() + sample.unwrap() as f64 / f64::from(RATE);
    let (first, last) =
        (time(audio.iter().position(|&x| x != 0.0)), time(audio.iter().rposition(|&x| x != 0.0)));
    assert!(first - modem.changes("rts")[1].0 > 0.5, "the carrier before the call was too short");
    assert!(unkeyed > last, "RTS dropped {} s before the last sample", last - unkeyed);
}

#[test]
fn a_frozen_card_unkeys_and_nothing_is_sent_when_it_thaws() {
    let (site, card, modem) = wired(&format!("{RADIO}{RCA}"));
    let station = site.start();
    let mut els = site.rca();
    els.ping_until(0, "01");
    els.write("alms 0 26551\ralmr 0 11111\r");
    modem.await_rts(&[false, true]);
    card.freeze(true);
    let frozen = now();
    until("RTS to drop", || modem.states("rts").len() > 2);
    // The second itself is checked in simulated time; this leaves room for a busy machine.
    assert!(modem.changes("rts")[2].0 - frozen < 2.0);
    station.records.expect_times(r#""outcome":"failed""#, 2);
    els.ping_until(0, "02");

    card.freeze(false);
    let sent = card.record("to_radio");
    els.ping_until(0, "01");
    sent.catch_up();
    assert!(sent.side(0).iter().all(|&sample| sample == 0.0));
    assert_eq!(modem.states("rts").last(), Some(&false));
}

#[test]
fn a_card_may_be_missing_at_the_start_and_vanish_while_all_else_goes_on() {
    let port = free_port();
    let config = format!(
        "{LOOPBACK}number = 1\n[[channel]]\ninput = 'alsa:pulse'\n{RCA}[[port]]\nprotocol = 'json'\ntcp = '{port}'"
    );
    let mut site = Site::new(&config);
    let mut card = Card::for_site(&mut site);
    let station = site.start();
    let (mut els, json) = (site.rca(), Client::on_tcp(port));
    for round in 1..=2 {
        els.ping_until(0, "02");
        json.heard.expect_times(r#""part":"input","condition":"down""#, round);
        station.log.expect_times("channel 0: input down: alsa:pulse", round);
        els.write("tons 1 12345\r");
        els.heard.expect_times("1-ALM:12345", round);

        card.plug_in();
        els.ping_until(0, "01");
        card.play(padded(alarm("16602")).map(|sample| [sample, 0.0]));
        els.heard.expect_times("0-ALM:16602", 2 * round);
        card.unplug();
    }
}

/// A DA-Stecker frame, as an ELS builds it.
fn frame(id: u8, telegram: &str) -> String {
    let body = format!("0{id:02X}{:04X}\x02{telegram}\x03", telegram.len() + 2);
    format!("\x01{body}{:04X}\x04", body.bytes().map(u16::from).sum::<u16>())
}

#[test]
fn an_alm_from_the_els_is_read_by_multimon_and_confirmed() {
    let port = free_port();
    let (site, card, modem) =
        wired(&format!("{RADIO}[[port]]\nprotocol = 'da-stecker'\ntcp = '{port}'"));
    let _station = site.start();
    let sent = card.record("to_radio");
    let mut els = Client::on_tcp(port);
    els.write(frame(0, "INI"));
    els.heard.expect("\x02QINI");
    els.write(frame(1, "ALM\x1FI77\x1FP3\x1FUC\x1FTProbealarm\x1DR\x1FA4711\x1FUA\x1DR\x1FA4712"));
    els.heard.expect("\x02QA\x1FI77\x1FD1\x1F");
    els.heard.expect("\x02QA+\x1FI77\x1FD1\x03");
    modem.await_rts(&[false, true, false]);
    sent.catch_up();

    let mut audio = Vec::new();
    bosmodem::dsp::Resampler::new(RATE, 22_050).unwrap().push(&sent.side(0), &mut audio);
    std::fs::write(
        site.path("sent.raw"),
        audio.iter().flat_map(|x| ((x * 32_767.0) as i16).to_le_bytes()).collect::<Vec<_>>(),
    )
    .unwrap();
    let read = Command::new("multimon-ng")
        .args(["-q", "-a", "POCSAG1200", "-f", "alpha", "-t", "raw"])
        .arg(site.path("sent.raw"))
        .output()
        .unwrap();
    let read = String::from_utf8(read.stdout).unwrap();
    for page in ["4711  Function: 0  Alpha:   Probealarm", "4712  Function: 2  Alpha:   Probealarm"]
    {
        assert!(read.contains(page), "{read}");
    }

    card.freeze(true);
    els.heard.expect("\x02ASTAT-D\x1FSP");
}
