//! Charts as inline SVG. Positions are percentages and text keeps its size, so one drawing serves every screen width.

use maud::{Markup, html};
use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;

use crate::report::words;

/// As many labels as fit side by side on a phone.
const MOST_TICKS: usize = 5;
/// The colours `c0` to `c5` of the style sheet; `c6` is the grey for everything else.
pub(super) const COLOURS: usize = 6;

#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    low: f64,
    high: f64,
    logarithmic: bool,
}

impl Axis {
    pub(super) fn exactly(low: f64, high: f64) -> Self {
        Self { low, high: if high > low { high } else { low + 1.0 }, logarithmic: false }
    }

    /// Covers the values with a little room on each side.
    pub(super) fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extent(values);
        let room = (0.04 * (high - low)).max(1e-4 * low.abs().max(high.abs()));
        let room = if room > 1e-100 { room } else { 0.5 };
        Self::exactly(low - room, high + room)
    }

    /// Covers the positive values with whole powers of ten.
    pub(super) fn decades(values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extent(values.into_iter().map(f64::log10));
        Self { logarithmic: true, ..Self::exactly(low.floor(), high.ceil()) }
    }

    /// Logarithmic if the values, of which there are some, are positive and crowd towards 0.
    pub(super) fn suiting(mut values: Vec<f64>) -> Self {
        values.sort_by(f64::total_cmp);
        let (least, middle, most) = (values[0], values[values.len() / 2], values[values.len() - 1]);
        if least > 0.0 && middle < most / 5.0 { Self::decades(values) } else { Self::around(values) }
    }

    fn share(self, value: f64) -> f64 {
        (if self.logarithmic { value.log10() } else { value } - self.low) / (self.high - self.low)
    }

    pub(super) fn holds(self, value: f64) -> bool {
        (0.0..=1.0).contains(&self.share(value))
    }

    /// From the left; a value beyond the axis sits at its end.
    pub(super) fn x(self, value: f64) -> String {
        percent(self.share(value).clamp(0.0, 1.0))
    }

    /// From the top.
    pub(super) fn y(self, value: f64) -> String {
        percent(1.0 - self.share(value).clamp(0.0, 1.0))
    }

    fn ticks(self, most: usize) -> Vec<f64> {
        if self.logarithmic {
            let stride = ((self.high - self.low) as usize + 1).div_ceil(most);
            return (self.low as i32..=self.high as i32).step_by(stride).map(|power| 10f64.powi(power)).collect();
        }
        RangedCoordf64::from(self.low..self.high).key_points(most)
    }
}

/// Values too large to subtract safely are left off the chart.
fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let drawable = values.into_iter().filter(|value| value.abs() < 1e100);
    drawable
        .fold(None, |range: Option<(f64, f64)>, value| {
            Some(range.map_or((value, value), |(low, high)| (low.min(value), high.max(value))))
        })
        .unwrap_or((0.0, 1.0))
}

pub(super) fn percent(share: f64) -> String {
    format!("{:.2}%", 100.0 * share)
}

fn label(tick: f64) -> String {
    let plain = words::amount(tick);
    if plain.len() <= 7 { plain } else { format!("{:e}", plain.parse().unwrap_or(tick)) }
}

pub(super) fn colour(index: usize) -> String {
    format!("c{}", index.min(COLOURS))
}

/// A framed plot with grid lines, around `marks`.
pub(super) fn plot((x, x_title): (Axis, &str), (y, y_title): (Axis, &str), marks: Markup) -> Markup {
    html! {
        figure {
            figcaption.soft { (y_title) }
            div {
                svg height="240" role="img" aria-label={ (y_title) " against " (x_title) } {
                    @for tick in y.ticks(MOST_TICKS + 1) {
                        line.grid x1="0" x2="100%" y1=(y.y(tick)) y2=(y.y(tick)) {}
                        text x="-8" y=(y.y(tick)) dy="4" text-anchor="end" { (label(tick)) }
                    }
                    @for tick in x.ticks(MOST_TICKS) {
                        line.grid y1="0" y2="100%" x1=(x.x(tick)) x2=(x.x(tick)) {}
                        text x=(x.x(tick)) y="100%" dy="20" text-anchor="middle" { (label(tick)) }
                    }
                    text x="50%" y="100%" dy="38" text-anchor="middle" { (x_title) }
                    (marks)
                }
            }
        }
    }
}

/// A line through the points, with a dot on each.
pub(super) fn series(x: Axis, y: Axis, points: &[(f64, f64)], class: &str) -> Markup {
    html! {
        g class=(class) {
            @for pair in points.windows(2) {
                line x1=(x.x(pair[0].0)) y1=(y.y(pair[0].1)) x2=(x.x(pair[1].0)) y2=(y.y(pair[1].1)) {}
            }
            @for &(across, up) in points { circle cx=(x.x(across)) cy=(y.y(up)) r="4" {} }
        }
    }
}

/// The labels above a column of `track`s.
pub(super) fn scale(axis: Axis) -> Markup {
    html! {
        div.track { svg height="18" aria-hidden="true" {
            @for tick in axis.ticks(MOST_TICKS - 1) { text x=(axis.x(tick)) y="13" text-anchor="middle" { (label(tick)) } }
        } }
    }
}

/// One value and its interval on a shared axis. A hollow dot lies beyond the axis, and an arrow shows that the
/// interval does.
pub(super) fn track(axis: Axis, value: Option<f64>, interval: Option<[f64; 2]>, class: &str) -> Markup {
    html! {
        div.track { svg class=(class) height="18" aria-hidden="true" {
            @for tick in axis.ticks(MOST_TICKS - 1) { line.grid x1=(axis.x(tick)) x2=(axis.x(tick)) y1="0" y2="18" {} }
            @if let Some([low, high]) = interval { line x1=(axis.x(low)) x2=(axis.x(high)) y1="9" y2="9" {}
                @if axis.share(low) < 0.0 { svg x="0" { path.runs-off d="M-4 5L-11 9L-4 13z" {} } }
                @if axis.share(high) > 1.0 { svg x="100%" { path.runs-off d="M4 5L11 9L4 13z" {} } }
            }
            @if let Some(value) = value { circle.beyond[!axis.holds(value)] cx=(axis.x(value)) cy="9" r="4" {} }
        } }
    }
}

pub(super) fn legend<'a>(entries: impl IntoIterator<Item = (usize, &'a str)>) -> Markup {
    html! { ul.legend { @for (index, name) in entries { li { i class=(colour(index)) {} (name) } } } }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn values_land_where_a_ruler_would_put_them() {
        assert_eq!(Axis::exactly(0.0, 4.0).x(1.0), "25.00%");
        assert_eq!(Axis::exactly(0.0, 4.0).y(1.0), "75.00%");
        assert_eq!(Axis::decades([0.02, 3.0]).x(0.1), "33.33%");
    }

    #[test]
    fn an_interval_gets_an_arrow_at_each_end_that_runs_off_the_scale() {
        let arrows = |ends| track(Axis::exactly(0.0, 1.0), Some(0.5), Some(ends), "").0.matches("runs-off").count();
        assert_eq!([[0.0, 1.0], [-0.1, 0.9], [0.2, 7.0], [-1.0, 2.0]].map(arrows), [0, 1, 1, 2]);
    }

    proptest! {
        #![proptest_config(crate::support::testing::seeded(512))]

        #[test]
        fn any_values_give_few_ticks_and_a_position(values in prop::collection::vec(any::<f64>(), 0..3)) {
            let axis = Axis::around(values.clone());
            prop_assert!(axis.ticks(MOST_TICKS).len() <= MOST_TICKS);
            prop_assert!(values.iter().all(|&value| !axis.x(value).contains("NaN")));
        }
    }
}
