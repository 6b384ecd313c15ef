//! Fixed-budget sequential halving (Karnin, Koren and Somekh), run with K ceil(log2 K) pulls, then twice that, and so on.

use super::order::{next_in_turn, phases, ranked};
use super::rule::Strategy;
use crate::bandit::history::History;
use crate::bandit::ledger::Ledger;
use crate::bandit::pull::Pull;
use crate::support::seed;

/// One arm's part in the current phase, which uses only its own samples.
#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    first_number: u64,
    count: u64,
    sum: f64,
}

#[derive(Debug)]
pub(super) struct Dsh {
    seed: u64,
    pulls_per_phase: usize,
    phase: usize,
    survivors: Vec<usize>,
    tallies: Vec<Tally>,
    turn: usize,
    in_flight: usize,
    winner: Option<usize>,
}

impl Dsh {
    pub(super) fn new(arms: usize, seed: u64) -> Self {
        let (survivors, tallies) = ((0..arms).collect(), vec![Tally::default(); arms]);
        // The first look at every arm is the first phase.
        Self { seed, pulls_per_phase: arms, phase: 1, survivors, tallies, turn: arms, in_flight: 0, winner: None }
    }

    fn quota(&self) -> usize {
        (self.pulls_per_phase / self.survivors.len()).max(1) * self.survivors.len()
    }

    /// Whether every survivor that is known to finish its pulls has a sample, and at least one has.
    fn can_judge(&self, history: &History) -> bool {
        let mut scored = self.survivors.iter().filter(|&&arm| history.arms[arm].is_scored()).peekable();
        scored.peek().is_some() && scored.all(|&arm| self.tallies[arm].count > 0)
    }

    fn end_phase(&mut self, history: &History) {
        let kept = self.survivors.len().div_ceil(2);
        self.survivors.retain(|&arm| self.tallies[arm].count > 0 && !history.arms[arm].failed);
        let means: Vec<_> =
            self.survivors.iter().map(|&arm| self.tallies[arm].sum / self.tallies[arm].count as f64).collect();
        self.seed = seed::derive(self.seed, 0);
        self.survivors = ranked(&self.survivors, &means, self.seed);
        self.survivors.truncate(kept);
        self.phase += 1;
        if self.survivors.len() <= 1 {
            self.winner = self.survivors.first().copied().or(self.winner);
            self.survivors = (0..history.arms.len()).collect();
            self.pulls_per_phase = self.pulls_per_phase.saturating_mul(2);
            self.phase = 1;
        }
        self.survivors.sort_unstable();
        self.tallies = history.arms.iter().map(|arm| Tally { first_number: arm.started, ..Tally::default() }).collect();
        (self.turn, self.in_flight) = (0, 0);
    }

    fn standing_winner(&self, history: &History) -> Option<usize> {
        self.winner.filter(|&arm| !history.arms[arm].failed)
    }
}

impl Strategy for Dsh {
    fn choose(&mut self, history: &History, ledger: &Ledger) -> Option<usize> {
        loop {
            let mut turn = self.turn;
            let Some(arm) = next_in_turn(&self.survivors, &mut turn, history) else {
                self.end_phase(history);
                continue;
            };
            if turn > self.quota() {
                // Against a clock, idle workers would be a waste: they add samples until the phase can be judged.
                if self.in_flight == 0 || (ledger.is_timed() && self.can_judge(history)) {
                    self.end_phase(history);
                    continue;
                }
                if !ledger.is_timed() {
                    return None;
                }
            }
            self.turn = turn;
            return Some(arm);
        }
    }

    fn started(&mut self, _arm: usize, _history: &History) {
        self.in_flight += 1;
    }

    fn observe(&mut self, pull: Pull, reward: Option<f64>, history: &History) {
        // A failure that is tolerated must not cost the arm its only sample of the phase.
        let reward = reward.or(Some(history.means[pull.arm]).filter(|mean| mean.is_finite()));
        let tally = &mut self.tallies[pull.arm];
        if pull.number >= tally.first_number {
            self.in_flight -= 1;
            tally.count += u64::from(reward.is_some());
            tally.sum += reward.unwrap_or(0.0);
        }
    }

    fn leader(&self, history: &History) -> Option<usize> {
        self.standing_winner(history).or_else(|| history.best_mean())
    }

    fn is_provisional(&self, history: &History) -> bool {
        self.standing_winner(history).is_none()
    }

    fn phase(&self) -> Option<(usize, usize)> {
        Some((self.phase, phases(self.tallies.len())))
    }
}
