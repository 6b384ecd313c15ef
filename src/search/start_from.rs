//! Taking an earlier run's best arms as first guesses. Its scores only rank them, and are then forgotten.

use std::collections::BTreeSet;
use std::path::Path;

use super::error::SearchError;
use super::problem::Problem;
use super::progress::Observer;
use super::run::Run;
use super::schedule::STRAGGLER_SHARE;
use crate::data::DataError;
use crate::space::FirstGuess;
use crate::store::document;
use crate::store::folder::RESULT_FILE;
use crate::store::header::Header;
use crate::store::options::SearchOptions;
use crate::store::result::{ArmResult, RunResult};
use crate::support::text::{list, printable, shell_path};

/// More guesses would hedge against a larger change, and leave a short search no time to go on from them. By judgement.
const MOST_GUESSES: usize = 6;
/// A long run's best arms may be too slow for a short one. After the first, guesses are taken only while a pull of each
/// fits into this share of the workers' time. It is the share that an initial design gets.
const GUESSING_SHARE: f64 = 0.25;

impl Run {
    /// Puts the guesses among the options, which are stored. A `resumed` run keeps those that it began with.
    pub(super) fn settle_first_guesses(
        &mut self,
        resumed: Option<&Header>,
        observer: &mut dyn Observer,
    ) -> Result<(), SearchError> {
        let SearchOptions { first_guesses: guesses, budget, jobs, .. } = &mut self.request.options.search;
        match (resumed, &self.request.start_from) {
            (Some(resumed), start_from) => {
                guesses.clone_from(&resumed.options.search.first_guesses);
                if start_from.is_some() {
                    observer
                        .note("--start-from is not read, since a resumed run keeps the guesses that it began with.");
                }
            }
            (None, Some(path)) => {
                let budget = budget.unwrap_or(f64::INFINITY);
                let (fitted, warnings) = fit(&read(path)?, &self.problem, budget, *jobs, &shell_path(path));
                warnings.iter().for_each(|warning| observer.warn(warning));
                self.problem.warnings.extend(warnings);
                if !fitted.is_empty() {
                    observer.note(&format!("First trying {} of the best arms of {}.", fitted.len(), shell_path(path)));
                }
                *guesses = fitted;
            }
            (None, None) => {}
        }
        Ok(())
    }
}

/// From a run's folder, or a result in JSON.
fn read(path: &Path) -> Result<RunResult, DataError> {
    let file = if path.is_dir() { path.join(RESULT_FILE) } else { path.into() };
    if !file.exists() {
        let cause = format!("there is no {}; give the folder of a finished run", shell_path(&file));
        return Err(DataError::invalid_option("--start-from", cause));
    }
    document::read(&file)
}

/// The winner, the members of the blend, and then the other arms that have a score, best first.
fn best_arms(result: &RunResult) -> impl Iterator<Item = &ArmResult> {
    let members = result.ensemble.iter().flat_map(|blend| &blend.members).filter_map(|member| result.arm(&member.id));
    [&result.best].into_iter().chain(members).chain(result.arms.iter().filter(|arm| arm.score().is_some()))
}

/// The best arms of the run called `name` as the problem can run them within the `budget`, and warnings of what that
/// changed.
fn fit(earlier: &RunResult, problem: &Problem, budget: f64, jobs: usize, name: &str) -> (Vec<FirstGuess>, Vec<String>) {
    let (mut guesses, mut changed, mut dropped) = (Vec::new(), BTreeSet::new(), BTreeSet::new());
    let rows_then = earlier.dataset.as_ref().map(|dataset| earlier.search_rows.unwrap_or(dataset.rows));
    let more_rows = problem.models().zip(rows_then).map_or(1.0, |(now, then)| now.search_rows() as f64 / then as f64);
    let (mut seconds_left, mut too_slow) = (GUESSING_SHARE * budget * jobs as f64, None);
    for result @ ArmResult { id, model, params, .. } in best_arms(earlier) {
        let old = FirstGuess { id: id.clone(), model: model.clone(), params: params.clone() };
        let Some((_, arm)) = problem.space().nearest(&old).filter(|(pick, _)| problem.skip_cause(pick).is_none())
        else {
            dropped.insert(model);
            continue;
        };
        let seconds = more_rows * result.seconds / (result.pulls + result.failures).max(1) as f64;
        // A model's pull must leave time for its final fit. A command is taken as it is, since it needs none.
        if arm.command.is_none() && seconds > STRAGGLER_SHARE * budget {
            too_slow = too_slow.or(guesses.is_empty().then_some(id));
            continue;
        }
        let changes = old.changes_to(&arm);
        let new = FirstGuess { id: arm.name, model: arm.family, params: arm.params };
        if !guesses.contains(&new) {
            seconds_left -= seconds;
            if seconds_left < 0.0 && !guesses.is_empty() {
                break;
            }
            guesses.push(new);
        }
        changed.extend(changes);
        if guesses.len() == MOST_GUESSES {
            break;
        }
    }
    let (changed, dropped) = (Vec::from_iter(changed), Vec::from_iter(dropped));
    let moved = (!changed.is_empty())
        .then(|| format!("to fit this space, some of the best arms of {name} were changed in {}", list(&changed)));
    let left_out = (!dropped.is_empty()).then(|| {
        let which = if guesses.is_empty() { "all of the" } else { "some of the best" };
        format!(
            "{which} arms of {name} were left out, since this space or data cannot take them: those of {}",
            list(&dropped)
        )
    });
    let too_slow = too_slow.map(|id| {
        format!("{} of {name} is too slow for this budget; a larger --budget would try it first", printable(id))
    });
    (guesses, [moved, left_out, too_slow].into_iter().flatten().collect())
}
