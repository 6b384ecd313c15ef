//! What a model costs to use, as the user's bounds name it: the size of its file, and its time to predict a row.
//!
//! Trees that pass such a bound are cut in every fit, so that each score is that of a model which meets it.

use std::hint::black_box;
use std::time::Instant;

use super::arms::ModelArms;
use super::decision::Decision;
use super::fit::Cut;
use super::member::Member;
use super::protocol::{Protocol, SPLIT};
use super::recipe::ModelRecipe;
use super::trained::TrainedModel;
use crate::data::Task;
use crate::models::{HasInferenceCost, ModelError};
use crate::space::resources::{MODEL_MB, PREDICT_US, Usage};
use crate::support::cpu::thread_seconds;
use crate::support::seed;
use crate::support::stop::Stop;

/// The fastest of so many batches counts, since other work on the machine can only slow one down. A short
/// batch goes before them, and each is as long as the one before it shows that there is time for.
const TIMED_BATCHES: usize = 3;
/// In a shorter batch, setting out would take more time than the rows do.
const FEWEST_TIMED_ROWS: usize = 64;
/// A pull spends this share of its own time on timing its model, or these seconds if that is more. Shorter batches
/// overstate the time of many trees, and longer ones leave less for the search.
const TIMING_SHARE: f64 = 0.1;
const LEAST_TIMING_SECONDS: f64 = 0.003;
/// A fit is cut to this share of a bound, which leaves room for noise in its time and for the others in a blend.
const CUT_SHARE: f64 = 0.8;
/// Cost is not quite in proportion to the trees, so up to so many cuts are tried, until one leaves at least this share.
const MOST_CUTS: usize = 4;
const LEAST_CUT_SHARE: f64 = 0.7;
/// The bytes of a number in a model file's description.
const BYTES_PER_NUMBER: f64 = 20.0;

fn timing_seconds(fit_seconds: f64) -> f64 {
    LEAST_TIMING_SECONDS.max(TIMING_SHARE * fit_seconds)
}

impl TrainedModel {
    /// The size of its file, in millions of bytes.
    pub(crate) fn megabytes(&self) -> f64 {
        self.to_bytes().map_or(f64::INFINITY, |bytes| bytes.len() as f64 / 1e6)
    }
}

impl ModelArms {
    /// The microseconds of this thread's CPU time in which the `model` encodes and predicts one row of a batch. Finding
    /// that takes about so many `seconds`, or less.
    pub(crate) fn predict_us(&self, model: &TrainedModel, seconds: f64) -> f64 {
        let (mut count, mut fastest, all) = (FEWEST_TIMED_ROWS, f64::INFINITY, self.dataset.rows());
        for batch in 0..=TIMED_BATCHES {
            // The table may be sorted, so a batch has rows from all over it.
            let rows = Vec::from_iter((0..count).map(|place| ((place * all / count + batch) % all) as u32));
            let (start, cpu_before) = (Instant::now(), thread_seconds());
            black_box(model.outputs_here(&self.dataset.columns, &rows));
            fastest = fastest.min((thread_seconds() - cpu_before) / count as f64);
            let affordable = seconds / TIMED_BATCHES as f64 / (start.elapsed().as_secs_f64() / count as f64);
            count = (affordable as usize).clamp(FEWEST_TIMED_ROWS, model.batch_rows());
        }
        1e6 * fastest
    }

    /// About the megabytes of a saved model apart from its fits: its columns, its guess and the errors behind its
    /// intervals.
    pub(crate) fn description_mb(&self) -> f64 {
        *self.description_mb.get_or_init(|| self.empty_model(0, Decision::default()).megabytes() + self.added_mb())
    }

    /// About the megabytes that the model of a pull lacks, and that of the final fit has.
    fn added_mb(&self) -> f64 {
        // The names of the metric and the target, with their keys, take about this much.
        const AIM_BYTES: f64 = 100.0;
        let errors = if self.dataset.task() == Task::Regression { self.residual_rows() } else { 0 };
        (AIM_BYTES + BYTES_PER_NUMBER * (errors + self.dataset.classes.len()) as f64) / 1e6
    }

    /// None unless there is a bound, and the recipe has trees to spare.
    pub(super) fn cut_for(&self, recipe: &ModelRecipe) -> Option<Cut<'_>> {
        let may_cut = recipe.can_thin() && self.protocol.most_mb.or(self.protocol.most_us).is_some();
        may_cut.then(|| Box::new(|member, fit_seconds| self.cut_to_bounds(member, fit_seconds)) as Cut)
    }

    /// The `member` with as many of its trees as the user's bounds allow. If no cut would do, it stays whole.
    fn cut_to_bounds(&self, member: Member, fit_seconds: f64) -> Member {
        let seconds = timing_seconds(fit_seconds / MOST_CUTS as f64);
        let (mut kept, mut fitting) = (1.0_f64, None);
        for _ in 0..=MOST_CUTS {
            let mut model = TrainedModel { members: vec![member.clone()], ..self.empty_model(0, Decision::default()) };
            if kept < 1.0 {
                model.members[0].model.thin(kept);
            }
            let taken = self.share_of_bounds(&model, seconds);
            if taken <= 1.0 {
                fitting = model.members.pop();
                if kept == 1.0 || taken >= LEAST_CUT_SHARE {
                    break;
                }
            }
            kept = (kept * CUT_SHARE / taken).min(1.0);
        }
        fitting.unwrap_or(member)
    }

    /// The larger of the shares that the `model` takes of the two bounds.
    fn share_of_bounds(&self, model: &TrainedModel, timing_seconds: f64) -> f64 {
        let Protocol { most_mb, most_us, .. } = self.protocol;
        let size = most_mb.map_or(0.0, |most| self.fit_mb(model) / (most - self.description_mb()).max(0.0));
        // A model that is too large is not worth timing yet.
        let time = most_us.filter(|_| size <= 1.0).map(|most| self.predict_us(model, timing_seconds) / most.max(0.0));
        size.max(time.unwrap_or(0.0))
    }

    /// The megabytes that a model's fits add to its description.
    fn fit_mb(&self, model: &TrainedModel) -> f64 {
        model.megabytes() + self.added_mb() - self.description_mb()
    }

    /// As [`Self::pull`], and with the score the forecasts that the protocol asks for. They are for one fit on all rows.
    pub(crate) fn measured_pull(
        &self,
        recipe: &ModelRecipe,
        seed: u64,
        stop: &Stop,
    ) -> Result<(f64, Usage), ModelError> {
        if !self.protocol.measures() {
            return Ok((self.pull(recipe, seed, stop)?, Usage::new()));
        }
        let start = thread_seconds();
        let split = self.splitter.split(seed::derive(seed, SPLIT));
        let model = self.pull_fit(recipe, seed, stop).model(&split.train)?;
        let predictions = model.outputs_here(&self.dataset.columns, &split.test);
        let score = self.score_pull(recipe, seed, &model.decision, &split.test, predictions, stop)?;

        // Only the fitted model grows with the rows, and not its encoding. Their counted costs give its share.
        let (fitted, whole, profile) =
            (model.members[0].model.inference_cost(), model.inference_cost(), recipe.spec.cost());
        let more_rows = self.dataset.rows().min(recipe.most_rows) as f64 / split.train.len() as f64;
        let grown = |amount: f64, share: f64, power: f64| amount * (1.0 + share * (more_rows.powf(power) - 1.0));
        // If this fit meets a bound, the one on all rows can be cut to meet it too.
        let after_any_cut = |forecast: f64, least: f64, most: Option<f64>| match most {
            Some(most) if recipe.can_thin() && least <= most => forecast.min(CUT_SHARE * most),
            _ => forecast,
        };
        let mut forecasts = Usage::new();
        if self.protocol.measures_time && !stop.requested() {
            let timed = self.predict_us(&model, timing_seconds(thread_seconds() - start));
            let forecast = grown(timed, fitted.nanoseconds / whole.nanoseconds, profile.prediction_growth);
            // This timing may be slower than the one that the cut went by.
            forecasts.insert(PREDICT_US.into(), after_any_cut(forecast, CUT_SHARE * timed, self.protocol.most_us));
        }
        if self.protocol.measures_size && !stop.requested() {
            let (fit_mb, description_mb) = (self.fit_mb(&model), self.description_mb());
            let forecast = grown(fit_mb, fitted.bytes / whole.bytes, profile.size_growth);
            let room = self.protocol.most_mb.map(|most| most - description_mb);
            forecasts.insert(MODEL_MB.into(), description_mb + after_any_cut(forecast, fit_mb, room));
        }
        Ok((score, forecasts))
    }
}
