//! The model of reward, kept up to date at a cost that does not grow with the search.

use super::kernel::Kernel;
use super::luck::Luck;
use super::process::{Belief, Process};
use super::readings::Sample;
use crate::space::open::domain::Domain;
use crate::space::open::tried::Tried;

/// The most arms that one fit reads, whose cube its time grows with; and how many of those are the best, and the newest.
const MOST_READ: usize = 120;
const BEST_READ: usize = 36;
const NEWEST_READ: usize = 36;
/// The steps that the kernel takes on readings that are all new.
const STEPS: f64 = 20.0;

/// What one fit leaves for the next.
#[derive(Clone, Debug)]
pub(crate) struct Surrogate {
    kernel: Kernel,
    shared_splits: bool,
    /// The scored arms of the last fit, best first.
    pub(crate) ranking: Vec<usize>,
    /// The pulls that the last fit knew of.
    pulls: usize,
}

#[derive(Debug)]
pub(crate) struct Fit {
    pub(crate) process: Process,
    pub(crate) shared_splits: bool,
    /// Whether some splits are seen to be luckier than others.
    pub(crate) shows_luck: bool,
    /// The scored arms that it read, best first.
    pub(crate) rated: Vec<(usize, Belief)>,
}

impl Fit {
    /// The best arm, and then the others by how far they could be ahead of it: a standard error above their gap. A
    /// different arm that may be better thus comes before a near copy that is surely no worse.
    pub(crate) fn contenders(&self) -> Vec<usize> {
        let best = &self.rated[0].1;
        let hope = |own: &Belief| {
            own.mean + (own.variance + best.variance - 2.0 * self.process.covariance(own, best)).max(0.0).sqrt()
        };
        let mut hopes: Vec<(usize, f64)> = self.rated.iter().map(|(arm, belief)| (*arm, hope(belief))).collect();
        hopes[1..].sort_by(|a, b| b.1.total_cmp(&a.1));
        hopes.into_iter().map(|(arm, _)| arm).collect()
    }
}

impl Surrogate {
    pub(crate) fn new(domain: &Domain, shared_splits: bool) -> Self {
        Self { kernel: Kernel::new(domain), shared_splits, ranking: Vec::new(), pulls: 0 }
    }

    /// None until some arm has a score.
    pub(crate) fn refit(&mut self, tried: &Tried) -> Option<Fit> {
        let first_scored = tried.scored().next()?;
        let mut arms = self.sample(tried);
        if !arms.iter().any(|&arm| tried[arm].is_scored()) {
            arms.push(first_scored);
        }
        let luck = Luck::estimate(tried, self.shared_splits);
        let sample = Sample::new(tried, &arms, &luck);
        let mut process = Process::new(self.kernel.clone(), &sample);
        // The kernel needs as many steps as the readings are new.
        let news = (tried.pulls - self.pulls) as f64 / tried.pulls as f64;
        for _ in 0..(STEPS * news).ceil() as usize {
            process = process.improved(&sample);
        }
        let scored = arms.iter().filter(|&&arm| tried[arm].is_scored());
        let mut rated: Vec<_> = scored.map(|&arm| (arm, process.belief(tried[arm].site.clone()))).collect();
        rated.sort_by(|a, b| b.1.mean.total_cmp(&a.1.mean));
        self.kernel = process.kernel.clone();
        self.ranking = rated.iter().map(|(arm, _)| *arm).collect();
        self.pulls = tried.pulls;
        Some(Fit { process, rated, shared_splits: self.shared_splits, shows_luck: luck.shows() })
    }

    /// The size of the last fit, as a share of the largest.
    pub(crate) fn fullness(&self) -> f64 {
        self.ranking.len() as f64 / MOST_READ as f64
    }

    /// The arms to read: the best of the last fit, the newest, and an even sample of the rest.
    fn sample(&self, tried: &Tried) -> Vec<usize> {
        let is_read = |&arm: &usize| tried[arm].is_scored() || (tried[arm].failed && !tried[arm].is_excused);
        let mut rest: Vec<usize> = (0..tried.arms.len()).filter(is_read).collect();
        if rest.len() <= MOST_READ {
            return rest;
        }
        // A batch can bring more arms than are read, and its best must not go unseen.
        let mut news: Vec<usize> =
            rest.iter().copied().filter(|&arm| tried[arm].is_scored() && tried[arm].heard_at > self.pulls).collect();
        news.sort_by(|&a, &b| tried[b].mean.total_cmp(&tried[a].mean));
        let best: Vec<usize> =
            self.ranking.iter().take(BEST_READ).chain(news.iter().take(NEWEST_READ)).copied().collect();
        let mut sample: Vec<usize> = rest.extract_if(.., |arm| best.contains(arm)).collect();
        sample.extend(rest.split_off(rest.len() - (BEST_READ + NEWEST_READ - sample.len())));
        let room = MOST_READ - sample.len();
        sample.extend((0..room).map(|step| rest[step * rest.len() / room]));
        sample
    }
}
