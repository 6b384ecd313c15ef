//! The order in which to try a listed space that the budget cannot cover.

use rand::seq::SliceRandom;

use super::arm::ArmId;
use super::arms::{FEW_ARMS, Placed, Space};
use super::open::Parameter;
use crate::support::seed::{self, Rng};
use crate::support::turns::in_turns;

impl Space {
    /// Its arms in a random order of which every beginning spreads over the families, the blocks and each parameter's
    /// values. Empty for a larger grid, which is listed only if every arm is sure of a pull.
    pub(crate) fn sample(&self, seed: u64) -> Vec<ArmId> {
        let mut rng = seed::rng(seed);
        let blocks = self.blocks.iter().filter(|_| self.len() <= FEW_ARMS);
        let arms = Vec::from_iter(blocks.flat_map(|placed| self.spread(placed, &mut rng)));
        let block_of = |id: &ArmId| self.blocks.iter().position(|placed| placed.ids.contains(&id.0));
        in_turns(in_turns(arms, usize::MAX, block_of), usize::MAX, |&id| &self[id].family)
    }

    /// Each next arm repeats the fewest values of those before it, as in a Latin hypercube, and among such arms is the
    /// furthest from its nearest predecessor.
    fn spread(&self, placed: &Placed, rng: &mut Rng) -> Vec<ArmId> {
        let parameters = Vec::from_iter(placed.block.free_axes().map(|axis| axis.parameter()));
        let located = |id| {
            let point = placed.block.free_axes().zip(placed.block.locate(&self[id]).unwrap_or_default());
            (id, Vec::from_iter(point.map(|(axis, number)| self[id].params.contains_key(&axis.name).then_some(number))))
        };
        let mut rest = Vec::from_iter(placed.ids.clone().map(ArmId).map(located));
        rest.shuffle(rng);
        let mut chosen: Vec<(ArmId, Vec<Option<f64>>)> = Vec::new();
        loop {
            let crowding = |point: &[Option<f64>]| {
                let repeats = chosen.iter().flat_map(|(_, other)| other.iter().zip(point));
                let repeats = repeats.filter(|(a, b)| a.is_some() && a == b);
                let distances = chosen.iter().map(|(_, other)| squared_distance(&parameters, point, other));
                (repeats.count(), distances.fold(f64::INFINITY, f64::min))
            };
            let ranked = rest.iter().map(|(_, point)| crowding(point)).enumerate();
            let Some((next, _)) = ranked.min_by(|(_, a), (_, b)| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1))) else {
                return chosen.into_iter().map(|(id, _)| id).collect();
            };
            chosen.push(rest.remove(next));
        }
    }
}

/// A parameter that is inactive has no value.
fn squared_distance(parameters: &[Parameter], a: &[Option<f64>], b: &[Option<f64>]) -> f64 {
    let square = |(parameter, (&a, &b)): (&Parameter, (&Option<f64>, &Option<f64>))| match (parameter, a.zip(b)) {
        (Parameter::Unordered(_), _) | (_, None) => f64::from(a != b),
        (_, Some((a, b))) => (parameter.position(a) - parameter.position(b)).powi(2),
    };
    parameters.iter().zip(a.iter().zip(b)).map(square).sum()
}
