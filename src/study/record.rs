//! Every arm on the same splits, with no strategy choosing among them.

use std::collections::{BTreeMap, VecDeque};

use serde::Serialize;

use crate::arms::pull::{Halt, Pulled, Score};
use crate::bandit::ATTEMPTS;
use crate::search::{Ending, Job, JobSource, Next, Observer, Pool, Problem, SearchError};
use crate::space::ArmId;
use crate::store::recording;

pub(crate) struct Recording {
    /// In the space's order.
    pub(crate) arms: Vec<RecordedArm>,
    pub(crate) warnings: Vec<String>,
}

#[derive(Serialize)]
pub(crate) struct RecordedArm {
    id: String,
    /// By split. A failure is the last.
    pulls: Vec<Pulled>,
}

impl Recording {
    pub(crate) fn to_csv(&self) -> String {
        recording::to_csv(self.arms.iter().map(|arm| (arm.id.as_str(), &arm.pulls[..])))
    }
}

/// Goes through the splits in order, so that a recording cut short is still a full table.
struct Grid {
    order: Vec<usize>,
    repeats: usize,
    deadline: Option<f64>,
    started: usize,
    running: usize,
    failed: Vec<bool>,
    /// By arm: None for a model, and for a command whether it was declared deterministic.
    commands: Vec<Option<bool>>,
    /// A table needs every arm on every split, so a command's failed pull is made again.
    retries: VecDeque<Job>,
    failures: BTreeMap<Job, u64>,
    pulls: Vec<Vec<Option<Pulled>>>,
}

impl Grid {
    fn is_deterministic(&self, arm: usize) -> bool {
        self.commands[arm] == Some(true)
    }

    fn needs_pulls(&self, arm: usize) -> bool {
        !self.failed[arm] && (self.pulls[arm].is_empty() || !self.is_deterministic(arm))
    }
}

impl JobSource for Grid {
    fn next(&mut self, _now: f64) -> Next {
        if let Some(job) = self.retries.pop_front() {
            self.running += 1;
            return Next::Pull(job);
        }
        while self.started / self.order.len().max(1) < self.repeats
            && self.order.iter().any(|&arm| self.needs_pulls(arm))
        {
            let (split, arm) = (self.started / self.order.len(), self.order[self.started % self.order.len()]);
            self.started += 1;
            if self.needs_pulls(arm) {
                self.running += 1;
                self.pulls[arm].push(None);
                return Next::Pull(Job { arm: ArmId(arm), split: split as u64 });
            }
        }
        if self.running > 0 { Next::Wait } else { Next::Done }
    }

    fn finish(&mut self, _now: f64, job: Job, pulled: Pulled) {
        self.running -= 1;
        if pulled.score.value().is_none() && self.commands[job.arm.0].is_some() && !self.failed[job.arm.0] {
            let failures = self.failures.entry(job).or_default();
            *failures += 1;
            if *failures < ATTEMPTS {
                self.retries.push_back(job);
                return;
            }
        }
        self.failed[job.arm.0] |= pulled.score.value().is_none();
        self.pulls[job.arm.0][job.split as usize] = Some(pulled);
    }

    fn deadline(&self) -> Option<f64> {
        self.deadline
    }
}

/// Records `repeats` splits, or as many as are done by `deadline`.
pub(crate) fn record(
    problem: &Problem,
    pool: &Pool,
    repeats: usize,
    deadline: Option<f64>,
    observer: &mut dyn Observer,
) -> Result<Recording, SearchError> {
    let arms = problem.space().arms();
    let order: Vec<_> = problem.listed_arms().iter().map(|arm| arm.id.0).collect();
    let total = order.len() as f64 * repeats as f64;
    let grid = Grid {
        order,
        repeats,
        deadline,
        started: 0,
        running: 0,
        failed: vec![false; arms.len()],
        commands: arms.iter().map(|arm| Some(arm.command.as_ref()?.deterministic == Some(true))).collect(),
        retries: VecDeque::new(),
        failures: BTreeMap::new(),
        pulls: vec![Vec::new(); arms.len()],
    };
    let share =
        |grid: &Grid, now: f64| (grid.started as f64 / total).max(deadline.map_or(0.0, |deadline| now / deadline));
    let (mut grid, ending) = pool.run(
        grid,
        observer,
        |grid, now| (now, share(grid, now)),
        |(now, share), observer| observer.working(now, share, "recording"),
    );

    let mut warnings = Vec::new();
    match &ending {
        Ending::Halted(broken @ Halt::Broken(_)) => return Err(SearchError::cannot_start(broken.clone())),
        Ending::Halted(lost) => warnings.push(lost.to_string()),
        _ => {}
    }
    let mut pulls: Vec<Vec<Pulled>> =
        grid.pulls.drain(..).map(|pulls| pulls.into_iter().map_while(|pulled| pulled).collect()).collect();
    if !grid.failures.is_empty() {
        warnings.push(format!(
            "{} pulls failed; each split was tried up to {ATTEMPTS} times",
            grid.failures.values().sum::<u64>()
        ));
    }
    let mut splits = None;
    for &arm in &grid.order {
        let failure = pulls[arm].iter().enumerate().find_map(|(split, pulled)| match &pulled.score {
            Score::Failed(cause) => Some((split, cause)),
            Score::Value(_) | Score::Stopped(_) => None,
        });
        match failure {
            Some((split, cause)) => {
                warnings.push(format!("{} failed on split {split}: {cause}", arms[arm].name));
                pulls[arm].truncate(split + 1);
            }
            None if pulls[arm].is_empty() => {
                warnings.push(format!("{} never finished a pull and is left out", arms[arm].name))
            }
            None if grid.is_deterministic(arm) => splits = splits.or(Some(repeats)),
            None => splits = Some(pulls[arm].len().min(splits.unwrap_or(usize::MAX))),
        }
    }
    let Some(splits) = splits else {
        return Err(match (ending, deadline) {
            (Ending::Cancelled, _) => SearchError::Cancelled,
            (Ending::Deadline, Some(deadline)) => {
                SearchError::budget_too_small("any pull gave a score", deadline, 0.0, Vec::new())
            }
            _ => SearchError::NoScore(format!("no arm has a score: {}", crate::support::text::list(&warnings))),
        });
    };
    for pulls in pulls.iter_mut().filter(|pulls| pulls.last().is_some_and(|last| last.score.value().is_some())) {
        // A deterministic arm has one pull, which stands for all.
        pulls.resize(splits, pulls[0].clone());
    }
    if splits < repeats {
        warnings.push(format!("the recording ended after {splits} of {repeats} splits"));
    }
    warnings.iter().for_each(|warning| observer.warn(warning));
    let arms = arms.iter().zip(pulls).map(|(arm, pulls)| RecordedArm { id: arm.name.clone(), pulls }).collect();
    Ok(Recording { arms, warnings })
}
