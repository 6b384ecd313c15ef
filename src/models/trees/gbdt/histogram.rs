//! Sums of gradients by bin, and the search among them for the best split.
//!
//! A vector scan in single precision picks the best lane, and an exact one finds that lane's best bin. Up to that
//! rounding, the split must equal the best that plain sums over the leaf's rows find among all the candidates.

use std::ops::{Add, Range};

use super::bins::{BINS, LANES, Lane, LaneGroup};
use super::sums::Sums;
use crate::support::seed;

const FETCHED_ROWS: usize = 64;
/// The relative error of a single-precision score is far below this.
const ROUGHNESS: f32 = 1e-5;

/// What a split of one leaf must satisfy, in the gradients' fixed point.
#[derive(Clone, Copy)]
pub(super) struct SplitLimits {
    pub(super) whole: Sums,
    pub(super) min_hessian: i32,
    pub(super) l2: f64,
    /// The seed of the random cuts, if cuts are random.
    pub(super) cut_seed: Option<u64>,
}

impl SplitLimits {
    /// The lane's splits that may be chosen. The levels of a category have no order to cut, so all of them may.
    #[inline(always)]
    fn candidates(&self, lane: &Lane) -> Range<usize> {
        let Some(cut_seed) = self.cut_seed.filter(|_| lane.ordered) else {
            return 0..lane.splits.len();
        };
        let cut = (seed::derive(cut_seed, lane.splits[0].0.column.into()) % lane.splits.len() as u64) as usize;
        cut..cut + 1
    }

    /// The sum of the two sides' scores in single precision, or 0 if the split is not allowed.
    #[inline(always)]
    fn rough_score(&self, gradient: i32, hessian: i32, is_candidate: bool) -> f32 {
        let (near, far) = (hessian, self.whole.hessian().wrapping_sub(hessian));
        let allowed = (near.min(far) >= self.min_hessian) & is_candidate;
        let (near, far) = (near as f32 + self.l2 as f32, far as f32 + self.l2 as f32);
        let (near_gradient, far_gradient) = (gradient as f32, self.whole.gradient().wrapping_sub(gradient) as f32);
        let score = (near_gradient * near_gradient * far + far_gradient * far_gradient * near) / (near * far);
        if allowed { score } else { 0.0 }
    }

    /// The structure score G² / (H + l2), which is twice the fall in loss that a Newton step on these rows promises.
    fn score(&self, sums: Sums) -> f64 {
        f64::from(sums.gradient()).powi(2) / (f64::from(sums.hessian()) + self.l2)
    }
}

/// A lane's best split.
#[derive(Clone, Copy)]
pub(super) struct BinSplit {
    pub(super) gain: f64,
    pub(super) bin: usize,
    /// The sums of the bins it selects.
    pub(super) selected: Sums,
}

/// The histograms of one group's lanes, side by side. Bins past the group's height are never used.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Histogram([[Sums; LANES]; BINS]);

impl Histogram {
    pub(super) fn new() -> Self {
        Self([[Sums::default(); LANES]; BINS])
    }

    #[inline(always)]
    pub(super) fn count(&mut self, group: &LaneGroup, rows: &[u32], gradients: &[Sums]) {
        self.0[..group.height].fill([Sums::default(); LANES]);
        self.update(group, rows, gradients, Sums::add);
    }

    /// Adds or subtracts the gradients of `rows`.
    #[inline(always)]
    pub(super) fn update(
        &mut self,
        group: &LaneGroup,
        rows: &[u32],
        gradients: &[Sums],
        change: impl Fn(Sums, Sums) -> Sums,
    ) {
        match group.lanes.len() {
            ..=2 => self.update_lanes::<2>(group, rows, gradients, change),
            3..=4 => self.update_lanes::<4>(group, rows, gradients, change),
            5..=6 => self.update_lanes::<6>(group, rows, gradients, change),
            _ => self.update_lanes::<LANES>(group, rows, gradients, change),
        }
    }

    #[inline(always)]
    fn update_lanes<const USED: usize>(
        &mut self,
        group: &LaneGroup,
        rows: &[u32],
        gradients: &[Sums],
        change: impl Fn(Sums, Sums) -> Sums,
    ) {
        let bins = &group.rows[..gradients.len()];
        // A leaf's rows are scattered, so many are fetched before any is waited for.
        let mut fetched = [([0; LANES], Sums::default()); FETCHED_ROWS];
        let mut of_usual = Sums::default();
        for rows in rows.chunks(fetched.len()) {
            let mut count = rows.len();
            if let Some(usual) = group.usual {
                // The usual rows are added up apart, without a branch, and counted as one.
                count = 0;
                for &row in rows {
                    let (bins, gradient) = (bins[row as usize], gradients[row as usize]);
                    fetched[count % FETCHED_ROWS] = (bins, gradient);
                    count += usize::from(bins != usual);
                    of_usual = of_usual + Sums(gradient.0 & -i64::from(bins == usual));
                }
            } else {
                for (fetched, &row) in fetched.iter_mut().zip(rows) {
                    *fetched = (bins[row as usize], gradients[row as usize]);
                }
            }
            for (bins, gradient) in &fetched[..count] {
                self.update_row(&bins[..USED], *gradient, &change);
            }
        }
        if let Some(usual) = group.usual {
            self.update_row(&usual[..USED], of_usual, &change);
        }
    }

    #[inline(always)]
    fn update_row(&mut self, bins: &[u8], gradient: Sums, change: impl Fn(Sums, Sums) -> Sums) {
        for (lane, &bin) in bins.iter().enumerate() {
            let sums = &mut self.0[usize::from(bin)][lane];
            *sums = change(*sums, gradient);
        }
    }

    /// Adds or subtracts another histogram.
    #[inline(always)]
    pub(super) fn merge(&mut self, group: &LaneGroup, other: &Self, change: impl Fn(Sums, Sums) -> Sums) {
        for (sums, &other) in self.0[..group.height].as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            *sums = change(*sums, other);
        }
    }

    /// For each drawn lane, the highest score of a split, or 0 if it has none.
    #[inline(always)]
    pub(super) fn scan(&self, group: &LaneGroup, drawn: &[bool], limits: &SplitLimits) -> [f32; LANES] {
        // All bits are set in the ordered lanes, whose sums run on from bin to bin.
        let mut carried = [0; LANES];
        let (mut first, mut end) = ([0; LANES], [0; LANES]);
        for (at, lane) in group.lanes.iter().enumerate().filter(|&(at, _)| drawn[at]) {
            carried[at] = -i32::from(lane.ordered);
            let candidates = limits.candidates(lane);
            first[at] = candidates.start as i32;
            end[at] = candidates.end as i32;
        }
        let bins = &self.0[..end.into_iter().max().unwrap_or(0) as usize];
        if limits.cut_seed.is_some() && group.lanes.iter().all(|lane| lane.ordered) {
            return scan_one_cut(bins, end, limits);
        }
        let mut gradients = [0_i32; LANES];
        let mut hessians = [0_i32; LANES];
        let mut best = [0.0; LANES];
        for (bin, sums) in (0..).zip(bins) {
            // As pairs of 32-bit numbers, which the compiler takes eight at a time where it would take four sums.
            let halves: [[i32; 2]; LANES] = bytemuck::cast(sums.map(|sums| sums.0));
            let low = usize::from(cfg!(target_endian = "big"));
            for lane in 0..LANES {
                gradients[lane] = (gradients[lane] & carried[lane]).wrapping_add(halves[lane][1 - low]);
                hessians[lane] = (hessians[lane] & carried[lane]).wrapping_add(halves[lane][low]);
                let is_candidate = (bin >= first[lane]) & (bin < end[lane]);
                let score = limits.rough_score(gradients[lane], hessians[lane], is_candidate);
                best[lane] = if score > best[lane] { score } else { best[lane] };
            }
        }
        best
    }

    /// The first best split of one lane, if any gains. `rough_best` is the score that the scan found for it.
    #[inline(always)]
    pub(super) fn best_in(
        &self,
        group: &LaneGroup,
        lane: usize,
        rough_best: f32,
        limits: &SplitLimits,
    ) -> Option<BinSplit> {
        let candidates = limits.candidates(&group.lanes[lane]);
        let mut selected = [Sums::default(); BINS];
        let mut so_far = Sums::default();
        for (selected, sums) in selected.iter_mut().zip(&self.0[..candidates.end]) {
            so_far = if group.lanes[lane].ordered { so_far + sums[lane] } else { sums[lane] };
            *selected = so_far;
        }
        let mut rough = [0.0; BINS];
        for (rough, sums) in rough[candidates.clone()].iter_mut().zip(&selected[candidates.clone()]) {
            *rough = limits.rough_score(sums.gradient(), sums.hessian(), true);
        }

        let unsplit = limits.score(limits.whole);
        let mut best = None;
        // A smaller gain is rounding.
        let mut best_gain = unsplit * 1e-9;
        let bar = rough_best.min(f32::MAX) * (1.0 - ROUGHNESS);
        for bin in candidates.filter(|&bin| rough[bin] >= bar) {
            let gain = limits.score(selected[bin]) + limits.score(limits.whole - selected[bin]) - unsplit;
            if gain > best_gain {
                best = Some(BinSplit { gain, bin, selected: selected[bin] });
                best_gain = gain;
            }
        }
        best
    }
}

/// As [`Histogram::scan`], where each lane has one candidate, which selects the bins before its `end`.
#[inline(always)]
fn scan_one_cut(bins: &[[Sums; LANES]], end: [i32; LANES], limits: &SplitLimits) -> [f32; LANES] {
    let ends = end.map(i64::from);
    let mut selected = [0_i64; LANES];
    // Going down, a lane's sum is wiped until its end is passed. As a plain sum, the compiler would shuffle the bins.
    for (bin, sums) in bins.iter().enumerate().rev() {
        for lane in 0..LANES {
            selected[lane] = selected[lane].wrapping_add(sums[lane].0) & -i64::from((bin as i64) < ends[lane]);
        }
    }
    let mut scores = [0.0; LANES];
    for lane in 0..LANES {
        let sums = Sums(selected[lane]);
        scores[lane] = limits.rough_score(sums.gradient(), sums.hessian(), end[lane] > 0);
    }
    scores
}
