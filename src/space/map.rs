//! A space as the domain of an open search, and the way back from its points to arms.

use std::collections::HashMap;
use std::sync::Arc;

use super::arm::{Arm, ArmId, Command, Pick};
use super::arms::{Placed, Space};
use super::axis::Axis;
use super::open::{Domain, Point};

#[derive(Clone, Debug)]
pub(crate) struct SpaceMap {
    pub(crate) space: Arc<Space>,
    pub(crate) domain: Domain,
    /// For each block of the domain, its place in the space.
    origins: Vec<usize>,
    /// The listed arms that are guesses, each with its point.
    guessed: Vec<(ArmId, Point)>,
    /// The arms of the domain's listed blocks, by the keys of their points.
    listed: HashMap<(usize, Vec<u64>), ArmId>,
}

impl SpaceMap {
    /// Leaves out the blocks and guesses that cannot run. In an open space, listed arms are guesses, and a block of them
    /// that lies within an open one counts as part of it, so that the search can go on from there.
    pub(crate) fn new(space: Arc<Space>, can_run: impl Fn(ArmId) -> bool) -> Self {
        let runnable = |placed: &Placed| placed.ids.clone().map(ArmId).filter(|&id| can_run(id)).collect::<Vec<_>>();
        let blocks: Vec<_> =
            space.blocks.iter().enumerate().filter(|(_, placed)| !runnable(placed).is_empty()).collect();
        let is_open = space.is_open();
        let holds =
            |host: &Placed, guest: &Placed| guest.ids.clone().all(|id| host.block.locate(&space[ArmId(id)]).is_some());
        let host_of = |own: usize, guest: &Placed| {
            let host = blocks.iter().find(|(_, host)| guest.is_listed && !host.is_listed && holds(host, guest));
            host.map_or(own, |(origin, _)| *origin)
        };
        let hosts: Vec<usize> = blocks.iter().map(|&(origin, placed)| host_of(origin, placed)).collect();
        let origins: Vec<usize> =
            blocks.iter().map(|(origin, _)| *origin).filter(|origin| hosts.contains(origin)).collect();

        let mut domain = Domain { is_grid: !is_open, ..Domain::default() };
        let mut listed = HashMap::new();
        for Placed { block, ids, is_listed } in origins.iter().map(|&origin| &space.blocks[origin]) {
            let grid = if *is_listed { block.grid() } else { Vec::new() };
            let keys = grid.into_iter().map(|values| Point { block: domain.blocks.len(), values }.key());
            listed.extend(keys.zip(ids.clone().map(ArmId)));
            domain.blocks.push(block.free_axes().map(Axis::parameter).collect());
            domain.variations.push(Command::variation(block.command.as_ref()));
            domain.conditions.push(block.free_conditions());
        }
        let mut guessed = Vec::new();
        for ((_, placed), host) in blocks.iter().zip(&hosts).filter(|((_, placed), _)| is_open && placed.is_listed) {
            let block = origins.partition_point(|origin| origin < host);
            for id in runnable(placed) {
                if let Some(values) = space.blocks[*host].block.locate(&space[id]) {
                    domain = domain.guess(Point { block, values });
                    guessed.extend(domain.guesses.last().map(|point| (id, point.clone())));
                }
            }
        }
        Self { space, domain, origins, guessed, listed }
    }

    /// Has these arms tried before the space's own guesses.
    pub(crate) fn starting_with(mut self, picks: &[Pick]) -> Self {
        let mut guesses = Vec::from_iter(picks.iter().filter_map(|pick| self.point(pick)));
        self.domain.guesses.retain(|guess| !guesses.contains(guess));
        guesses.append(&mut self.domain.guesses);
        self.domain.guesses = guesses;
        self
    }

    fn placed(&self, block: usize) -> &Placed {
        &self.space.blocks[self.origins[block]]
    }

    pub(crate) fn pick(&self, point: &Point) -> Pick {
        let guessed = self.guessed.iter().find(|(_, guess)| guess == point).map(|(id, _)| id);
        match guessed.or_else(|| self.listed.get(&point.key())) {
            Some(&id) => id.into(),
            None => Pick { arm: ArmId(self.placed(point.block).ids.start), values: point.values.clone() },
        }
    }

    /// The point that a pick stands for. None if it is of no block here, as when its block cannot run.
    pub(crate) fn point(&self, pick: &Pick) -> Option<Point> {
        if let Some((_, guess)) = self.guessed.iter().find(|&&(id, _)| *pick == id.into()) {
            return Some(guess.clone());
        }
        let block = (0..self.origins.len()).find(|&block| self.placed(block).ids.contains(&pick.arm.0))?;
        Some(Point { block, values: self.placed(block).block.locate(&*self.space.resolve(pick)?)? })
    }

    /// Two points may give the same name.
    pub(crate) fn arm(&self, point: &Point) -> Arm {
        match self.pick(point) {
            Pick { arm, values } if values.is_empty() => self.space[arm].clone(),
            Pick { values, .. } => self.placed(point.block).block.arm_at(&values),
        }
    }

    /// One arm of each of the domain's blocks.
    pub(crate) fn samples(&self) -> impl Iterator<Item = &Arm> {
        (0..self.origins.len()).map(|block| &self.space[ArmId(self.placed(block).ids.start)])
    }

    /// A block's name and the axes behind its parameters.
    pub(crate) fn describe(&self, block: usize) -> (&str, Vec<&Axis>) {
        let block = &self.placed(block).block;
        (block.stem(), block.free_axes().collect())
    }
}
