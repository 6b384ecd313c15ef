//! The page for one search.

use maud::{Markup, html};

use super::chart::{self, Axis, COLOURS};
use super::frame::{document, reproduce, warnings};
use super::{arms, columns, curves, evaluation, goals};
use crate::report::{self, verdict, words};
use crate::store::charts::Timeline;
use crate::store::result::RunResult;

pub(crate) fn page(result: &RunResult) -> String {
    let problem = &result.options.problem;
    let unnamed = match &result.dataset {
        Some(_) => "a table",
        None if problem.space.is_empty() => &result.best.model,
        None => &problem.space,
    };
    let subject = problem.dataset.as_deref().unwrap_or(unnamed);
    let body = html! {
        p.soft {
            "tune on " (subject)
            @if let Some(data) = &result.dataset {
                ": " (data.rows) " rows, " (data.features) " features, "
                @if data.classes.is_empty() { "predicting " } @else { (data.classes.len()) " classes of " }
                (data.target)
            }
        }
        h1 { (report::goals::title(result)) ": " (title(&result.best.id)) }
        @if let Some(settings) = words::settings(result) { p.soft { (settings) } }
        @else if title(&result.best.id) != result.best.id { p.soft { (result.best.id) } }
        p { (words::winning_score(result)) " " (words::perspective(result).unwrap_or_default()) }
        @if let Some(numbers) = report::goals::numbers_of_the_winner(result) { p { (numbers) } }
        @if let Some((summary, members)) = words::blend(result) { p { (summary) } ul.soft { @for member in members { li { (member) } } } }
        @if let Some(metrics) = words::other_metrics(result) { p { (metrics) } }
        @if let Some(cost) = words::model_cost(result) { p { (cost) } }
        p { (verdict::in_words(result)) }
        p.soft { (words::spending(result)) }
        (warnings(&result.warnings))
        (goals::sections(result))
        (columns::importance(result))
        @if let (Some(measured), Some(data)) = (&result.evaluation, &result.dataset) { (evaluation::sections(measured, data, result.ensemble.is_some())) }
        (arms::sections(result))
        (curves::section(result))
        @if let Some(timeline) = &result.timeline { (spending(timeline)) }
        (columns::inventory(&result.columns))
        (reproduce(&result.command))
    };
    document(&format!("tune: {subject}"), body)
}

/// A long id gives way to its first word.
fn title(id: &str) -> &str {
    const LONGEST: usize = 40;
    id.split_once('(').filter(|_| id.len() > LONGEST).map_or(id, |(name, _)| name)
}

fn spending(timeline: &Timeline) -> Markup {
    let time = Axis::exactly(0.0, timeline.slice_seconds * timeline.slices.len() as f64);
    let width = 1.0 / timeline.slices.len() as f64;
    let colour_of = |entry: usize| if entry < timeline.arms.len() { entry } else { COLOURS };
    let bars = html! {
        @for (index, slice) in timeline.slices.iter().enumerate() {
            @let total: f64 = slice.iter().sum();
            @for (entry, seconds) in slice.iter().enumerate().filter(|(_, seconds)| **seconds > 0.0) {
                rect class=(chart::colour(colour_of(entry))) shape-rendering="crispEdges"
                    x=(chart::percent(index as f64 * width)) width=(chart::percent(width + 0.0005))
                    y=(chart::percent(1.0 - slice[..=entry].iter().sum::<f64>() / total)) height=(chart::percent(seconds / total)) {}
            }
        }
    };
    let others = timeline.slices.iter().any(|slice| slice.last().is_some_and(|&seconds| seconds > 0.0));
    let names = timeline.arms.iter().map(String::as_str).enumerate();
    html! {
        h2 { "Where the budget went" }
        (chart::plot((time, "seconds since the start"), (Axis::exactly(0.0, 100.0), "% of the time spent on pulls"), bars))
        (chart::legend(names.chain(others.then_some((COLOURS, "all other arms")))))
    }
}
