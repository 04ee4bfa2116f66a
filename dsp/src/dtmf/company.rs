//! What sounds before and after a number. A voice that makes something like a key also makes the
//! rest of its word, while noise has no tones at all and a whistle is always there.

use crate::tones::{HOP, Span, Spectrum, slices};

/// Spectra that are remembered: 5 s.
const HOPS: i64 = 256;
/// So many on either side count, from where a spectrum no longer sees the number itself.
const SIDE: i64 = slices(0.26) / HOP;
const CLEARANCE: i64 = slices(0.03);
/// As shares of the keys' power: the loudest whistle under a clean key, and the faintest speech.
const WHISTLE: f32 = 0.04;
const SPEECH: f32 = 0.006;

pub struct Company {
    /// The strongest tone of each spectrum, at its time modulo the length.
    strongest: [f32; HOPS as usize],
    newest: i64,
}

impl Company {
    pub fn new() -> Self {
        Self { strongest: [0.0; _], newest: 0 }
    }

    pub fn hop(&mut self, spectrum: &Spectrum) {
        self.newest = spectrum.time;
        self.strongest[place(spectrum.time)] = spectrum.strongest;
    }

    /// Whether someone may be speaking beside keys with this `span` and `power`.
    pub fn may_be_speech(&self, span: Span, power: f32) -> bool {
        let Span { start, end } = span.widened(CLEARANCE);
        let remembered = self.newest - (HOPS - 1) * HOP..=self.newest;
        let mut powers: [f32; 2 * SIDE as usize] = std::array::from_fn(|at| {
            let distance = at as i64 / 2 * HOP;
            let time = if at % 2 == 0 { start - distance } else { end + distance };
            if remembered.contains(&time) { self.strongest[place(time)] } else { 0.0 }
        });
        let median = *powers.select_nth_unstable_by(SIDE as usize, f32::total_cmp).1;
        let steady = median.min(WHISTLE * power);
        let excess: f32 = powers.iter().map(|it| (it - steady).max(0.0)).sum();
        excess / powers.len() as f32 > SPEECH * power
    }
}

fn place(time: i64) -> usize {
    time.div_euclid(HOP).rem_euclid(HOPS) as usize
}
