//! The bounds on a model's size and on its time to predict, and holding a model to them.
//!
//! Every mean of fits is bounded while it is fitted, by costs that are counted, so that a run repeats exactly. The
//! user's bounds take the place of the usual ones there, and afterwards the model is measured and cut until it meets them.

use super::candidate::Candidate;
use super::cutting::{LEAST_OF_A_FOREST, Part, assembled, cut_to, restore_trees, without_heaviest};
use crate::arms::model::{Member, ModelArms, TrainedModel};
use crate::models::InferenceCost;
use crate::space::Goals;
use crate::space::resources::{MODEL_MB, PREDICT_US};

const USUAL: InferenceCost = InferenceCost { bytes: 80e6, nanoseconds: 45_000.0 };
/// So many times a user's bound is fitted before the model is cut. Counted costs can be far from measured ones, and
/// what one arm leaves of its share should go to the others.
const SURPLUS: f64 = 3.0;
/// A model that is `excess` times too large keeps `margin / excess^CAUTION` of its cost, and is measured again. The first
/// cuts fall short, since none can be undone. The margins of the last ones see to it that there is an end.
const CAUTION: f64 = 0.8;
const MARGINS: [f64; 8] = [0.98, 0.98, 0.98, 0.96, 0.9, 0.7, 0.3, 0.0];
/// The time for measuring is shared among so many measurements, which is about the most that a model needs. A longer one
/// than this would be no more exact.
const MEASUREMENTS: f64 = 6.0;
const MOST_MEASUREMENT_SECONDS: f64 = 0.15;

/// A model's size and its time to predict, as the user names them.
#[derive(Clone, Copy, Debug)]
pub(super) struct ModelCost {
    pub(super) model_mb: f64,
    pub(super) predict_us: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Bounds {
    /// Infinite where the user gave none.
    most: ModelCost,
    /// Whether a bound or a trade-off names either number.
    are_measured: bool,
}

/// A model, and what became of it under the bounds.
pub(super) struct Bounded {
    pub(super) model: TrainedModel,
    /// For each part, the fits that it has left.
    pub(super) fits: Vec<usize>,
    /// None if it was not measured.
    pub(super) cost: Option<ModelCost>,
    pub(super) warnings: Vec<String>,
}

impl Bounds {
    pub(super) fn new(goals: &Goals, are_measured: bool) -> Self {
        let most = ModelCost { model_mb: goals.range(MODEL_MB)[1], predict_us: goals.range(PREDICT_US)[1] };
        Self { most, are_measured }
    }

    /// The counted cost of all that is fitted for a model. Each arm may use its weight's share of it.
    pub(super) fn while_fitting(&self) -> InferenceCost {
        let or = |bound: f64, usual: f64| if bound.is_finite() { SURPLUS * bound } else { usual };
        InferenceCost {
            bytes: or(1e6 * self.most.model_mb, USUAL.bytes),
            nanoseconds: or(1e3 * self.most.predict_us, USUAL.nanoseconds),
        }
    }

    pub(super) fn least_shares(&self, models: &ModelArms, candidates: &[Candidate]) -> Vec<f64> {
        candidates.iter().map(|candidate| self.least_share(models, candidate)).collect()
    }

    /// The share of the user's bounds that the `candidate` needs to be of use in a blend, by its pulls' forecasts.
    fn least_share(&self, models: &ModelArms, candidate: &Candidate) -> f64 {
        if !self.are_measured {
            return 0.0;
        }
        let forecast = |name| candidate.reported.get(name).copied().unwrap_or(0.0);
        let cost = ModelCost { model_mb: forecast(MODEL_MB), predict_us: forecast(PREDICT_US) };
        let [size, time] = self.shares(cost, models.description_mb());
        // Each member encodes the row for itself, however few trees it has.
        let encoding_us = 1e-3 * Member::NANOSECONDS_PER_ENCODED_COLUMN * models.dataset.columns.len() as f64;
        let fixed = (encoding_us / self.most.predict_us).min(time);
        let kept = if candidate.recipe.is_forest() { LEAST_OF_A_FOREST } else { 1.0 };
        (kept * size).max(fixed + kept * (time - fixed))
    }

    /// The shares of the bounds on size and on time that a model's fits take. Its description is there however few they are.
    fn shares(&self, cost: ModelCost, description_mb: f64) -> [f64; 2] {
        let room = self.most.model_mb - description_mb;
        let size = if room > 0.0 { (cost.model_mb - description_mb) / room } else { f64::INFINITY };
        [size, cost.predict_us / self.most.predict_us.max(0.0)]
    }

    pub(super) fn are_missed_by(&self, cost: Option<ModelCost>) -> bool {
        cost.is_some_and(|cost| cost.model_mb > self.most.model_mb || cost.predict_us > self.most.predict_us)
    }

    /// Gives a `model` that has no members these `parts`, cut to meet the user's bounds. If no cut would do, each keeps
    /// its first fit whole. That takes about so many `seconds`.
    pub(super) fn impose(
        &self,
        models: &ModelArms,
        model: &TrainedModel,
        mut parts: Vec<Part>,
        seconds: f64,
    ) -> Bounded {
        let seconds = (seconds / MEASUREMENTS).min(MOST_MEASUREMENT_SECONDS);
        let measured = |parts: Vec<Part>| {
            let fits = parts.iter().map(|part| part.fits.len()).collect();
            let warnings = parts.iter().filter_map(|part| thinning_warning(part, &parts)).collect();
            let model = assembled(model, parts);
            let measure = || ModelCost { model_mb: model.megabytes(), predict_us: models.predict_us(&model, seconds) };
            Bounded { cost: self.are_measured.then(measure), model, fits, warnings }
        };
        if !self.are_measured {
            return measured(parts);
        }
        let cut = |parts| self.cut(parts, model.megabytes(), &measured);
        // The heaviest part is the last to be cut, and may be one that cannot be.
        cut(parts.clone()).or_else(|| cut(without_heaviest(&parts)?)).unwrap_or_else(|| {
            parts.iter_mut().for_each(|part| part.fits.truncate(1));
            measured(parts)
        })
    }

    /// Cuts the `parts` and has them `measured` in turn, until they meet the bounds. None if they never do.
    fn cut(
        &self,
        mut parts: Vec<Part>,
        description_mb: f64,
        measured: &dyn Fn(Vec<Part>) -> Bounded,
    ) -> Option<Bounded> {
        let (mut margins, whole) = (MARGINS.into_iter(), parts.clone());
        let members = |parts: &[Part]| parts.iter().filter(|part| !part.fits.is_empty()).count();
        loop {
            let bounded = measured(parts.clone());
            if !self.are_missed_by(bounded.cost) {
                return Some(bounded);
            }
            let [size, time] = self.shares(bounded.cost?, description_mb);
            let amount: fn(InferenceCost) -> f64 = if size > time { |it| it.bytes } else { |it| it.nanoseconds };
            let before = members(&parts);
            if !cut_to(&mut parts, margins.next()? / size.max(time).powf(CAUTION), amount) {
                return None;
            }
            // A member that is left out may make room for the trees that the others lost first.
            if members(&parts) < before && margins.len() > MARGINS.len() / 2 {
                restore_trees(&mut parts, &whole);
            }
        }
    }
}

/// A blend's forests keep only their share of trees under any bounds, so that needs no warning.
fn thinning_warning(part: &Part, parts: &[Part]) -> Option<String> {
    let is_usual = part.is_forest && parts.len() > 1;
    (part.kept < 1.0 && !part.fits.is_empty() && !is_usual).then(|| {
        format!(
            "to meet its bounds the saved model keeps about {:.0}% of the trees of {}, whose scores are those of all",
            (100.0 * part.kept).floor().max(1.0),
            part.id
        )
    })
}
