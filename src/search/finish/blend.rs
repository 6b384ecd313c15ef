//! `--ensemble`: choosing the weights of a blend on out-of-fold predictions, and fitting its members.

use super::bagging::{Bagged, Bagging};
use super::bounds::Bounded;
use super::candidate::Candidate;
use super::findings::{Findings, TestScores, for_saving};
use super::tasks::Runner;
use crate::arms::model::{Blend, Member, OutOfFoldPredictions, sizing};
use crate::search::plan::{Plan, Step};
use crate::store::result::{Ensemble, EnsembleMember};

/// The fits beyond each member's first: the most that spare time goes to, and those of a run with no budget.
const FURTHER_FITS: (f64, f64) = (48.0, 12.0);
/// The share of the blend's time in which a custom metric may be asked to choose weights and rules.
const CHOOSING_SHARE: f64 = 0.4;

/// `candidates` start with the winner, and are in the order of the `predictions`. An error says why there is no blend.
pub(super) fn make(
    runner: &mut Runner,
    candidates: &[Candidate],
    predictions: &OutOfFoldPredictions,
    wants_model: bool,
    plan: &Plan,
) -> Result<Findings, &'static str> {
    let (models, has_holdout) = (runner.models, runner.models.holdout_rows() > 0);
    let times_fitted = f64::from(wants_model) + f64::from(has_holdout);
    let seconds = runner.seconds_until(plan.end_of(Step::FinalFits)) / times_fitted;
    if predictions.least_seconds() > CHOOSING_SHARE * seconds {
        return Err("the metric is too slow to choose one in time");
    }
    if predictions.within_bounds().is_empty() {
        return Err("no arm is within the bounds");
    }
    let (clock, late) = (runner.clock, runner.clock.now() + CHOOSING_SHARE * seconds - predictions.least_seconds());
    let is_late = || clock.is_cancelled() || clock.now() > late;
    let (allowed, blend) = affordable_blend(runner, candidates, predictions, seconds, &is_late);
    let (score, cross_fitted) = predictions.cross_fitted(&allowed, &blend, &is_late);
    let (winner_score, _) = predictions.cross_fitted(&[0], &blend, &is_late);
    let (bounds, measuring_seconds) = (runner.bounds, plan.seconds_of(Step::Measuring));
    let parts = |fits: Vec<Vec<Member>>| {
        let part = |(place, fits)| {
            Candidate::part(&candidates[place], blend.weights[place], predictions.calibrated(place, fits))
        };
        Vec::from_iter(fits.into_iter().enumerate().map(part))
    };
    let mut fit = |step, further_fits| {
        let bagging = Bagging { candidates, weights: &blend.weights, further_fits, sees_holdout: step != Step::Test };
        bagging.run(runner, plan.end_of(step), "fitting the blend").ok_or("none of its members could be fitted in time")
    };

    let mut findings = Findings::default();
    let tested = if has_holdout {
        let Bagged { fits, shortfall } = fit(Step::Test, 0.0)?;
        findings.warnings.extend(shortfall.of_the_test(models));
        let model = predictions.empty_model(&blend, shortfall.rows);
        models.tested(&bounds.impose(models, &model, parts(fits), measuring_seconds).model, models.held_out())
    } else {
        predictions.tested(&blend, cross_fitted)
    };
    findings.test = Some(TestScores::new(models, &tested, wants_model));
    let (mut fit_counts, mut cure) = (vec![0; candidates.len()], "a larger --budget avoids that");
    if wants_model {
        let further_fits = if seconds.is_finite() { FURTHER_FITS.0 } else { FURTHER_FITS.1 };
        let Bagged { fits, shortfall } = fit(Step::FinalFits, further_fits)?;
        findings.warnings.extend(shortfall.of("a member of the blend", models.dataset.rows()));
        let model = for_saving(models, predictions.empty_model(&blend, shortfall.rows), Some(&tested));
        let fitted_arms = fits.iter().filter(|fits| !fits.is_empty()).count();
        let Bounded { model, fits, cost, warnings } = bounds.impose(models, &model, parts(fits), measuring_seconds);
        if fits.iter().filter(|&&fits| fits > 0).count() < fitted_arms {
            cure = "the bounds left no room for it";
        }
        (findings.model, findings.cost, fit_counts) = (Some(Ok(model)), cost, fits);
        findings.warnings.extend(warnings);
    }

    let weighted = candidates.iter().zip(&blend.weights).zip(fit_counts).filter(|((_, weight), _)| **weight > 0.0);
    let all =
        weighted.map(|((candidate, &weight), fits)| EnsembleMember { id: candidate.arm.name.clone(), weight, fits });
    let (missing, mut members): (Vec<_>, Vec<_>) = all.partition(|member| wants_model && member.fits == 0);
    findings.warnings.extend(
        missing
            .iter()
            .map(|EnsembleMember { id, .. }| format!("the blend lacks {id}, which its score counts on; {cure}")),
    );
    let total: f64 = members.iter().map(|member| member.weight).sum();
    members.iter_mut().for_each(|member| member.weight /= total);
    members.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    Ok(Findings { ensemble: Some(Ensemble { members, score, winner_score, splits: predictions.splits() }), ..findings })
}

/// The best blend whose members can be fitted in so many seconds, and the candidates that it was chosen from. Until
/// there is one, the member with the least weight for its time is dropped.
fn affordable_blend(
    runner: &Runner,
    candidates: &[Candidate],
    predictions: &OutOfFoldPredictions,
    seconds: f64,
    is_late: &dyn Fn() -> bool,
) -> (Vec<usize>, Blend) {
    let dataset = &runner.models.dataset;
    let at_once = runner.threads.min(sizing::fits_at_once(dataset));
    let fit_seconds =
        |place: usize| candidates[place].cost.likely_seconds_for(candidates[place].rows_of(dataset.rows()));
    let (mut allowed, mut earlier) = (predictions.within_bounds(), None);
    loop {
        let blend = predictions.blend(&allowed, earlier.as_ref(), is_late);
        let members = Vec::from_iter(allowed.iter().copied().filter(|&place| blend.weights[place] > 0.0));
        let is_too_slow = members.iter().copied().map(fit_seconds).sum::<f64>() / at_once as f64 > seconds;
        if members.len() <= at_once || !is_too_slow {
            return (allowed, blend);
        }
        let value = |member: &usize| blend.weights[*member] / fit_seconds(*member);
        let dropped = members.iter().copied().min_by(|a, b| value(a).total_cmp(&value(b)));
        allowed = members.into_iter().filter(|&member| Some(member) != dropped).collect();
        earlier = Some(blend);
    }
}
