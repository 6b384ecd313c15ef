//! The layout for two classes and many columns. Each value is used only twice per evaluation, so fetching it is much of
//! the cost: rows are stored once, in 16 bits a value where that is exact, and a block is small enough to be still in
//! cache when the gradient needs it.

use pulp::Simd;

use super::design::{KeptColumns, RowLayout, Slots};
use crate::models::ModelError;
use crate::models::simd::{vectors, vectors_mut};
use crate::models::training::{ClassTraining, unless_stopped};
use crate::support::buffer::Buffer;

/// A float's sign, exponent and first 8 significant bits, which hold any whole number up to 256.
const HIGH_HALF: u32 = 0xffff_0000;
/// Packing is given up when more than one value in this many leaves a remainder.
const VALUES_PER_REMAINDER: usize = 128;
/// The number of rows in a block when vectors are at their widest.
const MAX_BLOCK_ROWS: usize = 64;

/// One term of the gradient: a row's two stored halves, and its residual.
type Term<'a, S> = ([&'a [<S as Simd>::f32s]; 2], f32);

/// Rows are read two vectors of columns at a time. When `PACKED`, the two share one vector of words.
pub(super) struct LongRows<const PACKED: bool> {
    words: Buffer<f32>,
    width: usize,
    /// For each block, the remainders that packing into 16 bits dropped.
    remainders: Vec<Vec<Remainder>>,
}

#[derive(Clone)]
struct Remainder {
    row: u32,
    column: u32,
    value: f32,
}

impl<const PACKED: bool> LongRows<PACKED> {
    /// How many stored vectors hold two vectors of columns.
    const PAIR: usize = if PACKED { 1 } else { 2 };

    /// Stores the rows, or returns `None` if the values do not suit packing.
    #[inline(always)]
    pub(super) fn new(
        training: &ClassTraining,
        columns: &KeptColumns,
        slots: &Slots,
        lanes: usize,
    ) -> Result<Option<Self>, ModelError> {
        let (width, block_rows) = (columns.len().next_multiple_of(2 * lanes), Self::BLOCK_VECTORS * lanes);
        let row_words = width / 2 * Self::PAIR;
        let mut words = Buffer::zeros(slots.rows.len() * row_words);
        let mut remainders = vec![Vec::new(); slots.rows.len() / block_rows];
        let (mut centred, mut remainder_count) = (vec![0.0; width], 0);
        for (slot, (words, row)) in words.chunks_exact_mut(row_words).zip(&slots.rows).enumerate() {
            unless_stopped(training.stop)?;
            let Some(row) = *row else { continue };
            if !PACKED {
                columns.centre(training.matrix, row, words);
                continue;
            }
            columns.centre(training.matrix, row, &mut centred);
            let (first, second) = centred.split_at(row_words);
            let mut all_bits = 0;
            for ((word, first), second) in words.iter_mut().zip(first).zip(second) {
                *word = f32::from_bits(first.to_bits() & HIGH_HALF | second.to_bits() >> 16);
                all_bits |= first.to_bits() | second.to_bits();
            }
            if all_bits & !HIGH_HALF != 0 {
                for (column, value) in centred.iter().enumerate().filter(|(_, value)| value.to_bits() & !HIGH_HALF != 0)
                {
                    let value = value - f32::from_bits(value.to_bits() & HIGH_HALF);
                    remainders[slot / block_rows].push(Remainder {
                        row: (slot % block_rows) as u32,
                        column: column as u32,
                        value,
                    });
                    remainder_count += 1;
                }
                if remainder_count * VALUES_PER_REMAINDER > (slot + 64) * width {
                    return Ok(None);
                }
            }
        }
        Ok(Some(Self { words, width, remainders }))
    }

    /// The vectors at position `at` of a row's first half and of its second.
    #[inline(always)]
    fn pair<S: Simd>(simd: S, [first, second]: [&[S::f32s]; 2], at: usize) -> [S::f32s; 2] {
        if !PACKED {
            return [first[at], second[at]];
        }
        let words = simd.transmute_u32s_f32s(first[at]);
        let first = simd.and_u32s(words, simd.splat_u32s(HIGH_HALF));
        let second = simd.wrapping_dyn_shl_u32s(words, simd.splat_u32s(16));
        [simd.transmute_f32s_u32s(first), simd.transmute_f32s_u32s(second)]
    }

    /// The two halves of one of a block's rows, as stored.
    #[inline(always)]
    fn halves<S: Simd>(&self, block: usize, row: usize) -> [&[S::f32s]; 2] {
        let half = self.width / 2 / S::F32_LANES;
        let slot = block * Self::BLOCK_VECTORS * S::F32_LANES + row;
        let row = &vectors::<S>(&self.words)[slot * half * Self::PAIR..];
        [&row[..half], &row[half * (Self::PAIR - 1)..][..half]]
    }

    /// Adds the rows in `terms`, each times its residual, to `TILE` vectors in each half of the sums.
    #[inline(always)]
    fn add_tile<S: Simd, const TILE: usize>(simd: S, terms: &[Term<S>], start: usize, sums: &mut [S::f32s]) {
        let mut tile = [[simd.splat_f32s(0.0); 2]; TILE];
        for &([first, second], residual) in terms {
            let first = &first[start..start + TILE];
            let halves = [first, if PACKED { first } else { &second[start..start + TILE] }];
            let residual = simd.splat_f32s(residual);
            for (at, sums) in tile.iter_mut().enumerate() {
                for (sum, values) in sums.iter_mut().zip(Self::pair(simd, halves, at)) {
                    *sum = simd.mul_add_e_f32s(residual, values, *sum);
                }
            }
        }
        let half = sums.len() / 2;
        for (at, [first, second]) in (start..).zip(tile) {
            sums[at] = simd.add_f32s(sums[at], first);
            sums[half + at] = simd.add_f32s(sums[half + at], second);
        }
    }
}

impl<const PACKED: bool> RowLayout for LongRows<PACKED> {
    const BLOCK_VECTORS: usize = 4;

    fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    fn add_scores<S: Simd>(&self, simd: S, block: usize, weights: &[f32], scores: &mut [f32]) {
        let (rows, half) = (Self::BLOCK_VECTORS * S::F32_LANES, self.width / 2 / S::F32_LANES);
        let weight_halves = [&vectors::<S>(weights)[..half], &vectors::<S>(weights)[half..][..half]];
        for (group, scores) in scores[..rows].chunks_exact_mut(4).enumerate() {
            let mut four = [weight_halves; 4];
            for (at, halves) in four.iter_mut().enumerate() {
                *halves = self.halves::<S>(block, 4 * group + at);
            }
            let mut dots = [[simd.splat_f32s(0.0); 2]; 4];
            for at in 0..half {
                for (dots, halves) in dots.iter_mut().zip(four) {
                    for ((dot, values), weights) in dots.iter_mut().zip(Self::pair(simd, halves, at)).zip(weight_halves)
                    {
                        *dot = simd.mul_add_e_f32s(weights[at], values, *dot);
                    }
                }
            }
            for (score, [first, second]) in scores.iter_mut().zip(dots) {
                *score += simd.reduce_sum_f32s(simd.add_f32s(first, second));
            }
        }
        for remainder in &self.remainders[block] {
            scores[remainder.row as usize] += remainder.value * weights[remainder.column as usize];
        }
    }

    #[inline(always)]
    fn add_gradient<S: Simd>(&self, simd: S, block: usize, residuals: &[f32], negligible: f32, sums: &mut [f32]) {
        for remainder in &self.remainders[block] {
            sums[remainder.column as usize] += remainder.value * residuals[remainder.row as usize];
        }
        let (rows, half) = (Self::BLOCK_VECTORS * S::F32_LANES, self.width / 2 / S::F32_LANES);
        let (mut terms, mut count) = ([([&[][..]; 2], 0.0); MAX_BLOCK_ROWS], 0);
        for (row, &residual) in residuals[..rows].iter().enumerate() {
            terms[count] = (self.halves::<S>(block, row), residual);
            count += usize::from(residual.abs() >= negligible);
        }
        let (terms, sums) = (&terms[..count], vectors_mut::<S>(sums));
        for start in (0..half).step_by(4) {
            match half - start {
                4.. => Self::add_tile::<S, 4>(simd, terms, start, sums),
                3 => Self::add_tile::<S, 3>(simd, terms, start, sums),
                2 => Self::add_tile::<S, 2>(simd, terms, start, sums),
                _ => Self::add_tile::<S, 1>(simd, terms, start, sums),
            }
        }
    }
}
