//! The evidence that one arm is better than another.

use super::history::History;

/// A leader's reward minus a rival's, summed over the splits that both have finished.
#[derive(Clone, Copy, Debug, Default)]
struct Differences {
    leader: usize,
    /// The splits gone through, and those of them on which neither failed.
    splits: usize,
    count: usize,
    mean: f64,
    scatter: f64,
}

impl Differences {
    fn add(&mut self, difference: f64) {
        self.splits += 1;
        if !difference.is_nan() {
            let step = difference - self.mean;
            self.count += 1;
            self.mean += step / self.count as f64;
            self.scatter += step * (difference - self.mean);
        }
    }
}

/// Running comparisons of each arm with whichever arm leads. Each split is added once, until the leader changes.
#[derive(Debug)]
pub(super) struct Duels(Vec<Differences>);

#[derive(Clone, Copy, Debug)]
pub(super) struct Duel {
    /// The leader's mean minus the rival's.
    pub(super) gap: f64,
    /// The pulls behind the gap: the shared splits, or else the smaller of the two counts.
    pub(super) pulls: f64,
    /// Whether the two have scored exactly alike every time.
    pub(super) tied: bool,
    /// Each independent source of error: its scatter, and the pulls behind it. Paired, there is only the first.
    sources: [(f64, f64); 2],
}

impl Duels {
    pub(super) fn new(arms: usize) -> Self {
        Self(vec![Differences::default(); arms])
    }

    /// Both arms must have a mean.
    pub(super) fn between(&mut self, history: &History, leader: usize, rival: usize) -> Duel {
        let (ahead, behind) = (&history.arms[leader], &history.arms[rival]);
        let sums = &mut self.0[rival];
        if sums.leader != leader {
            *sums = Differences { leader, ..Differences::default() };
        }
        for split in sums.splits..ahead.splits().min(behind.splits()) {
            sums.add(ahead.reward_on(split) - behind.reward_on(split));
        }
        if sums.count == 0 {
            let gap = ahead.mean - behind.mean;
            let tied = gap == 0.0 && ahead.scatter == 0.0 && behind.scatter == 0.0;
            let sources = [behind, ahead].map(|arm| (arm.scatter, arm.count as f64));
            return Duel { gap, pulls: ahead.count.min(behind.count) as f64, tied, sources };
        }
        let pulls = sums.count as f64;
        Duel {
            gap: sums.mean,
            pulls,
            tied: sums.mean == 0.0 && sums.scatter == 0.0,
            sources: [(sums.scatter, pulls), (0.0, 0.0)],
        }
    }
}

/// A belief about the variance of one pull, worth `weight` pulls.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prior {
    pub(super) variance: f64,
    pub(super) weight: f64,
}

impl Prior {
    pub(super) const NONE: Self = Self { variance: 0.0, weight: 0.0 };

    /// Differences on shared splits are expected to vary as the leader's rewards do, and other pulls as all arms' do.
    /// None until some arm has been pulled twice.
    pub(super) fn learned(history: &History, leader: usize, weight: f64) -> Option<Self> {
        let pooled = history.pooled_variance()?;
        let leader = &history.arms[leader];
        let variance = if history.shared_splits { (leader.scatter + pooled) / leader.count as f64 } else { pooled };
        Some(Self { variance, weight })
    }
}

impl Duel {
    /// The variance of the gap: the rival's part (or all of it, when paired), and the leader's.
    pub(super) fn variances(&self, prior: Prior) -> [f64; 2] {
        self.sources.map(|(scatter, pulls)| match pulls {
            0.0 => 0.0,
            _ => (scatter + prior.weight * prior.variance) / (pulls - 1.0 + prior.weight) / pulls,
        })
    }

    /// The gap plus `margin`, in standard errors.
    pub(super) fn standardised(&self, margin: f64, prior: Prior) -> f64 {
        let [rival, leader] = self.variances(prior);
        // The bounds keep constant rewards comparable: their gap is certain, or there is none.
        match self.gap + margin {
            0.0 => 0.0,
            gap => (gap / (rival + leader).sqrt()).clamp(-1e9, 1e9),
        }
    }
}
