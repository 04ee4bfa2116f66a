//! Announcements, the operator and the repeater, with signals in place of speech.

use std::fs::File;
use std::io::Write;

use crate::rig::*;

/// Channel 1 is the operator's mouth, since a simulated card hears what is played on it.
/// The line `key` follows a pipe.
const DESK: &str = "[channel.operator]\ninput = 'sim:traffic'\nside = 'right'\ntalk_key = 'key'\n\
                    [[channel]]\nnumber = 1\noutput = 'sim:traffic'\nside = 'right'\nptt = 'none'\n\
                    [[line]]\nname = 'key'\nwatch = ['cat', 'key']\n";

fn with_key(config: &str) -> (Site, Station, File) {
    let site = Site::new(config);
    rustix::fs::mkfifoat(rustix::fs::CWD, site.path("key"), rustix::fs::Mode::RWXU).unwrap();
    let key = File::options().read(true).write(true).open(site.path("key")).unwrap();
    let station = site.start();
    (site, station, key)
}

fn await_stat(els: &mut Client, channel: u8, state: &str) {
    let before = els.heard.text().matches(state).count();
    until(state, || {
        els.write(format!("stat {channel}\r"));
        els.heard.text().matches(state).count() > before
    });
}

#[test]
fn what_the_operator_says_is_recorded_played_and_passed_through() {
    let (site, station, mut key) = with_key(&format!("{RCA}{LOOPBACK}{DESK}"));
    let mut els = site.rca();
    let mut speak = |els: &mut Client, digits: &str| {
        key.write_all(b"1\n").unwrap();
        await_stat(els, 0, "SQS A-B-C:010");
        site.send(&["--channel", "1", "selcall", digits]);
        std::thread::sleep(std::time::Duration::from_millis(500));
        key.write_all(b"0\n").unwrap();
        await_stat(els, 0, "TX A-Z-B-Z:0000 SQS A-B-C:000");
    };
    els.write("reco 0 1\r");
    els.heard.expect("SYS: 50");
    speak(&mut els, "12345");
    station.log.expect("announcement 1 is recorded");
    assert!(!els.heard.text().contains("ALM"));

    assert_eq!(
        site.run(&[
            "encode",
            "-o",
            "state/announcements/2 Probe.wav",
            "--rate",
            "44100",
            "dtmf",
            "112"
        ])
        .code,
        Some(0)
    );
    until("the announcements to be found", || {
        site.run(&["send", "announcement", "1", "2"]).code == Some(0)
    });
    els.heard.expect_times("0-ALM:12345", 2);
    els.heard.expect("DTMF: 112");

    els.write("nfae 0\r");
    speak(&mut els, "67890");
    els.heard.expect("0-ALM:67890");
}

#[test]
fn the_repeater_and_the_earpiece_pass_on_what_is_received() {
    // Channel 0 receives what 1 sends, repeats it to 2, and lets 3 hear it as its operator.
    let (site, _station, mut key) = with_key(&format!(
        "{RCA}[[channel]]\ninput = 'sim:traffic'\nside = 'right'\noutput = 'sim:quiet'\nptt = 'none'\ncarrier = 'key'\n\
         [channel.operator]\ninput = {{ stdin = true, rate = 8000 }}\noutput = 'sim:quiet'\ntalk_key = 'unused'\n\
         [[channel]]\nnumber = 1\noutput = 'sim:traffic'\nside = 'right'\nptt = 'none'\n\
         [[channel]]\nnumber = 2\ninput = 'sim:quiet'\nside = 'right'\n\
         [[channel]]\nnumber = 3\ninput = 'sim:quiet'\n\
         [[line]]\nname = 'key'\nwatch = ['cat', 'key']\n[[line]]\nname = 'unused'\nwatch = ['sleep', '100']\n"
    ));
    let mut els = site.rca();
    els.write("rs1e 0\r");
    key.write_all(b"1\n").unwrap();
    await_stat(&mut els, 0, "TX A-Z-B-Z:1000");
    site.send(&["--channel", "1", "selcall", "12345"]);
    els.heard.expect("2-ALM:12345");

    els.write("rs1a 0\rnfae 0\r");
    await_stat(&mut els, 0, "TX A-Z-B-Z:0010");
    site.send(&["--channel", "1", "selcall", "67890"]);
    els.heard.expect("3-ALM:67890");
    assert!(!els.heard.text().contains("3-ALM:12345") && !els.heard.text().contains("2-ALM:67890"));
}
