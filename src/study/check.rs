//! Whether a fresh result is worse than a baseline by more than noise.

use serde::Serialize;

use super::columns::{self, ColumnChange};
use crate::bandit::interval;
use crate::space::resources::PULLS;
use crate::store::options::RunOptions;
use crate::store::result::{ArmResult, RunResult, Status};
use crate::store::summary::data_changes;

/// A difference means nothing below these shares of the score, and of its lead over guessing.
const NEGLIGIBLE_OF_SCORE: f64 = 1e-4;
const NEGLIGIBLE_OF_LEAD: f64 = 1e-3;
/// When the data has changed, the share of its rows that are taken to be new. It is more if their number says so.
const NEW_ROWS: std::ops::RangeInclusive<f64> = 0.05..=0.25;
/// A score is suspicious once it is within this share of the baseline's distance from perfect, unless the baseline
/// was itself within that share of guessing's.
const NEARLY_PERFECT: f64 = 0.1;
const ALREADY_PERFECT: f64 = 0.02;

#[derive(Debug, Serialize)]
pub(crate) struct Check {
    pub(crate) format: u32,
    pub(crate) passed: bool,
    pub(crate) metric: String,
    pub(crate) tolerance: f64,
    /// No difference up to this fails.
    pub(crate) negligible: f64,
    /// The best score now, against the baseline's best.
    pub(crate) score: Gap,
    /// The baseline's winner against today's, both as scored now. None if they are the same arm or it has no score.
    pub(crate) old_winner: Option<Gap>,
    pub(crate) old_winner_failed: bool,
    /// Whether the baseline met its bounds, and no arm does now.
    pub(crate) breaks_bounds: bool,
    pub(crate) suspiciously_perfect: bool,
    pub(crate) columns: Vec<ColumnChange>,
    pub(crate) before: ArmResult,
    pub(crate) after: ArmResult,
    /// What differs in the data and the space.
    pub(crate) changes: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Gap {
    /// Positive is worse, whichever way the metric runs.
    pub(crate) worse_by: f64,
    /// Half the width of the gap's 95% interval.
    pub(crate) noise: f64,
    pub(crate) failed: bool,
}

/// The options to run again. Under a pull limit the clock is taken away, so that a slow machine makes the same pulls.
pub(crate) fn options_to_repeat(baseline: &RunResult) -> RunOptions {
    let mut options = baseline.options.clone();
    if let Some(limit) = options.search.limits.get_mut(PULLS)
        && options.search.budget.take().is_some()
    {
        *limit = limit.min(baseline.used.pulls as f64);
    }
    options
}

pub(crate) fn compare(baseline: &RunResult, fresh: &RunResult, tolerance: f64) -> Check {
    let mean = baseline.best.mean.unwrap_or(0.0);
    let lead = baseline.lead_over_guess().unwrap_or(0.0);
    let negligible = (NEGLIGIBLE_OF_SCORE * mean.abs()).max(NEGLIGIBLE_OF_LEAD * lead);
    let of_rows = noise_of_new_rows(baseline, fresh);
    let gap = |reference: &ArmResult, arm: &ArmResult| {
        let difference = arm.score()? - reference.score()?;
        let worse_by = if fresh.higher_is_better { -difference } else { difference };
        let noise = half_width(reference, arm).hypot(half_width(arm, reference)).hypot(of_rows);
        Some(Gap { worse_by, noise, failed: worse_by > (noise + tolerance).max(negligible) })
    };
    let score = gap(&baseline.best, &fresh.best).unwrap_or(Gap { worse_by: 0.0, noise: 0.0, failed: true });
    let dethroned = fresh.arm(&baseline.best.id).filter(|arm| arm.id != fresh.best.id);
    // In an open search it may have had one pull, on a split that the new winner's score leaves out.
    let old_winner = dethroned.filter(|_| fresh.open.is_none()).and_then(|arm| gap(&fresh.best, arm));
    let old_winner_failed = dethroned.is_some_and(|arm| matches!(arm.status, Status::Failed | Status::Skipped));

    let mut warnings = fresh.warnings.clone();
    if !baseline.options.search.limits.contains_key(PULLS) {
        warnings.push(
            "the baseline has no pull limit, so this verdict can depend on the machine's speed and cores; make the \
             baseline with --limit pulls=N instead"
                .into(),
        );
    }
    if baseline.best.ci95.is_none() && fresh.best.ci95.is_none() {
        warnings.push("the winners have one pull each, so noise is unknown and taken as 0; raise the limit".into());
    }
    if !baseline.meets_bounds() && !fresh.meets_bounds() {
        warnings.push("neither the baseline nor this run meets its bounds, so only their scores are compared".into());
    }
    let columns = columns::changes(baseline, fresh, tolerance);
    if baseline.importance.is_none() && columns.iter().any(|column| column.change.takes_it_away()) {
        warnings.push("the baseline does not say which columns matter, so only the score can show a lost one".into());
    }
    let is_beaten = old_winner.as_ref().is_some_and(|gap| gap.failed);
    let breaks_bounds = baseline.meets_bounds() && !fresh.meets_bounds();
    let lacks_a_column = columns.iter().any(|column| column.failed);
    let passed = !(score.failed || old_winner_failed || is_beaten || breaks_bounds || lacks_a_column);
    let mut changes = data_changes(baseline.dataset.as_ref(), fresh.dataset.as_ref());
    changes.extend(columns.iter().map(ColumnChange::in_words));
    // An open search proposes other arms whenever anything changes, which says nothing of its space.
    if baseline.open.is_none() || fresh.open.is_none() {
        changes.extend(arms_missing_from(baseline, fresh).map(|ids| format!("new arms: {ids}")));
        changes.extend(arms_missing_from(fresh, baseline).map(|ids| format!("arms no longer in the space: {ids}")));
    }
    let (before, after) = (baseline.best.clone(), fresh.best.clone());
    Check {
        format: 1,
        passed,
        metric: fresh.metric.clone(),
        tolerance,
        score,
        old_winner,
        old_winner_failed,
        breaks_bounds,
        negligible,
        suspiciously_perfect: is_suspiciously_perfect(baseline, fresh).unwrap_or(false),
        columns,
        before,
        after,
        changes,
        warnings,
    }
}

/// Half the 95% interval of what a few new rows do to a score. More pulls do not narrow it.
fn noise_of_new_rows(baseline: &RunResult, fresh: &RunResult) -> f64 {
    let (Some(before), Some(after), Some([low, high])) = (&baseline.dataset, &fresh.dataset, baseline.best.ci95) else {
        return 0.0;
    };
    let pulls = baseline.winning_pulls() as f64;
    let Some([_, quantile]) = interval(0.0, pulls, pulls as u64).filter(|_| before.digest != after.digest) else {
        return 0.0;
    };
    // A split tests a sample of the rows, so the spread of splits gives the error of a score on all of them.
    let of_splits = (high - low) / 2.0 / quantile * pulls.sqrt();
    let tested = baseline.options.problem.test_fraction;
    let of_table = of_splits * (tested / (1.0 - tested)).sqrt();
    let new_share =
        (before.rows.abs_diff(after.rows) as f64 / before.rows as f64).clamp(*NEW_ROWS.start(), *NEW_ROWS.end());
    // New rows may have taken the place of old ones, which counts twice.
    1.96 * of_table * (2.0 * new_share).sqrt()
}

/// None for commands, whose perfect score is not known.
fn is_suspiciously_perfect(baseline: &RunResult, fresh: &RunResult) -> Option<bool> {
    let distance = |score: f64| if fresh.higher_is_better { 1.0 - score } else { score };
    let [guess, before, after] = [baseline.guess?, baseline.best.mean?, fresh.best.mean?].map(distance);
    Some(after < NEARLY_PERFECT * before && before > ALREADY_PERFECT * guess)
}

/// An arm with one pull has no interval, and is taken to vary from pull to pull as `other` does.
fn half_width(arm: &ArmResult, other: &ArmResult) -> f64 {
    let of = |arm: &ArmResult| arm.ci95.map(|[low, high]| (high - low) / 2.0);
    of(arm).or_else(|| Some(of(other)? * (other.pulls as f64).sqrt())).unwrap_or(0.0)
}

fn arms_missing_from(lacking: &RunResult, having: &RunResult) -> Option<String> {
    let known: std::collections::HashSet<_> = lacking.arms.iter().map(|arm| &arm.id).collect();
    let ids: Vec<_> = having.arms.iter().filter(|arm| !known.contains(&arm.id)).map(|arm| arm.id.as_str()).collect();
    (!ids.is_empty()).then(|| crate::support::text::list(&ids))
}
