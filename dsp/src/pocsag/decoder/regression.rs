//! Stepwise least squares. A term is only used where it explains clearly more than chance would,
//! so a flat audio path pays nothing for the terms that a distorted one needs.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use super::WORD;
use crate::lanes::{LANES, Lanes, each};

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
    pub fn add(&mut self, keep: f32, rows: &[Row; WORD], weights: &[f32; WORD]) {
        accumulate(&mut self.products, keep, rows, weights);
        self.count = keep * self.count + weights.iter().sum::<f32>();
    }

    /// Of the terms that could be used next, the choice leans to those with more `preference`.
    pub fn solve(&self, preference: &Row) -> Fit {
        solve(self, preference)
    }

    /// With the fixed terms and this one.
    pub fn solve_with(&self, term: usize) -> Fit {
        let mut table = Table::new(self);
        table.sweep(term);
        table.fit()
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn accumulate(products: &mut [Row; COLUMNS], keep: f32, rows: &[Row; WORD], weights: &[f32; WORD]) {
    let is_fused = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let mut weighted = *rows;
    for (row, weight) in weighted.iter_mut().zip(weights) {
        *row = each(|at| weight * row[at]);
    }
    // Three columns at a time keep the processor's adders busy.
    for (group, products) in products.as_chunks_mut::<3>().0.iter_mut().enumerate() {
        let mut sums = [[Lanes::default(); COLUMNS / LANES]; 3];
        for (row, weighted) in rows.iter().zip(&weighted) {
            for (sums, &factor) in sums.iter_mut().zip(&weighted[3 * group..][..3]) {
                for (sum, &part) in sums.iter_mut().zip(row.as_chunks().0) {
                    *sum = Lanes(part).mul_add(Lanes::all(factor), *sum, is_fused);
                }
            }
        }
        let products = products.as_flattened_mut().as_chunks_mut().0;
        for (product, &sum) in products.iter_mut().zip(sums.as_flattened()) {
            *product = Lanes(*product).mul_add(Lanes::all(keep), sum, is_fused).0;
        }
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn solve(regression: &Regression, preference: &Row) -> Fit {
    let mut table = Table::new(regression);
    let plain = table.fit();
    for _ in 0..MAX_STEPS {
        let least = SIGNIFICANT * table.noise();
        let worth = |term: usize| table.rows[TARGET][term].powi(2) / table.rows[term][term].abs();
        let idle = (FIXED..TARGET).find(|&term| table.used[term] && worth(term) < least / 2.0);
        let wanted = (FIXED..TARGET).filter(|&term| !table.used[term] && worth(term) > least);
        let best = wanted
            .max_by(|&a, &b| (worth(a) * preference[a]).total_cmp(&(worth(b) * preference[b])));
        let Some(term) = idle.or(best) else { break };
        table.sweep(term);
    }
    let good_enough = plain.noise < GOOD_ENOUGH * plain.factors[FIXED - 1].powi(2);
    if good_enough { Fit { least_noise: table.noise(), ..plain } } else { table.fit() }
}

/// The products, with some terms solved for.
struct Table {
    rows: [Row; COLUMNS],
    used: [bool; TARGET],
    count: f32,
}

impl Table {
    /// With the fixed terms.
    #[inline(always)]
    fn new(&Regression { products, count }: &Regression) -> Self {
        let mut table = Self { rows: products, used: [false; TARGET], count };
        for (at, row) in table.rows.iter_mut().enumerate() {
            row[at] += RIDGE * (count + row[at]);
        }
        for term in 0..FIXED {
            table.sweep(term);
        }
        table
    }

    #[inline(always)]
    fn noise(&self) -> f32 {
        let terms = self.used.iter().filter(|&&used| used).count() as f32;
        self.rows[TARGET][TARGET].max(RIDGE * self.count) / (self.count - 2.0 * terms).max(1.0)
    }

    #[inline(always)]
    fn fit(&self) -> Fit {
        let factor =
            |term| if self.used.get(term) == Some(&true) { self.rows[TARGET][term] } else { 0.0 };
        let noise = self.noise();
        Fit { factors: std::array::from_fn(factor), noise, least_noise: noise }
    }

    /// The sweep operator: takes a term into the regression, or out again.
    #[inline(always)]
    fn sweep(&mut self, term: usize) {
        let pivot = self.rows[term];
        let inverse = 1.0 / pivot[term];
        let sign = if self.used[term] { -1.0 } else { 1.0 };
        for (row, share) in self.rows.iter_mut().zip(pivot.map(|x| x * inverse)) {
            for at in 0..COLUMNS {
                row[at] -= share * pivot[at];
            }
            row[term] = sign * share;
        }
        self.rows[term] = pivot.map(|x| sign * x * inverse);
        self.rows[term][term] = -inverse;
        self.used[term] = !self.used[term];
    }
}
