//! Making a model smaller and faster, in the order that harms it least.

use crate::arms::model::{Member, TrainedModel};
use crate::models::{HasInferenceCost, InferenceCost};

/// A forest loses little until it has this share of its trees, and boosted trees until they have this share of their
/// rounds. Both are by judgement.
pub(super) const LEAST_OF_A_FOREST: f64 = 0.25;
const LEAST_OF_BOOSTING: f64 = 0.7;
/// The share of its trees that one cut leaves to a model.
const ONE_CUT: f64 = 0.98;

/// One arm's part in a model.
#[derive(Clone)]
pub(super) struct Part {
    pub(super) id: String,
    pub(super) is_forest: bool,
    pub(super) weight: f64,
    /// Empty if the arm is left out.
    pub(super) fits: Vec<Member>,
    /// About the share of its trees that its first fit has kept.
    pub(super) kept: f64,
    /// False once it has no tree to spare, or turns out to have none at all.
    can_thin: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cut {
    /// It loses a further fit, or some of a forest's trees. That only adds a little variance.
    Slight,
    /// It loses its last rounds of boosting.
    LastRounds,
    LeftOut,
    /// The last arm of the model loses whatever it can.
    Deep,
}

impl Part {
    pub(super) fn new(id: &str, is_forest: bool, weight: f64, fits: Vec<Member>) -> Self {
        Self { id: id.into(), is_forest, weight, fits, kept: 1.0, can_thin: true }
    }

    fn cost(&self) -> InferenceCost {
        self.fits.iter().map(Member::inference_cost).sum()
    }

    /// The mildest cut that it is open to, if any. The heaviest part of a model is never left out.
    fn next_cut(&self, is_heaviest: bool) -> Option<Cut> {
        match self.fits.len() {
            0 => None,
            2.. => Some(Cut::Slight),
            _ if self.can_thin && self.is_forest && self.kept > LEAST_OF_A_FOREST => Some(Cut::Slight),
            _ if self.can_thin && self.kept > LEAST_OF_BOOSTING => Some(Cut::LastRounds),
            _ if !is_heaviest => Some(Cut::LeftOut),
            _ => self.can_thin.then_some(Cut::Deep),
        }
    }

    fn cut(&mut self, cut: Cut) {
        match &mut self.fits[..] {
            [only] if cut != Cut::LeftOut => {
                let before = only.model.inference_cost().bytes;
                only.model.thin(ONE_CUT);
                let after = only.model.inference_cost().bytes;
                self.can_thin = after < before;
                self.kept *= if self.can_thin { after / before } else { 1.0 };
            }
            _ => drop(self.fits.pop()),
        }
    }
}

/// Cuts the `parts` until this `share` of their cost is left, or nothing more can go. Of the mildest cuts, each time
/// that of the part with most cost for its weight is made. False if nothing could be cut.
pub(super) fn cut_to(parts: &mut [Part], share: f64, amount: fn(InferenceCost) -> f64) -> bool {
    let mut costs = Vec::from_iter(parts.iter().map(|part| amount(part.cost())));
    let before: f64 = costs.iter().sum();
    let heaviest = heaviest(parts);
    while costs.iter().sum::<f64>() > share * before {
        let cuts = (0..parts.len()).filter_map(|place| Some((parts[place].next_cut(Some(place) == heaviest)?, place)));
        let burden = |place: usize| costs[place] / parts[place].weight;
        let Some((cut, place)) = cuts.min_by(|a, b| a.0.cmp(&b.0).then(burden(b.1).total_cmp(&burden(a.1)))) else {
            break;
        };
        parts[place].cut(cut);
        costs[place] = amount(parts[place].cost());
    }
    costs.iter().sum::<f64>() < before
}

/// Gives each part that is left all the trees of its first fit again, as they are in the `whole` parts.
pub(super) fn restore_trees(parts: &mut [Part], whole: &[Part]) {
    for (part, whole) in parts.iter_mut().zip(whole).filter(|(part, _)| part.kept < 1.0 && !part.fits.is_empty()) {
        *part = Part::new(&whole.id, whole.is_forest, whole.weight, whole.fits[..1].to_vec());
    }
}

fn heaviest(parts: &[Part]) -> Option<usize> {
    let fitted = (0..parts.len()).filter(|&place| !parts[place].fits.is_empty());
    fitted.max_by(|&a, &b| parts[a].weight.total_cmp(&parts[b].weight))
}

/// None if no part would be left.
pub(super) fn without_heaviest(parts: &[Part]) -> Option<Vec<Part>> {
    let mut rest = parts.to_vec();
    rest[heaviest(parts)?].fits.clear();
    heaviest(&rest).map(|_| rest)
}

/// The model with the `parts` as its members. A part's fits share its weight equally, and a part with none leaves its
/// weight to the others.
pub(super) fn assembled(model: &TrainedModel, parts: Vec<Part>) -> TrainedModel {
    let total: f64 = parts.iter().filter(|part| !part.fits.is_empty()).map(|part| part.weight).sum();
    let mut members = Vec::new();
    for Part { weight, fits, .. } in parts {
        let weight = weight / total / fits.len() as f64;
        members.extend(fits.into_iter().map(|fit| Member { weight, ..fit }));
    }
    TrainedModel { members, ..model.clone() }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::arms::model::fixtures::{recipe, table, trained};

    #[test]
    fn further_fits_go_first_then_the_last_rounds_then_light_arms_and_the_heaviest_stays() {
        let fit = |model, params| trained(&table(1), &recipe(model, params)).members.remove(0);
        let (boosted, line) = (fit("gbdt", json!({"rounds": 50, "leaves": 2})), fit("logistic", json!({})));
        let whole = [Part::new("gbdt", false, 0.9, vec![boosted; 4]), Part::new("logistic", false, 0.1, vec![line])];
        let left = |share| {
            let mut parts = whole.clone();
            assert_eq!(cut_to(&mut parts, share, |cost| cost.bytes), share < 1.0);
            (parts[0].fits.len(), (50.0 * parts[0].kept).round(), parts[1].fits.len())
        };
        assert_eq!([1.0, 0.6, 0.3, 0.0].map(left), [(4, 50.0, 1), (2, 50.0, 1), (1, 50.0, 1), (1, 1.0, 0)]);
        assert!(matches!(left(0.22), (1, 35.0..50.0, 1)));

        let mut parts = whole.clone();
        cut_to(&mut parts, 0.0, |cost| cost.bytes);
        restore_trees(&mut parts, &whole);
        assert_eq!((parts[0].cost().bytes, parts[1].fits.len()), (whole[0].cost().bytes / 4.0, 0));

        let rest = without_heaviest(&whole).unwrap();
        assert!(rest[0].fits.is_empty() && without_heaviest(&rest).is_none());
    }
}
