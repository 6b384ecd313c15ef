//! Which parameters of a block are active, given the values of the others.
//!
//! A point keeps a number for every parameter. That of an inactive one is its least, so that equal arms are equal points.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::parameter::Parameter;

/// By a parameter's place, the values that each of its ancestors must have. A parent's own conditions are copied to its
/// descendants, so that parameters can be tested in any order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Conditions(BTreeMap<usize, BTreeMap<usize, Vec<f64>>>);

impl Conditions {
    /// Makes `child` active only where `parent` is active and has one of the `values`.
    pub(crate) fn add(&mut self, child: usize, parent: usize, values: Vec<f64>) {
        let inherited = self.of(parent).map(|(ancestor, values)| (ancestor, values.to_vec()));
        let added = Vec::from_iter(inherited.chain([(parent, values)]));
        self.0.entry(child).or_default();
        for (_, needs) in self.0.iter_mut().filter(|(place, needs)| **place == child || needs.contains_key(&child)) {
            for (ancestor, values) in &added {
                needs.entry(*ancestor).or_insert_with(|| values.clone()).retain(|value| values.contains(value));
            }
        }
    }

    /// Each ancestor of the parameter at this place, with the values that it must have.
    pub(crate) fn of(&self, place: usize) -> impl Iterator<Item = (usize, &[f64])> {
        self.0.get(&place).into_iter().flatten().map(|(&ancestor, values)| (ancestor, &values[..]))
    }

    fn depends_on(&self, place: usize, ancestor: usize) -> bool {
        self.of(place).any(|(own, _)| own == ancestor)
    }

    pub(crate) fn is_active(&self, place: usize, values: &[f64]) -> bool {
        self.of(place).all(|(ancestor, allowed)| allowed.contains(&values[ancestor]))
    }

    /// Gives each inactive parameter its least value.
    pub(crate) fn clear_inactive(&self, parameters: &[Parameter], values: &mut [f64]) {
        for &place in self.0.keys() {
            if !self.is_active(place, values) {
                values[place] = least(parameters[place]);
            }
        }
    }

    /// The error is the place of a parameter whose condition is circular or can never hold, and a sentence that says so.
    pub(crate) fn check(
        &self,
        parameters: &[Parameter],
        name: impl Fn(usize) -> String,
    ) -> Result<(), (usize, String)> {
        let fault = |place, cause: String| Err((place, format!("the condition of {} {cause}", name(place))));
        // Ancestors come first, since their faults are inherited.
        let mut places = Vec::from_iter(self.0.keys().copied());
        places.sort_by_key(|&place| self.of(place).count());
        if let Some(&place) = places.iter().find(|&&place| self.depends_on(place, place)) {
            let others = self.of(place).filter(|&(other, _)| other != place && self.depends_on(other, place));
            let circle = String::from_iter(others.map(|(other, _)| format!(", by way of {}", name(other))));
            return fault(place, format!("is circular: it depends on itself{circle}; remove one condition"));
        }
        for place in places {
            for (ancestor, values) in self.of(place) {
                let cause = match parameters.get(ancestor).filter(|_| place < parameters.len()) {
                    None => "names a parameter that the block lacks".into(),
                    Some(parameter) if parameter.count().is_infinite() => {
                        format!("needs exact values of {}, a range of real numbers; make that a list", name(ancestor))
                    }
                    Some(parameter) if values.iter().any(|&value| parameter.holds(value)) => continue,
                    Some(_) => format!(
                        "can never hold: no value of {} meets it together with the conditions that it rests on",
                        name(ancestor)
                    ),
                };
                return fault(place, cause);
            }
        }
        Ok(())
    }

    /// Every point of parameters that each have only so many values. The last varies fastest, but a child always varies
    /// faster than its parents.
    pub(crate) fn points(&self, parameters: Vec<Parameter>) -> impl Iterator<Item = Vec<f64>> {
        let mut order = Vec::from_iter(0..parameters.len());
        order.sort_by_key(|&place| self.of(place).count());
        let first = Vec::from_iter(parameters.iter().copied().map(least));
        std::iter::successors(Some(first), move |values| {
            let mut values = values.clone();
            for &place in order.iter().rev() {
                if values[place] < parameters[place].span().1 && self.is_active(place, &values) {
                    values[place] += 1.0;
                    return Some(values);
                }
                values[place] = least(parameters[place]);
            }
            None
        })
    }

    /// How many points there are, which may be infinite. Counting may stop once it has passed `enough`.
    pub(crate) fn count(&self, parameters: &[Parameter], enough: f64) -> f64 {
        let product: f64 = parameters.iter().map(|parameter| parameter.count()).product();
        if self.0.is_empty() || parameters.iter().any(|parameter| parameter.count().is_infinite()) {
            return product;
        }
        // Only the parents' values are gone through. The other parameters multiply.
        let is_childless = |&place: &usize| !self.0.values().any(|needs| needs.contains_key(&place));
        let (childless, mut parents) =
            (Vec::from_iter((0..parameters.len()).filter(is_childless)), parameters.to_vec());
        childless.iter().for_each(|&place| parents[place] = Parameter::Unordered(1));
        let mut count = 0.0;
        for values in self.points(parents) {
            let active = childless.iter().filter(|&&place| self.is_active(place, &values));
            count += active.map(|&place| parameters[place].count()).product::<f64>();
            if count > enough {
                break;
            }
        }
        count
    }
}

/// Adding zero turns -0 into 0, so that equal values have equal bits.
fn least(parameter: Parameter) -> f64 {
    parameter.span().0 + 0.0
}
