//! Stepwise least squares. A term is only used where it explains clearly more than chance would,
//! so a flat audio path pays nothing for the terms that a distorted one needs.

use multiversion::multiversion;

/// The terms, and in the last place the value that they are to explain.
pub(super) const COLUMNS: usize = 24;
pub(super) const TARGET: usize = COLUMNS - 1;
/// This many terms at the front are always used.
const FIXED: usize = 2;
/// A term must explain this many times the variance that is left (three standard deviations).
const SIGNIFICANT: f32 = 9.0;
/// Added to every term's power, so that terms which repeat each other stay solvable.
const RIDGE: f32 = 1e-4;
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
}

impl Regression {
    /// Adds rows, after shrinking the weight of the older ones to the share `keep`.
    pub fn add(&mut self, keep: f32, rows: &[Row], weights: &[f32]) {
        accumulate(&mut self.products, keep, rows, weights);
        self.count = keep * self.count + weights.iter().sum::<f32>();
    }

    pub fn solve(&self) -> Fit {
        solve(self.products, self.count)
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn accumulate(products: &mut [Row; COLUMNS], keep: f32, rows: &[Row], weights: &[f32]) {
    for (column, products) in products.iter_mut().enumerate() {
        let mut sums = products.map(|sum| keep * sum);
        for (row, weight) in rows.iter().zip(weights) {
            let factor = weight * row[column];
            for at in 0..COLUMNS {
                sums[at] += factor * row[at];
            }
        }
        *products = sums;
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn solve(mut table: [Row; COLUMNS], count: f32) -> Fit {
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
    for _ in 0..MAX_STEPS {
        let least = SIGNIFICANT * noise(&table, &used);
        let worth = |term: usize| table[TARGET][term].powi(2) / table[term][term].abs();
        let idle = (FIXED..TARGET).find(|&term| used[term] && worth(term) < least / 2.0);
        let wanted = (FIXED..TARGET).filter(|&term| !used[term] && worth(term) > least);
        let best = wanted.max_by(|&a, &b| worth(a).total_cmp(&worth(b)));
        let Some(term) = idle.or(best) else { break };
        sweep(&mut table, &mut used, term);
    }
    let factor = |term| if used.get(term) == Some(&true) { table[TARGET][term] } else { 0.0 };
    Fit { factors: std::array::from_fn(factor), noise: noise(&table, &used) }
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
