//! The effect of each hyperparameter among listed arms.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use maud::{Markup, html};
use serde_json::Value;

use super::chart::{self, Axis};
use crate::report::words;
use crate::space::plain;
use crate::store::result::{ArmResult, RunResult};

/// A hyperparameter with more values than this gets a plot, or if it is not numeric, only its best values.
const LISTED_VALUES: usize = 12;

/// `families` are in the order of their colours.
pub(super) fn section(result: &RunResult, scored: &[(&ArmResult, f64)], families: &[&str]) -> Markup {
    let badness = |score: f64| if result.higher_is_better { -score } else { score };
    let mut cards = Vec::new();
    for (place, family) in families.iter().enumerate() {
        let mut members: Vec<_> = scored.iter().copied().filter(|(arm, _)| arm.model == *family).collect();
        members.sort_by(|a, b| badness(a.1).total_cmp(&badness(b.1)));
        let mut seen = HashSet::new();
        for name in members.iter().flat_map(|(arm, _)| arm.params.keys()).filter(|name| seen.insert(*name)) {
            if let Some(values) = best_by_value(&members, name) {
                cards.push(html! { div { h3 { (family) ": " (name) } (card(name, values, &result.metric, &chart::colour(place))) } });
            }
        }
    }
    html! { @if !cards.is_empty() {
        h2 { "Effect of each hyperparameter" }
        p.soft {
            "The best score reached with each value, on each card's own scale, among arms that differ in it alone. "
            "Arms that left early have few pulls, so small differences mean little."
        }
        div.cards { @for card in cards { (card) } }
    } }
}

/// The best score with each value, best first as the `arms` are. None if the parameter never varies on its own.
fn best_by_value<'a>(arms: &[(&'a ArmResult, f64)], name: &str) -> Option<Vec<(&'a Value, f64)>> {
    let mut companions: BTreeMap<String, BTreeSet<&String>> = BTreeMap::new();
    for (arm, value) in arms.iter().filter_map(|(arm, _)| Some((arm, arm.params.get(name)?))) {
        companions.entry(plain(value)).or_default().extend(arm.params.keys());
    }
    // A parameter that exists only with some of the values is part of their effect.
    let shared = companions.into_values().reduce(|shared, own| &shared & &own)?;
    let others = |arm: &ArmResult| -> BTreeMap<String, String> {
        arm.params
            .iter()
            .filter(|(other, _)| *other != name && shared.contains(other))
            .map(|(other, value)| (other.clone(), plain(value)))
            .collect()
    };
    let having: Vec<_> =
        arms.iter().filter_map(|&(arm, score)| Some((others(arm), arm.params.get(name)?, score))).collect();
    let mut tried: BTreeMap<_, BTreeSet<String>> = BTreeMap::new();
    for (others, value, _) in &having {
        tried.entry(others).or_default().insert(plain(value));
    }
    // Settings that were tried with other values would lend their own effect to those.
    let values = having.iter().map(|(others, ..)| &tried[others]).find(|values| values.len() > 1)?;
    let mut seen = HashSet::new();
    let fair = having.iter().filter(|(others, value, _)| tried[others] == *values && seen.insert(plain(value)));
    Some(fair.map(|&(_, value, score)| (value, score)).collect())
}

fn card(name: &str, mut values: Vec<(&Value, f64)>, metric: &str, class: &str) -> Markup {
    let best = values[0].0;
    let numbers: Option<Vec<_>> = values.iter().map(|(value, score)| Some((value.as_f64()?, *score))).collect();
    if let Some(mut points) = numbers.filter(|points| points.len() > LISTED_VALUES) {
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let x = Axis::suiting(points.iter().map(|point| point.0).collect());
        let y = Axis::around(points.iter().map(|point| point.1));
        return chart::plot((x, name), (y, metric), chart::series(x, y, &points, class));
    }
    values.truncate(LISTED_VALUES);
    values.sort_by(|a, b| a.0.as_f64().unwrap_or(f64::MAX).total_cmp(&b.0.as_f64().unwrap_or(f64::MAX)));
    let axis = Axis::around(values.iter().map(|(_, score)| *score));
    html! { @for (value, score) in values {
        div.row.first[value == best] { span { (plain(value)) } (chart::track(axis, Some(score), None, class)) span.number { (words::score(score)) } }
    } }
}
