//! The score against each number that a goal reads, with its bounds and the front of a trade-off.

use maud::{Markup, html};

use super::chart::{self, Axis, COLOURS};
use crate::report::{goals, words};
use crate::store::result::{ArmResult, RunResult};

const MOST_DOTS: usize = 400;
/// The worst scores would squeeze the rest into a line, so the scale holds only this share of them, and the front.
const SHARE_ON_SCALE: f64 = 0.8;

pub(super) fn sections(result: &RunResult) -> Markup {
    let goals = &result.options.search.goals;
    html! { @for name in goals.names() {
        @let front = if goals.trade_off.as_deref() == Some(name) { &result.front[..] } else { &[] };
        h2 { "Score against " (name) }
        p.soft {
            "A dot per arm; the winner is ringed, and a hollow dot lies beyond the scale. "
            @if goals.has_bounds() { "Grey arms were not shown to meet the bounds, which are dashed. " }
            @if !front.is_empty() { "The line is the front. " (goals::front_meaning(result, name)) }
        }
        (plot(result, name, front))
        @if !front.is_empty() { (list(result, name, front)) }
    } }
}

fn plot(result: &RunResult, name: &str, front: &[ArmResult]) -> Markup {
    let point = |arm: &ArmResult| Some((*arm.reported.get(name)?, arm.level?));
    let drawn = result.arms.iter().step_by(result.arms.len().div_ceil(MOST_DOTS));
    let dots = Vec::from_iter(drawn.filter_map(|arm| Some((arm, point(arm)?))));
    let (corners, winner) = (Vec::from_iter(front.iter().filter_map(point)), point(&result.best));
    let bounds = Vec::from_iter(result.options.search.goals.range(name).into_iter().filter(|end| end.is_finite()));
    if dots.is_empty() {
        return html! {};
    }
    let mut scores = Vec::from_iter(dots.iter().map(|(_, (_, score))| *score));
    scores.sort_by(|a, b| if result.higher_is_better { b.total_cmp(a) } else { a.total_cmp(b) });
    scores.truncate((SHARE_ON_SCALE * scores.len() as f64).ceil() as usize);
    let y = Axis::around(scores.into_iter().chain(corners.iter().chain(&winner).map(|point| point.1)));
    let points = dots.iter().map(|(_, point)| point).chain(&corners);
    let x = Axis::suiting(points.map(|point| point.0).chain(bounds.iter().copied()).collect());
    let marks = html! {
        @for &bound in &bounds { line.ideal x1=(x.x(bound)) x2=(x.x(bound)) y1="0" y2="100%" {} }
        @for &(arm, (number, score)) in dots.iter().rev() {
            @let colour = chart::colour(if arm.meets_bounds == Some(false) { COLOURS } else { 0 });
            circle.dot.(colour).beyond[!y.holds(score)] cx=(x.x(number)) cy=(y.y(score)) r="2.5" { title { (arm.id) } }
        }
        (chart::series(x, y, &corners, &chart::colour(1)))
        @if let Some((number, score)) = winner { circle.ring cx=(x.x(number)) cy=(y.y(score)) r="8" {} }
    };
    chart::plot((x, name), (y, &format!("{}, {}", result.metric, words::direction(result))), marks)
}

fn list(result: &RunResult, name: &str, front: &[ArmResult]) -> Markup {
    html! { div.front {
        div.row.head { span { "arm" } span.number { (name) } span.number { (result.metric) } span.number { "pulls" } }
        @for (place, arm) in front.iter().enumerate() { div.row {
            span { (place + 1) ". " (arm.id) }
            span.number { (goals::number(arm, name)) }
            span.number { (arm.mean.map(words::score).unwrap_or_default()) }
            span.number { (arm.pulls) }
        } }
    } }
}
