//! Extra trees' search: one random threshold for each column, between its lowest and highest value at the node.
//!
//! One visit to a row fetches four drawn columns. The split must equal that of taking the columns one at a time.

use rand::Rng as _;

use super::contest::{Contender, SplitContest};
use super::grow::Cutter;
use super::impurity::Impurity;
use super::lanes::{LANES, Lanes, gather, lanes, padded};
use super::samples::{OpenNode, Sample, pair};
use crate::models::ModelError;
use crate::models::training::{ClassTraining, unless_stopped};
use crate::models::trees::partition::partition;
use crate::models::trees::ranks::RankedColumn;
use crate::models::trees::tree::TreeSplit;
use crate::support::seed::Rng;

pub(super) struct RandomCuts<'a> {
    training: &'a ClassTraining<'a>,
    columns: &'a [RankedColumn],
    /// Each sample's values in one batch of columns.
    values: Vec<Lanes<f32>>,
    /// Those of the batch with the best split, which saves visiting its rows again.
    best_values: Vec<Lanes<f32>>,
    best_lane: usize,
    /// Each class's weight on the left of each lane's cut.
    lefts: Vec<Lanes<u32>>,
    left: Vec<u32>,
}

impl<'a> RandomCuts<'a> {
    pub(super) fn new(training: &'a ClassTraining<'a>, columns: &'a [RankedColumn]) -> Self {
        Self {
            training,
            columns,
            values: vec![[0.0; LANES]; training.rows.len()],
            best_values: vec![[0.0; LANES]; training.rows.len()],
            best_lane: 0,
            lefts: vec![[0; LANES]; training.targets.classes],
            left: vec![0; training.targets.classes],
        }
    }

    /// Fills `values`, and returns each lane's lowest and highest.
    #[inline(never)]
    fn gather(&mut self, samples: &[Sample], columns: Lanes<usize>) -> [Lanes<f32>; 2] {
        // Ranks of a byte take a quarter of the matrix's room in cache.
        if let [Some(a), Some(b), Some(c), Some(d)] = lanes(|lane| self.columns[columns[lane]].narrow()) {
            let ranks = [a, b, c, d];
            let values = lanes(|lane| self.columns[columns[lane]].values.as_slice());
            return gather(samples, &mut self.values, |row| lanes(|lane| values[lane][usize::from(ranks[lane][row])]));
        }
        let row_of = self.training.matrix.row_finder();
        gather(samples, &mut self.values, |row| {
            let row = row_of(row);
            lanes(|lane| row[columns[lane]])
        })
    }

    /// The purity of each lane's cut, or the lowest there is if a side has too few rows.
    #[inline(never)]
    fn purities(&mut self, node: &OpenNode<impl Impurity>, samples: &[Sample], thresholds: Lanes<f32>) -> Lanes<f64> {
        let packing = node.packing;
        let values = &self.values[..samples.len()];
        let mut purities = [f64::MIN; LANES];
        if packing.is_paired() {
            let mut paired = [0; LANES];
            let rows = weigh(samples, values, thresholds, |sample, left| {
                paired = lanes(|lane| paired[lane] + (sample.code() & left[lane]));
            });
            for lane in (0..LANES).filter(|&lane| node.allows(rows[lane])) {
                purities[lane] = node.purity(&pair(paired[lane].into()));
            }
            return purities;
        }
        let lefts = self.lefts.as_mut_slice();
        lefts.fill([0; LANES]);
        let rows = weigh(samples, values, thresholds, |sample, left| {
            let sums = &mut lefts[packing.slot(sample) as usize];
            *sums = lanes(|lane| sums[lane] + (packing.weight(sample) & left[lane]));
        });
        for lane in (0..LANES).filter(|&lane| node.allows(rows[lane])) {
            for (left, sums) in self.left.iter_mut().zip(&self.lefts) {
                *left = sums[lane];
            }
            purities[lane] = node.purity(&self.left);
        }
        purities
    }
}

impl Cutter for RandomCuts<'_> {
    fn try_columns(
        &mut self,
        node: &OpenNode<impl Impurity>,
        samples: &[Sample],
        contenders: &mut Vec<Contender>,
        contest: &mut SplitContest,
        rng: &mut Rng,
    ) -> Result<(), ModelError> {
        for batch in contenders.chunks(LANES) {
            unless_stopped(self.training.stop)?;
            let [lows, highs] = self.gather(samples, padded(batch, |contender| contender.column));
            let mut splits = [TreeSplit::NONE; LANES];
            for (lane, contender) in batch.iter().enumerate() {
                let (low, high) = (f64::from(lows[lane]), f64::from(highs[lane]));
                if low == high {
                    continue;
                }
                contest.any_varies = true;
                let threshold = low + (high - low) * rng.r#gen::<f64>();
                splits[lane] = TreeSplit::at(contender.column, if threshold < high { threshold } else { low });
            }
            if splits == [TreeSplit::NONE; LANES] {
                continue;
            }
            let purities = self.purities(node, samples, lanes(|lane| splits[lane].threshold));
            let lane = (1..batch.len()).fold(0, |best, lane| if purities[lane] > purities[best] { lane } else { best });
            if purities[lane] > contest.to_beat(&batch[lane]) {
                contest.take(&batch[lane], splits[lane], purities[lane]);
                std::mem::swap(&mut self.values, &mut self.best_values);
                self.best_lane = lane;
            }
        }
        Ok(())
    }

    fn divide(&self, samples: &mut [Sample], spare: &mut [Sample], split: TreeSplit) -> usize {
        let mut values = self.best_values.iter();
        // The remainder saves a bounds check.
        let lane = self.best_lane % LANES;
        partition(samples, spare, |_| values.next().is_some_and(|values| values[lane] <= split.threshold))
    }
}

/// Gives `add` each sample, with all bits set in the lanes where it goes left. Returns each lane's rows on the left.
#[inline(always)]
fn weigh(
    samples: &[Sample],
    values: &[Lanes<f32>],
    thresholds: Lanes<f32>,
    mut add: impl FnMut(Sample, Lanes<u32>),
) -> Lanes<u32> {
    let mut rows = [0_u32; LANES];
    for (&sample, values) in samples.iter().zip(values) {
        let left = lanes(|lane| u32::from(values[lane] <= thresholds[lane]).wrapping_neg());
        rows = lanes(|lane| rows[lane].wrapping_sub(left[lane]));
        add(sample, left);
    }
    rows
}
