//! One `[[arms]]` block: a model or command, and the values that each of its parameters may take.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::arm::{Arm, Command, Params, plain};
use super::axis::{Axis, Values};
use super::open::{Conditions, MOST_ARMS, Parameter};
use super::placeholders;
use crate::support::text::{closest, list};

/// A *point* of a block has one number for each of its free axes. Its *numbers* have one for every axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Block {
    name: Option<String>,
    pub(super) family: String,
    pub(super) command: Option<Command>,
    /// In the order written.
    pub(super) axes: Vec<Axis>,
    /// Among all of the axes.
    conditions: Conditions,
}

fn is_free(axis: &Axis) -> bool {
    axis.parameter().count() > 1.0
}

impl Block {
    /// The error is the place of an axis whose condition is at fault, and the cause.
    pub(super) fn new(
        name: Option<String>,
        family: String,
        command: Option<Command>,
        axes: Vec<Axis>,
    ) -> Result<Self, (usize, String)> {
        let mut block = Self { name, family, command, axes, conditions: Conditions::default() };
        for (place, axis) in block.axes.iter().enumerate() {
            for (parent, values) in &axis.when {
                let fault = |cause| (place, format!("the condition of {} {cause}", axis.name));
                let (parent, numbers) = condition(&block.axes, parent, values).map_err(fault)?;
                block.conditions.add(place, parent, numbers);
            }
            if let Some(command) = block.command.as_ref().filter(|_| !axis.when.is_empty()) {
                placeholders::check_optional(&command.words, &axis.name).map_err(|cause| (place, cause))?;
            }
        }
        block.conditions.check(&block.parameters(), |place| block.axes[place].name.clone())?;
        Ok(block)
    }

    fn parameters(&self) -> Vec<Parameter> {
        self.axes.iter().map(Axis::parameter).collect()
    }

    /// How many arms it has. Beyond `MOST_ARMS` this may be too low.
    pub(super) fn count(&self) -> f64 {
        self.conditions.count(&self.parameters(), MOST_ARMS as f64)
    }

    /// Its count, but infinite if it has an open range, even one of whole numbers.
    pub(super) fn size(&self) -> f64 {
        if self.axes.iter().all(|axis| axis.listed().is_some()) { self.count() } else { f64::INFINITY }
    }

    pub(super) fn stem(&self) -> &str {
        self.name.as_ref().unwrap_or(&self.family)
    }

    /// Those with more than one value.
    pub(super) fn free_axes(&self) -> impl Iterator<Item = &Axis> {
        self.axes.iter().filter(|axis| is_free(axis))
    }

    /// Those among the free axes. A condition on any other axis always holds, or the block would have been refused.
    pub(super) fn free_conditions(&self) -> Conditions {
        let free = Vec::from_iter((0..self.axes.len()).filter(|&place| is_free(&self.axes[place])));
        let mut conditions = Conditions::default();
        for (child, &place) in free.iter().enumerate() {
            for (ancestor, values) in self.conditions.of(place) {
                if let Ok(parent) = free.binary_search(&ancestor) {
                    conditions.add(child, parent, values.to_vec());
                }
            }
        }
        conditions
    }

    fn least_numbers(&self) -> Vec<f64> {
        self.axes.iter().map(|axis| axis.parameter().span().0).collect()
    }

    fn point_of(&self, numbers: Vec<f64>) -> Vec<f64> {
        self.axes.iter().zip(numbers).filter(|(axis, _)| is_free(axis)).map(|(_, number)| number).collect()
    }

    fn arm(&self, numbers: &[f64]) -> Arm {
        let active = self.axes.iter().enumerate().filter(|(place, _)| self.conditions.is_active(*place, numbers));
        let values = Vec::from_iter(active.map(|(place, axis)| (axis, axis.value(numbers[place]))));
        // A block's name stands for its fixed parameters.
        let named = values.iter().filter(|(axis, _)| self.name.is_none() || !matches!(axis.values, Values::One(_)));
        let listed: Vec<_> = named.map(|(axis, value)| format!("{}={}", axis.name, plain(value))).collect();
        let params = values.into_iter().map(|(axis, value)| (axis.name.clone(), value)).collect();
        Arm {
            name: if listed.is_empty() {
                self.stem().into()
            } else {
                format!("{}({})", self.stem(), listed.join(", "))
            },
            family: self.family.clone(),
            command: self.command_with(&params),
            params,
        }
    }

    /// Its command for an arm with these parameters, which has no arguments for the others.
    fn command_with(&self, params: &Params) -> Option<Command> {
        let mut command = self.command.clone()?;
        for axis in self.axes.iter().filter(|axis| !params.contains_key(&axis.name)) {
            placeholders::leave_out(&mut command.words, &axis.name);
        }
        Some(command)
    }

    /// The points of the product of its lists, in the order written, the last varying fastest.
    pub(super) fn grid(&self) -> Vec<Vec<f64>> {
        let mut grid = Vec::from_iter(self.conditions.points(self.parameters()));
        grid.sort_by_cached_key(|numbers| {
            Vec::from_iter(self.axes.iter().zip(numbers).map(|(axis, &number)| axis.place(number)))
        });
        grid.into_iter().map(|numbers| self.point_of(numbers)).collect()
    }

    /// Its least arm, and then those that differ from it in one axis: by each listed value, or a range's middle or end.
    /// The ancestors of that axis are given values that make it active.
    pub(super) fn extremes(&self) -> Vec<Arm> {
        let mut arms = vec![self.arm(&self.least_numbers())];
        for (place, axis) in self.axes.iter().enumerate() {
            let mut numbers = self.least_numbers();
            self.conditions.of(place).for_each(|(ancestor, values)| numbers[ancestor] = values[0]);
            let tried: Vec<f64> = match axis.listed() {
                Some(values) => (0..values.len()).map(|number| number as f64).collect(),
                None => [0.0, 0.5, 1.0].map(|position| axis.parameter().value_at(position)).into(),
            };
            for number in tried {
                numbers[place] = number;
                arms.push(self.arm(&numbers));
            }
        }
        arms
    }

    pub(super) fn holds(&self, point: &[f64]) -> bool {
        self.free_axes().count() == point.len()
            && self.free_axes().zip(point).all(|(axis, &number)| axis.parameter().holds(number))
    }

    pub(super) fn arm_at(&self, point: &[f64]) -> Arm {
        let mut numbers = self.least_numbers();
        let free = numbers.iter_mut().zip(&self.axes).filter(|(_, axis)| is_free(axis));
        free.zip(point).for_each(|((number, _), &value)| *number = value);
        self.arm(&numbers)
    }

    /// The point that makes the same pulls as `arm`, if it has one.
    pub(super) fn locate(&self, arm: &Arm) -> Option<Vec<f64>> {
        let is_same_family = arm.command.is_some() || self.family == arm.family;
        (is_same_family && self.command_with(&arm.params) == arm.command).then(|| self.point_with(&arm.params))?
    }

    /// The point that comes nearest to these parameters along each axis.
    pub(super) fn point_nearest(&self, params: &Params) -> Vec<f64> {
        let mut numbers = Vec::from_iter(self.axes.iter().map(|axis| axis.nearest(params.get(&axis.name))));
        self.conditions.clear_inactive(&self.parameters(), &mut numbers);
        self.point_of(numbers)
    }

    /// The point whose arm has just these parameters, if it has one.
    pub(super) fn point_with(&self, params: &Params) -> Option<Vec<f64>> {
        let mut numbers = self.least_numbers();
        for (name, value) in params {
            let place = self.axes.iter().position(|axis| axis.name == *name)?;
            numbers[place] = self.axes[place].numbers(value).next()?;
        }
        let is_as_due = |(place, axis): (usize, &Axis)| {
            params.contains_key(&axis.name) == self.conditions.is_active(place, &numbers)
        };
        self.axes.iter().enumerate().all(is_as_due).then(|| self.point_of(numbers))
    }
}

/// The place of the axis called `parent`, and its numbers for these values. The error follows "the condition of x".
fn condition(axes: &[Axis], parent: &str, values: &[Value]) -> Result<(usize, Vec<f64>), String> {
    let names = Vec::from_iter(axes.iter().map(|axis| axis.name.as_str()));
    let Some(place) = names.iter().position(|name| *name == parent) else {
        let cure = closest(parent, names.iter().copied())
            .map_or_else(|| format!("it has {}", list(&names)), |meant| format!("did you mean {meant}?"));
        return Err(format!("names {parent}, which is no parameter of this block; {cure}"));
    };
    let axis = &axes[place];
    match values.iter().find(|value| axis.numbers(value).next().is_none()) {
        Some(value) => Err(format!("can never hold for {parent} = {value}, since the block has {axis}")),
        None if values.is_empty() => Err(format!("can never hold, since it lists no value of {parent}")),
        None => Ok((place, values.iter().flat_map(|value| axis.numbers(value)).collect())),
    }
}
