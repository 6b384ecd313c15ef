//! Sums of gradients by bin, and the search among them for the best split.
//!
//! A vector scan in single precision picks the best lane, and an exact one finds that lane's best bin. Up to that
//! rounding, the split must equal the best that plain sums over the leaf's rows find among all the candidates.

use std::ops::{Add, Range};

use super::bins::{BINS, LANES, Lane, LaneGroup};
use super::sums::Sums;
use crate::support::seed;

/// What a split of one leaf must satisfy, in the gradients' fixed point.
#[derive(Clone, Copy)]
pub(super) struct SplitLimits {
    pub(super) whole: Sums,
    pub(super) min_hessian: i32,
    pub(super) l2: f64,
    /// With random cuts, what decides them.
    pub(super) luck: Option<u64>,
}

impl SplitLimits {
    /// The lane's splits that may be chosen. The levels of a category have no order to cut, so all of them may.
    fn candidates(&self, lane: &Lane) -> Range<usize> {
        let Some(luck) = self.luck.filter(|_| lane.ordered) else {
            return 0..lane.splits.len();
        };
        let cut = (seed::derive(luck, lane.splits[0].0.column.into()) % lane.splits.len() as u64) as usize;
        cut..cut + 1
    }

    /// Twice the fall in loss that a Newton step on these rows promises.
    fn worth(&self, sums: Sums) -> f64 {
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
        let mut fetched = [([0; LANES], Sums::default()); 64];
        for rows in rows.chunks(fetched.len()) {
            for (fetched, &row) in fetched.iter_mut().zip(rows) {
                *fetched = (bins[row as usize], gradients[row as usize]);
            }
            for (bins, gradient) in &fetched[..rows.len()] {
                for (lane, &bin) in bins[..USED].iter().enumerate() {
                    let sums = &mut self.0[usize::from(bin)][lane];
                    *sums = change(*sums, *gradient);
                }
            }
        }
    }

    /// Adds or subtracts another histogram.
    #[inline(always)]
    pub(super) fn merge(&mut self, group: &LaneGroup, other: &Self, change: impl Fn(Sums, Sums) -> Sums) {
        for (sums, &other) in self.0[..group.height].as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            *sums = change(*sums, other);
        }
    }

    /// For each lane, the most that the two sides of a split are worth together, or 0 if it has none.
    #[inline(always)]
    pub(super) fn scan(&self, group: &LaneGroup, limits: &SplitLimits) -> [f32; LANES] {
        // All bits are set in the ordered lanes, whose sums run on from bin to bin.
        let mut carried = [0; LANES];
        let (mut first, mut end) = ([0; LANES], [0; LANES]);
        for (at, lane) in group.lanes.iter().enumerate() {
            carried[at] = -i32::from(lane.ordered);
            let candidates = limits.candidates(lane);
            first[at] = candidates.start as i32;
            end[at] = candidates.end as i32;
        }
        let (whole, l2) = (limits.whole, limits.l2 as f32);
        let mut gradients = [0_i32; LANES];
        let mut hessians = [0_i32; LANES];
        let mut best = [0.0; LANES];
        for (bin, sums) in (0..).zip(&self.0[..group.height - 1]) {
            // As pairs of 32-bit numbers, which the compiler takes eight at a time where it would take four sums.
            let halves: [[i32; 2]; LANES] = bytemuck::cast(sums.map(|sums| sums.0));
            let low = usize::from(cfg!(target_endian = "big"));
            for lane in 0..LANES {
                gradients[lane] = (gradients[lane] & carried[lane]).wrapping_add(halves[lane][1 - low]);
                hessians[lane] = (hessians[lane] & carried[lane]).wrapping_add(halves[lane][low]);
                let (near, far) = (hessians[lane], whole.hessian().wrapping_sub(hessians[lane]));
                let allowed = (near.min(far) >= limits.min_hessian) & (bin >= first[lane]) & (bin < end[lane]);
                let (near, far) = (near as f32 + l2, far as f32 + l2);
                let (pull, push) = (gradients[lane] as f32, whole.gradient().wrapping_sub(gradients[lane]) as f32);
                let worth = (pull * pull * far + push * push * near) / (near * far);
                let worth = if allowed { worth } else { 0.0 };
                best[lane] = if worth > best[lane] { worth } else { best[lane] };
            }
        }
        best
    }

    /// The first best split of one lane, if any gains.
    pub(super) fn best_in(&self, group: &LaneGroup, lane: usize, limits: &SplitLimits) -> Option<BinSplit> {
        let unsplit = limits.worth(limits.whole);
        let mut selected = Sums::default();
        let mut best = None;
        // A smaller gain is rounding.
        let mut best_gain = unsplit * 1e-9;
        let candidates = limits.candidates(&group.lanes[lane]);
        for (bin, sums) in self.0[..candidates.end].iter().enumerate() {
            selected = if group.lanes[lane].ordered { selected + sums[lane] } else { sums[lane] };
            let rest = limits.whole - selected;
            if bin >= candidates.start && selected.hessian().min(rest.hessian()) >= limits.min_hessian {
                let gain = limits.worth(selected) + limits.worth(rest) - unsplit;
                if gain > best_gain {
                    best = Some(BinSplit { gain, bin, selected });
                    best_gain = gain;
                }
            }
        }
        best
    }
}
