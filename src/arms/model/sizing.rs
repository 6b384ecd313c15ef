//! How many rows the time allows, in the search and in the final fit.

use super::ModelRecipe;
use crate::data::Dataset;
use crate::models::CostProfile;

/// One look at every arm should take about this share of the workers' time.
const FIRST_LOOK_SHARE: f64 = 0.3;
/// A typical arm's seconds for each row, per column to the power below. Few models look at every column equally hard.
const SECONDS_PER_ROW: f64 = 3e-6;
const COLUMN_POWER: f64 = 0.75;
const LEAST_SEARCH_SCALE: f64 = 0.25;
/// Fewer rows would rank the arms for another problem altogether.
const FEWEST_ROWS: usize = 2000;
const SAFETY: f64 = 1.25;
const MOST_USEFUL_THREADS: usize = 8;

/// Of a typical arm.
pub(crate) fn seconds_per_row(dataset: &Dataset) -> f64 {
    let outputs = if dataset.classes.len() > 2 { dataset.classes.len() as f64 / 2.0 } else { 1.0 };
    SECONDS_PER_ROW * (dataset.source_columns().len() as f64).powf(COLUMN_POWER) * outputs
}

/// The rows for a search of `worker_seconds` over `arms` arms, if that is well short of all of them.
pub(crate) fn search_rows(dataset: &Dataset, arms: usize, worker_seconds: f64) -> Option<usize> {
    let affordable = FIRST_LOOK_SHARE * worker_seconds / arms as f64 / seconds_per_row(dataset);
    // The larger the table, the more of the time goes to the final fit instead.
    let rows = (affordable * (2.0 * affordable / dataset.rows() as f64).clamp(LEAST_SEARCH_SCALE, 1.0)) as usize;
    Some(rows.max(FEWEST_ROWS).max(20 * dataset.classes.len())).filter(|rows| 3 * rows < 2 * dataset.rows())
}

/// A generous estimate of what caches save a pull: encoding and ranking the values, and finding neighbours.
pub(super) fn cached_seconds(recipe: &ModelRecipe, training_rows: usize, test_rows: usize, columns: usize) -> f64 {
    const SECONDS_PER_VALUE: f64 = 3e-8;
    const SECONDS_PER_DIFFERENCE: f64 = 1e-10;
    let compared_rows = if recipe.spec.cost().caches_neighbours { test_rows as f64 } else { 0.0 };
    (training_rows * columns) as f64 * (SECONDS_PER_VALUE + compared_rows * SECONDS_PER_DIFFERENCE)
}

/// How many fits on all rows may be under way at once, for their copies of the table to fit in memory.
pub(crate) fn fits_at_once(dataset: &Dataset) -> usize {
    const BYTES: usize = 600 << 20;
    let bytes_per_row = 48 + 12 * dataset.columns.len() + 8 * dataset.classes.len();
    (BYTES / (dataset.rows() * bytes_per_row)).max(1)
}

/// What is known of the cost of fitting one arm.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FitCost {
    seconds: f64,
    rows: f64,
    profile: CostProfile,
}

impl FitCost {
    /// From a fit that took `seconds` to train on `rows` on one thread.
    pub(crate) fn new(recipe: &ModelRecipe, seconds: f64, rows: usize) -> Self {
        Self { seconds: SAFETY * seconds.max(1e-6), rows: rows.max(1) as f64, profile: recipe.spec.cost() }
    }

    /// As [`Self::new`], from a fit on many rows. Beyond those, further rows are worth less than finishing the fit, and
    /// each takes longer as they outgrow the processor's caches.
    pub(crate) fn of_large_fit(recipe: &ModelRecipe, seconds: f64, rows: usize) -> Self {
        const BOLDNESS: f64 = 1.5;
        const FURTHER_GROWTH: f64 = 0.15;
        let mut cost = Self::new(recipe, seconds, rows);
        cost.profile.boldness = cost.profile.boldness.min(BOLDNESS);
        cost.profile.growth += FURTHER_GROWTH;
        cost
    }

    /// How many times as fast a fit is on this many threads as on one.
    pub(crate) fn speed_up(self, threads: usize) -> f64 {
        1.0 + self.profile.thread_gain * (threads.clamp(1, MOST_USEFUL_THREADS) - 1) as f64
    }

    pub(crate) fn on(self, threads: usize) -> Self {
        Self { seconds: self.seconds / self.speed_up(threads), ..self }
    }

    pub(crate) fn seconds_for(self, rows: usize) -> f64 {
        self.seconds * (rows as f64 / self.rows).powf(self.profile.growth)
    }

    /// As `seconds_for`, with no margin for safety.
    pub(crate) fn likely_seconds_for(self, rows: usize) -> f64 {
        self.seconds_for(rows) / SAFETY
    }

    /// Never fewer than the fit that it is known from had.
    pub(crate) fn rows_in(self, seconds: f64) -> usize {
        let CostProfile { boldness, growth, .. } = self.profile;
        (self.rows * (boldness * seconds / self.seconds).max(1.0).powf(growth.recip())) as usize
    }
}
