//! What `compare` and `simulate` share: their flags, and running trials with progress.

use std::path::PathBuf;
use std::sync::atomic::Ordering;

use super::failure::Failure;
use super::flags::{parse_count, parse_fraction, parse_margin};
use super::output::Console;
use crate::bandit::StrategyKind;
use crate::search::{Clock, Observer, SearchError};
use crate::store::write_atomically;
use crate::study::trials::Design;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Trials")]
pub(super) struct TrialArgs {
    /// Trials for each strategy [default: 1000; for compare 2000, or 20 with --live, or 10 on an open space]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    trials: Option<usize>,
    /// The strategies to try [default: all; for simulate the paper's five]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    strategies: Vec<StrategyKind>,
    /// Let trials stop at this confidence, and report how they did (in text and json)
    #[arg(long, value_name = "P", value_parser = parse_fraction)]
    confidence: Option<f64>,
    /// Count an arm this close to the best as a success
    #[arg(long, value_name = "SCORE", default_value = "0", value_parser = parse_margin)]
    within: f64,
    /// Set the probability that each trial reports against how often it was right (in text and json)
    #[arg(long)]
    calibration: bool,
    /// Draw the failure rates
    #[arg(long, value_name = "FILE.svg", value_parser = parse_plot)]
    plot: Option<PathBuf>,
}

fn parse_plot(text: &str) -> Result<PathBuf, String> {
    let path = PathBuf::from(text);
    match path.parent().filter(|folder| !folder.as_os_str().is_empty()) {
        _ if !path.extension().is_some_and(|end| end.eq_ignore_ascii_case("svg")) => {
            Err("plots are SVG, so the name must end in .svg".into())
        }
        Some(folder) if !folder.is_dir() => Err(format!("there is no folder {}; create it first", folder.display())),
        _ => Ok(path),
    }
}

impl TrialArgs {
    pub(super) fn design(&self, usual_trials: usize, seed: u64) -> Design {
        let Self { confidence, within, calibration, .. } = *self;
        Design {
            trials: self.trials.unwrap_or(usual_trials),
            seed,
            confidence,
            within,
            calibration,
            done: Default::default(),
        }
    }

    pub(super) fn strategies_or(&self, usual: &[StrategyKind]) -> Vec<StrategyKind> {
        let listed = if self.strategies.is_empty() { usual } else { &self.strategies };
        listed
            .iter()
            .enumerate()
            .filter(|(index, kind)| !listed[..*index].contains(kind))
            .map(|(_, &kind)| kind)
            .collect()
    }

    /// Whether a flag was given that needs the best arm to be known.
    pub(super) fn needs_a_truth(&self) -> bool {
        self.confidence.is_some() || self.calibration || self.plot.is_some()
    }

    pub(super) fn plot(&self, draw: impl FnOnce() -> Result<String, String>) -> Result<(), Failure> {
        let Some(path) = &self.plot else { return Ok(()) };
        let written = draw().and_then(|svg| write_atomically(path, svg.as_bytes()).map_err(|error| error.to_string()));
        written.map_err(|cause| Failure::input(format!("cannot write {}: {cause}", path.display())))
    }
}

/// Runs a study of `batches` times the design's trials on `jobs` threads.
pub(super) fn conduct<T: Send + 'static, E: std::fmt::Display>(
    design: Design,
    batches: usize,
    jobs: usize,
    clock: &Clock,
    console: &mut Console,
    study: impl FnOnce(&Design) -> Result<T, E> + Send + 'static,
) -> Result<T, Failure> {
    let threads = rayon::ThreadPoolBuilder::new().num_threads(jobs).build().map_err(Failure::input)?;
    let (done, total) = (design.done.clone(), design.trials * batches);
    let show = |now| console.working(now, done.load(Ordering::Relaxed) as f64 / total as f64, "running trials");
    match clock.wait_for(None, move || threads.install(|| study(&design).map_err(Failure::input)), show) {
        Ok(outcome) => outcome,
        Err(why) => Err(SearchError::gave_up(why, "the trials ended", None, 0.0).into()),
    }
}
