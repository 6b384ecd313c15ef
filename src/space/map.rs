//! A space as the domain of an open search, and the way back from its points to arms.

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
    /// For each of the domain's guesses.
    guessed: Vec<ArmId>,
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
        for block in origins.iter().map(|&origin| &space.blocks[origin].block) {
            domain.blocks.push(block.free_axes().map(Axis::parameter).collect());
            domain.variations.push(Command::variation(block.command.as_ref()));
        }
        let mut guessed = Vec::new();
        for ((_, placed), host) in blocks.iter().zip(&hosts).filter(|((_, placed), _)| is_open && placed.is_listed) {
            let block = origins.partition_point(|origin| origin < host);
            for id in runnable(placed) {
                if let Some(values) = space.blocks[*host].block.locate(&space[id]) {
                    domain = domain.guess(Point { block, values });
                    guessed.push(id);
                }
            }
        }
        Self { space, domain, origins, guessed }
    }

    fn placed(&self, block: usize) -> &Placed {
        &self.space.blocks[self.origins[block]]
    }

    pub(crate) fn pick(&self, point: &Point) -> Pick {
        let Placed { block, ids, is_listed } = self.placed(point.block);
        match self.domain.guesses.iter().position(|guess| guess == point) {
            Some(guess) => self.guessed[guess].into(),
            None if *is_listed => ArmId(ids.start + block.place(&point.values)).into(),
            None => Pick { arm: ArmId(ids.start), values: point.values.clone() },
        }
    }

    /// The point that a pick stands for. None if it is of no block here, as when its block cannot run.
    pub(crate) fn point(&self, pick: &Pick) -> Option<Point> {
        if let Some(guess) = self.guessed.iter().position(|&id| *pick == id.into()) {
            return Some(self.domain.guesses[guess].clone());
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
