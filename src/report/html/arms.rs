//! The arms side by side: ranking, score against cost, and the effect of each hyperparameter.

use maud::{Markup, html};
use serde_json::Value;

use super::chart::{self, Axis, COLOURS};
use super::open;
use crate::report::words;
use crate::space::plain;
use crate::store::result::{ArmResult, RunResult};

const UNFOLDED_ROWS: usize = 20;
/// Of an open search, which may have thousands, only so many arms are listed, and so many drawn.
const LISTED_PROPOSALS: usize = 100;
const DRAWN_PROPOSALS: usize = 400;
/// A hyperparameter with more values than this gets a plot, or if it is not numeric, only its best values.
const LISTED_VALUES: usize = 12;

struct Arms<'a> {
    result: &'a RunResult,
    scored: Vec<(&'a ArmResult, f64)>,
    /// In order of their best arms, which fixes their colours.
    families: Vec<&'a str>,
    axis: Axis,
}

pub(super) fn sections(result: &RunResult) -> Markup {
    let stride = if result.open.is_some() { result.arms.len().div_ceil(DRAWN_PROPOSALS) } else { 1 };
    let drawn = result.arms.iter().enumerate().filter(|(rank, _)| *rank < UNFOLDED_ROWS || rank % stride == 0);
    let scored: Vec<_> = drawn.filter_map(|(_, arm)| Some((arm, arm.level.or(arm.score())?))).collect();
    let families = distinct(result.arms.iter().map(|arm| arm.model.as_str()));
    let axis = score_axis(&result.best, scored.iter().map(|(_, score)| *score).collect());
    let arms = Arms { result, scored, families, axis };
    html! { (arms.ranking()) (arms.against_cost())
        @match &result.open {
            Some(survey) => (open::sections(result, survey, &arms.scored)),
            None => (arms.effects()),
        }
    }
}

fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.fold(Vec::new(), |mut seen, item| {
        if !seen.contains(&item) {
            seen.push(item);
        }
        seen
    })
}

/// Leaves out scores so far from the winner's that they would squeeze the contenders into one spot.
fn score_axis(best: &ArmResult, scores: Vec<f64>) -> Axis {
    let gap = |score: f64| (score - best.mean.unwrap_or(score)).abs();
    let mut gaps: Vec<f64> = scores.iter().map(|&score| gap(score)).collect();
    gaps.sort_by(f64::total_cmp);
    let reach = gaps
        .get((gaps.len() / 3).clamp(1, UNFOLDED_ROWS))
        .filter(|&&near| near > 0.0)
        .map_or(f64::INFINITY, |near| 3.0 * near);
    Axis::around(scores.into_iter().chain(best.ci95.into_iter().flatten()).filter(|&score| gap(score) <= reach))
}

impl Arms<'_> {
    fn colour(&self, family: &str) -> String {
        chart::colour(self.families.iter().position(|known| *known == family).unwrap_or(COLOURS))
    }

    fn ranking(&self) -> Markup {
        let result = self.result;
        let listed = if result.open.is_some() { result.arms.len().min(LISTED_PROPOSALS) } else { result.arms.len() };
        let rows = |skip, take| {
            html! { @for (index, arm) in result.arms.iter().enumerate().skip(skip).take(take) {
                div.row.first[index == 0] title=(arm.cause.clone().unwrap_or_else(|| words::interval(arm))) {
                    span { (index + 1) ". " (arm.id) }
                    (chart::track(self.axis, arm.score(), arm.ci95.filter(|_| arm.score().is_some()), &self.colour(&arm.model)))
                    span.number { (arm.score().map_or_else(|| "-".into(), words::score)) }
                    span.number { (arm.pulls) }
                    span { (words::status(arm)) }
                }
            } }
        };
        html! {
            h2 { "Arms" }
            p.soft {
                "Mean and 95% interval; a hollow dot lies beyond the scale. " (words::interval_meaning(result)) " "
                (words::lucky_rival(result).unwrap_or_default())
            }
            div.ranking {
                div.row.head { span { "arm" } (chart::scale(self.axis)) span.number { (result.metric) } span.number { "pulls" } span { "status" } }
                (rows(0, UNFOLDED_ROWS))
                @if result.arms.len() > UNFOLDED_ROWS {
                    details { summary { "The next " (listed - UNFOLDED_ROWS) } (rows(UNFOLDED_ROWS, listed - UNFOLDED_ROWS)) }
                }
            }
        }
    }

    fn against_cost(&self) -> Markup {
        let cost = |arm: &ArmResult| (arm.seconds / arm.pulls.max(1) as f64).max(1e-6);
        let costs = Axis::decades(self.scored.iter().map(|(arm, _)| cost(arm)));
        let dots = html! {
            @for &(arm, score) in self.scored.iter().rev() {
                circle.dot.(self.colour(&arm.model)).beyond[!self.axis.holds(score)] cx=(costs.x(cost(arm))) cy=(self.axis.y(score)) r="4" {
                    title { (arm.id) ": " (words::score(score)) }
                }
            }
            @if let Some(&(winner, score)) = self.scored.first() { circle.ring cx=(costs.x(cost(winner))) cy=(self.axis.y(score)) r="8" {} }
        };
        let named = self.families.iter().copied().take(COLOURS).enumerate();
        html! {
            h2 { "Score against cost" }
            p.soft { "One dot per arm; the winner is ringed." }
            (chart::plot((costs, "seconds per pull"), (self.axis, &format!("{}, {}", self.result.metric, words::direction(self.result))), dots))
            (chart::legend(named.chain((self.families.len() > COLOURS).then_some((COLOURS, "others")))))
        }
    }

    fn effects(&self) -> Markup {
        let mut cards = Vec::new();
        for family in &self.families {
            let members: Vec<_> = self.scored.iter().filter(|(arm, _)| arm.model == *family).collect();
            for name in distinct(members.iter().flat_map(|(arm, _)| arm.params.keys())) {
                let mut values: Vec<_> =
                    members.iter().filter_map(|(arm, score)| Some((arm.params.get(name)?, *score))).collect();
                let badness = |score: f64| if self.result.higher_is_better { -score } else { score };
                values.sort_by(|a, b| badness(a.1).total_cmp(&badness(b.1)));
                let mut seen = std::collections::HashSet::new();
                values.retain(|(value, _)| seen.insert(plain(value)));
                if values.len() > 1 {
                    cards.push(html! { div { h3 { (family) ": " (name) } (self.effect(family, name, values)) } });
                }
            }
        }
        html! { @if !cards.is_empty() {
            h2 { "Effect of each hyperparameter" }
            p.soft { "The best score reached with each value, on each card's own scale. Arms that left early have few pulls, so small differences mean little." }
            div.cards { @for card in cards { (card) } }
        } }
    }

    /// `values` holds the best score with each value, best first.
    fn effect(&self, family: &str, name: &str, mut values: Vec<(&Value, f64)>) -> Markup {
        let (best, class) = (values[0].0, self.colour(family));
        let numbers: Option<Vec<_>> = values.iter().map(|(value, score)| Some((value.as_f64()?, *score))).collect();
        if let Some(mut points) = numbers.filter(|points| points.len() > LISTED_VALUES) {
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            let x = Axis::suiting(points.iter().map(|point| point.0).collect());
            let y = Axis::around(points.iter().map(|point| point.1));
            return chart::plot((x, name), (y, &self.result.metric), chart::series(x, y, &points, &class));
        }
        values.truncate(LISTED_VALUES);
        values.sort_by(|a, b| a.0.as_f64().unwrap_or(f64::MAX).total_cmp(&b.0.as_f64().unwrap_or(f64::MAX)));
        let axis = Axis::around(values.iter().map(|(_, score)| *score));
        html! { @for (value, score) in values {
            div.row.first[value == best] { span { (plain(value)) } (chart::track(axis, Some(score), None, &class)) span.number { (words::score(score)) } }
        } }
    }
}
