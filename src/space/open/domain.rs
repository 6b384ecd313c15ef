//! All the arms that there could be.

use super::conditions::Conditions;
use super::parameter::Parameter;
use crate::bandit::Variation;

/// More arms than any budget could tell apart.
pub(crate) const MOST_ARMS: usize = 10_000;

/// One arm of a [`Domain`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Point {
    /// Its block, from 0.
    pub block: usize,
    /// One for each of the block's parameters. One that is not [active](Domain::is_active) has its least value.
    pub values: Vec<f64>,
}

impl Point {
    /// What a hash table knows it by.
    pub(crate) fn key(&self) -> (usize, Vec<u64>) {
        (self.block, self.values.iter().map(|value| value.to_bits()).collect())
    }
}

/// Where to search: one or more blocks, such as model families, each with parameters of its own.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Domain {
    pub(crate) blocks: Vec<Vec<Parameter>>,
    pub(crate) guesses: Vec<Point>,
    /// One for each block.
    pub(crate) variations: Vec<Variation>,
    pub(crate) conditions: Vec<Conditions>,
    /// Whether it has at most `MOST_ARMS` arms, which should all get a look if the budget allows.
    pub(crate) is_grid: bool,
}

impl Domain {
    /// Adds a block. One with no parameters is a single arm.
    #[must_use]
    pub fn block(mut self, parameters: impl IntoIterator<Item = Parameter>) -> Self {
        self.blocks.push(parameters.into_iter().collect());
        self.variations.push(Variation::Unknown);
        self.conditions.push(Conditions::default());
        self
    }

    /// In the block that was added last, makes the parameter at the place `child` active only where the one at `parent`
    /// is active and has one of the `values`. If a parameter is given several conditions, all must hold.
    ///
    /// ```
    /// use shrr::open::{Domain, Parameter, Point};
    ///
    /// // Of three optimizers, the last two have a momentum.
    /// let momentum = Parameter::Real { from: 0.0, to: 1.0, log: false };
    /// let domain = Domain::default().block([Parameter::Unordered(3), momentum]).when(1, 0, [1.0, 2.0]);
    /// assert!(!domain.is_active(&Point { block: 0, values: vec![0.0, 0.0] }, 1));
    /// ```
    ///
    /// # Panics
    ///
    /// If no block has been added.
    #[must_use]
    pub fn when(mut self, child: usize, parent: usize, values: impl IntoIterator<Item = f64>) -> Self {
        let conditions = self.conditions.last_mut().expect("a condition must follow the block that it is for");
        conditions.add(child, parent, values.into_iter().collect());
        self
    }

    /// Whether the parameter at this place meets its conditions in a point of this domain.
    pub fn is_active(&self, point: &Point, place: usize) -> bool {
        self.conditions[point.block].is_active(place, &point.values)
    }

    /// The one point that stands for all that differ from this only in inactive parameters.
    pub(super) fn canonical(&self, mut point: Point) -> Point {
        self.conditions[point.block].clear_inactive(&self.blocks[point.block], &mut point.values);
        point
    }

    /// Adds an arm to try before any is proposed. Guesses are tried in order.
    #[must_use]
    pub fn guess(mut self, mut point: Point) -> Self {
        // Adding zero turns -0 into 0, so that equal values have equal bits.
        point.values.iter_mut().for_each(|value| *value += 0.0);
        self.guesses.push(point);
        self
    }

    /// It also makes the guesses canonical.
    pub(super) fn checked(self) -> Result<Self, String> {
        if self.blocks.is_empty() {
            return Err("the domain has no blocks; a search needs at least one".into());
        }
        for (block, parameters) in self.blocks.iter().enumerate() {
            for (place, parameter) in parameters.iter().enumerate() {
                parameter.check().map_err(|cause| format!("parameter {place} of block {block} {cause}"))?;
            }
            let checked = self.conditions[block].check(parameters, |place| format!("parameter {place}"));
            checked.map_err(|(_, cause)| format!("in block {block}, {cause}"))?;
        }
        match self.guesses.iter().find(|guess| !self.holds(guess)) {
            Some(Point { block, values }) => Err(format!("the guess {values:?} is not within block {block}")),
            None => {
                Ok(Self { guesses: self.guesses.iter().map(|guess| self.canonical(guess.clone())).collect(), ..self })
            }
        }
    }

    fn holds(&self, point: &Point) -> bool {
        self.blocks.get(point.block).is_some_and(|parameters| {
            parameters.len() == point.values.len()
                && parameters.iter().zip(&point.values).all(|(parameter, &value)| parameter.holds(value))
        })
    }

    /// How many points a block has, which may be infinite. Beyond `MOST_ARMS` it may be too low.
    pub(super) fn size(&self, block: usize) -> f64 {
        self.conditions[block].count(&self.blocks[block], MOST_ARMS as f64)
    }

    /// Every point of the blocks that have only so many.
    pub(super) fn points(&self) -> impl Iterator<Item = Point> {
        let finite = (0..self.blocks.len()).filter(|&block| self.size(block).is_finite());
        finite.flat_map(|block| {
            self.conditions[block].points(self.blocks[block].clone()).map(move |values| Point { block, values })
        })
    }

    pub(super) fn position(&self, point: &Point) -> Position {
        let coordinate = |(place, &parameter): (usize, &Parameter)| match parameter {
            _ if self.is_active(point, place) => parameter.position(point.values[place]),
            Parameter::Unordered(choices) => choices as f64,
            _ => 0.5,
        };
        Position {
            block: point.block,
            coordinates: self.blocks[point.block].iter().enumerate().map(coordinate).collect(),
        }
    }
}

/// A point as the models see it, with each range scaled to run from 0 to 1.
///
/// An inactive range lies at its middle, and an inactive choice is one more choice. So a parameter that two arms both lack
/// puts no distance between them, and how far apart the branches are is learned as their parent's length scale.
#[derive(Clone, Debug, Default)]
pub(super) struct Position {
    pub(super) block: usize,
    pub(super) coordinates: Vec<f64>,
}
