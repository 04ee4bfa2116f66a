//! What a refused run was measured as, and with which setting it would have been a call.

use super::rules::{self, Rules};
use super::{Series, Settings, USUAL_COUNT};
use crate::tones::{Note, milliseconds};
use crate::{Hint, MeasuredTone, Measurement, NearMiss, Reason};

/// The sample rates that an input may really have.
const RATES: [u32; 10] =
    [8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000];
/// A table fits if no tone is further off than this share. Another table would not by chance.
const EXACT: f32 = 0.006;
/// All tones may be off together by up to this share, which is less than one step of any table.
const WIDEST_SHIFT: f32 = 0.075;

/// Why `run` was refused, with or without a `fault` against the rules, and its measurement.
pub fn explain(
    rules: &Rules,
    rate: u32,
    run: &[Note<1>],
    fault: Option<NearMiss>,
) -> (NearMiss, Measurement) {
    let is_broken = run.array_windows().any(|[a, b]| a.gap(b) as f32 > rules.nominal() / 2.0);
    let reason = match run.len() {
        _ if is_broken => Reason::BrokenRun,
        count if count < rules.min_tones => Reason::TooFewTones(count as u8),
        _ => Reason::TooNoisy,
    };
    let miss = fault.unwrap_or(rules::miss(None, reason));
    let tone = |at: usize| MeasuredTone {
        hz: run[at].fit.sines[0].hz,
        milliseconds: milliseconds(rules::length(run, at)),
    };
    let hint =
        (fault.is_some() && run.len() >= USUAL_COUNT).then(|| hint(rules, rate, run)).flatten();
    // Tones that are all far off lie nearer to their neighbours in the table than to their own.
    let shift =
        matches!(miss.reason, Reason::OffPitch(_)).then(|| common_shift(rules, run)).flatten();
    let miss = shift.map_or(miss, |shift| rules::miss(None, Reason::OffPitch(100.0 * shift)));
    (miss, Measurement { tones: (0..run.len()).map(tone).collect(), hint })
}

/// The largest share by which a tone of `run` is off when its frequency is multiplied by `factor`.
fn misfit(rules: &Rules, run: &[Note<1>], factor: f32) -> f32 {
    run.iter()
        .map(|note| rules.model.nearest(0, factor * note.fit.sines[0].hz).1.abs())
        .fold(0.0, f32::max)
}

fn common_shift(rules: &Rules, run: &[Note<1>]) -> Option<f32> {
    let shifts = rules.model.tables[0]
        .iter()
        .map(|&hz| run[0].fit.sines[0].hz / hz - 1.0)
        .filter(|shift| shift.abs() <= WIDEST_SHIFT);
    let fits = shifts.map(|shift| (shift, misfit(rules, run, (1.0 + shift).recip())));
    fits.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, misfit)| misfit <= EXACT).map(|it| it.0)
}

fn hint(rules: &Rules, rate: u32, run: &[Note<1>]) -> Option<Hint> {
    let pace = rules::pace(run);
    let is_even = (1..run.len() - 1).all(|at| (rules::length(run, at) / pace - 1.0).abs() <= 0.25);
    let of = |&series: &Series| Rules::new(&Settings { series, ..Settings::default() }).ok();
    // Of tables that fit alike, the one that is set or listed first is the likelier.
    let fitting = || {
        let all = std::iter::once(rules.clone()).chain(Series::ALL.iter().filter_map(of));
        all.filter(|rules| misfit(rules, run, 1.0) <= EXACT)
    };
    let as_it_is = fitting().find(|it| it.series != rules.series && it.usual.contains(&pace));
    let at_rate = |&real: &u32| {
        let factor = real as f32 / rate as f32;
        real != rate
            && misfit(rules, run, factor) <= EXACT
            && (pace / factor / rules.nominal() - 1.0).abs() <= 0.1
    };
    let at_pace = fitting().next().filter(|it| !it.usual.contains(&pace));
    let at_pace = at_pace
        .map(|it| Hint::Pace { series: it.series, milliseconds: milliseconds(pace.round()) });
    let hint = as_it_is
        .map(|it| Hint::Series(it.series))
        .or(RATES.into_iter().find(at_rate).map(Hint::SampleRate));
    hint.or(at_pace).filter(|_| is_even)
}
