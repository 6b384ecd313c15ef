//! The one plan that divides a budget among the search and the steps that follow it.
//!
//! It is a pure function of the budget, the options and the winner's measured costs, and is asked again whenever one of
//! those changes. Nothing else holds a share of the budget. The shares were chosen on the benchmark suite.

use std::ops::RangeInclusive;

/// The search keeps at least this share of the time, whatever is to follow it.
const LEAST_SEARCH_SHARE: f64 = 0.15;
/// On a large table: the shares of the budget for the rounds on larger samples, and for the final fits.
const LARGER_SAMPLES_SHARE: f64 = 0.25;
const LARGE_FITS_SHARE: f64 = 0.55;
/// A blend gets the time of so many pulls, and its members that of so many fits out of it. Bagging needs more of both.
const BLEND_PULLS: f64 = 8.0;
const BAGGED_BLEND_PULLS: f64 = 150.0;
const MEMBER_FITS: f64 = 3.0;
const BAGGED_MEMBER_FITS: f64 = 24.0;
/// The bounds on a blend's share of the budget, and on its members' share of the blend's time.
const BLEND_SHARE: RangeInclusive<f64> = 0.1..=0.6;
/// A winner that is averaged gets the time of so many fits, up to this share of the budget.
const AVERAGED_FITS: f64 = 8.0;
const MOST_AVERAGING_SHARE: f64 = 0.4;
/// The most for the test and the refit together. With more, a slow first arm ends the search before any rival has a score.
const MOST_REFIT_SHARE: f64 = 0.7;
/// The test gets at least this share of the time that it has with the final fits, since they depend on its outcome.
const LEAST_TEST_SHARE: f64 = 0.3;
/// Measuring a model and cutting it to its bounds gets these seconds and this share of a fit's, up to a share of the budget.
const MEASURING_SECONDS: f64 = 0.15;
const MEASURING_SHARE_OF_FIT: f64 = 0.1;
const MOST_MEASURING_SHARE: f64 = 0.05;
/// The most of the budget for shuffling columns, and for a fit that only importance needs.
const MOST_SHUFFLING_SHARE: f64 = 0.025;
const MOST_IMPORTANCE_FIT_SHARE: f64 = 0.06;
/// Each file of `--out` waits for the disk. A mean of many fits is a larger file, and gets a share more, up to a second.
const WRITING_SECONDS: f64 = 0.04;
const LARGE_FILE_SHARE: f64 = 0.015;

/// When all work must have ended, which leaves a little for printing and exiting.
pub(super) fn end(budget: f64) -> f64 {
    budget * (1.0 - 0.002) - 0.01
}

/// In the order that they happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Step {
    Search,
    ClosingCluster,
    LargerSamples,
    OutOfFold,
    Test,
    FinalFits,
    Measuring,
    Importance,
    Writing,
}

const STEPS: usize = Step::Writing as usize + 1;

/// What is to be done after the search.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Work {
    pub(super) wants_model: bool,
    pub(super) has_holdout: bool,
    pub(super) compares_on_more_rows: bool,
    pub(super) blends: bool,
    /// Whether the space may have an arm that is better as a mean of many fits.
    pub(super) may_bag: bool,
    /// Whether the winner may be calibrated or averaged, rather than exactly what its arm names.
    pub(super) may_improve: bool,
    /// Whether the winner must stay one fit, since its size or time is a point on a trade-off.
    pub(super) keeps_one_fit: bool,
    /// Whether the model's size and its time to predict are measured.
    pub(super) measures: bool,
    pub(super) writes: bool,
    pub(super) threads: usize,
    pub(super) closing_cluster_seconds: f64,
}

/// The seconds that the winner's fits should take. All are 0 for an arm that is no model.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Costs {
    /// A pull as it was measured, and a pull of a typical arm on all rows.
    pub(super) pull: f64,
    pub(super) typical_pull: f64,
    /// Fits on a pull's rows, for the test, and on all rows.
    pub(super) split_fit: f64,
    pub(super) test: f64,
    pub(super) final_fit: f64,
    pub(super) gains_from_bagging: bool,
    /// The table's columns, each of which importance shuffles.
    pub(super) columns: usize,
}

impl Work {
    /// The seconds that each step would like to have.
    fn needs(&self, budget: f64, costs: &Costs) -> [f64; STEPS] {
        let (threads, is_tested) = (self.threads.max(1) as f64, self.wants_model || self.has_holdout);
        let is_averaged = self.may_improve && !self.keeps_one_fit && costs.gains_from_bagging;
        let averaged = ((AVERAGED_FITS / threads).ceil() * costs.final_fit).min(MOST_AVERAGING_SHARE * budget);
        let one_arm = if is_averaged { averaged.max(costs.final_fit) } else { costs.final_fit };
        // A blend is tested by fitting its members without the held-out rows, or else out of fold at no cost.
        let (test, fits) = match self.blends {
            true => (f64::from(self.has_holdout), f64::from(self.wants_model)),
            false => (f64::from(is_tested) * costs.test, f64::from(self.wants_model) * one_arm),
        };
        let (larger_samples, out_of_fold, fitting) = if self.compares_on_more_rows {
            (LARGER_SAMPLES_SHARE * budget, 0.0, f64::from(is_tested) * LARGE_FITS_SHARE * budget)
        } else if self.blends {
            let (total, members) = self.blend_seconds(budget, costs);
            (0.0, total - f64::from(is_tested) * members, f64::from(is_tested) * members)
        } else {
            (0.0, 0.0, (test + fits).min(MOST_REFIT_SHARE * budget))
        };
        let test = if test > 0.0 { fitting * (test / (test + fits)).max(LEAST_TEST_SHARE) } else { 0.0 };

        let measuring = MEASURING_SECONDS + MEASURING_SHARE_OF_FIT * costs.final_fit;
        let measuring = f64::from(self.measures && self.wants_model) * measuring.min(MOST_MEASURING_SHARE * budget);
        // Predicting a pull's test rows takes no longer than the whole pull.
        let shuffling = (costs.columns as f64 * costs.split_fit).min(MOST_SHUFFLING_SHARE * budget);
        let own_fit = if is_tested && !self.blends { 0.0 } else { costs.split_fit };
        let importance = if own_fit <= MOST_IMPORTANCE_FIT_SHARE * budget { shuffling + own_fit } else { 0.0 };
        let large_file = f64::from(self.blends || self.may_improve) * (LARGE_FILE_SHARE * budget).min(1.0);
        let writing = f64::from(self.writes) * (WRITING_SECONDS + large_file);
        [
            0.0,
            self.closing_cluster_seconds,
            larger_samples,
            out_of_fold,
            test,
            fitting - test,
            measuring,
            importance,
            writing,
        ]
    }

    /// The seconds for a whole blend, and those among them for fitting its members.
    fn blend_seconds(&self, budget: f64, costs: &Costs) -> (f64, f64) {
        let pulls = if self.may_bag {
            BAGGED_BLEND_PULLS * costs.pull.max(costs.typical_pull)
        } else {
            BLEND_PULLS * costs.pull
        };
        let fits = costs.final_fit * if self.may_bag { BAGGED_MEMBER_FITS } else { MEMBER_FITS };
        let (threads, (least, most)) = (self.threads.max(1) as f64, BLEND_SHARE.into_inner());
        let total = (pulls / threads).clamp(least * budget, most * budget);
        (total, (fits / threads).clamp(least * total, most * total))
    }
}

/// When each step must end. Time that a step leaves unused passes to the next.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    start: f64,
    /// All infinite if there is no budget.
    seconds: [f64; STEPS],
}

impl Plan {
    /// Divides what is left of the `budget` at the time `now` among the steps from `first` on.
    pub(super) fn new(budget: Option<f64>, now: f64, first: Step, work: &Work, costs: &Costs) -> Self {
        let Some(budget) = budget else {
            return Self { start: now, seconds: [f64::INFINITY; STEPS] };
        };
        let (start, mut seconds) = (now.min(end(budget)), work.needs(budget, costs));
        seconds[..first as usize].fill(0.0);
        let left = end(budget) - start;
        let room = if first == Step::Search { (1.0 - LEAST_SEARCH_SHARE) * left } else { left };

        // If the steps do not fit, they all shrink alike, except that the files must be written.
        let (steps, writing) = seconds.split_at_mut(Step::Writing as usize);
        writing[0] = writing[0].min(room);
        let needed: f64 = steps.iter().sum();
        if needed > room - writing[0] {
            steps.iter_mut().for_each(|seconds| *seconds *= (room - writing[0]) / needed);
        }
        // Spare time goes to the search, or after it to the fits in proportion, or failing those to importance.
        let spare = (left - seconds.iter().sum::<f64>()).max(0.0);
        let fits = &mut seconds[Step::OutOfFold as usize..=Step::FinalFits as usize];
        match fits.iter().sum::<f64>() {
            _ if first == Step::Search => seconds[Step::Search as usize] = spare,
            0.0 => seconds[Step::Importance as usize] += spare,
            fitting => fits.iter_mut().for_each(|seconds| *seconds += spare * (*seconds / fitting)),
        }
        Self { start, seconds }
    }

    /// The seconds that the steps after a search need, if it starts at `start`.
    pub(super) fn kept_back(budget: f64, start: f64, work: &Work, costs: &Costs) -> f64 {
        Self::new(Some(budget), start, Step::Search, work, costs).seconds[Step::ClosingCluster as usize..].iter().sum()
    }

    pub(super) fn end_of(&self, step: Step) -> f64 {
        self.start + self.seconds[..=step as usize].iter().sum::<f64>()
    }

    pub(super) fn seconds_of(&self, step: Step) -> f64 {
        self.seconds[step as usize]
    }

    /// The seconds that the final fits on a large table get, or would get if a model were wanted.
    pub(super) fn large_fit_seconds(&self) -> f64 {
        self.seconds[Step::LargerSamples as usize] * LARGE_FITS_SHARE / LARGER_SAMPLES_SHARE
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Step::*;
    use super::*;

    const ALL: [Step; STEPS] =
        [Search, ClosingCluster, LargerSamples, OutOfFold, Test, FinalFits, Measuring, Importance, Writing];

    #[test]
    fn a_refit_worked_by_hand_and_the_same_with_time_to_spare() {
        let work = Work { wants_model: true, writes: true, threads: 2, ..Work::default() };
        let costs = Costs { split_fit: 1.0, test: 4.0, final_fit: 6.0, columns: 2, ..Costs::default() };
        let ends = |now, first| {
            ALL.map(|step| (100.0 * Plan::new(Some(100.0), now, first, &work, &costs).end_of(step)).round())
        };
        // From 99.79 s back: 0.04 s for writing, 2 s for two columns, 6 s for the fit and 4 s for the test.
        assert_eq!(ends(1.0, Search), [8775.0, 8775.0, 8775.0, 8775.0, 9175.0, 9775.0, 9775.0, 9975.0, 9979.0]);
        // The search ended 10 s early, which doubles both fits' time.
        assert_eq!(ends(77.75, LargerSamples)[4..], [8575.0, 9775.0, 9775.0, 9975.0, 9979.0]);
    }

    #[test]
    fn a_slow_leader_leaves_the_search_three_tenths_of_the_time() {
        let work = Work { wants_model: true, threads: 2, ..Work::default() };
        let costs = Costs { test: 6.0, final_fit: 9.0, ..Costs::default() };
        assert!((Plan::kept_back(10.0, 0.0, &work, &costs) - 7.0).abs() < 1e-9);
    }

    proptest! {
        #![proptest_config(crate::support::testing::seeded(2000))]

        #[test]
        fn the_plan_uses_the_budget_never_exceeds_it_and_leaves_time_to_search(
            [budget, pull, typical_pull, split_fit, test, final_fit] in prop::array::uniform6((-4.0..6.0f64).prop_map(|power| 10f64.powf(power))),
            (spent, first, threads, columns) in (0.0..1.2f64, 0..STEPS - 1, 1..65usize, 0..10_000usize),
            [wants_model, has_holdout, compares_on_more_rows, blends, may_bag, may_improve, keeps_one_fit, measures, writes, gains_from_bagging, on_cluster]: [bool; 11],
        ) {
            let closing_cluster_seconds = 0.15 * f64::from(on_cluster);
            let work = Work { wants_model, has_holdout, compares_on_more_rows, blends, may_bag, may_improve, keeps_one_fit, measures, writes, threads, closing_cluster_seconds };
            let costs = Costs { pull, typical_pull, split_fit, test, final_fit, gains_from_bagging, columns };
            let (now, rounding) = (spent * budget, 1e-9 * budget);
            let ends = ALL.map(|step| Plan::new(Some(budget), now, ALL[first], &work, &costs).end_of(step));
            prop_assert!(ends.is_sorted() && ends[STEPS - 1] <= budget && ends[STEPS - 1] >= 0.998 * budget - 0.01 - rounding);
            prop_assert!(first > 0 || now > ends[STEPS - 1] || ends[0] - now >= 0.15 * (ends[STEPS - 1] - now) - rounding);
        }
    }
}
