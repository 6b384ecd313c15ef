//! Fitting an arm of an earlier run into a space that may have changed since.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::arm::{Arm, ArmId, Params, Pick};
use super::arms::{Placed, Space};
use super::axis::is_same;

/// An arm to try before any other, as a result names it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FirstGuess {
    pub(crate) id: String,
    pub(crate) model: String,
    pub(crate) params: Params,
}

impl FirstGuess {
    /// The parameters in which it differs from `arm`, with those that only one of the two has.
    pub(crate) fn changes_to(&self, arm: &Arm) -> BTreeSet<String> {
        let is_kept =
            |name| self.params.get(name).zip(arm.params.get(name)).is_some_and(|(old, new)| is_same(old, new));
        self.params.keys().chain(arm.params.keys()).filter(|&name| !is_kept(name)).cloned().collect()
    }
}

impl Space {
    /// The arm of the guess's family that differs from it in the fewest parameters. A command may have been renamed, so if
    /// the family is gone, any command that shares a parameter with it will do.
    pub(crate) fn nearest(&self, guess: &FirstGuess) -> Option<(Pick, Arm)> {
        let has_family = self.blocks.iter().any(|placed| placed.block.family == guess.model);
        let is_kin = |Placed { block, .. }: &&Placed| match has_family {
            true => block.family == guess.model,
            false => block.command.is_some() && block.axes.iter().any(|axis| guess.params.contains_key(&axis.name)),
        };
        let nearest_in = |Placed { block, ids, is_listed }: &Placed| {
            let values = block.point_nearest(&guess.params);
            let arm = block.arm_at(&values);
            if !is_listed {
                return Some((Pick { arm: ArmId(ids.start), values }, arm));
            }
            let id = ids.clone().map(ArmId).find(|&id| self[id].params == arm.params)?;
            Some((id.into(), self[id].clone()))
        };
        // A range comes nearer to a number than a list does.
        let distance =
            |(pick, arm): &(Pick, Arm)| (guess.changes_to(arm).len(), arm.name != guess.id, pick.values.is_empty());
        self.blocks.iter().filter(is_kin).filter_map(nearest_in).min_by_key(distance)
    }
}
