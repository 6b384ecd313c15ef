//! The arms side by side: their ranking, and score against cost.

use maud::{Markup, html};

use super::chart::{self, Axis, COLOURS};
use super::{effects, open};
use crate::report::words;
use crate::store::result::{ArmResult, RunResult};

const UNFOLDED_ROWS: usize = 20;
/// Of an open search, which may have thousands, only so many arms are listed, and so many drawn.
const LISTED_PROPOSALS: usize = 100;
const DRAWN_PROPOSALS: usize = 400;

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
    let axis = score_axis(&result.best, scored.iter().map(|(_, score)| *score).collect(), std::iter::empty());
    let arms = Arms { result, scored, families, axis };
    html! { (arms.ranking()) (arms.against_cost())
        @match &result.open {
            Some(survey) => (open::sections(result, survey, &arms.scored)),
            None => (effects::section(result, &arms.scored, &arms.families)),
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

/// Leaves out scores so far from the winner's that they would squeeze the contenders into one spot. What is to be
/// `shown` stays whatever its distance.
fn score_axis(best: &ArmResult, scores: Vec<f64>, shown: impl Iterator<Item = f64>) -> Axis {
    let gap = |score: f64| (score - best.mean.unwrap_or(score)).abs();
    let mut gaps: Vec<f64> = scores.iter().map(|&score| gap(score)).collect();
    gaps.sort_by(f64::total_cmp);
    let reach = gaps
        .get((gaps.len() / 3).clamp(1, UNFOLDED_ROWS))
        .filter(|&&near| near > 0.0)
        .map_or(f64::INFINITY, |near| 3.0 * near);
    Axis::around(scores.into_iter().filter(|&score| gap(score) <= reach).chain(shown))
}

impl Arms<'_> {
    fn colour(&self, family: &str) -> String {
        chart::colour(self.families.iter().position(|known| *known == family).unwrap_or(COLOURS))
    }

    fn ranking(&self) -> Markup {
        let result = self.result;
        let listed = if result.open.is_some() { result.arms.len().min(LISTED_PROPOSALS) } else { result.arms.len() };
        // These are means, which in an open search spread wider than the levels of the other charts.
        let means = result.arms.iter().take(listed).filter_map(ArmResult::score).collect();
        let axis = score_axis(&result.best, means, result.best.ci95.into_iter().flatten());
        let rows = |skip, take| {
            html! { @for (index, arm) in result.arms.iter().enumerate().skip(skip).take(take) {
                div.row.first[index == 0] title=(arm.cause.clone().unwrap_or_else(|| words::interval(arm))) {
                    span { (index + 1) ". " (arm.id) }
                    (chart::track(axis, arm.score(), arm.ci95.filter(|_| arm.score().is_some()), &self.colour(&arm.model)))
                    span.number { (arm.score().map_or_else(|| "-".into(), words::score)) }
                    span.number { (words::gap(result, arm)) }
                    span.number { (arm.pulls) }
                    span { (words::status(arm)) }
                }
            } }
        };
        html! {
            h2 { "Arms" }
            p.soft {
                "Mean and 95% interval; a hollow dot lies beyond the scale, and an arrow marks an interval that runs off it. "
        "\"Worse by\" is the gap to the winner on the splits that both had. " (words::interval_meaning(result)) " "
                (words::lucky_rival(result).unwrap_or_default())
            }
            div.ranking.arms {
                div.row.head { span { "arm" } (chart::scale(axis)) span.number { (result.metric) } span.number { "worse by" } span.number { "pulls" } span { "status" } }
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
}
