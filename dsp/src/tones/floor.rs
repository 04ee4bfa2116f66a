//! The noise floor under a spectrum. It is taken from the frequencies around a tone and not from
//! the time before it, because the noise of a radio changes at the instant that a carrier comes.

/// A spectrum is cut into bands of 150 Hz, from 0 to 3300 Hz.
pub const BANDS: usize = 22;
/// Below 300 Hz are hum and sub-audio squelch tones.
pub const FIRST_BAND: usize = 2;
/// Keeps digital silence from dividing by zero: -150 dBFS.
const LEAST_POWER: f32 = 1e-15;
/// The floor of a band is taken from this many bands on either side.
const REACH: usize = 4;
/// Towards the ends the reach shrinks to this, since a lopsided mean is wrong in sloping noise.
const LEAST_REACH: usize = 2;

/// The floor of each band, given the mean power of each. It is a geometric mean, which follows
/// the slope of emphasis and gives little weight to a band with a tone in it.
#[inline(always)]
pub fn smooth(bands: &[f32; BANDS]) -> [f32; BANDS] {
    // The bits of a float are its logarithm to within 0.2 dB, at no cost.
    let mut sums = [0; BANDS + 1];
    for (band, power) in bands.iter().enumerate() {
        sums[band + 1] = sums[band] + ((power + LEAST_POWER).to_bits() >> 8);
    }
    let mut floor = [0.0; BANDS];
    for (floor, &(from, to, share)) in floor.iter_mut().zip(&NEIGHBOURS) {
        *floor = f32::from_bits((((sums[to] - sums[from]) as f32 * share) as u32) << 8);
    }
    floor
}

/// For each band, the range of bands that give its floor, and one over their number.
const NEIGHBOURS: [(usize, usize, f32); BANDS] = {
    const fn min(a: usize, b: usize) -> usize {
        if a < b { a } else { b }
    }
    let mut table = [(0, 0, 0.0); BANDS];
    let mut at = 0;
    while at < BANDS {
        let band = if at < FIRST_BAND { FIRST_BAND } else { at };
        let (below, above) = (band - FIRST_BAND, BANDS - 1 - band);
        let room = min(min(below, above), REACH);
        let reach = if room < LEAST_REACH { LEAST_REACH } else { room };
        let (from, to) = (band - min(below, reach), band + min(above, reach) + 1);
        table[at] = (from, to, 1.0 / (to - from) as f32);
        at += 1;
    }
    table
};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_floor_follows_a_slope_and_all_but_ignores_a_tone() {
        let slope: [f32; BANDS] = std::array::from_fn(|band| (band as f32 + 0.5).powi(-2));
        let mut bands = slope;
        bands[10] *= 10.0;
        let floor = smooth(&bands);
        for band in 4..BANDS - 2 {
            let db = 10.0 * (floor[band] / slope[band]).log10();
            assert!(db.abs() < 2.2, "{db} dB in band {band}");
        }
    }
}
