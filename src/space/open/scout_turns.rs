//! When it is the turn of scouts, and when a batch of them is complete. The constants come from
//! `benches/curves.py`.

use super::domain::Point;
use super::history::{History, ProposedArm};

/// The share of the work that scouts get as a rule, and while the surrogate's own proposals clearly lead.
const USUAL_SHARE: f64 = 0.85;
const SHARE_WHEN_BEHIND: f64 = 0.3;
/// A clear lead is this share of the gap between the best arm and the median one.
const CLEAR_LEAD: f64 = 0.2;
/// Neither kind of proposal is owed more work than so many whole pulls.
const MOST_OWED: f64 = 1.0;
/// Scouts are compared in batches until so many have run to their ends.
const BATCHES: usize = 2;

#[derive(Debug, Default)]
pub(super) struct Scouting {
    /// False under a limit on pulls, where a second pull of a scout would cost as much as a new arm.
    pub(super) may_batch: bool,
    pub(super) drawn: Vec<Point>,
    /// The work of scouts and of other arms at the last proposal, and how much scouts were owed then.
    work_of_scouts: f64,
    work_of_others: f64,
    owed: f64,
}

impl Scouting {
    pub(super) fn is_batching(&self, history: &History) -> bool {
        self.may_batch && history.scored().filter(|&arm| history[arm].is_scout).count() < BATCHES
    }

    /// Whether scouts have had less than their share of the work.
    pub(super) fn is_owed(&mut self, history: &History) -> bool {
        // A pull under way will probably run to its end, unless it is a scout's first.
        let work =
            |arm: &ProposedArm| arm.work + if arm.is_scout && arm.finished == 0 { 0.0 } else { arm.in_flight as f64 };
        let of = |is_scout| history.arms.iter().filter(|arm| arm.is_scout == is_scout).map(work).sum::<f64>();
        let (scouts, others) = (of(true), of(false));
        let share = if are_scouts_clearly_behind(history) { SHARE_WHEN_BEHIND } else { USUAL_SHARE };
        self.owed += share * (others - self.work_of_others) - (1.0 - share) * (scouts - self.work_of_scouts);
        (self.work_of_scouts, self.work_of_others) = (scouts, others);
        self.owed = self.owed.clamp(-MOST_OWED, MOST_OWED);
        self.owed >= 0.0
    }
}

fn are_scouts_clearly_behind(history: &History) -> bool {
    let mut arms = Vec::from_iter(history.scored().map(|arm| &history[arm]));
    arms.sort_by(|a, b| b.mean.total_cmp(&a.mean));
    let behind = |arm: &ProposedArm| arms[0].mean - arm.mean;
    arms.iter().find(|arm| arm.is_scout).is_some_and(|scout| behind(scout) > CLEAR_LEAD * behind(arms[arms.len() / 2]))
}

/// A batch takes the work of one whole pull, and ends when one of its scouts has finished.
pub(super) fn is_batch_complete(history: &History) -> bool {
    let scouts = || history.arms.iter().filter(|arm| arm.is_scout && arm.finished > 0);
    let promoted = scouts().filter(|arm| arm.is_scored() || arm.in_flight > 0).count();
    scouts().filter(|arm| arm.is_stopped()).map(|arm| arm.work).sum::<f64>() >= (promoted + 1) as f64
}
