//! The mean cross-entropy and its gradient, in one pass over the rows.
//!
//! A position holds, for each class, its weights and then its intercept; with two classes only the second has any.
//! Products are taken for one class fewer than there are, because only differences between scores matter and a row's
//! residuals sum to zero.

use pulp::{Arch, Simd, WithSimd};

use super::design::Design;
use super::lbfgs::Problem;
use super::products::{add_dots, add_product};
use super::softmax::{Loss, Work};
use super::{LogisticValidParams, Score};
use crate::models::simd::{Aligned, add_scaled, dot, lanes, vectors, vectors_mut};
use crate::models::training::unless_stopped;
use crate::models::{ModelError, Training};

/// Sums move to double precision after this many blocks, so that their error does not grow with the rows.
const BLOCKS_PER_FLUSH: usize = 64;

pub(super) struct Objective<'a> {
    arch: Arch,
    params: &'a LogisticValidParams,
    training: &'a Training<'a>,
    design: Design,
    // Each of these has a line for every class but the first.
    weights: Aligned,
    offsets: Vec<f32>,
    scores: Aligned,
    weight_sums: Aligned,
    residual_sums: Aligned,
}

impl<'a> Objective<'a> {
    pub(super) fn new(arch: Arch, params: &'a LogisticValidParams, training: &'a Training) -> Result<Self, ModelError> {
        let design = Design::new(training, lanes(arch))?;
        let lines = training.classes - 1;
        let weights_per_line = if design.by_column.is_some() { design.depth() } else { design.width };
        Ok(Self {
            arch,
            params,
            training,
            weights: Aligned::zeros(lines * weights_per_line),
            offsets: vec![0.0; lines],
            scores: Aligned::zeros(lines * design.block_rows),
            weight_sums: Aligned::zeros(lines * design.width),
            residual_sums: Aligned::zeros(lines * design.block_rows),
            design,
        })
    }

    /// Each class's part of a position or a gradient, over all the matrix's columns.
    pub(super) fn by_class(&self, values: &[f64]) -> Vec<Score> {
        let columns = self.training.matrix.columns();
        let score =
            |part: &[f64]| Score { weights: self.design.spread(part, columns), intercept: part[part.len() - 1] };
        values.chunks_exact(self.stride()).map(score).collect()
    }

    fn stride(&self) -> usize {
        self.design.means.len() + 1
    }

    /// How much of a position belongs to the first class.
    fn first_len(&self) -> usize {
        if self.training.classes == 2 { 0 } else { self.stride() }
    }

    /// Sets `weights` and `offsets` to give each class's score, less the first's, from centred rows.
    #[inline(always)]
    fn load(&mut self, position: &[f64]) {
        let (stride, means) = (self.stride(), &self.design.means);
        let (first, rest) = position.split_at(self.first_len());
        let first_offset = first.last().map_or(0.0, |intercept| intercept + dot(&first[..means.len()], means));
        let line = self.weights.len() / self.offsets.len();
        for ((class, weights), offset) in
            rest.chunks_exact(stride).zip(self.weights.chunks_exact_mut(line)).zip(&mut self.offsets)
        {
            let (own, intercept) = (&class[..means.len()], class[means.len()]);
            *offset = (intercept + dot(own, means) - first_offset) as f32;
            if first.is_empty() {
                weights.iter_mut().zip(own).for_each(|(weight, &own)| *weight = own as f32);
            } else {
                weights
                    .iter_mut()
                    .zip(own)
                    .zip(first)
                    .for_each(|((weight, own), first)| *weight = (own - first) as f32);
            }
        }
    }

    /// Adds one block's loss to `loss`, and its gradient to the single-precision sums.
    #[inline(always)]
    fn add_block<S: Simd>(&mut self, simd: S, block: usize, loss: &mut Loss, work: &mut Work) {
        let design = &self.design;
        let (rows, first_row) = (design.block_rows, block * design.block_rows);
        let by_row = &design.by_row[first_row * design.width..][..rows * design.width];
        for (scores, &offset) in self.scores.chunks_exact_mut(rows).zip(&self.offsets) {
            scores.fill(offset);
        }
        match &design.by_column {
            Some(by_column) => {
                let by_column = &by_column[first_row * design.depth()..][..rows * design.depth()];
                add_product(simd, &mut self.scores, &self.weights, by_column, rows);
            }
            None => add_dots(simd, &mut self.scores, &self.weights, by_row),
        }
        loss.add(simd, &mut self.scores, &design.labels[first_row..][..rows], work);
        add_product(simd, &mut self.weight_sums, &self.scores, by_row, design.width);
        for (sum, &residuals) in vectors_mut::<S>(&mut self.residual_sums).iter_mut().zip(vectors::<S>(&self.scores)) {
            *sum = simd.add_f32s(*sum, residuals);
        }
    }

    /// Moves the single-precision sums into the gradient of every class but the first.
    #[inline(always)]
    fn flush(&mut self, gradient: &mut [f64]) {
        let Design { ref means, width, block_rows, .. } = self.design;
        let share = (self.training.rows.len() as f64).recip();
        let sums = self.weight_sums.chunks_exact(width).zip(self.residual_sums.chunks_exact(block_rows));
        for (class, (weight_sums, residual_sums)) in gradient.chunks_exact_mut(means.len() + 1).zip(sums) {
            let residual = share * dot(residual_sums, &[1.0; super::softmax::MAX_ROWS][..block_rows]);
            add_scaled(&mut class[..means.len()], share, weight_sums);
            add_scaled(class, residual, means);
            class[means.len()] += if self.params.intercept { residual } else { 0.0 };
        }
        self.weight_sums.fill(0.0);
        self.residual_sums.fill(0.0);
    }
}

impl Problem for Objective<'_> {
    fn dimensions(&self) -> usize {
        self.first_len() + self.offsets.len() * self.stride()
    }

    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, ModelError> {
        self.arch.dispatch(Evaluation { objective: self, position, gradient })
    }
}

struct Evaluation<'a, 'b> {
    objective: &'a mut Objective<'b>,
    position: &'a [f64],
    gradient: &'a mut [f64],
}

impl WithSimd for Evaluation<'_, '_> {
    type Output = Result<f64, ModelError>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { objective, position, gradient } = self;
        let (stride, rows) = (objective.stride(), objective.training.rows.len());
        objective.load(position);
        gradient.fill(0.0);
        let (first, rest) = gradient.split_at_mut(objective.first_len());
        let (mut loss, mut work) = (Loss::new(), Work::new());
        let blocks = rows.div_ceil(objective.design.block_rows);
        for block in 0..blocks {
            unless_stopped(objective.training.stop)?;
            objective.add_block(simd, block, &mut loss, &mut work);
            if (block + 1) % BLOCKS_PER_FLUSH == 0 || block + 1 == blocks {
                objective.flush(rest);
            }
        }
        for class in rest.chunks_exact(stride) {
            add_scaled(first, -1.0, class);
        }

        let strength = objective.params.strength() / rows as f64;
        let mut value = loss.total() / rows as f64;
        for (gradient, class) in gradient.chunks_exact_mut(stride).zip(position.chunks_exact(stride)) {
            let weights = &class[..stride - 1];
            add_scaled(gradient, strength, weights);
            value += 0.5 * strength * dot(weights, weights);
        }
        Ok(value)
    }
}
