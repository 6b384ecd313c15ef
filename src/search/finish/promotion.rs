//! What the rounds on larger samples change in the result: the winner, and how sure that is.

use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::statistics::Statistics;

use super::growth::{Entry, Grown};
use crate::arms::model::ModelArms;
use crate::store::result::{Certainty, Growth, GrowthTrial, RunResult, Status};

/// A rival that is behind with a lower probability than this cannot be told from the winner.
const CLEAR: f64 = 0.975;

pub(super) fn record(models: &ModelArms, grown: &Grown, result: &mut RunResult) {
    let Some((winner, rivals)) = grown.finalists().split_first() else { return };
    let place = result.arms.iter().position(|arm| arm.id == winner.candidate.arm.name).unwrap_or(0);
    if place > 0 {
        result.arms[0].status = Status::Finalist;
        result.arms[..=place].rotate_right(1);
        (result.arms[0].status, result.arms[0].left_in_phase) = (Status::Winner, None);
        result.arms[0].gap = None;
        result.best = result.arms[0].clone();
        result.best_space = winner.candidate.arm.to_toml();
        result.guess = Some(models.guess(result.best.pulls));
        if let Some(open) = &mut result.open {
            open.fresh_pulls = 0;
        }
    }
    result.settled = None;
    result.verdict = certainty(winner, rivals, result.higher_is_better, result.verdict.within);
    let stored = |Entry { candidate, trial, seconds }: &Entry| GrowthTrial {
        id: candidate.arm.name.clone(),
        rows: trial.rows,
        score: trial.score,
        seconds: *seconds,
    };
    let rounds = grown.rounds.iter().map(|entries| entries.iter().map(stored).collect()).collect();
    result.growth = Some(Growth { test_rows: grown.test_rows.len(), rounds });
}

/// From the gaps on the parts of the test rows.
fn certainty(winner: &Entry, rivals: &[Entry], higher_is_better: bool, within: f64) -> Certainty {
    let sign = if higher_is_better { 1.0 } else { -1.0 };
    let mut certainty = Certainty { probability: Some(1.0), within, indistinguishable: Vec::new(), tied: Vec::new() };
    for rival in rivals {
        let parts = winner.trial.part_scores.iter().zip(&rival.trial.part_scores);
        let leads: Vec<f64> =
            parts.map(|(ours, theirs)| sign * (ours - theirs)).filter(|lead| lead.is_finite()).collect();
        certainty.probability =
            certainty.probability.zip(chance_of_lead(&leads, -within)).map(|(all, this)| all * this);
        if chance_of_lead(&leads, 0.0).is_none_or(|chance| chance < CLEAR) {
            certainty.indistinguishable.push(rival.candidate.arm.name.clone());
        }
    }
    certainty
}

/// That the mean lead is above `bar`, by Student's t. None if the `leads` do not vary.
fn chance_of_lead(leads: &[f64], bar: f64) -> Option<f64> {
    let count = leads.len() as f64;
    let mean = StudentsT::new(leads.mean(), leads.std_dev() / count.sqrt(), count - 1.0).ok()?;
    Some(mean.sf(bar))
}

#[cfg(test)]
mod tests {
    use super::chance_of_lead;

    #[test]
    fn the_chance_of_a_lead_is_that_of_a_one_sided_t_test() {
        // t = 2√3 with two degrees of freedom, for which the distribution is 1/2 + t / (2√(2 + t²)).
        assert!((chance_of_lead(&[1.0, 2.0, 3.0], 0.0).unwrap() - 0.962_910).abs() < 1e-6);
        assert_eq!([&[1.0, 1.0][..], &[1.0], &[]].map(|leads| chance_of_lead(leads, 0.0)), [None; 3]);
    }
}
