//! Sequential halving with resource rationing: Algorithm 1 of Li and Cheung.
//!
//! The paper gives each phase 1/P of every resource plus what the last phase left. That is the same as letting phase q
//! run until q/P of the whole is used, which also takes an overshoot off the next ration.

use super::order::{next_in_turn, phases, ranked};
use super::rule::Strategy;
use crate::bandit::chooser::Phase;
use crate::bandit::history::History;
use crate::bandit::ledger::Ledger;
use crate::bandit::pull::Pull;
use crate::support::seed;

#[derive(Debug)]
pub(super) struct ShRr {
    seed: u64,
    /// From 1.
    phase: usize,
    phases: usize,
    phases_begun: u64,
    survivors: Vec<usize>,
    left_in_phase: Vec<Option<usize>>,
    /// The paper's t.
    turn: usize,
    /// Each arm's first pull number in this phase, and how many such pulls are in flight.
    phase_starts: Vec<u64>,
    in_flight: usize,
}

impl ShRr {
    pub(super) fn new(arms: usize, seed: u64) -> Self {
        Self {
            seed,
            phase: 1,
            phases: phases(arms),
            phases_begun: 0,
            survivors: (0..arms).collect(),
            left_in_phase: vec![None; arms],
            turn: arms,
            phase_starts: vec![0; arms],
            in_flight: 0,
        }
    }

    /// The survivors that have a score, best first.
    fn ranked(&self, history: &History) -> Vec<usize> {
        let scored: Vec<_> = self.survivors.iter().copied().filter(|&arm| history.arms[arm].is_scored()).collect();
        ranked(&scored, &history.paired_means(&scored), seed::derive(self.seed, self.phase as u64))
    }

    /// Keeps the better half. An arm whose first pull is still out stays until it can be judged.
    fn halve(&mut self, history: &History) {
        let kept = history.arms.len().div_ceil(1 << self.phase);
        for arm in self.ranked(history).into_iter().skip(kept) {
            self.left_in_phase[arm] = Some(self.phase);
        }
        self.survivors.retain(|&arm| self.left_in_phase[arm].is_none() && !history.arms[arm].failed);
        self.start_phase(self.phase + 1, history);
    }

    fn start_phase(&mut self, phase: usize, history: &History) {
        self.phase = phase;
        self.phases_begun += 1;
        self.phase_starts = history.arms.iter().map(|arm| arm.started).collect();
        self.in_flight = 0;
    }

    /// When every scored survivor has failed, the arms that left last come back.
    fn revive(&mut self, history: &History) {
        let left = |arm: usize| self.left_in_phase[arm].filter(|_| !history.arms[arm].failed);
        if let Some(latest) = (0..history.arms.len()).filter_map(left).max() {
            let revived: Vec<_> = (0..history.arms.len()).filter(|&arm| left(arm) == Some(latest)).collect();
            revived.iter().for_each(|&arm| self.left_in_phase[arm] = None);
            self.survivors.extend(revived);
        }
    }
}

impl Strategy for ShRr {
    fn choose(&mut self, history: &History, ledger: &Ledger) -> Option<usize> {
        loop {
            let mut turn = self.turn;
            let arm = next_in_turn(&self.survivors, &mut turn, history)?;
            let share = self.phase as f64 / self.phases as f64;
            if self.phase == self.phases || ledger.lacking(arm, share).is_none() {
                self.turn = turn;
                return Some(arm);
            }
            // Waiting costs nothing until the phase's time is up; after that, late results count in the next phase.
            if self.in_flight > 0 && ledger.elapsed(share).is_none() {
                return None;
            }
            self.halve(history);
        }
    }

    fn started(&mut self, _arm: usize, _history: &History) {
        self.in_flight += 1;
    }

    fn observe(&mut self, pull: Pull, _reward: Option<f64>, history: &History) {
        if pull.number >= self.phase_starts[pull.arm] {
            self.in_flight -= 1;
        }
        if history.retired > 0 && !self.survivors.iter().any(|&arm| history.arms[arm].is_scored()) {
            self.revive(history);
        }
    }

    /// Every arm comes back. Phases whose new ration is already used pass at once, on the pulls so far.
    fn replan(&mut self, history: &History) {
        self.survivors = (0..history.arms.len()).collect();
        self.left_in_phase.fill(None);
        self.start_phase(1, history);
    }

    fn phases_begun(&self) -> u64 {
        self.phases_begun
    }

    fn save_phase(&self) -> Option<Phase> {
        Some(Phase { number: self.phase, arms: self.survivors.clone(), passes: 0, winner: None })
    }

    fn restore_phase(&mut self, phase: &Phase, history: &History) {
        let number = phase.number.clamp(1, self.phases);
        for &arm in self.survivors.iter().filter(|&&arm| !history.arms[arm].failed) {
            self.left_in_phase[arm] = Some(number - 1);
        }
        phase.arms.iter().for_each(|&arm| self.left_in_phase[arm] = None);
        self.survivors.clone_from(&phase.arms);
        self.start_phase(number, history);
    }

    fn pass_turn(&mut self) {
        self.turn += 1;
    }

    fn catch_up(&mut self, history: &History, ledger: &Ledger) {
        // Arms that have yet to get their first look must not be judged without it.
        if history.arms.iter().all(|arm| arm.started > 0) {
            let turn = self.turn;
            self.choose(history, ledger);
            self.turn = turn;
        }
    }

    fn leader(&self, history: &History) -> Option<usize> {
        self.ranked(history).first().copied()
    }

    fn phase(&self) -> Option<(usize, usize)> {
        Some((self.phase, self.phases))
    }

    fn left_in_phase(&self, arm: usize) -> Option<usize> {
        self.left_in_phase[arm]
    }
}
