//! What an open search learned: the best score over time, which parameters matter, and the score against each.

use maud::{Markup, html};

use super::chart::{self, Axis};
use crate::report::words;
use crate::space::plain;
use crate::store::charts::Timeline;
use crate::store::result::{ArmResult, BlockSurvey, RunResult, Survey};

/// The worst arms would squeeze the rest into a line, so the scale holds only this share.
const SHARE_ON_SCALE: f64 = 0.8;
const LISTED_VALUES: usize = 12;
const DRAWN_BLOCKS: usize = 6;

/// `scored` are the arms to draw, best first, each with its level.
pub(super) fn sections(result: &RunResult, survey: &Survey, scored: &[(&ArmResult, f64)]) -> Markup {
    let mut blocks: Vec<_> =
        survey.blocks.iter().enumerate().filter(|(_, block)| !block.parameters.is_empty()).collect();
    blocks.sort_by_key(|(place, _)| scored.iter().position(|(arm, _)| arm.block == Some(*place)).unwrap_or(usize::MAX));
    html! {
        @if let Some(timeline) = result.timeline.as_ref().filter(|timeline| !timeline.leaders.is_empty()) { (progress(result, timeline)) }
        @for (place, block) in blocks.into_iter().take(DRAWN_BLOCKS) {
            @let arms: Vec<_> = scored.iter().copied().filter(|(arm, _)| arm.block == Some(place)).collect();
            @if arms.len() > 1 { (parameters(result, block, &arms)) }
        }
    }
}

fn progress(result: &RunResult, timeline: &Timeline) -> Markup {
    let end = timeline.slice_seconds * timeline.slices.len() as f64;
    let (time, scores) = (Axis::exactly(0.0, end), Axis::around(timeline.leaders.iter().map(|(_, score)| *score)));
    let ends = timeline.leaders.iter().skip(1).map(|(at, _)| *at).chain([end]);
    let steps: Vec<_> =
        timeline.leaders.iter().zip(ends).flat_map(|(&(at, score), until)| [(at, score), (until, score)]).collect();
    let line = html! { g class=(chart::colour(0)) { @for pair in steps.windows(2) {
        line x1=(time.x(pair[0].0)) y1=(scores.y(pair[0].1)) x2=(time.x(pair[1].0)) y2=(scores.y(pair[1].1)) {}
    } } };
    html! {
        h2 { "Best score over time" }
        p.soft { "The arm that led at each moment, scored by all the pulls it came to have. A step back is a lead that luck had won." }
        (chart::plot((time, "seconds since the start"), (scores, &format!("{}, {}", result.metric, words::direction(result))), line))
    }
}

fn parameters(result: &RunResult, block: &BlockSurvey, arms: &[(&ArmResult, f64)]) -> Markup {
    let mut parameters: Vec<_> = block.parameters.iter().collect();
    parameters.sort_by(|a, b| b.importance.unwrap_or(0.0).total_cmp(&a.importance.unwrap_or(0.0)));
    let mut levels: Vec<f64> = arms.iter().map(|(_, level)| *level).collect();
    levels.sort_by(|a, b| if result.higher_is_better { b.total_cmp(a) } else { a.total_cmp(b) });
    let scores = Axis::around(levels.iter().copied().take((SHARE_ON_SCALE * levels.len() as f64).ceil() as usize));
    let shares = Axis::exactly(0.0, 100.0);
    html! {
        @if parameters[0].importance.is_some() {
            h2 { "Which parameters matter: " (block.name) }
            p.soft { "Each one's share in how the predicted score varies when it alone moves away from the best arms." }
            div.cards { div { @for parameter in &parameters {
                @let share = 100.0 * parameter.importance.unwrap_or(0.0);
                div.row {
                    span { (parameter.name) } (chart::track(shares, Some(share), Some([0.0, share]), &chart::colour(0)))
                    span.number { (format!("{share:.0}%")) }
                }
            } } }
        }
        h2 { "Score against each parameter: " (block.name) }
        p.soft { "A dot per arm, less the luck of its splits; the best is ringed, and a hollow dot lies beyond the scale." }
        div.cards { @for parameter in &parameters {
            @let having: Vec<_> = arms.iter().copied().filter(|(arm, _)| arm.params.contains_key(&parameter.name)).collect();
            @if !having.is_empty() { div { (against(&parameter.name, &having, (scores, &result.metric))) } }
        } }
    }
}

fn against(name: &str, arms: &[(&ArmResult, f64)], (scores, metric): (Axis, &str)) -> Markup {
    let numbers: Option<Vec<(f64, f64)>> =
        arms.iter().map(|(arm, level)| Some((arm.params.get(name)?.as_f64()?, *level))).collect();
    let Some(points) = numbers else {
        return best_by_value(name, arms, scores);
    };
    let values = Axis::suiting(points.iter().map(|point| point.0).collect());
    let dots = html! {
        @for &(value, level) in points.iter().rev() {
            circle.dot.(chart::colour(0)).beyond[!scores.holds(level)] cx=(values.x(value)) cy=(scores.y(level)) r="2.5" {}
        }
        circle.ring cx=(values.x(points[0].0)) cy=(scores.y(points[0].1)) r="7" {}
    };
    chart::plot((values, name), (scores, metric), dots)
}

/// For choices that have no order: the best arm with each.
fn best_by_value(name: &str, arms: &[(&ArmResult, f64)], scores: Axis) -> Markup {
    let mut seen = std::collections::BTreeSet::new();
    let values = arms.iter().filter_map(|(arm, level)| Some((plain(arm.params.get(name)?), *level)));
    let best: Vec<_> = values.filter(|(value, _)| seen.insert(value.clone())).take(LISTED_VALUES).collect();
    html! {
        h3 { (name) ": the best arm with each value" }
        @for (value, level) in best {
            div.row { span { (value) } (chart::track(scores, Some(level), None, &chart::colour(0))) span.number { (words::score(level)) } }
        }
    }
}
