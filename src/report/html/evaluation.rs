//! The winner's confusion matrix and calibration, or its predicted numbers and residuals.

use maud::{Markup, html};

use super::chart::{self, Axis};
use crate::store::charts::{Evaluation, Scatter};
use crate::store::summary::DatasetSummary;

const SHOWN_CLASSES: usize = 30;

pub(super) fn sections(evaluation: &Evaluation, data: &DatasetSummary, is_blend: bool) -> Markup {
    let (rows, left, right) = match &evaluation.scatter {
        Some(scatter) => (scatter.rows as u64, predicted_against_actual(scatter, &data.target), residuals(scatter)),
        None => {
            let rows = evaluation.confusion.iter().map(|counts| total(counts)).sum();
            (rows, confusion(&evaluation.confusion, &data.classes), calibration(evaluation, &data.classes))
        }
    };
    html! {
        h2 {
            @if is_blend { "The blend on " } @else { "The winner on " }
            (rows) @if evaluation.on_holdout { " held-out rows" } @else { " test rows" }
        }
        div.pair { div { (left) } div { (right) } }
    }
}

fn predicted_against_actual(scatter: &Scatter, target: &str) -> Markup {
    let axis = Axis::around(scatter.points.iter().flatten().copied());
    let marks = html! {
        line.ideal x1="0" y1="100%" x2="100%" y2="0" {}
        @for &[predicted, actual] in &scatter.points { circle.speck.c0 cx=(axis.x(predicted)) cy=(axis.y(actual)) r="2.5" {} }
    };
    html! {
        h3 { "Predicted against actual" }
        p.soft {
            "Exact predictions lie on the diagonal."
            @if scatter.points.len() < scatter.rows { " Both charts show " (scatter.points.len()) " of the rows." }
        }
        (chart::plot((axis, "predicted"), (axis, &format!("actual {target}")), marks))
    }
}

fn residuals(scatter: &Scatter) -> Markup {
    let points = || scatter.points.iter().map(|[predicted, actual]| (*predicted, actual - predicted));
    let across = Axis::around(points().map(|point| point.0));
    let up = Axis::around(points().flat_map(|(_, residual)| [residual, -residual]));
    let marks = html! {
        line.ideal x1="0" y1="50%" x2="100%" y2="50%" {}
        @for (predicted, residual) in points() { circle.speck.c0 cx=(across.x(predicted)) cy=(up.y(residual)) r="2.5" {} }
    };
    html! {
        h3 { "Residuals" }
        p.soft { "A bend shows a pattern that the model missed; a funnel, errors that grow with the prediction." }
        (chart::plot((across, "predicted"), (up, "actual less predicted"), marks))
    }
}

fn total(counts: &[u32]) -> u64 {
    counts.iter().map(|&count| u64::from(count)).sum()
}

fn confusion(counts: &[Vec<u32>], classes: &[String]) -> Markup {
    let mut shown: Vec<_> = classes.iter().zip(counts).enumerate().collect();
    shown.sort_by_key(|(_, (_, row))| std::cmp::Reverse(total(row)));
    shown.truncate(SHOWN_CLASSES);
    shown.sort_by_key(|(class, _)| *class);
    // Long names would not fit above the columns, so letters stand for them.
    let lettered = classes.iter().any(|name| name.chars().count() > 6);
    let letter = |place: usize| format!("{}{}", (b'A' + (place % 26) as u8) as char, "'".repeat(place / 26));
    html! {
        h3 { "Confusion matrix" }
        p.soft {
            "A row per true class, a column per predicted class."
            @if classes.len() > SHOWN_CLASSES { " Only the " (SHOWN_CLASSES) " largest classes are shown." }
        }
        div.scroll { table {
            thead { tr { th {} @for (place, (_, (name, _))) in shown.iter().enumerate() {
                th scope="col" title=(name) { @if lettered { (letter(place)) } @else { (name) } }
            } } }
            tbody { @for (place, (_, (name, row))) in shown.iter().enumerate() { tr {
                th scope="row" title=(name) { @if lettered { (letter(place)) ": " } (name) }
                @for (predicted, _) in &shown {
                    @let count = row.get(*predicted).copied().unwrap_or(0);
                    td style={ "--share:" (format!("{:.2}", f64::from(count) / total(row).max(1) as f64)) } { (count) }
                }
            } } }
        } }
    }
}

fn calibration(evaluation: &Evaluation, classes: &[String]) -> Markup {
    let unit = Axis::exactly(0.0, 1.0);
    let largest = evaluation.calibration.iter().map(|bin| bin.rows).max().unwrap_or(1).max(1);
    let marks = html! {
        line.ideal x1="0" y1="100%" x2="100%" y2="0" {}
        @for bin in &evaluation.calibration {
            @let radius = 2.5 + 6.5 * (f64::from(bin.rows) / f64::from(largest)).sqrt();
            circle.dot.c0 cx=(unit.x(bin.predicted)) cy=(unit.y(bin.observed)) r=(format!("{radius:.1}")) { title { (bin.rows) " rows" } }
        }
    };
    let observed = match classes {
        [_, second] => format!("share that are {second}"),
        _ => "share predicted correctly".into(),
    };
    html! {
        h3 { "Calibration" }
        p.soft { "Probabilities that can be taken at face value lie on the diagonal. Larger dots hold more rows." }
        (chart::plot((unit, "predicted probability"), (unit, &observed), marks))
    }
}
