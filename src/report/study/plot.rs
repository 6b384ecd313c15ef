//! Failure rates as SVG.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::store::comparison::Comparison;
use crate::store::comparison::Performance;
use crate::study::simulate::Simulation;
use crate::support::text::{printable, shortened};

/// Okabe and Ito's palette, which colour-blind readers can tell apart.
const PALETTE: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(120, 120, 120),
    RGBColor(204, 121, 167),
    RGBColor(213, 94, 0),
];
const FONT: (&str, u32) = ("sans-serif", 17);
const WIDTH: u32 = 900;
const LEGEND_LINE: u32 = 26;
const TITLE: &str = "How often each strategy named a wrong arm";
const TITLE_HEIGHT: u32 = 40;
const ROW_HEIGHT: u32 = 24;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn std::error::Error>>;

/// A name, and its points in order of x.
type Curve<'a> = (String, Vec<(f64, &'a Performance)>);

fn curves_by_name<'a>(points: impl Iterator<Item = (String, f64, &'a Performance)>) -> Vec<Curve<'a>> {
    let mut curves: Vec<Curve> = Vec::new();
    for (name, x, run) in points {
        match curves.iter_mut().find(|(known, _)| *known == name) {
            Some((_, points)) => points.push((x, run)),
            None => curves.push((name, vec![(x, run)])),
        }
    }
    curves.iter_mut().for_each(|(_, points)| points.sort_by(|a, b| a.0.total_cmp(&b.0)));
    curves
}

pub(crate) fn compare(comparison: &Comparison) -> Result<String, String> {
    let entries = &comparison.strategies;
    let curves = curves_by_name(
        entries
            .iter()
            .map(|entry| (entry.performance.name.to_string(), entry.rounds.unwrap_or(1.0), &entry.performance)),
    );
    if curves.iter().any(|(_, points)| points.len() > 1) {
        return draw(&curves, 460, |area| lines(area, &curves, "budget, in rounds", false));
    }
    let rows: Vec<_> = entries
        .iter()
        .map(|entry| (entry.performance.name.to_string(), std::slice::from_ref(&entry.performance)))
        .collect();
    draw(&[], 80 + ROW_HEIGHT * rows.len() as u32, |area| dots(area, &rows))
}

pub(crate) fn simulate(simulation: &Simulation) -> Result<String, String> {
    let runs = || simulation.setups.iter().flat_map(|setup| setup.strategies.iter().map(move |run| (setup, run)));
    if simulation.setups.iter().all(|setup| setup.equal_cost.is_some()) {
        let curves = curves_by_name(runs().map(|(setup, run)| {
            (format!("{}, {}", run.name, setup.consumption), setup.equal_cost.map_or(1.0, f64::recip), run)
        }));
        return draw(&curves, 460, |area| lines(area, &curves, "1 / d, where d is the mean cost of a pull", true));
    }
    let rows: Vec<_> = simulation.setups.iter().map(|setup| (setup.label.clone(), &setup.strategies[..])).collect();
    draw(
        &curves_by_name(runs().map(|(_, run)| (run.name.to_string(), 0.0, run))),
        80 + ROW_HEIGHT * rows.len() as u32,
        |area| dots(area, &rows),
    )
}

/// The title and a legend for the curves, with the chart below it.
fn draw(curves: &[Curve], height: u32, chart: impl FnOnce(&Area) -> Drawn) -> Result<String, String> {
    let column_width = 50 + 8 * curves.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    let columns = ((WIDTH as usize - 80) / column_width).max(1);
    let heading_height = TITLE_HEIGHT + LEGEND_LINE * curves.len().div_ceil(columns) as u32;
    let mut svg = String::new();
    let whole = || -> Drawn {
        let root = SVGBackend::with_string(&mut svg, (WIDTH, height + heading_height)).into_drawing_area();
        root.fill(&WHITE)?;
        let title = TextStyle::from((FONT.0, FONT.1 + 6)).pos(Pos::new(HPos::Center, VPos::Center));
        root.draw(&Text::new(TITLE, (WIDTH as i32 / 2, 24), title))?;
        for (index, (name, _)) in curves.iter().enumerate() {
            let (x, y) = (
                (80 + index % columns * column_width) as i32,
                TITLE_HEIGHT as i32 + 18 + (index / columns) as i32 * LEGEND_LINE as i32,
            );
            root.draw(&Circle::new((x, y), 5, PALETTE[index % PALETTE.len()].filled()))?;
            root.draw(&Text::new(
                name.as_str(),
                (x + 10, y),
                TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center)),
            ))?;
        }
        chart(&root.split_vertically(heading_height).1)?;
        Ok(root.present()?)
    };
    whole().map_err(|error| error.to_string())?;
    Ok(svg)
}

fn lines(area: &Area, curves: &[Curve], x_title: &str, logarithmic: bool) -> Drawn {
    // A rate of 0 is drawn at half a failure, which a logarithm can take.
    let y = |rate: f64, run: &Performance| if logarithmic { rate.max(0.5 / run.trials as f64).ln() } else { rate };
    let points = || curves.iter().flat_map(|(_, points)| points);
    let right = 1.04 * points().map(|(x, _)| *x).fold(1e-9, f64::max);
    let low = points().map(|(_, run)| y(run.ci95[0], run)).fold(0.0, f64::min);
    let high = points().map(|(_, run)| y(run.ci95[1], run)).fold(0.0, f64::max);
    let mut chart = ChartBuilder::on(area)
        .margin(20)
        .x_label_area_size(50)
        .y_label_area_size(60)
        .build_cartesian_2d(0.0..right, 1.04 * low..1.04 * high + 1e-3)?;
    let y_title = if logarithmic { "ln(failure rate), with 95% interval" } else { "failure rate, with 95% interval" };
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(FONT)
        .x_desc(x_title)
        .y_desc(y_title)
        .draw()?;
    for ((_, points), colour) in curves.iter().zip(PALETTE.iter().cycle()) {
        chart.draw_series(LineSeries::new(
            points.iter().map(|(x, run)| (*x, y(run.failure, run))),
            colour.stroke_width(2),
        ))?;
        chart.draw_series(points.iter().map(|(x, run)| {
            ErrorBar::new_vertical(
                *x,
                y(run.ci95[0], run),
                y(run.failure, run),
                y(run.ci95[1], run),
                colour.filled(),
                7,
            )
        }))?;
    }
    Ok(())
}

/// A labelled row for each entry, with a dot and an interval for each of its runs.
fn dots(area: &Area, rows: &[(String, &[Performance])]) -> Drawn {
    let labels: Vec<_> = rows.iter().map(|(label, _)| shortened(&printable(label))).collect();
    let label_width = 20 + 7 * labels.iter().map(|label| label.chars().count()).max().unwrap_or(0) as u32;
    let right = 1.03 * rows.iter().flat_map(|(_, runs)| *runs).map(|run| run.ci95[1]).fold(0.01, f64::max);
    let mut chart = ChartBuilder::on(area)
        .margin(15)
        .margin_left(label_width + 15)
        .x_label_area_size(50)
        .build_cartesian_2d(0.0..right, -(rows.len() as f64)..0.0)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(FONT)
        .x_desc("failure rate, with 95% interval")
        .draw()?;
    for (index, ((_, runs), label)) in rows.iter().zip(&labels).enumerate() {
        let middle = -(index as f64) - 0.5;
        chart.draw_series(
            (index % 2 == 0)
                .then(|| Rectangle::new([(0.0, middle - 0.5), (right, middle + 0.5)], BLACK.mix(0.04).filled())),
        )?;
        let style = TextStyle::from(FONT).pos(Pos::new(HPos::Right, VPos::Center));
        let (x, y) = chart.backend_coord(&(0.0, middle));
        area.draw(&Text::new(label.as_str(), (x - 10, y - area.get_base_pixel().1), style))?;
        for ((place, run), colour) in runs.iter().enumerate().zip(PALETTE.iter().cycle()) {
            let height = middle + 0.6 * (0.5 - (place as f64 + 0.5) / runs.len() as f64);
            chart.draw_series([PathElement::new(
                [(run.ci95[0], height), (run.ci95[1], height)],
                colour.stroke_width(2),
            )])?;
            chart.draw_series([Circle::new((run.failure, height), 4, colour.filled())])?;
        }
    }
    Ok(())
}
