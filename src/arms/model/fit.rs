//! One fit: encode the training rows, train on them, and choose how outputs become a class or a number.
//!
//! Whatever a fit holds back for itself, it holds back by the dataset's split plan.

use std::time::Instant;

use ndarray::Array2;

use super::decision::Decision;
use super::member::Member;
use super::recipe::ModelRecipe;
use super::scorer::Scorer;
use super::target_scale::{Logarithm, TargetScale};
use super::trained::TrainedModel;
use crate::data::encode::Encoder;
use crate::data::split::{Purpose, Split, SplitPlan};
use crate::data::{Dataset, Task, Values};
use crate::models::{Engine, MOST_VALIDATION_ROWS, Matrix, Model, ModelError, RowLoss, Targets, Training, Truth};
use crate::support::seed;
use crate::support::stop::Stop;

// These streams are derived from a fit's seed. The model takes the seed itself.
const VALIDATION: u64 = u64::MAX;
const FOLDS: u64 = u64::MAX - 1;
const DECISION: u64 = u64::MAX - 2;
const BIAS: u64 = u64::MAX - 3;
/// The bias of a model of the logarithm is measured on at most so many rows, in batches between which a fit can stop.
const MOST_BIAS_ROWS: usize = 20_000;
const BIAS_BATCH_ROWS: usize = 500;
/// The share of the training rows on which decision rules are compared.
const DECISION_SHARE: f64 = 0.3;
/// If no two classes' shares differ by this factor, every prior correction gives about the same rule.
const BALANCED: f64 = 1.25;

/// Cuts a model to the user's bounds, given the seconds that its fit took.
pub(super) type Cut<'a> = Box<dyn Fn(Member, f64) -> Member + Sync + 'a>;

pub(super) struct Fit<'a> {
    pub(super) dataset: &'a Dataset,
    pub(super) recipe: &'a ModelRecipe,
    pub(super) engine: Engine,
    pub(super) scorer: &'a Scorer,
    /// The whole dataset, if the recipe takes it as it is.
    pub(super) shared_matrix: Option<&'a Matrix>,
    pub(super) cut: Option<Cut<'a>>,
    pub(super) seed: u64,
    pub(super) threads: usize,
    pub(super) stop: &'a Stop,
}

/// What a model is told about its training rows, beside their features.
struct TrainingTargets {
    labels: Vec<u32>,
    /// The numeric targets, on `scale`. It is empty for classes.
    numbers: Vec<f64>,
    scale: TargetScale,
    weights: Option<Vec<f32>>,
    validation: Option<Vec<bool>>,
}

impl Fit<'_> {
    pub(super) fn model(&self, train: &[u32]) -> Result<TrainedModel, ModelError> {
        let member = self.member(train)?;
        Ok(trained(self.dataset, train.len(), vec![member], self.decision(train)))
    }

    pub(super) fn member(&self, train: &[u32]) -> Result<Member, ModelError> {
        let (start, targets) = (Instant::now(), self.targets(train));
        let (encoder, matrix) = self.encode(train, &targets);
        let model =
            self.recipe.spec.train(&self.training(&matrix, &Vec::from_iter(0..train.len() as u32), &targets))?;
        let mut member = Member { encoder, model, scale: targets.scale, inverse_temperature: 1.0, weight: 1.0 };
        if let Some(cut) = &self.cut {
            member = cut(member, start.elapsed().as_secs_f64());
        }
        member.scale.bias_correction =
            self.corrects_bias().then(|| self.bias_correction(train, &member.model, &matrix, targets.scale));
        Ok(member)
    }

    /// What [`Self::model`] would give the test rows, without keeping a model.
    pub(super) fn predictions(&self, split: &Split) -> Result<Array2<f64>, ModelError> {
        if self.corrects_bias() || self.cut.is_some() {
            return Ok(self.member(&split.train)?.outputs(&self.dataset.columns, &split.test));
        }
        self.uncorrected_predictions(split)
    }

    fn uncorrected_predictions(&self, split: &Split) -> Result<Array2<f64>, ModelError> {
        let (spec, targets) = (&self.recipe.spec, self.targets(&split.train));
        let outputs = if let Some(matrix) = self.shared_matrix {
            spec.train_and_predict(&self.training(matrix, &split.train, &targets), &split.test)?
        } else {
            let (_, matrix) = self.encode(&[&split.train[..], &split.test[..]].concat(), &targets);
            let places = Vec::from_iter(0..matrix.rows() as u32);
            let (train, test) = places.split_at(split.train.len());
            spec.train_and_predict(&self.training(&matrix, train, &targets), test)?
        };
        Ok(outputs.mapv_into(|output| targets.scale.restore(output)))
    }

    /// The exponential of a predicted logarithm is about the median, which is too low for a metric that wants the mean.
    fn corrects_bias(&self) -> bool {
        self.recipe.log_target
            && self.scorer.built_in.row_loss() == Some(RowLoss::Squared)
            && self.dataset.edition.rules().search.corrects_predictions
    }

    /// The ratio estimator: the sum of the training targets over the sum of their predictions. Unlike Duan's smearing,
    /// it gets the total right even if the spread of the logarithm's errors depends on the prediction.
    ///
    /// A model that knows its rows by heart shows too little bias on them. So unless it stopped early, the ratio is also
    /// found out of fold. The larger one counts, since fits on half of the rows can be erratic, which lowers theirs.
    fn bias_correction(&self, train: &[u32], model: &Model, matrix: &Matrix, scale: TargetScale) -> f64 {
        let mut pairs = Vec::new();
        let batches = train.len().div_ceil(BIAS_BATCH_ROWS);
        for batch in 0..batches.min(MOST_BIAS_ROWS / BIAS_BATCH_ROWS) {
            let places = Vec::from_iter((batch as u32..train.len() as u32).step_by(batches));
            let predicted = model.predict(matrix, &places).into_iter().map(|output| scale.restore(output));
            pairs.extend(places.iter().map(|&place| train[place as usize]).zip(predicted));
            if self.stop.requested() {
                break;
            }
        }
        let out_of_fold = if self.recipe.spec.stops_early() { None } else { self.two_fold_predictions(train) };
        let ratio = self.ratio_of_sums(&pairs).max(out_of_fold.as_ref().map_or(0.0, |pairs| self.ratio_of_sums(pairs)));
        if self.scorer.is_custom() && !self.gains_from(ratio, &out_of_fold.unwrap_or(pairs)) { 1.0 } else { ratio }
    }

    /// Whether the rows' predictions score better times this ratio. A custom metric may want the median after all.
    fn gains_from(&self, ratio: f64, pairs: &[(u32, f64)]) -> bool {
        let truth = truth(self.dataset, &Vec::from_iter(pairs.iter().map(|pair| pair.0)), 1);
        let loss = |ratio: f64| {
            let predictions = Array2::from_shape_fn((pairs.len(), 1), |(place, _)| ratio * pairs[place].1);
            self.scorer.loss(&Decision::default(), &truth, &predictions)
        };
        self.stop.requested() || loss(ratio) <= loss(1.0)
    }

    /// Rows with their predictions by a fit on the other half. None if those fits fail or are cut short.
    fn two_fold_predictions(&self, train: &[u32]) -> Option<Vec<(u32, f64)>> {
        // Halves in time would differ by the target's trend, which is no bias.
        let plan = SplitPlan { times: None, ..self.dataset.plan.clone() };
        let splitter = plan.splitter(&self.dataset.labels, train.to_vec(), 0.5, Purpose::Holdout);
        let Split { train: first, test: second } = splitter.split(seed::derive(self.seed, BIAS));
        let mut pairs = Vec::new();
        for (train, test) in [(&first, &second), (&second, &first)] {
            if self.stop.requested() || test.is_empty() || self.recipe.spec.fits(train.len()).is_err() {
                return None;
            }
            let test = test.iter().copied().step_by(test.len().div_ceil(MOST_BIAS_ROWS / 2)).collect();
            let split = Split { train: train.clone(), test };
            pairs.extend(split.test.iter().copied().zip(self.uncorrected_predictions(&split).ok()?));
        }
        (!self.stop.requested()).then_some(pairs)
    }

    /// The weighted sum of the rows' targets over that of their predictions.
    fn ratio_of_sums(&self, pairs: &[(u32, f64)]) -> f64 {
        let actual = pairs.iter().map(|&(row, _)| self.dataset.weight(row) * self.dataset.numbers[row as usize]);
        let predicted = pairs.iter().map(|&(row, predicted)| self.dataset.weight(row) * predicted);
        actual.sum::<f64>() / predicted.sum::<f64>()
    }

    /// Chooses the decision rule for the metric, with a second fit that is tested on a part of the training rows.
    pub(super) fn decision(&self, train: &[u32]) -> Decision {
        let is_tuned = self.dataset.edition.rules().search.tunes_decision_rule;
        let Some(usual) = self.scorer.built_in.usual_prior_correction().filter(|_| is_tuned) else {
            return Decision::default();
        };
        let shares = self.dataset.class_shares(train);
        let is_balanced = shares.iter().all(|a| shares.iter().all(|b| *a < BALANCED * b));
        let inner = self.inner_split(train, DECISION_SHARE, DECISION);
        // A custom metric may favour a class whatever its share.
        let may_gain = !is_balanced || self.scorer.is_custom();
        let is_worth_a_fit = may_gain && !inner.test.is_empty() && !self.stop.requested();
        match is_worth_a_fit.then(|| self.predictions(&inner)) {
            // A fit that was cut short has other probabilities than the model's.
            Some(Ok(probabilities)) if !self.stop.requested() => {
                let truth = truth(self.dataset, &inner.test, 1);
                self.scorer.best_rule(&shares, &truth, &probabilities, &|| self.stop.requested())
            }
            _ => Decision::prior_corrected(&shares, usual),
        }
    }

    fn inner_split(&self, train: &[u32], share: f64, stream: u64) -> Split {
        let splitter = self.dataset.plan.splitter(&self.dataset.labels, train.to_vec(), share, Purpose::Holdout);
        splitter.split(seed::derive(self.seed, stream))
    }

    fn targets(&self, train: &[u32]) -> TrainingTargets {
        let mut numbers = self.dataset.numbers_of(train);
        let is_never_negative = self.dataset.edition.rules().search.corrects_predictions
            && self.dataset.task() == Task::Regression
            && numbers.iter().all(|&number| number >= 0.0);
        let logarithm = self.recipe.log_target.then(|| Logarithm::take(&mut numbers, self.scorer.built_in));
        let scale = TargetScale { logarithm, bias_correction: None, is_never_negative };
        TrainingTargets {
            labels: self.dataset.labels_of(train),
            numbers,
            scale,
            weights: self.dataset.weights_of(train),
            validation: self.validation(train),
        }
    }

    /// Marks the validation rows for early stopping. None lets the model draw them at random, which is just as good
    /// when rows are independent and no target encoding has to leave them out.
    pub(super) fn validation(&self, train: &[u32]) -> Option<Vec<bool>> {
        let share = self
            .recipe
            .spec
            .validation_share()
            .filter(|_| self.dataset.edition.rules().search.plans_early_stopping_rows)?;
        let has_categories =
            self.dataset.columns.iter().any(|column| matches!(*column.values, Values::Categories { .. }));
        if self.dataset.plan.is_by_row() && !has_categories {
            return None;
        }
        // Rows that the plan puts on neither side must not be learned from, so they are tested too.
        let inner = self.inner_split(train, share.min(MOST_VALIDATION_ROWS as f64 / train.len() as f64), VALIDATION);
        Some(train.iter().map(|row| inner.train.binary_search(row).is_err()).collect())
    }

    /// Learns the encoding and encodes `rows`, which start with the training rows. No validation row's target reaches
    /// the encoding.
    fn encode(&self, rows: &[u32], targets: &TrainingTargets) -> (Encoder, Matrix) {
        let is_trained_on =
            |&place: &usize| targets.validation.as_ref().is_none_or(|is_held_back| !is_held_back[place]);
        let training: Vec<usize> = (0..targets.labels.len()).filter(is_trained_on).collect();
        let seed = seed::derive(self.seed, FOLDS);
        let (encoder, values) = Encoder::learn(self.dataset, rows, &training, self.recipe.style, seed);
        let matrix = Matrix::new(values, rows.len(), encoder.width());
        (encoder, matrix)
    }

    fn training<'a>(&'a self, matrix: &'a Matrix, rows: &'a [u32], targets: &'a TrainingTargets) -> Training<'a> {
        Training {
            matrix,
            rows,
            targets: match self.dataset.task() {
                Task::Classification => Targets::Classes { labels: &targets.labels, count: self.dataset.classes.len() },
                Task::Regression => Targets::Numbers(&targets.numbers),
            },
            weights: targets.weights.as_deref(),
            validation: targets.validation.as_deref(),
            seed: self.seed,
            engine: self.engine,
            threads: self.threads,
            stop: self.stop,
        }
    }
}

pub(super) fn trained(dataset: &Dataset, rows: usize, members: Vec<Member>, decision: Decision) -> TrainedModel {
    let Dataset { schema, classes, .. } = dataset;
    TrainedModel {
        schema: schema.clone(),
        classes: classes.clone(),
        rows,
        members,
        inverse_temperature: 1.0,
        decision,
        residuals: None,
        aim: None,
    }
}

pub(super) fn truth(dataset: &Dataset, rows: &[u32], positive: usize) -> Truth {
    let labels = if dataset.task() == Task::Classification { dataset.labels_of(rows) } else { Vec::new() };
    Truth {
        labels,
        numbers: dataset.numbers_of(rows),
        weights: dataset.weights_of(rows),
        positive,
        dataset_rows: rows.to_vec(),
    }
}
