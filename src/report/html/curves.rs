//! The learning curves of a search whose pulls report steps.

use maud::{Markup, html};

use super::chart::{self, Axis, COLOURS};
use crate::report::words;
use crate::store::result::{ArmResult, RunResult, Status};

const MOST_CURVES: usize = 150;
/// The worst scores would squeeze the rest into a line, so the scale holds only this share of the points.
const SHARE_ON_SCALE: f64 = 0.85;
const LABELS: [(usize, &str); 3] = [(0, "the winner"), (1, "ran to its end"), (COLOURS, "stopped early")];

pub(super) fn section(result: &RunResult) -> Markup {
    let arms = Vec::from_iter(result.arms.iter().filter(|arm| !arm.curve.is_empty()).take(MOST_CURVES));
    let Some(steps) = result.steps.filter(|_| !arms.is_empty()) else { return html! {} };
    let mut scores = Vec::from_iter(arms.iter().flat_map(|arm| points(arm)).map(|(_, score)| score));
    scores.sort_by(|a, b| if result.higher_is_better { b.total_cmp(a) } else { a.total_cmp(b) });
    scores.truncate((SHARE_ON_SCALE * scores.len() as f64).ceil() as usize);
    let (x, y) = (Axis::exactly(0.0, steps.max as f64), Axis::around(scores));
    // The winner is drawn last, on top.
    let curves = html! { @for arm in arms.iter().rev() {
        @let (colour, _) = LABELS[match arm.status { Status::Winner => 0, Status::Stopped => 2, _ => 1 }];
        @let points = Vec::from_iter(points(arm).filter(|&(_, score)| y.holds(score)));
        g class=(chart::colour(colour)) {
            @for pair in points.windows(2) { line x1=(x.x(pair[0].0)) y1=(y.y(pair[0].1)) x2=(x.x(pair[1].0)) y2=(y.y(pair[1].1)) {} }
            @if let Some(&(step, score)) = points.last() { circle cx=(x.x(step)) cy=(y.y(score)) r="2.5" {} }
        }
    } };
    html! {
        h2 { "Learning curves" }
        p.soft { "One pull each of the " (arms.len()) " leading arms. The poorest scores lie beyond the scale." }
        (chart::plot((x, "step"), (y, &format!("{}, {}", result.metric, words::direction(result))), curves))
        (chart::legend(LABELS))
    }
}

/// At most about 50, which is as many as a line needs.
fn points(arm: &ArmResult) -> impl Iterator<Item = (f64, f64)> {
    let kept = arm.curve.iter().rev().step_by(arm.curve.len().div_ceil(50)).rev();
    kept.filter_map(|&(step, score)| Some((step as f64, score?)))
}
