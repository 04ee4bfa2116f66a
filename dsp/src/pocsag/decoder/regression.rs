//! Stepwise least squares. A term is only used where it explains clearly more than chance would,
//! so a flat audio path pays nothing for the terms that a distorted one needs.

use multiversion::multiversion;

/// The terms, and in the last place the value that they are to explain.
pub(super) const COLUMNS: usize = 24;
pub(super) const TARGET: usize = COLUMNS - 1;
/// This many terms at the front are always used. The last of them is the main one.
const FIXED: usize = 2;
/// A term must explain this many times the variance that is left (three standard deviations).
const SIGNIFICANT: f32 = 9.0;
/// Added to every term's power, so that terms which repeat each other stay solvable.
const RIDGE: f32 = 1e-4;
/// The fixed terms do alone if they leave this share of the main term's power. Others would gain
/// nothing, and spread each burst over the bits after it.
const GOOD_ENOUGH: f32 = 0.015;
const MAX_STEPS: usize = 30;

pub(super) type Row = [f32; COLUMNS];

/// Weighted sums over the rows so far.
#[derive(Debug, Clone, Default)]
pub(super) struct Regression {
    products: [Row; COLUMNS],
    count: f32,
}

/// The result of a regression.
#[derive(Debug, Clone, Default)]
pub(super) struct Fit {
    pub factors: Row,
    /// The variance of what is not explained.
    pub noise: f32,
    /// What would be left with every significant term.
    pub least_noise: f32,
}

impl Regression {
    /// Adds rows, after shrinking the weight of the older ones to the share `keep`.
    pub fn add(&mut self, keep: f32, rows: &[Row], weights: &[f32]) {
        accumulate(&mut self.products, keep, rows, weights);
        self.count = keep * self.count + weights.iter().sum::<f32>();
    }

    /// Of the terms that could be used next, the choice leans to those with more `preference`.
    pub fn solve(&self, preference: &Row) -> Fit {
        solve(self.products, self.count, preference)
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn accumulate(products: &mut [Row; COLUMNS], keep: f32, rows: &[Row], weights: &[f32]) {
    // Three columns at a time keep the processor's adders busy.
    for (group, products) in products.as_chunks_mut::<3>().0.iter_mut().enumerate() {
        let mut sums = [[0.0; COLUMNS]; 3];
        for (row, weight) in rows.iter().zip(weights) {
            for (column, sums) in sums.iter_mut().enumerate() {
                let factor = weight * row[3 * group + column];
                for at in 0..COLUMNS {
                    sums[at] += factor * row[at];
                }
            }
        }
        for (product, sum) in products.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
            *product = keep * *product + sum;
        }
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn solve(mut table: [Row; COLUMNS], count: f32, preference: &Row) -> Fit {
    for (at, row) in table.iter_mut().enumerate() {
        row[at] += RIDGE * (count + row[at]);
    }
    let mut used = [false; TARGET];
    for term in 0..FIXED {
        sweep(&mut table, &mut used, term);
    }
    let noise = |table: &[Row; COLUMNS], used: &[bool; TARGET]| {
        let terms = used.iter().filter(|&&used| used).count() as f32;
        table[TARGET][TARGET].max(RIDGE * count) / (count - 2.0 * terms).max(1.0)
    };
    let fit = |table: &[Row; COLUMNS], used: &[bool; TARGET]| {
        let factor = |term| if used.get(term) == Some(&true) { table[TARGET][term] } else { 0.0 };
        (std::array::from_fn(factor), noise(table, used))
    };
    let plain = fit(&table, &used);
    for _ in 0..MAX_STEPS {
        let least = SIGNIFICANT * noise(&table, &used);
        let worth = |term: usize| table[TARGET][term].powi(2) / table[term][term].abs();
        let idle = (FIXED..TARGET).find(|&term| used[term] && worth(term) < least / 2.0);
        let wanted = (FIXED..TARGET).filter(|&term| !used[term] && worth(term) > least);
        let best = wanted
            .max_by(|&a, &b| (worth(a) * preference[a]).total_cmp(&(worth(b) * preference[b])));
        let Some(term) = idle.or(best) else { break };
        sweep(&mut table, &mut used, term);
    }
    let least_noise = noise(&table, &used);
    let good_enough = plain.1 < GOOD_ENOUGH * plain.0[FIXED - 1].powi(2);
    let (factors, noise) = if good_enough { plain } else { fit(&table, &used) };
    Fit { factors, noise, least_noise }
}

/// The sweep operator: takes a term into the regression, or out again.
#[inline(always)]
fn sweep(table: &mut [Row; COLUMNS], used: &mut [bool; TARGET], term: usize) {
    let pivot = table[term];
    let inverse = 1.0 / pivot[term];
    let sign = if used[term] { -1.0 } else { 1.0 };
    for (row, share) in table.iter_mut().zip(pivot.map(|x| x * inverse)) {
        for at in 0..COLUMNS {
            row[at] -= share * pivot[at];
        }
        row[term] = sign * share;
    }
    table[term] = pivot.map(|x| sign * x * inverse);
    table[term][term] = -inverse;
    used[term] = !used[term];
}
