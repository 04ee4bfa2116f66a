//! Eight floats that are worked on at once. Written so, the compiler keeps them in one register.

use std::ops::{Add, Mul, Sub};

pub const LANES: usize = 8;

#[derive(Debug, Clone, Copy, Default)]
#[repr(align(32))]
pub struct Lanes(pub [f32; LANES]);

impl Lanes {
    #[inline(always)]
    pub fn all(value: f32) -> Self {
        Self([value; LANES])
    }

    /// `self * factor + term`, in one instruction if the processor is known to have it.
    #[inline(always)]
    pub fn mul_add(mut self, factor: Self, term: Self, is_fused: bool) -> Self {
        for at in 0..LANES {
            self.0[at] = mul_add(self.0[at], factor.0[at], term.0[at], is_fused);
        }
        self
    }
}

#[inline(always)]
pub fn mul_add(a: f32, b: f32, term: f32, is_fused: bool) -> f32 {
    if is_fused { a.mul_add(b, term) } else { a * b + term }
}

macro_rules! lanewise {
    ($($trait:ident $method:ident),+) => {$(
        impl $trait for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for at in 0..LANES {
                    self.0[at] = self.0[at].$method(other.0[at]);
                }
                self
            }
        }
    )+};
}

lanewise!(Add add, Sub sub, Mul mul);

/// Starts on a cache line, so that no register's worth of it lies across two.
#[derive(Debug, Clone)]
#[repr(align(64))]
pub struct Aligned<T>(pub T);

/// The sum of a multiple of eight values.
#[inline(always)]
pub fn sum(values: &[f32]) -> f32 {
    let mut sums = Lanes::default();
    for &row in values.as_chunks().0 {
        sums = sums + Lanes(row);
    }
    // Otherwise the compiler breaks the lanes up to suit the last step.
    let [a, b, c, d, e, f, g, h] = std::hint::black_box(sums).0;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// The largest of `values`, none of them negative.
#[inline(always)]
pub fn largest(values: &[f32]) -> f32 {
    // Such floats are ordered like their bits, and a maximum of integers vectorises.
    let mut most = 0;
    for value in values {
        most = i32::max(most, value.to_bits() as i32);
    }
    f32::from_bits(most as u32)
}

/// The sums of neighbours.
#[inline(always)]
pub fn halved<const N: usize>(values: &[f32]) -> [f32; N] {
    let pairs = &values.as_chunks::<2>().0[..N];
    each(|at| pairs[at][0] + pairs[at][1])
}

/// As `std::array::from_fn`, which is too seldom inlined for a hot loop.
#[inline(always)]
pub fn each<const N: usize>(value: impl Fn(usize) -> f32) -> [f32; N] {
    let mut values = [0.0; N];
    for (at, place) in values.iter_mut().enumerate() {
        *place = value(at);
    }
    values
}
