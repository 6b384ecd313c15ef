//! The weighted mean cross-entropy and its gradient, in one pass over the rows.
//!
//! A position holds, for each class, its weights and then its intercept; with two classes only the second has any.
//! Products are taken for one class fewer than there are, because only differences between scores matter and a row's
//! residuals sum to zero. Value and gradient must equal plain sums over the rows, to single precision.

use std::f64::consts::LOG2_E;

use pulp::{Arch, Simd, WithSimd};

use super::design::{KeptColumns, RowLayout, Slots};
use super::lbfgs::Smooth;
use super::long_rows::LongRows;
use super::params::LogisticValidParams;
use super::short_rows::ShortRows;
use super::softmax::LossSum;
use crate::models::ModelError;
use crate::models::linear::LinearScore;
use crate::models::simd::{add_scaled, dot, isolated, lanes, vectorised_on, vectors, vectors_mut};
use crate::models::training::{ClassTraining, unless_stopped};
use crate::support::buffer::Buffer;

/// From this many columns a single weight vector is quickest multiplied along each row.
const LONG_ROW: usize = 64;
/// Sums move to double precision after this many blocks, so that their error does not grow with the rows.
const BLOCKS_PER_FLUSH: usize = 64;

enum StoredRows {
    Short(ShortRows),
    Long(LongRows<false>),
    Packed(LongRows<true>),
}

impl StoredRows {
    #[inline(always)]
    fn of(training: &ClassTraining, columns: &KeptColumns, lanes: usize) -> Result<(Self, Slots), ModelError> {
        if training.targets.classes == 2 && columns.len() >= LONG_ROW {
            let slots = Slots::of(training, lanes, LongRows::<true>::BLOCK_VECTORS * lanes);
            if let Some(packed) = LongRows::new(training, columns, &slots, lanes)? {
                return Ok((Self::Packed(packed), slots));
            }
            if let Some(long) = LongRows::new(training, columns, &slots, lanes)? {
                return Ok((Self::Long(long), slots));
            }
        }
        let slots = Slots::of(training, lanes, ShortRows::BLOCK_VECTORS * lanes);
        Ok((Self::Short(ShortRows::new(training, columns, &slots, lanes)?), slots))
    }
}

pub(super) struct CrossEntropy<'a> {
    arch: Arch,
    rows: StoredRows,
    pass: Pass<'a>,
}

/// Everything an evaluation needs but the stored rows.
struct Pass<'a> {
    params: &'a LogisticValidParams,
    training: &'a ClassTraining<'a>,
    total_weight: f64,
    columns: KeptColumns,
    slots: Slots,
    /// The scores of one block of rows, with a line for every class.
    scores: Buffer<f32>,
    // Each of these has a line, `width` long where it is not a single value, for every class but the first.
    weights: Buffer<f32>,
    offsets: Vec<f32>,
    weight_sums: Buffer<f32>,
    residual_sums: Buffer<f32>,
    width: usize,
}

impl<'a> CrossEntropy<'a> {
    pub(super) fn new(
        arch: Arch,
        params: &'a LogisticValidParams,
        training: &'a ClassTraining,
    ) -> Result<Self, ModelError> {
        let (lanes, lines) = (lanes(arch), training.targets.classes - 1);
        let columns = vectorised_on(
            arch,
            #[inline(always)]
            || KeptColumns::of(training),
        )?;
        let (rows, slots) = vectorised_on(
            arch,
            #[inline(always)]
            || StoredRows::of(training, &columns, lanes),
        )?;
        let width = match &rows {
            StoredRows::Short(rows) => rows.width(),
            StoredRows::Long(rows) => rows.width(),
            StoredRows::Packed(rows) => rows.width(),
        };
        let pass = Pass {
            params,
            training,
            total_weight: training.total_weight(),
            columns,
            slots,
            scores: Buffer::zeros(training.targets.classes * ShortRows::BLOCK_VECTORS * lanes),
            weights: Buffer::zeros(lines * width),
            offsets: vec![0.0; lines],
            weight_sums: Buffer::zeros(lines * width),
            residual_sums: Buffer::zeros(lines * lanes),
            width,
        };
        Ok(Self { arch, rows, pass })
    }

    /// Each class's part of a position or a gradient, over all the matrix's columns.
    pub(super) fn by_class(&self, values: &[f64]) -> Vec<LinearScore> {
        let Pass { columns, training, .. } = &self.pass;
        let weights = |part| columns.spread(part, training.matrix.columns());
        values
            .chunks_exact(columns.len() + 1)
            .map(|part| LinearScore { weights: weights(part), intercept: part[columns.len()] })
            .collect()
    }
}

impl Smooth for CrossEntropy<'_> {
    fn dimensions(&self) -> usize {
        self.pass.first_len() + self.pass.offsets.len() * (self.pass.columns.len() + 1)
    }

    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, ModelError> {
        let pass = &mut self.pass;
        match &self.rows {
            StoredRows::Short(rows) => self.arch.dispatch(EvaluatePosition { pass, rows, position, gradient }),
            StoredRows::Long(rows) => self.arch.dispatch(EvaluatePosition { pass, rows, position, gradient }),
            StoredRows::Packed(rows) => self.arch.dispatch(EvaluatePosition { pass, rows, position, gradient }),
        }
    }
}

struct EvaluatePosition<'a, 'b, L> {
    pass: &'a mut Pass<'b>,
    rows: &'a L,
    position: &'a [f64],
    gradient: &'a mut [f64],
}

impl<L: RowLayout> WithSimd for EvaluatePosition<'_, '_, L> {
    type Output = Result<f64, ModelError>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { pass, rows, position, gradient } = self;
        let (stride, row_count) = (pass.columns.len() + 1, pass.training.rows.len() as f64);
        pass.load(position);
        gradient.fill(0.0);
        let (first, rest) = gradient.split_at_mut(pass.first_len());
        let mut value = pass.sweep(simd, rows, rest)? / row_count;
        for class in rest.chunks_exact(stride) {
            add_scaled(first, -1.0, class);
        }
        let strength = pass.params.strength() / pass.total_weight;
        for (gradient, class) in gradient.chunks_exact_mut(stride).zip(position.chunks_exact(stride)) {
            let weights = &class[..stride - 1];
            add_scaled(gradient, strength, weights);
            value += 0.5 * strength * dot(weights, weights);
        }
        Ok(value)
    }
}

impl Pass<'_> {
    /// How much of a position belongs to the first class.
    fn first_len(&self) -> usize {
        if self.training.targets.classes == 2 { 0 } else { self.columns.len() + 1 }
    }

    /// Sets `weights` and `offsets` to give each class's score, less the first's and in bits, from centred rows.
    #[inline(always)]
    fn load(&mut self, position: &[f64]) {
        let (centres, columns) = (&self.columns.centres, self.columns.len());
        let (first, rest) = position.split_at(self.first_len());
        let first_offset = if first.is_empty() { 0.0 } else { first[columns] + dot(centres, &first[..columns]) };
        let lines = self.weights.chunks_exact_mut(self.width).zip(&mut self.offsets);
        for (class, (weights, offset)) in rest.chunks_exact(columns + 1).zip(lines) {
            *offset = (LOG2_E * (class[columns] + dot(centres, &class[..columns]) - first_offset)) as f32;
            let pairs = weights.iter_mut().zip(&class[..columns]);
            if first.is_empty() {
                pairs.for_each(|(weight, own)| *weight = (LOG2_E * own) as f32);
            } else {
                pairs.zip(first).for_each(|((weight, own), first)| *weight = (LOG2_E * (own - first)) as f32);
            }
        }
    }

    /// Returns the summed loss, and adds the mean gradient of every class but the first to `gradient`.
    #[inline(always)]
    fn sweep<S: Simd, L: RowLayout>(&mut self, simd: S, rows: &L, gradient: &mut [f64]) -> Result<f64, ModelError> {
        let block_rows = L::BLOCK_VECTORS * S::F32_LANES;
        let blocks = self.slots.rows.len() / block_rows;
        // Residuals below this share of the total size so far add up to less than that total's rounding error.
        let negligible_share = 0.5 * f32::EPSILON / self.slots.rows.len() as f32;
        let mut loss = LossSum::new(self.training.weights.is_some());
        let mut sizes = simd.splat_f32s(0.0);
        for block in 0..blocks {
            unless_stopped(self.training.stop)?;
            let scores = &mut self.scores[..self.training.targets.classes * block_rows];
            scores[..block_rows].fill(0.0);
            for (scores, &offset) in scores[block_rows..].chunks_exact_mut(block_rows).zip(&self.offsets) {
                scores.fill(offset);
            }
            isolated(
                simd,
                #[inline(always)]
                || rows.add_scores(simd, block, &self.weights, &mut scores[block_rows..]),
            );
            let labels = &self.slots.labels[block * L::BLOCK_VECTORS..][..L::BLOCK_VECTORS];
            loss.add(simd, scores, labels, &self.slots.row_weights[block * block_rows..][..block_rows]);

            let residuals = &scores[block_rows..];
            let negligible = negligible_share * simd.reduce_sum_f32s(sizes);
            isolated(
                simd,
                #[inline(always)]
                || rows.add_gradient(simd, block, residuals, negligible, &mut self.weight_sums),
            );
            for (sum, line) in
                vectors_mut::<S>(&mut self.residual_sums).iter_mut().zip(residuals.chunks_exact(block_rows))
            {
                let mut part = simd.splat_f32s(0.0);
                for &residuals in vectors::<S>(line) {
                    part = simd.add_f32s(part, residuals);
                }
                *sum = simd.add_f32s(*sum, part);
            }
            for &residuals in vectors::<S>(&residuals[..block_rows]) {
                sizes = simd.add_f32s(sizes, simd.abs_f32s(residuals));
            }
            if (block + 1) % BLOCKS_PER_FLUSH == 0 || block + 1 == blocks {
                self.flush(gradient, S::F32_LANES);
            }
        }
        Ok(loss.nats())
    }

    /// Moves the single-precision sums into `gradient`.
    #[inline(always)]
    fn flush(&mut self, gradient: &mut [f64], lanes: usize) {
        let (columns, share) = (self.columns.len(), (self.training.rows.len() as f64).recip());
        let sums = self.weight_sums.chunks_exact(self.width).zip(self.residual_sums.chunks_exact(lanes));
        for (class, (weight_sums, residual_sums)) in gradient.chunks_exact_mut(columns + 1).zip(sums) {
            let residual = share * residual_sums.iter().map(|&sum| f64::from(sum)).sum::<f64>();
            add_scaled(&mut class[..columns], share, weight_sums);
            add_scaled(class, residual, &self.columns.centres);
            class[columns] += if self.params.intercept { residual } else { 0.0 };
        }
        self.weight_sums.fill(0.0);
        self.residual_sums.fill(0.0);
    }
}
