//! Choosing a blend on out-of-fold predictions, and scoring it by cross-fitting.

use ndarray::{Array2, Axis};

use super::decision::Decision;
use super::final_fits::Tested;
use super::member::Member;
use super::out_of_fold::{OutOfFoldPredictions, calibrate};
use super::trained::TrainedModel;
use crate::models::RowLoss;
use crate::models::ensemble::{greedy_weights, greedy_weights_by, scale_temperature};

/// How candidates are combined.
pub(crate) struct Blend {
    /// Each candidate's weight in the mean.
    pub(crate) weights: Vec<f64>,
    inverse_temperature: f64,
    decision: Decision,
}

impl OutOfFoldPredictions<'_> {
    /// The seconds that a custom metric takes even if it is late: for one rule, and for two blends' scores on each split.
    pub(crate) fn least_seconds(&self) -> f64 {
        let scorer = self.arms.scorer();
        let for_rule =
            if scorer.needs_rule() { Decision::scores_in_search(self.arms.dataset.classes.len()) } else { 0 };
        scorer.seconds_per_score() * (for_rule + 2 * self.splits()) as f64
    }

    /// The best blend of the `allowed` candidates. Once it `is_late`, a custom metric leaves the weights to its stand-in,
    /// and keeps the rule of an `earlier` blend.
    pub(crate) fn blend(&self, allowed: &[usize], earlier: Option<&Blend>, is_late: &dyn Fn() -> bool) -> Blend {
        self.blend_on(allowed, &Vec::from_iter(0..self.rows.len()), earlier, is_late)
    }

    fn blend_on(
        &self,
        allowed: &[usize],
        entries: &[usize],
        earlier: Option<&Blend>,
        is_late: &dyn Fn() -> bool,
    ) -> Blend {
        let scorer = self.arms.scorer();
        let earlier = earlier.filter(|_| scorer.is_custom() && is_late());
        let usual = self.completed(self.weights_on(allowed, entries), entries, earlier);
        if !scorer.is_custom() || allowed.len() == 1 {
            return usual;
        }
        let truth = self.truth_of(entries);
        let loss = |weights: &[f64]| {
            let mut blended = (!is_late()).then(|| self.mean(weights, entries))?;
            scale_temperature(&mut blended, usual.inverse_temperature);
            Some(scorer.loss(&usual.decision, &truth, &blended))
        };
        let weights = greedy_weights_by(&self.costs, allowed, &usual.weights, loss);
        if weights == usual.weights { usual } else { self.completed(weights, entries, is_late().then_some(&usual)) }
    }

    /// The blend with these weights, calibrated, and with its decision rule. To save time it can `borrow` another's rule.
    fn completed(&self, weights: Vec<f64>, entries: &[usize], borrow: Option<&Blend>) -> Blend {
        let (truth, mut blended) = (self.truth_of(entries), self.mean(&weights, entries));
        let evidence = self.independent_rows * entries.len() as f64 / self.rows.len() as f64;
        let inverse_temperature = calibrate(&truth, &mut blended, evidence);
        let decision = match (borrow, self.arms.scorer()) {
            (Some(other), _) => other.decision.clone(),
            (None, scorer) if scorer.needs_rule() => {
                scorer.best_rule(&self.arms.dataset.class_shares(&self.rows), &truth, &blended, &|| false)
            }
            (None, _) => Decision::default(),
        };
        Blend { weights, inverse_temperature, decision }
    }

    fn weights_on(&self, allowed: &[usize], entries: &[usize]) -> Vec<f64> {
        let values: Vec<_> = allowed.iter().map(|&candidate| &self.candidates[candidate].values[..]).collect();
        let row_loss = self.arms.protocol.metric.row_loss();
        let costs = Vec::from_iter(allowed.iter().map(|&candidate| self.costs[candidate]));
        let chosen = greedy_weights(&values, &costs, entries, |entry, value| self.loss(row_loss, entry, value));
        let mut weights = vec![0.0; self.candidates.len()];
        for (&candidate, weight) in allowed.iter().zip(chosen) {
            weights[candidate] = weight;
        }
        weights
    }

    /// The weighted loss of one entry. For classes it is log loss whatever the metric, since that is smooth.
    fn loss(&self, row_loss: Option<RowLoss>, entry: usize, value: f64) -> f64 {
        let loss = match row_loss {
            Some(loss) => loss.of(self.truth.numbers[entry], value),
            None => -value.max(f64::EPSILON).ln(),
        };
        self.truth.weight(entry) * loss
    }

    fn mean(&self, weights: &[f64], entries: &[usize]) -> Array2<f64> {
        let mut mean = Array2::zeros((entries.len(), self.candidates[0].predictions.ncols()));
        for (candidate, &weight) in self.candidates.iter().zip(weights).filter(|(_, weight)| **weight > 0.0) {
            mean.scaled_add(weight, &candidate.predictions.select(Axis(0), entries));
        }
        mean
    }

    /// The mean score over the splits, and the predictions behind it. Each row is predicted by a blend that was chosen
    /// on other rows, as the split plan allows. Once it `is_late`, a custom metric borrows the rule of the `whole` blend.
    pub(crate) fn cross_fitted(
        &self,
        allowed: &[usize],
        whole: &Blend,
        is_late: &dyn Fn() -> bool,
    ) -> (f64, Array2<f64>) {
        let folds = self.arms.dataset.plan.folds(&self.rows, 0);
        let mut predictions = Array2::zeros(self.candidates[0].predictions.dim());
        let mut weighed = predictions.clone();
        for fold in 0..folds.count {
            let entries = || 0..self.rows.len();
            let training = Vec::from_iter(entries().filter(|&entry| folds.may_train(folds.of_row[entry], fold)));
            let own = Vec::from_iter(entries().filter(|&entry| folds.of_row[entry] == fold));
            let blend = self.blend_on(allowed, &training, Some(whole), is_late);
            let mut blended = self.mean(&blend.weights, &own);
            scale_temperature(&mut blended, blend.inverse_temperature);
            for (&entry, row) in own.iter().zip(blended.rows()) {
                predictions.row_mut(entry).assign(&row);
                weighed.row_mut(entry).assign(&blend.decision.weighed(row));
            }
        }
        let score = |split: &Vec<usize>| {
            let [predictions, weighed] = [&predictions, &weighed].map(|all| all.select(Axis(0), split));
            self.arms.scorer().score_weighed(&self.truth_of(split), &predictions, &weighed)
        };
        (self.splits.iter().map(score).sum::<f64>() / self.splits.len() as f64, predictions)
    }

    /// Treats the cross-fitted `predictions` as the blend's own predictions for unseen rows.
    pub(crate) fn tested(&self, blend: &Blend, predictions: Array2<f64>) -> Tested {
        let truth = self.arms.truth(&self.rows);
        Tested { truth, predictions, decision: blend.decision.clone(), training_rows: self.arms.pull_rows() }
    }

    /// The blended model, as yet without its members.
    pub(crate) fn empty_model(&self, blend: &Blend, rows: usize) -> TrainedModel {
        let model = self.arms.empty_model(rows, blend.decision.clone());
        TrainedModel { inverse_temperature: blend.inverse_temperature, ..model }
    }

    /// The `fits` of a `candidate`, calibrated as its predictions were.
    pub(crate) fn calibrated(&self, candidate: usize, fits: Vec<Member>) -> Vec<Member> {
        let inverse_temperature = self.candidates[candidate].inverse_temperature;
        fits.into_iter().map(|fit| Member { inverse_temperature, ..fit }).collect()
    }
}
