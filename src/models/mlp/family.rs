//! What the `mlp` family declares, and its fit.

use super::inputs::Inputs;
use super::model::{Committee, Mlp, MlpRegression};
use super::objective::{Goal, Objective};
use super::params::MlpValidParams;
use super::train::Course;
use crate::models::checks::{require, share, within};
use crate::models::family::{Bagging, CostProfile, Family, FeatureEncoding, LearnsClasses, LearnsNumbers};
use crate::models::targets::Labelled;
use crate::models::training::{ClassTraining, MOST_VALIDATION_ROWS, NumberTraining, Training, unless_stopped};
use crate::models::trees::{SeenClasses, Workers, hold_out};
use crate::models::units::Units;
use crate::models::{Engine, ModelError};
use crate::support::seed::{self, Rng};

/// The limit bounds memory, since training holds six copies of each weight.
const MOST_WEIGHTS: usize = 50_000_000;

impl Family for MlpValidParams {
    const NAME: &'static str = "mlp";
    const ENCODING: FeatureEncoding = FeatureEncoding::Magnitudes;
    // A net that is short of time hurries through its schedule, and more rows are worth more than more epochs.
    const COST: CostProfile = CostProfile { growth: 1.0, bagging: Bagging::BySeed, ..CostProfile::ENSEMBLE };

    fn cost(&self) -> CostProfile {
        // The default epochs fall with the cube root of the rows.
        if self.epochs.is_none() { CostProfile { growth: 0.7, ..Self::COST } } else { Self::COST }
    }

    fn check(&self) -> Result<(), ModelError> {
        within("layers", self.layers, 1..=8)?;
        within("width", self.width, 1..=1024)?;
        within("bins", self.bins, 0..=64)?;
        within("epochs", self.epochs.unwrap_or(1), 1..=100_000)?;
        within("batch_size", self.batch_size.unwrap_or(1), 1..=4096)?;
        within("nets", self.nets, 1..=64)?;
        share("learning_rate", self.learning_rate.unwrap_or(1.0))?;
        require((0.0..=100.0).contains(&self.weight_decay), "weight_decay", self.weight_decay, "from 0 to 100")?;
        for (name, value) in [
            ("dropout", self.dropout),
            ("sparse_dropout", self.sparse_dropout.unwrap_or(0.0)),
            ("validation_fraction", self.validation_fraction),
        ] {
            require((0.0..1.0).contains(&value), name, value, "at least 0 and below 1")?;
        }
        Ok(())
    }

    fn validation_share(&self) -> Option<f64> {
        (self.validation_fraction > 0.0).then_some(self.validation_fraction)
    }

    fn engine(&self) -> Engine {
        self.engine
    }

    fn seed(&self) -> u64 {
        self.seed
    }
}

impl LearnsClasses<Mlp> for MlpValidParams {
    fn train(&self, training: &ClassTraining) -> Result<Mlp, ModelError> {
        let (classes, labels) = SeenClasses::of(training);
        let labelled = Labelled { labels: &labels, classes: classes.count() };
        let committee = self.committee(&training.with_targets(Goal::Classes(labelled)), labelled)?;
        Ok(Mlp { classes, committee })
    }
}

impl LearnsNumbers<MlpRegression> for MlpValidParams {
    fn train(&self, training: &NumberTraining) -> Result<MlpRegression, ModelError> {
        let (units, values) = Units::of(training.targets);
        let one_stratum = Labelled { labels: &vec![0; values.len()], classes: 1 };
        let committee = self.committee(&training.with_targets(Goal::Numbers(&values)), one_stratum)?;
        Ok(MlpRegression { units, committee })
    }
}

impl MlpValidParams {
    fn committee(&self, training: &Training<Goal>, strata: Labelled) -> Result<Committee, ModelError> {
        let Training { matrix, rows, stop, .. } = *training;
        unless_stopped(stop)?;
        let inputs = Inputs::learn(matrix, rows, self.bins);
        self.check_size(inputs.count())?;
        let objective = Objective::new(training.targets, training.weights, rows.len());
        let workers = Workers::new(training.threads);
        let course =
            Course { params: self, matrix, rows, inputs: &inputs, objective: &objective, workers: &workers, stop };
        let train = |net| {
            let mut rng = seed::rng(seed::derive(training.seed, net));
            let (fitted, held) = self.hold_out(training.validation, strata, &mut rng);
            (course.train(fitted, &held, &mut rng), stop.has_cut_short())
        };
        let outcomes = workers.awake(|| workers.map(0..self.nets as u64, train));
        let (cut_short, whole): (Vec<_>, Vec<_>) = outcomes.into_iter().partition(|&(_, is_cut_short)| is_cut_short);
        // A net that was cut short would only spoil the mean of the finished ones. If none finished, the first has
        // trained longest.
        let kept = if whole.is_empty() { cut_short.into_iter().take(1).collect() } else { whole };
        let networks = kept.into_iter().map(|(network, _)| network).collect::<Result<_, _>>()?;
        Ok(Committee { inputs, networks })
    }

    fn check_size(&self, inputs: usize) -> Result<(), ModelError> {
        let weights = self.nets * self.width * (inputs + (self.layers - 1) * self.width);
        if weights > MOST_WEIGHTS {
            let cure = "lower width, bins, layers or nets";
            return Err(ModelError::Unsuitable(format!(
                "mlp would have {weights} weights, over {MOST_WEIGHTS}; {cure}"
            )));
        }
        Ok(())
    }

    /// The positions of the rows to fit, and of those to validate on.
    fn hold_out(&self, marks: Option<&[bool]>, strata: Labelled, rng: &mut Rng) -> (Vec<u32>, Vec<u32>) {
        match marks {
            Some(marks) if self.validation_fraction > 0.0 && marks.contains(&false) => hold_out::marked(strata, marks),
            _ => {
                let most = MOST_VALIDATION_ROWS as f64 / strata.labels.len() as f64;
                hold_out::at_random(strata, self.validation_fraction.min(most), rng)
            }
        }
    }
}
