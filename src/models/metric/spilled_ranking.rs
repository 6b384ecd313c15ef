//! How well one class's probabilities rank its rows, over more rows than fit in memory.
//!
//! This is an external merge sort. Each batch is sorted and written to a temporary file as a run, and the runs are merged
//! at the end. The results must equal those of [`Ranking`](super::ranking::Ranking) on all the rows at once.

use std::collections::BinaryHeap;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use ndarray::ArrayView1;
use tempfile::SpooledTempFile;

use super::truth::Truth;

/// A probability, the weight of the class's rows that have it, and that of the other rows.
type Tie = [f64; 3];

const BYTES_IN_MEMORY: usize = 16 << 20;

pub(super) struct SpilledRankings {
    file: SpooledTempFile,
    /// For each class, where its runs are in the file. A run goes from the highest probability to the lowest.
    runs: Vec<Vec<Range<u64>>>,
}

/// Each is None if the class has no row, and the area also if the others have none.
#[derive(Clone, Copy)]
pub(super) struct RankingScores {
    pub(super) roc_area: Option<f64>,
    pub(super) average_precision: Option<f64>,
}

impl SpilledRankings {
    pub(super) fn new(classes: usize) -> Self {
        Self { file: SpooledTempFile::new(BYTES_IN_MEMORY), runs: vec![Vec::new(); classes] }
    }

    pub(super) fn add(&mut self, class: usize, truth: &Truth, probabilities: ArrayView1<f64>) -> io::Result<()> {
        let tie = |(&probability, (label, weight)): (&f64, (usize, f64))| match label == class {
            true => [probability, weight, 0.0],
            false => [probability, 0.0, weight],
        };
        let mut ties: Vec<Tie> = probabilities.iter().zip(truth.rows()).map(tie).collect();
        ties.sort_unstable_by(|a, b| b[0].total_cmp(&a[0]));
        ties.dedup_by(|next, tie| {
            let is_tied = next[0] == tie[0];
            if is_tied {
                *tie = [tie[0], tie[1] + next[1], tie[2] + next[2]];
            }
            is_tied
        });
        let start = self.file.seek(SeekFrom::End(0))?;
        self.file.write_all(bytemuck::cast_slice(&ties))?;
        self.runs[class].push(start..start + size_of_val(&ties[..]) as u64);
        Ok(())
    }

    pub(super) fn scores(&mut self, class: usize) -> io::Result<RankingScores> {
        let (mut positives_above, mut negatives_above, mut pairs_in_order, mut precisions) = (0.0, 0.0, 0.0, 0.0);
        self.merge(class, |positives, negatives| {
            pairs_in_order += negatives * (positives_above + positives / 2.0);
            positives_above += positives;
            negatives_above += negatives;
            precisions += positives * positives_above / (positives_above + negatives_above);
        })?;
        let pairs = positives_above * negatives_above;
        Ok(RankingScores {
            roc_area: (pairs > 0.0).then(|| pairs_in_order / pairs),
            average_precision: (positives_above > 0.0).then(|| precisions / positives_above),
        })
    }

    /// For each distinct probability from the highest, gives `visit` the weights of the class's rows and the others.
    fn merge(&mut self, class: usize, mut visit: impl FnMut(f64, f64)) -> io::Result<()> {
        let buffered = (BYTES_IN_MEMORY / size_of::<Tie>() / self.runs[class].len().max(1)).max(1);
        let mut runs = Vec::from_iter(self.runs[class].iter().map(|run| Run { unread: run.clone(), ties: Vec::new() }));
        // The bits of probabilities are in the order of their values.
        let mut heads = BinaryHeap::new();
        for (index, run) in runs.iter_mut().enumerate() {
            heads.extend(run.head(&mut self.file, buffered)?.map(|head| (head.to_bits(), index)));
        }
        let (mut positives, mut negatives) = (0.0, 0.0);
        while let Some((probability, index)) = heads.pop() {
            let [_, more_positives, more_negatives] = runs[index].ties.pop().unwrap_or_default();
            (positives, negatives) = (positives + more_positives, negatives + more_negatives);
            heads.extend(runs[index].head(&mut self.file, buffered)?.map(|head| (head.to_bits(), index)));
            if heads.peek().is_none_or(|&(next, _)| next != probability) {
                visit(std::mem::take(&mut positives), std::mem::take(&mut negatives));
            }
        }
        Ok(())
    }
}

struct Run {
    unread: Range<u64>,
    /// The next ties, with the first of them last.
    ties: Vec<Tie>,
}

impl Run {
    /// The highest probability that is left. It reads up to `buffered` ties when it has none.
    fn head(&mut self, file: &mut SpooledTempFile, buffered: usize) -> io::Result<Option<f64>> {
        if self.ties.is_empty() {
            let unread = (self.unread.end - self.unread.start) as usize / size_of::<Tie>();
            self.ties.resize(unread.min(buffered), Tie::default());
            file.seek(SeekFrom::Start(self.unread.start))?;
            file.read_exact(bytemuck::cast_slice_mut(&mut self.ties))?;
            self.unread.start += size_of_val(&self.ties[..]) as u64;
            self.ties.reverse();
        }
        Ok(self.ties.last().map(|tie| tie[0].abs()))
    }
}
