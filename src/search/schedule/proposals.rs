//! What a schedule keeps of an open search beyond its pulls.

use std::collections::BTreeSet;

use super::rules::Entrant;
use crate::space::open::Point;
use crate::space::{ArmId, SpaceMap, unique};
use crate::support::seed;

/// The leader is noted whenever the pulls have grown by this factor.
const NOTING_GROWTH: f64 = 1.01;

#[derive(Debug, Default)]
pub(crate) struct Proposals {
    names: BTreeSet<String>,
    /// Of every point so far. A journal holds it, so that no score is ever replayed onto another arm.
    pub(super) digest: u32,
    /// Each time at which the lead was seen to have changed, and to whom.
    pub(crate) leaders: Vec<(f64, usize)>,
    noted_pulls: u64,
}

impl Proposals {
    /// The search's next arm.
    pub(super) fn admit(&mut self, point: &Point, map: &SpaceMap) -> Entrant {
        let numbers = point.values.iter().map(|value| value.to_bits()).chain([point.block as u64]);
        self.digest = numbers.fold(self.digest.into(), seed::derive) as u32;
        let (id, arm) = (ArmId(self.names.len()), map.arm(point));
        Entrant { name: unique(&arm.name, &mut self.names), ..Entrant::new(id, map.pick(point), &arm) }
    }

    pub(super) fn note_leader(&mut self, now: f64, pulls: u64, leader: impl FnOnce() -> Option<usize>) {
        if pulls as f64 >= NOTING_GROWTH * self.noted_pulls as f64 {
            self.noted_pulls = pulls;
            let before = self.leaders.last().map(|(_, arm)| *arm);
            self.leaders.extend(leader().filter(|&arm| Some(arm) != before).map(|arm| (now, arm)));
        }
    }
}
