//! One `[[arms]]` block: a model or command, and the values that each of its parameters may take.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::arm::{Arm, Command, plain};
use super::axis::{Axis, Values};

/// A *point* of a block has one number for each of its free axes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Block {
    pub(super) name: Option<String>,
    pub(super) family: String,
    pub(super) command: Option<Command>,
    /// In the order written.
    pub(super) axes: Vec<Axis>,
}

fn is_free(axis: &Axis) -> bool {
    axis.parameter().count() > 1.0
}

impl Block {
    /// Infinite if it has an open range, even one of whole numbers.
    pub(super) fn size(&self) -> f64 {
        self.axes.iter().map(|axis| axis.listed().map_or(f64::INFINITY, |values| values.len() as f64)).product()
    }

    pub(super) fn stem(&self) -> &str {
        self.name.as_ref().unwrap_or(&self.family)
    }

    /// Those with more than one value.
    pub(super) fn free_axes(&self) -> impl Iterator<Item = &Axis> {
        self.axes.iter().filter(|axis| is_free(axis))
    }

    /// From a value for every axis.
    fn arm(&self, values: Vec<Value>) -> Arm {
        // A block's name stands for its fixed parameters.
        let is_in_name = |(axis, _): &(&Axis, &Value)| self.name.is_none() || !matches!(axis.values, Values::One(_));
        let named = self.axes.iter().zip(&values).filter(is_in_name);
        let listed: Vec<_> = named.map(|(axis, value)| format!("{}={}", axis.name, plain(value))).collect();
        Arm {
            name: if listed.is_empty() {
                self.stem().into()
            } else {
                format!("{}({})", self.stem(), listed.join(", "))
            },
            family: self.family.clone(),
            params: self.axes.iter().map(|axis| axis.name.clone()).zip(values).collect(),
            command: self.command.clone(),
        }
    }

    /// The product of its lists, the last varying fastest.
    pub(super) fn grid(&self) -> Vec<Arm> {
        let mut grid = vec![Vec::new()];
        for values in self.axes.iter().filter_map(Axis::listed) {
            let longer = |row: &Vec<Value>, value: &Value| row.iter().chain([value]).cloned().collect();
            grid = grid.iter().flat_map(|row| values.iter().map(|value| longer(row, value))).collect();
        }
        grid.into_iter().map(|values| self.arm(values)).collect()
    }

    /// Where a point is in the grid.
    pub(super) fn place(&self, point: &[f64]) -> usize {
        let next =
            |place, (axis, &number): (&Axis, &f64)| place * axis.parameter().count() as usize + axis.place(number);
        self.free_axes().zip(point).fold(0, next)
    }

    /// Its least arm, and then those that differ from it in one axis: by each listed value, or a range's middle or end.
    pub(super) fn extremes(&self) -> Vec<Arm> {
        let least: Vec<f64> = self.free_axes().map(|axis| axis.parameter().span().0).collect();
        let mut arms = vec![self.arm_at(&least)];
        for (place, axis) in self.free_axes().enumerate() {
            let numbers = match axis.listed() {
                Some(values) => (1..values.len()).map(|number| number as f64).collect(),
                None => vec![axis.parameter().value_at(0.5), axis.parameter().value_at(1.0)],
            };
            for number in numbers {
                let mut point = least.clone();
                point[place] = number;
                arms.push(self.arm_at(&point));
            }
        }
        arms
    }

    pub(super) fn holds(&self, point: &[f64]) -> bool {
        self.free_axes().count() == point.len()
            && self.free_axes().zip(point).all(|(axis, &number)| axis.parameter().holds(number))
    }

    pub(super) fn arm_at(&self, point: &[f64]) -> Arm {
        let mut numbers = point.iter().copied();
        let value = |axis: &Axis| {
            let number = if is_free(axis) { numbers.next() } else { None };
            axis.value(number.unwrap_or(axis.parameter().span().0))
        };
        self.arm(self.axes.iter().map(value).collect())
    }

    /// The point that makes the same pulls as `arm`, if it has one.
    pub(super) fn locate(&self, arm: &Arm) -> Option<Vec<f64>> {
        let is_same_subject = self.command == arm.command && (arm.command.is_some() || self.family == arm.family);
        if !is_same_subject || self.axes.len() != arm.params.len() {
            return None;
        }
        let mut point = Vec::new();
        for axis in &self.axes {
            let number = axis.number(arm.params.get(&axis.name)?)?;
            point.extend(is_free(axis).then_some(number));
        }
        Some(point)
    }
}
