//! Values of the target that are probably no measurements: typing errors, and codes for a missing value such as -999.
//!
//! Size alone says nothing, since many targets have a heavy tail. A value is suspect if it stands apart from the tail.

use super::read::Target;
use crate::data::column::Column;
use crate::data::table::Table;
use crate::support::text::{list, quoted};

/// With fewer rows to compare it with, no value stands out.
const FEWEST_USUAL_ROWS: usize = 10;
/// The tail's weight is judged from at most so many rows.
const TAIL_ROWS: usize = 50;
/// An outlier is at least so many times as far from the median as any usual value.
const LEAST_RATIO: f64 = 8.0;
/// The logarithm of that ratio is also so many times the tail's index. A Pareto tail does that once in 10,000 tables.
const LEAST_SURPRISE: f64 = 10.0;
/// If more than one row in so many had a far value of its own, they would be a population rather than errors.
const ROWS_PER_OUTLIER: usize = 50;
/// A spike is a value with at least so many rows, and so many times the rows of any ordinary value but 0.
const SPIKE_ROWS: usize = 5;
const SPIKE_RATIO: usize = 3;
const NAMED_LINES: usize = 20;

/// A distinct value and its number of rows.
type Count = (f64, usize);

/// A warning about the suspect values that the target `column` has in these `rows`.
pub(in crate::data) fn outlier_warning(
    table: &Table,
    column: &Column,
    target: &Target,
    rows: &[u32],
) -> Option<String> {
    let class_numbers: Vec<f64> = match target {
        Target::Classes { names, .. } => names.iter().map(|name| name.parse().ok()).collect::<Option<_>>()?,
        Target::Numbers(_) => Vec::new(),
    };
    let number = |row: u32| match target {
        Target::Classes { labels, .. } => labels[row as usize].map(|label| class_numbers[label as usize]),
        Target::Numbers(numbers) => numbers[row as usize],
    };
    let counts = counts(rows.iter().filter_map(|&row| number(row)).collect());
    let mut suspects = suspects(&counts);
    // Classes may be numbered in any way, so among them only the best-known codes are suspect.
    suspects.retain(|&value| class_numbers.is_empty() || (value <= -99.0 && looks_like_code(value)));
    let rows_of = |value: f64| rows.iter().filter(move |&&row| number(row) == Some(value)).map(|&row| row as usize);
    let first = rows_of(*suspects.first()?).next()?;

    let written = column.as_written();
    let mut found = vec![String::new(); suspects.len()];
    let mut flags = Vec::new();
    // `list` names the first three, and only counts the others.
    for (&value, found) in suspects.iter().zip(&mut found).take(3) {
        let own = Vec::from_iter(rows_of(value));
        *found = format!("{value} ({})", lines(table, &own));
        for row in own {
            let flag = format!("--missing {}", quoted(&written.cells[written.codes[row] as usize].text));
            flags.extend((!flags.contains(&flag)).then_some(flag));
        }
    }
    let mut usual = counts.iter().map(|count| count.0).filter(|value| !is_among(&suspects, *value));
    let low = usual.next()?;
    Some(format!(
        "{}: the target {:?} has {}, unlike its other values from {low} to {}; a typing error or a code for a missing \
         value misleads the model and its scores, so correct it, or pass {} to leave such rows out",
        table.place_of(first),
        column.name,
        list(&found),
        usual.next_back().unwrap_or(low),
        flags.join(" ")
    ))
}

/// Such as `lines 7, 12`, or `row 6` in a table that has no lines.
fn lines(table: &Table, rows: &[usize]) -> String {
    let noun = if table.place_of(rows[0]).line.is_some() { "line" } else { "row" };
    let named = rows.iter().take(NAMED_LINES).map(|&row| table.place_of(row).line.unwrap_or(row + 1).to_string());
    let more = if rows.len() > NAMED_LINES { format!(" and {} more", rows.len() - NAMED_LINES) } else { String::new() };
    format!("{noun}{} {}{more}", if rows.len() > 1 { "s" } else { "" }, Vec::from_iter(named).join(", "))
}

/// Ascending.
fn counts(mut numbers: Vec<f64>) -> Vec<Count> {
    numbers.sort_unstable_by(f64::total_cmp);
    numbers.chunk_by(|a, b| a == b).map(|equal| (equal[0], equal.len())).collect()
}

fn rows_in(counts: &[Count]) -> usize {
    counts.iter().map(|count| count.1).sum()
}

fn is_among(ascending: &[f64], value: f64) -> bool {
    ascending.binary_search_by(|other| other.total_cmp(&value)).is_ok()
}

/// Ascending. Each kind is looked for without the other, which could hide it.
fn suspects(counts: &[Count]) -> Vec<f64> {
    let mut suspects = Vec::new();
    for find in [codes, outliers, codes] {
        let rest = Vec::from_iter(counts.iter().copied().filter(|count| !is_among(&suspects, count.0)));
        suspects.extend(find(&rest));
        suspects.sort_unstable_by(f64::total_cmp);
    }
    suspects
}

/// The few values beyond a gap that the tail below them cannot explain.
///
/// Above any point of a Pareto tail, the logarithms of the distances are exponential, and their mean is the tail's
/// index (Hill's estimator). Lighter tails have smaller gaps still.
fn outliers(counts: &[Count]) -> Vec<f64> {
    let (rows, mut so_far) = (rows_in(counts), 0);
    let middle = counts.iter().find(|count| {
        so_far += count.1;
        2 * so_far >= rows
    });
    let Some(&(median, _)) = middle else { return Vec::new() };
    let distance = |count: &Count| (count.0 - median).abs();
    let mut farthest = Vec::from_iter(counts.iter().copied().filter(|count| count.0 != median));
    farthest.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
    let ends_at_gap = |&outliers: &usize| {
        let (far, usual) = farthest.split_at(outliers);
        let gap = (distance(&far[outliers - 1]) / distance(&usual[0])).ln();
        if gap < LEAST_RATIO.ln() || rows_in(far) >= rows_in(usual) {
            return false;
        }
        // Only the outer half of the rows is a tail.
        let by_row = usual.iter().flat_map(|count| std::iter::repeat_n(distance(count).ln(), count.1));
        let tail = Vec::from_iter(by_row.take((rows_in(usual) / 2).clamp(FEWEST_USUAL_ROWS, TAIL_ROWS)));
        let index = tail.iter().map(|log| log - tail[tail.len() - 1]).sum::<f64>() / (tail.len() - 1) as f64;
        tail.len() >= FEWEST_USUAL_ROWS && gap > LEAST_SURPRISE * index
    };
    let outliers = (1..farthest.len().min(2 + rows / ROWS_PER_OUTLIER)).rfind(ends_at_gap).unwrap_or(0);
    farthest[..outliers].iter().map(|count| count.0).collect()
}

/// The values that look like a code or are a spike, and that do not belong with the ordinary ones.
fn codes(counts: &[Count]) -> Vec<f64> {
    let (mut candidates, mut ordinary): (Vec<Count>, Vec<Count>) =
        counts.iter().partition(|count| looks_like_code(count.0));
    let most_rows = |counts: &[Count]| counts.iter().filter(|count| count.0 != 0.0).map(|count| count.1).max();
    let is_spike = |rows, others: &[Count]| rows >= SPIKE_ROWS.max(SPIKE_RATIO * most_rows(others).unwrap_or(rows));
    // Any number may serve as a code, if it is the lowest or the highest.
    if let [others @ .., highest] = &ordinary[..]
        && highest.0 != 0.0
        && is_spike(highest.1, others)
    {
        candidates.extend(ordinary.pop());
    }
    if let [lowest, others @ ..] = &ordinary[..]
        && lowest.0 < 0.0
        && is_spike(lowest.1, others)
    {
        candidates.push(ordinary.remove(0));
    }
    let (&[(low, _), .., (high, _)], usual_rows) = (&ordinary[..], rows_in(&ordinary)) else { return Vec::new() };
    let is_suspect = |&(value, rows): &Count| {
        let gap = (low - value).max(value - high);
        // Among counts, -1 may be just the next step down from 0.
        let has_wrong_sign = value < 0.0 && low >= 0.0 && (gap > 1.0 || is_spike(rows, &ordinary));
        let is_spike_of_nines = value.abs() >= 99.0 && looks_like_code(value) && is_spike(rows, &ordinary);
        usual_rows >= FEWEST_USUAL_ROWS.max(rows) && (gap > high - low || has_wrong_sign || is_spike_of_nines)
    };
    candidates.into_iter().filter(is_suspect).map(|count| count.0).collect()
}

/// -1, -9, and numbers such as 99, -999, 9998 and -99.9.
fn looks_like_code(value: f64) -> bool {
    // The test of the leading digits spares nearly all values from being spelled.
    let size = value.abs();
    let starts_with_nines = size >= 99.0 && size / 10f64.powf(size.log10().floor()) > 9.89;
    let has_only_nines = || size.to_string().trim_end_matches(['7', '8']).chars().all(|c| matches!(c, '9' | '.'));
    value == -1.0 || value == -9.0 || (starts_with_nines && has_only_nines())
}

#[cfg(test)]
mod tests {
    use rand::Rng as _;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::support::seed::{self, Rng};

    fn suspects_among(rows: usize, seed: u64, draw: fn(&mut Rng) -> f64, added: &[(f64, usize)]) -> Vec<f64> {
        let mut rng = seed::rng(seed);
        let added = added.iter().flat_map(|&(value, rows)| vec![value; rows]);
        suspects(&counts((0..rows).map(|_| draw(&mut rng)).chain(added).collect()))
    }

    fn normal(rng: &mut Rng) -> f64 {
        rng.sample(StandardNormal)
    }

    #[test]
    fn typing_errors_and_codes_are_found() {
        type Draw = fn(&mut Rng) -> f64;
        let rents: Draw = |rng| rng.gen_range(300.0..2000.0f64).round();
        let prices: Draw = |rng| (12.0 + 0.6 * normal(rng)).exp().round();
        let claims: Draw = |rng| if rng.gen_bool(0.8) { 0.0 } else { (6.0 + normal(rng)).exp() };
        let profits: Draw = |rng| 2000.0 * normal(rng);
        let degrees: Draw = |rng| rng.gen_range(-15.0..35.0f64).round();
        for (draw, added) in [
            (rents, &[(123_400.0, 1)][..]),
            (rents, &[(-999.0, 1), (85_000.0, 1), (9_999_999.0, 2)]),
            (rents, &[(-500.0, 20)]),
            (rents, &[(9999.0, 150)]),
            (prices, &[(-999.0, 20), (-998.0, 3)]),
            (prices, &[(-1.0, 1), (3e9, 1)]),
            (claims, &[(-1.0, 12)]),
            (claims, &[(9_999_999.0, 1)]),
            (profits, &[(-999.0, 20)]),
            (degrees, &[(-99.9, 2), (65_535.0, 30)]),
        ] {
            assert_eq!(suspects_among(400, 1, draw, added), Vec::from_iter(added.iter().map(|count| count.0)));
        }
    }

    #[test]
    fn skew_heavy_tails_caps_and_counts_are_not_suspect() {
        let draws: [fn(&mut Rng) -> f64; 10] = [
            |rng| (3.0 * normal(rng)).exp(),
            |rng| (5.0 + 1.5 * normal(rng)).exp().round(),
            |rng| 1.0 / rng.r#gen::<f64>(),
            |rng| (1.0 / rng.r#gen::<f64>()).floor(),
            |rng| normal(rng) / normal(rng),
            |rng| if rng.gen_bool(0.95) { 0.0 } else { (6.0 + 2.0 * normal(rng)).exp() },
            |rng| (300.0 * normal(rng).exp()).min(1000.0),
            |rng| (10.0 * normal(rng).exp()).round() - 1.0,
            |rng| 100.0 * rng.gen_range(1..=10) as f64 - 1.0,
            |rng| if rng.gen_bool(0.1) { 1000.0 } else { 10.0 } * rng.gen_range(1.0..2.0),
        ];
        for (kind, draw) in draws.into_iter().enumerate() {
            for (seed, rows) in (0..20).zip([100, 300, 1000].into_iter().cycle()) {
                assert_eq!(suspects_among(rows, seed, draw, &[]), [0.0; 0], "{kind} {seed}");
            }
        }
    }
}
