//! A random forest's search: the best of all thresholds, by whichever method suits each column and node.
//!
//! Columns of many values go to [`Buckets`]. The others get a bound from the [`ColumnScreen`], and only those whose
//! bound could win get an exact sweep. No bound is below the truth, so the split equals that of sweeping every drawn
//! column.

use std::cmp::Reverse;

use super::buckets::Buckets;
use super::contest::{Contender, SplitContest};
use super::grow::Cutter;
use super::impurity::Impurity;
use super::lanes::{LANES, padded};
use super::samples::{OpenNode, Packing, Sample};
use super::screen::{ColumnScreen, MAX_CLASSES};
use super::sweep::{Cut, CutOffer, Sweeper};
use crate::models::ModelError;
use crate::models::training::{ClassTraining, unless_stopped};
use crate::models::trees::partition::partition;
use crate::models::trees::ranks::RankedColumn;
use crate::models::trees::row_ranks::RowRanks;
use crate::models::trees::tree::TreeSplit;
use crate::support::seed::Rng;
use crate::support::stop::Stop;

pub(super) struct AllCuts<'a> {
    columns: &'a [RankedColumn],
    row_ranks: &'a RowRanks,
    stop: &'a Stop,
    screen: ColumnScreen,
    sweeper: Sweeper,
    buckets: Buckets,
    bucketed: Vec<Contender>,
    /// The highest rank that the best split sends left.
    last_left: u32,
}

impl<'a> AllCuts<'a> {
    pub(super) fn new(training: &ClassTraining<'a>, columns: &'a [RankedColumn], row_ranks: &'a RowRanks) -> Self {
        let screen = ColumnScreen::new(Packing::of(training), training.targets.classes);
        Self {
            columns,
            row_ranks,
            stop: training.stop,
            screen,
            sweeper: Sweeper::default(),
            buckets: Buckets::default(),
            bucketed: Vec::new(),
            last_left: 0,
        }
    }

    /// Settles the contenders that buckets suit, and leaves the others.
    fn try_buckets(
        &mut self,
        node: &OpenNode<impl Impurity>,
        samples: &[Sample],
        contenders: &mut Vec<Contender>,
        contest: &mut SplitContest,
    ) -> Result<(), ModelError> {
        // Counting by rank is cheap while ranks are few, and bounds cost more with every class.
        let least_height = (samples.len() / 2).max(if node.class_weights.len() == 2 { 256 } else { 4096 });
        let is_tall = |contender: &Contender| contender.height > least_height;
        // A lone column would pay for a whole vector.
        if samples.len() < 16 || contenders.iter().filter(|contender| is_tall(contender)).count() < 2 {
            return Ok(());
        }
        let classes = node.class_weights.iter().filter(|&&weight| weight > 0).count();
        if classes > 2 && (samples.len() < 16 * classes || classes > MAX_CLASSES) {
            return Ok(());
        }
        self.bucketed.clear();
        self.bucketed.extend(contenders.extract_if(.., |contender| is_tall(contender)));
        for batch in self.bucketed.chunks(LANES) {
            unless_stopped(self.stop)?;
            let place =
                |contender: &Contender| self.row_ranks.leading(contender.column).expect("it has over 256 ranks");
            let survey = self.buckets.survey(node, samples, self.row_ranks, padded(batch, place));
            for (lane, contender) in batch.iter().enumerate() {
                if !survey.varies[lane] {
                    contenders.push(*contender);
                    continue;
                }
                contest.any_varies = true;
                let to_beat = contest.to_beat(contender).max(survey.bar.next_down());
                let rank_of = self.row_ranks.rank_finder(contender.column).expect("it was surveyed");
                let cells = self.buckets.cells(node, samples, lane, rank_of, to_beat);
                if let CutOffer::Better(cut) = self.sweeper.best_cut_among(node, cells, to_beat) {
                    self.last_left = take(contest, contender, &self.columns[contender.column], cut);
                }
            }
        }
        Ok(())
    }
}

impl Cutter for AllCuts<'_> {
    fn try_columns(
        &mut self,
        node: &OpenNode<impl Impurity>,
        samples: &[Sample],
        contenders: &mut Vec<Contender>,
        contest: &mut SplitContest,
        _: &mut Rng,
    ) -> Result<(), ModelError> {
        self.try_buckets(node, samples, contenders, contest)?;
        if contenders.is_empty() {
            return Ok(());
        }
        self.screen.apply(node, samples, self.columns, contenders);
        // The highest bound goes first, since it tends to rule out all the others.
        let promise = |at: usize| (contenders[at].bound, Reverse(contenders[at].drawn));
        let first = (0..contenders.len()).fold(0, |first, at| if promise(at) > promise(first) { at } else { first });
        contenders.swap(0, first);
        for contender in contenders {
            let to_beat = contest.to_beat(contender);
            if contest.any_varies && contender.bound <= to_beat {
                continue;
            }
            unless_stopped(self.stop)?;
            let column = &self.columns[contender.column];
            let by_row = self.row_ranks.rank_finder(contender.column);
            let offer = self.sweeper.best_cut(node, samples, column, by_row, to_beat);
            contest.any_varies |= !matches!(offer, CutOffer::Constant);
            if let CutOffer::Better(cut) = offer {
                self.last_left = take(contest, contender, column, cut);
            }
        }
        Ok(())
    }

    fn divide(&self, samples: &mut [Sample], spare: &mut [Sample], split: TreeSplit) -> usize {
        let column = split.column as usize;
        let last_left = self.last_left;
        if let Some(rank_of) = self.row_ranks.rank_finder(column) {
            return partition(samples, spare, |sample| rank_of(sample.row()) <= last_left);
        }
        let ranks = self.columns[column].narrow().expect("the other columns have a place");
        partition(samples, spare, |sample| u32::from(ranks[sample.row()]) <= last_left)
    }
}

/// Makes `cut` the best, and returns its last rank on the left.
fn take(contest: &mut SplitContest, contender: &Contender, column: &RankedColumn, cut: Cut) -> u32 {
    let [low, high] = [cut.last_left, cut.first_right].map(|rank| column.values[rank as usize]);
    contest.take(contender, TreeSplit::between(contender.column, low, high), cut.purity);
    cut.last_left
}
