//! Target encoding: a category's level becomes the mean target of its rows.
//!
//! Each target is a vector: a class is one-hot, and a number is standardised. A level with n rows is encoded as
//! `n / (n + prior) * (its mean - the overall mean)`, so a level with no rows is 0. The prior is an empirical Bayes
//! estimate: the more of the levels' differences could be noise, the more they are shrunk.

use rand::Rng as _;

use crate::data::dataset::Dataset;
use crate::data::task::Task;
use crate::support::seed;

/// Beyond this many classes they share columns, which bounds the size for any number of levels and classes.
const MOST_COLUMNS: usize = 16;
/// The bounds of the prior, which is the weight of the overall mean in each level, counted in rows.
const PRIOR_ROWS: std::ops::RangeInclusive<f64> = 0.5..=50.0;

/// The vector that stands for each target.
pub(super) enum TargetVectors {
    /// `width` coordinates for each class.
    Classes { width: usize, coordinates: Vec<f64> },
    /// Standardised, so that the target's unit changes nothing.
    Numbers { mean: f64, deviation: f64 },
}

impl TargetVectors {
    /// A numeric target's mean and deviation come from `rows` alone.
    pub(super) fn of(dataset: &Dataset, rows: &[u32]) -> Self {
        if dataset.task() == Task::Classification {
            return Self::of_classes(dataset.classes.len());
        }
        let numbers = dataset.numbers_of(rows);
        let mean = numbers.iter().sum::<f64>() / numbers.len() as f64;
        let variance = numbers.iter().map(|number| (number - mean).powi(2)).sum::<f64>() / numbers.len() as f64;
        Self::Numbers { mean, deviation: if variance > 0.0 { variance.sqrt() } else { 1.0 } }
    }

    fn of_classes(classes: usize) -> Self {
        if classes == 2 {
            return Self::Classes { width: 1, coordinates: vec![0.0, 1.0] };
        }
        if classes <= MOST_COLUMNS {
            let coordinates = (0..classes * classes).map(|at| f64::from(at / classes == at % classes)).collect();
            return Self::Classes { width: classes, coordinates };
        }
        // Random directions are nearly at right angles, as the axes above are exactly.
        let mut rng = seed::rng(0);
        let spread = (3.0 / MOST_COLUMNS as f64).sqrt();
        Self::Classes {
            width: MOST_COLUMNS,
            coordinates: (0..classes * MOST_COLUMNS).map(|_| rng.gen_range(-spread..spread)).collect(),
        }
    }

    pub(super) fn width(&self) -> usize {
        match self {
            Self::Classes { width, .. } => *width,
            Self::Numbers { .. } => 1,
        }
    }

    fn coordinate(&self, dataset: &Dataset, row: usize, at: usize) -> f64 {
        match self {
            Self::Classes { width, coordinates } => coordinates[dataset.labels[row] as usize * width + at],
            Self::Numbers { mean, deviation } => (dataset.numbers[row] - mean) / deviation,
        }
    }
}

/// The weighted sums of the targets of some rows, by level, from which an encoding follows.
#[derive(Clone)]
pub(super) struct LevelSums {
    width: usize,
    /// The total weight of each level, and below it the total of the squared weights.
    weights: Vec<f64>,
    squared_weights: Vec<f64>,
    /// The weighted sum of the targets, by level and then by coordinate.
    sums: Vec<f64>,
    /// The weighted sum of the squared targets of all levels, by coordinate.
    squares: Vec<f64>,
}

/// How the levels' means differ, by an analysis of variance.
struct Anova {
    /// Fisher's F: about 1 if the levels are alike.
    ratio: f64,
    /// The standard deviation of F if the levels are alike.
    noise: f64,
}

impl LevelSums {
    pub(super) fn new(levels: usize, width: usize) -> Self {
        Self {
            width,
            weights: vec![0.0; levels],
            squared_weights: vec![0.0; levels],
            sums: vec![0.0; levels * width],
            squares: vec![0.0; width],
        }
    }

    pub(super) fn add(
        &mut self,
        dataset: &Dataset,
        codes: &[u32],
        targets: &TargetVectors,
        rows: impl Iterator<Item = u32>,
    ) {
        for row in rows {
            let (level, weight) = (codes[row as usize] as usize, dataset.weight(row));
            self.weights[level] += weight;
            self.squared_weights[level] += weight * weight;
            for at in 0..self.width {
                let coordinate = targets.coordinate(dataset, row as usize, at);
                self.sums[level * self.width + at] += weight * coordinate;
                self.squares[at] += weight * coordinate * coordinate;
            }
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        let ours = [&mut self.weights, &mut self.squared_weights, &mut self.sums, &mut self.squares];
        for (ours, theirs) in
            ours.into_iter().zip([&other.weights, &other.squared_weights, &other.sums, &other.squares])
        {
            for (our, their) in ours.iter_mut().zip(theirs) {
                *our += their;
            }
        }
    }

    fn levels(&self) -> impl Iterator<Item = (f64, &[f64])> {
        self.weights.iter().copied().zip(self.sums.chunks_exact(self.width))
    }

    fn mean(&self) -> Vec<f64> {
        let total: f64 = self.weights.iter().sum();
        (0..self.width).map(|at| self.levels().map(|(_, sums)| sums[at]).sum::<f64>() / total).collect()
    }

    /// Kish's effective sample size of a level, which is less than its rows if their weights differ.
    fn effective_rows(&self, level: usize) -> f64 {
        if self.weights[level] > 0.0 { self.weights[level].powi(2) / self.squared_weights[level] } else { 0.0 }
    }

    fn anova(&self) -> Anova {
        let (mean, total) = (self.mean(), self.weights.iter().sum::<f64>());
        let variances: Vec<f64> =
            self.squares.iter().zip(&mean).map(|(square, mean)| square / total - mean * mean).collect();
        let variance: f64 = variances.iter().sum();
        let (mut between, mut levels, mut rows) = (0.0, 0.0, 0.0);
        for (level, (weight, sums)) in self.levels().enumerate().filter(|(_, (weight, _))| *weight > 0.0) {
            let distance: f64 = sums.iter().zip(&mean).map(|(sum, mean)| (sum / weight - mean).powi(2)).sum();
            between += self.effective_rows(level) * distance;
            rows += self.effective_rows(level);
            levels += 1.0;
        }
        let within = (rows * variance - between).max(1e-9 * variance);
        let ratio = (between / (levels - 1.0)) / (within / (rows - levels));
        // The coordinates that vary independently: one fewer than the classes, if those are equally common.
        let dimensions = (variance * variance / variances.iter().map(|part| part * part).sum::<f64>() - 1.0).max(1.0);
        Anova { ratio, noise: (2.0 / dimensions * (1.0 / (levels - 1.0) + 1.0 / (rows - levels))).sqrt() }
    }

    /// By how many standard errors the levels differ more than noise would. NaN if that cannot be told.
    pub(super) fn evidence(&self) -> f64 {
        let Anova { ratio, noise } = self.anova();
        // A cube root makes F nearly normal (Wilson and Hilferty).
        3.0 * (ratio.cbrt() - 1.0) / noise + noise / 3.0
    }

    /// Each level's frequency encoding, from 0 to 1: ln(1 + share * rows) / ln(1 + rows), by its share of the weight.
    pub(super) fn frequencies(&self, rows: usize) -> impl Iterator<Item = f32> {
        let per_weight = rows as f64 / self.weights.iter().sum::<f64>().max(1e-100);
        self.weights.iter().map(move |weight| ((weight * per_weight).ln_1p() / (rows as f64).ln_1p()) as f32)
    }

    /// The target encoding: `width` numbers for each level.
    pub(super) fn encoding(&self) -> Vec<f32> {
        let sizes = || (0..self.weights.len()).map(|level| self.effective_rows(level)).filter(|&rows| rows > 0.0);
        let rows_per_level = sizes().sum::<f64>() / sizes().count() as f64;
        // The prior is the variance within levels over that between them, which F estimates as n / (F - 1).
        let prior_rows =
            (rows_per_level / (self.anova().ratio - 1.0).max(1e-9)).max(*PRIOR_ROWS.start()).min(*PRIOR_ROWS.end());
        let mean = self.mean();
        let mut encoding = vec![0.0; self.sums.len()];
        for (level, (weight, sums)) in self.levels().enumerate().filter(|(_, (weight, _))| *weight > 0.0) {
            let trust = self.effective_rows(level) / (self.effective_rows(level) + prior_rows);
            for at in 0..self.width {
                encoding[level * self.width + at] = (trust * (sums[at] / weight - mean[at])) as f32;
            }
        }
        encoding
    }
}
