//! Tones beside a run that nobody sent as part of it. A weak tone alone proves nothing, since real
//! neighbours differ by 20 dB: a phantom must also be found under the run itself, or be unlike
//! anything that the run's sender makes.

use super::note::Note;
use crate::tones::{Bench, Span};

/// A phantom has less than this share of the power of the run's tone.
pub const WEAKER: f32 = 0.5;
/// An echo that is left out has less than this share, and is at most this many tones late.
pub const ECHO: f32 = 0.3;
const LATEST_ECHO: usize = 4;
/// Under the run, a phantom has at least this share of the power that it has beside it.
const STILL_THERE: f32 = 0.3;
/// Below this SNR, noise under the run would pass for a phantom.
const LEAST_SNR: f32 = 20.0;
const LEAST_ECHO_SNR: f32 = 5.0;

/// So many tones show how exact their sender is.
const SAMPLE: usize = 4;
/// A further tone of that sender is off by the same share within this much more than they differ,
/// and has their length within this share.
const SAME_PITCH: f32 = 0.006;
const SAME_LENGTH: f32 = 0.25;
/// A harmonic of a voice has this much foreign sound with it.
pub const VOICED: f32 = 0.1;

/// Whether `note` is other sound, such as speech, that goes on beside the tones of `sample`.
pub fn is_bystander(note: &Note, sample: &[Note; SAMPLE]) -> bool {
    let mean = |of: fn(&Note) -> f32| sample.iter().map(of).sum::<f32>() / SAMPLE as f32;
    let (offset, length) = (mean(|it| it.offset), mean(|it| it.span.length() as f32));
    let spread = sample.iter().map(|it| (it.offset - offset).abs()).fold(0.0, f32::max);
    let is_out_of_tune = (note.offset - offset).abs() > SAME_PITCH + 2.0 * spread;
    let is_out_of_step = (note.span.length() as f32 / length - 1.0).abs() > SAME_LENGTH;
    is_weaker(note, sample)
        && (is_out_of_tune && note.line.snr >= LEAST_SNR || is_out_of_step && note.foreign > VOICED)
}

pub fn is_weaker(note: &Note, sample: &[Note; SAMPLE]) -> bool {
    sample.iter().all(|other| note.line.power < WEAKER * other.line.power)
}

/// Whether `note` is a whistle or a harmonic of the mains, which sounds under `edge` too.
pub fn is_background(bench: &mut Bench, edge: &Note, note: &Note) -> bool {
    let middle = edge.span.middle();
    let halves = [Span::new(edge.span.start, middle), Span::new(middle, edge.span.end)];
    note.tone != edge.tone
        && note.line.power < WEAKER * edge.line.power
        && (note.line.snr >= LEAST_SNR || note.line.power < 0.1 * edge.line.power)
        && note.is_open.contains(&true)
        && halves
            .iter()
            .all(|&half| bench.share(note.line, half).is_some_and(|it| it > STILL_THERE))
}

/// Whether `note` is one of `notes` still ringing in a room. Then it rings under the last too.
pub fn is_reverberation(bench: &mut Bench, notes: &[Note], note: &Note) -> bool {
    let [earlier @ .., last] = notes else { return false };
    let late = last.span.since(last.span.middle());
    earlier.iter().rev().take(LATEST_ECHO).any(|other| other.tone == note.tone)
        && note.line.power < ECHO * last.line.power
        && note.line.snr >= LEAST_SNR
        && bench.share(note.line, late).is_some_and(|share| share > STILL_THERE)
}

/// Whether `note` is the echo of one of `notes`. Then the tone before that one has an echo too.
pub fn is_echo(bench: &mut Bench, notes: &[Note], note: &Note) -> bool {
    notes.array_windows().rev().take(LATEST_ECHO).any(|[forerunner, original]| {
        let gain = note.line.power / original.line.power;
        let there = forerunner.span.delayed(note.span.end - original.span.end);
        original.tone == note.tone
            && gain < ECHO
            && gain * forerunner.line.snr >= LEAST_ECHO_SNR
            && bench.share(forerunner.line, there).is_some_and(|share| {
                (STILL_THERE * gain..gain / STILL_THERE).contains(&share)
                    || is_covered(notes, forerunner, there) && share > STILL_THERE * gain
            })
    })
}

/// Whether the tone of `note` was really sent again during `span`, and hides its echo there.
fn is_covered(notes: &[Note], note: &Note, span: Span) -> bool {
    notes.iter().any(|other| other.tone == note.tone && other.span.overlaps(span))
}
