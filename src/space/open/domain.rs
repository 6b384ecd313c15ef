//! All the arms that there could be.

use super::parameter::Parameter;
use crate::bandit::Variation;

/// More arms than any budget could tell apart.
pub(crate) const MOST_ARMS: usize = 10_000;

/// One arm of a [`Domain`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Point {
    /// Its block, from 0.
    pub block: usize,
    /// One for each of the block's parameters.
    pub values: Vec<f64>,
}

/// Where to search: one or more blocks, such as model families, each with parameters of its own.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Domain {
    pub(crate) blocks: Vec<Vec<Parameter>>,
    pub(crate) guesses: Vec<Point>,
    /// One for each block.
    pub(crate) variations: Vec<Variation>,
    /// Whether it has at most `MOST_ARMS` arms, which should all get a look if the budget allows.
    pub(crate) is_grid: bool,
}

impl Domain {
    /// Adds a block. One with no parameters is a single arm.
    #[must_use]
    pub fn block(mut self, parameters: impl IntoIterator<Item = Parameter>) -> Self {
        self.blocks.push(parameters.into_iter().collect());
        self.variations.push(Variation::Unknown);
        self
    }

    /// Adds an arm to try before any is proposed. Guesses are tried in order.
    #[must_use]
    pub fn guess(mut self, mut point: Point) -> Self {
        // Adding zero turns -0 into 0, so that equal values have equal bits.
        point.values.iter_mut().for_each(|value| *value += 0.0);
        self.guesses.push(point);
        self
    }

    pub(super) fn check(&self) -> Result<(), String> {
        if self.blocks.is_empty() {
            return Err("the domain has no blocks; a search needs at least one".into());
        }
        for (block, parameters) in self.blocks.iter().enumerate() {
            for (place, parameter) in parameters.iter().enumerate() {
                parameter.check().map_err(|cause| format!("parameter {place} of block {block} {cause}"))?;
            }
        }
        match self.guesses.iter().find(|guess| !self.holds(guess)) {
            Some(Point { block, values }) => Err(format!("the guess {values:?} is not within block {block}")),
            None => Ok(()),
        }
    }

    fn holds(&self, point: &Point) -> bool {
        self.blocks.get(point.block).is_some_and(|parameters| {
            parameters.len() == point.values.len()
                && parameters.iter().zip(&point.values).all(|(parameter, &value)| parameter.holds(value))
        })
    }

    /// How many points a block has, which may be infinite.
    pub(super) fn size(&self, block: usize) -> f64 {
        self.blocks[block].iter().map(|parameter| parameter.count()).product()
    }

    /// Every point of the blocks that have only so many, the last parameter varying fastest.
    pub(super) fn points(&self) -> impl Iterator<Item = Point> {
        let finite = (0..self.blocks.len()).filter(|&block| self.size(block).is_finite());
        finite.flat_map(move |block| (0..self.size(block) as u64).map(move |index| self.nth(block, index)))
    }

    fn nth(&self, block: usize, mut index: u64) -> Point {
        let mut values = Vec::new();
        for parameter in self.blocks[block].iter().rev() {
            let count = parameter.count() as u64;
            values.push(parameter.span().0 + (index % count) as f64);
            index /= count;
        }
        values.reverse();
        Point { block, values }
    }

    pub(super) fn position(&self, point: &Point) -> Position {
        let position = |(parameter, &value): (&Parameter, &f64)| parameter.position(value);
        Position {
            block: point.block,
            coordinates: self.blocks[point.block].iter().zip(&point.values).map(position).collect(),
        }
    }
}

/// A point as the models see it, with each range scaled to run from 0 to 1.
#[derive(Clone, Debug, Default)]
pub(super) struct Position {
    pub(super) block: usize,
    pub(super) coordinates: Vec<f64>,
}
