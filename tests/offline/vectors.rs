//! Every file in testvectors/ gives the events beside it, and no others.

use std::fs;

use bosmodem_sim::score::matches;

use crate::{Desk, events, root};

#[test]
fn every_vector_decodes_to_its_expected_events() {
    let files = fs::read_dir(root().join("testvectors")).unwrap().map(|file| file.unwrap().path());
    let files: Vec<_> = files.filter(|path| path.extension() == Some("wav".as_ref())).collect();
    assert!(!files.is_empty());
    for path in files {
        let expected = events(&fs::read(path.with_extension("jsonl")).unwrap());
        let series = expected[0]["series"].as_str().unwrap_or("zvei1");
        let found = Desk::new().decode(&format!("--selcall {series} {path:?}"));
        let alike = expected.iter().zip(&found).all(|(expected, found)| matches(expected, found));
        assert!(alike && found.len() == expected.len(), "{path:?}: {found:#?}");
    }
}
