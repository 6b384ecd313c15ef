//! The page for a comparison of strategies.

use maud::{Markup, html};

use super::chart::{self, Axis};
use super::frame::{document, reproduce, warnings};
use crate::bandit::StrategyKind;
use crate::report::{study, words};
use crate::store::comparison::{Comparison, Entry, RandomComparison};

const SHOWN_ARMS: usize = 20;

pub(crate) fn page(comparison: &Comparison) -> String {
    let budgets = study::by_budget(comparison);
    let rates = Axis::exactly(
        0.0,
        1.03 * comparison.strategies.iter().map(|entry| entry.performance.ci95[1].clamp(0.0, 1.0)).fold(0.01, f64::max),
    );
    let scores = Axis::around(comparison.arms.iter().take(SHOWN_ARMS).map(|arm| arm.mean));
    let body = html! {
        p.soft { "tune compare" }
        h1 { "Which strategy suits this problem" }
        @for entries in &budgets { p { (study::advice(entries)) } }
        p.soft { (study::legend(comparison)) " " (study::method(comparison)) }
        (warnings(&comparison.warnings))
        @if budgets.len() > 1 { (curves(comparison, rates)) }
        @for entries in &budgets {
            h2 { "Failure rate with " (study::budget_label(entries[0])) }
            div.ranking {
                div.row.head { span { "strategy" } (chart::scale(rates)) span.number { "failure" } span.number { "pulls" } span { "regret" } }
                @for Entry { performance: run, .. } in entries {
                    div.row {
                        span { (run.name) } (chart::track(rates, Some(run.failure), Some(run.ci95), &chart::colour(place(run.name))))
                        span.number { (format!("{:.3}", run.failure)) } span.number { (format!("{:.0}", run.mean_pulls)) } span { (format!("{:.5}", run.regret)) }
                    }
                }
            }
        }
        h2 { "The best recorded arms" }
        div.ranking {
            div.row.head { span { "arm" } (chart::scale(scores)) span.number { "mean" } span.number { "seconds" } }
            @for arm in comparison.arms.iter().take(SHOWN_ARMS) {
                div.row { span { (arm.id) } (chart::track(scores, Some(arm.mean), None, "c0")) span.number { (words::score(arm.mean)) } span.number { (format!("{:.4}", arm.seconds)) } }
            }
        }
        (reproduce(&comparison.command))
    };
    document("tune compare", body)
}

fn place(strategy: StrategyKind) -> usize {
    StrategyKind::ALL.iter().position(|&kind| kind == strategy).unwrap_or(chart::COLOURS)
}

fn curves(comparison: &Comparison, rates: Axis) -> Markup {
    let rounds = Axis::around(comparison.strategies.iter().filter_map(|entry| entry.rounds));
    let points = |kind| {
        let entries = comparison.strategies.iter().filter(|entry| entry.performance.name == kind);
        let mut points: Vec<_> = entries.filter_map(|entry| Some((entry.rounds?, entry.performance.failure))).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points
    };
    let shown: Vec<_> = StrategyKind::ALL
        .iter()
        .map(|&kind| (place(kind), kind.to_string(), points(kind)))
        .filter(|(_, _, points)| !points.is_empty())
        .collect();
    html! {
        h2 { "Failure against budget" }
        (chart::plot((rounds, "budget, in rounds"), (rates, "failure rate"), html! { @for (place, _, points) in &shown { (chart::series(rounds, rates, points, &chart::colour(*place))) } }))
        (chart::legend(shown.iter().map(|(place, name, _)| (*place, name.as_str()))))
    }
}

/// An open search beside random search.
pub(crate) fn random_page(comparison: &RandomComparison) -> String {
    let ends = comparison.methods.iter().flat_map(|method| method.ci95.unwrap_or([method.mean; 2]));
    let scores = Axis::around(ends);
    let body = html! {
        p.soft { "tune compare" }
        h1 { "The search beside random search" }
        p { (study::against_random::advice(comparison)) }
        p.soft { (study::against_random::method(comparison)) }
        div.ranking {
            div.row.head { span { "method" } (chart::scale(scores)) span.number { (comparison.metric) } span.number { "pulls" } span { "trials won" } }
            @for (index, method) in study::against_random::sorted(comparison).into_iter().enumerate() {
                div.row {
                    span { (method.name) } (chart::track(scores, Some(method.mean), method.ci95, &chart::colour(index)))
                    span.number { (words::score(method.mean)) } span.number { (format!("{:.0}", method.mean_pulls)) } span { (method.wins) }
                }
            }
        }
        (reproduce(&comparison.command))
    };
    document("tune compare", body)
}
