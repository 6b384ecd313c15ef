//! Fixed-budget sequential halving (Karnin, Koren and Somekh), run with K ceil(log2 K) pulls, then twice that, and so on.

use super::order::{next_in_turn, phases, ranked};
use super::rule::Strategy;
use crate::bandit::chooser::Phase;
use crate::bandit::history::History;
use crate::bandit::ledger::Ledger;
use crate::bandit::pull::Pull;
use crate::support::seed;

/// One arm's part in the current phase, which uses only its own samples.
#[derive(Clone, Copy, Debug, Default)]
struct Samples {
    first_number: u64,
    count: u64,
    sum: f64,
}

#[derive(Debug)]
pub(super) struct Dsh {
    seed: u64,
    passes: u32,
    phases_begun: u64,
    phase: usize,
    survivors: Vec<usize>,
    samples: Vec<Samples>,
    turn: usize,
    in_flight: usize,
    winner: Option<usize>,
}

impl Dsh {
    pub(super) fn new(arms: usize, seed: u64) -> Self {
        let (survivors, samples) = ((0..arms).collect(), vec![Samples::default(); arms]);
        // The first look at every arm is the first phase.
        Self { seed, passes: 0, phases_begun: 0, phase: 1, survivors, samples, turn: arms, in_flight: 0, winner: None }
    }

    fn quota(&self) -> usize {
        let pulls = self.samples.len().saturating_mul(2_usize.saturating_pow(self.passes));
        (pulls / self.survivors.len()).max(1) * self.survivors.len()
    }

    /// Whether every survivor that is known to finish its pulls has a sample, and at least one has.
    fn can_judge(&self, history: &History) -> bool {
        let mut scored = self.survivors.iter().filter(|&&arm| history.arms[arm].is_scored()).peekable();
        scored.peek().is_some() && scored.all(|&arm| self.samples[arm].count > 0)
    }

    fn end_phase(&mut self, history: &History) {
        let kept = self.survivors.len().div_ceil(2);
        self.survivors.retain(|&arm| self.samples[arm].count > 0 && !history.arms[arm].failed);
        let means: Vec<_> =
            self.survivors.iter().map(|&arm| self.samples[arm].sum / self.samples[arm].count as f64).collect();
        self.seed = seed::derive(self.seed, 0);
        self.survivors = ranked(&self.survivors, &means, self.seed);
        self.survivors.truncate(kept);
        self.phase += 1;
        if self.survivors.len() <= 1 {
            self.winner = self.survivors.first().copied().or(self.winner);
            self.survivors = (0..history.arms.len()).collect();
            self.passes = self.passes.saturating_add(1);
            self.phase = 1;
        }
        self.start_phase(history);
    }

    fn start_phase(&mut self, history: &History) {
        self.phases_begun += 1;
        self.survivors.sort_unstable();
        self.samples =
            history.arms.iter().map(|arm| Samples { first_number: arm.started, ..Samples::default() }).collect();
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
        let own = &mut self.samples[pull.arm];
        if pull.number >= own.first_number {
            self.in_flight -= 1;
            own.count += u64::from(reward.is_some());
            own.sum += reward.unwrap_or(0.0);
        }
    }

    fn phases_begun(&self) -> u64 {
        self.phases_begun
    }

    fn save_phase(&self) -> Option<Phase> {
        Some(Phase { number: self.phase, arms: self.survivors.clone(), passes: self.passes, winner: self.winner })
    }

    fn restore_phase(&mut self, phase: &Phase, history: &History) {
        (self.phase, self.passes, self.winner) = (phase.number, phase.passes, phase.winner);
        self.survivors.clone_from(&phase.arms);
        self.start_phase(history);
    }

    fn pass_turn(&mut self) {
        self.turn += 1;
    }

    fn leader(&self, history: &History) -> Option<usize> {
        self.standing_winner(history).or_else(|| history.best_mean())
    }

    fn is_provisional(&self, history: &History) -> bool {
        self.standing_winner(history).is_none()
    }

    fn phase(&self) -> Option<(usize, usize)> {
        Some((self.phase, phases(self.samples.len())))
    }
}
