//! What each format version stored still opens. The files in `stored/` are never changed.

use std::process::Command;

use crate::rig::*;

#[test]
fn version_1_opens_whole() {
    let site = Site::new("");
    let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/live/stored/version-1/.");
    assert!(Command::new("cp").args(["-r", stored]).arg(site.path("")).status().unwrap().success());
    assert_eq!(site.journal("job,outcome,selcall,fms").len(), 13);

    let _station = site.start();
    let mut rca = site.rca();
    rca.write("disp 0 7000\r");
    rca.heard.expect("4A");
    let mut uga = Client::on_file(open_terminal(&site.path("uga0")));
    until("the stored register", || {
        uga.write("$PFR0A\r");
        uga.heard.text().contains("5123")
    });
    // Only a taught vehicle is on the board, and only calls like the taught loop's are printed.
    let printer = Client::on_file(open_terminal(&site.path("rna0")));
    site.send(&["selcall", "11111", "--once"]);
    site.send(&["fms", "6253999941"]);
    site.send(&["fms", "6253201941"]);
    printer.heard.expect("6 2 53 2019 4 1");
    assert_eq!(printer.heard.text().lines().count(), 1, "{}", printer.heard.text());
}
