use super::codeword::{BATCH, IDLE, PREAMBLE, SYNC};
use super::{Baud, Page};
use crate::Signal;
use crate::ffsk::msb_first;

/// 576 alternating bits.
const PREAMBLE_WORDS: usize = 18;

/// The codewords of `pages` in this order, each address in its frame, without sync words.
/// They fill whole batches, and at least one idle word ends the last page.
pub fn codewords(pages: &[Page]) -> Vec<u32> {
    let mut words = Vec::new();
    for page in pages {
        while words.len() % BATCH / 2 != page.ric().frame() {
            words.push(IDLE);
        }
        words.extend(page.words());
    }
    words.resize((words.len() + 1).next_multiple_of(BATCH), IDLE);
    words
}

/// One transmission of `pages` behind one preamble. A 1 is the lower radio frequency and so
/// the negative level, unless the radio needs it `inverted`.
pub fn signal(pages: &[Page], baud: Baud, inverted: bool) -> Signal {
    let codewords = codewords(pages);
    let batches = codewords.chunks(BATCH).flat_map(|batch| [SYNC].iter().chain(batch));
    let bits = [PREAMBLE; PREAMBLE_WORDS]
        .iter()
        .chain(batches)
        .flat_map(|&word| msb_first(word.into(), 32));
    Signal::nrz(u32::from(baud).into(), bits.map(|bit| bit == inverted))
}
