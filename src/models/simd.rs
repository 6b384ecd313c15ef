//! What the vector kernels share. pulp picks the instruction set at run time.

use pulp::{Arch, Simd, WithSimd};

use crate::support::cholesky::{CholeskyFactor, Summation};

/// How many `f32` one of `arch`'s vectors holds.
pub(super) fn lanes(arch: Arch) -> usize {
    struct LaneCount;
    impl WithSimd for LaneCount {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            S::F32_LANES
        }
    }
    arch.dispatch(LaneCount)
}

#[inline(always)]
pub(super) fn vectors<S: Simd>(values: &[f32]) -> &[S::f32s] {
    S::as_simd_f32s(values).0
}

#[inline(always)]
pub(super) fn vectors_mut<S: Simd>(values: &mut [f32]) -> &mut [S::f32s] {
    S::as_mut_simd_f32s(values).0
}

/// The dot product in double precision. Its order of summation is the same on every machine.
#[inline(always)]
pub(super) fn dot<T: Copy + Into<f64>>(a: &[T], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sums = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..16 {
            sums[lane] += a[lane].into() * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(&a, b)| a.into() * b).sum();
    let quarter = |lane: usize| (sums[lane] + sums[lane + 4]) + (sums[lane + 8] + sums[lane + 12]);
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3)) + rest
}

/// The order of [`dot`], whose sixteen partial sums keep wide vectors busy.
#[derive(Default)]
pub(super) struct SixteenLanes;

impl Summation for SixteenLanes {
    #[inline(always)]
    fn dot(a: &[f64], b: &[f64]) -> f64 {
        dot(a, b)
    }
}

pub(super) type WideCholesky = CholeskyFactor<SixteenLanes>;

/// The larger of two numbers in one instruction, without `f32::max`'s handling of NaN. If `a` is NaN, it gives `b`.
#[inline(always)]
pub(super) fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// Whether no value is further from zero than `limit`.
pub(super) fn is_within(values: &[f64], limit: f64) -> bool {
    values.iter().all(|value| value.abs() <= limit)
}

/// Adds `factor` times `values` to `sums`.
#[inline(always)]
pub(super) fn add_scaled<T: Copy + Into<f64>>(sums: &mut [f64], factor: f64, values: &[T]) {
    for (sum, &value) in sums.iter_mut().zip(values) {
        *sum += factor * value.into();
    }
}

/// Runs plain loops, which must be inlined into `work`, with the best instructions this machine has.
#[inline(always)]
pub(super) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    vectorised_on(Arch::new(), work)
}

/// Unlike `Arch::dispatch` this asks for `FnOnce`; any other closure is called through a shim that is not inlined.
#[inline(always)]
pub(super) fn vectorised_on<T>(arch: Arch, work: impl FnOnce() -> T) -> T {
    arch.dispatch(work)
}

/// Runs a kernel as a function of its own, so that its caller's values do not compete with it for registers.
#[inline(never)]
pub(super) fn isolated<S: Simd>(simd: S, kernel: impl FnOnce()) {
    simd.vectorize(kernel);
}
