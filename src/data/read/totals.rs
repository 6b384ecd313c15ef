//! Finding the rows that are sums or means of other rows.
//!
//! One row can equal the sum of its neighbours by chance. What chance cannot give is a chain of such rows whose groups
//! make up the table. A grand total is a chain of one. Each row's evidence is counted in bits, as minus the logarithm of
//! the chance that an ordinary row comes as close, and the chain with the most is found by dynamic programming.
//!
//! Taking a chain out makes the next level's totals plain sums of adjacent rows, so the search is repeated until it
//! finds nothing. Reading the rows upwards finds totals that stand above their groups.

use std::borrow::Cow;
use std::cell::OnceCell;

use super::layout::Layout;
use super::rows::{Raw, RawColumns, Texts, Want};
use crate::data::DataError;
use crate::support::text::list;

/// A chain needs so much evidence that about one ordinary table in a million would give it.
const CONVINCING_BITS: f64 = 20.0;
/// Fewer rows than this add up too easily.
const FEWEST_SUMMED_ROWS: usize = 5;
/// So many rows may stand between a total and the next group, such as totals of other levels.
const MOST_SKIPPED_ROWS: usize = 3;
/// What a column costs whose number is no total. It keeps chance agreements in a wide table from adding up.
const BITS_AGAINST: f64 = 2.0;
/// An agreement that is less surprising than this, as 0 is in a column of mostly zeros, counts for neither side.
const FEWEST_BITS: f64 = 3.0;
/// A row is set apart if at most a third of the rows have its kind of empty cell or label.
const BITS_SET_APART: f64 = 1.58;

// These bound the work on a large table. A longer group is found if its total is near the end or looks very unusual.
const LONGEST_PLAIN_GROUP: usize = 1000;
const BITS_VERY_UNUSUAL: f64 = 8.0;
const MOST_OPEN_GROUPS: usize = 4 * (MOST_SKIPPED_ROWS + 1);
const MOST_COLUMNS: usize = 32;
const MOST_CHAINS: usize = 8;
const SAMPLE_ROWS: usize = 10_000;

/// The columns that were read with this layout and these wants, without the rows that are totals.
pub(super) fn leave_out<'a>(
    raw: RawColumns<'a>,
    layout: &mut Layout<'a>,
    wants: &[Want],
) -> Result<RawColumns<'a>, DataError> {
    layout.totals = lines_of_totals(layout, &raw);
    let Some(totals) = describe(layout, &layout.totals) else { return Ok(raw) };
    // A label such as `Total` among numbers has made text of them, so all is read again.
    drop(raw);
    let mut raw = RawColumns::read(layout, wants)?;
    raw.warnings.push(format!("{totals}, so left out (--keep-totals overrides)"));
    Ok(raw)
}

/// Totals keep their place among predictions, so that those can be put beside the file's lines.
pub(super) fn warning_for_predictions(layout: &Layout, raw: &RawColumns) -> Option<String> {
    Some(format!("{}, for which a prediction means nothing", describe(layout, &lines_of_totals(layout, raw))?))
}

/// The start of a warning that names these lines, if there are any.
fn describe(layout: &Layout, lines: &[usize]) -> Option<String> {
    const NAMED: usize = 20;
    let mut named = Vec::from_iter(lines.iter().take(NAMED).map(usize::to_string));
    named.extend((lines.len() > NAMED).then(|| format!("{} more", lines.len() - NAMED)));
    let (last, others) = named.split_last()?;
    Some(match others {
        [] => format!("{}, line {last}: a total or average of other rows", layout.file),
        _ => format!("{}, lines {}: totals or averages of other rows", layout.file, list(&[&others.join(", "), last])),
    })
}

/// The lines, in order.
fn lines_of_totals(layout: &Layout, raw: &RawColumns) -> Vec<usize> {
    if !layout.rules.finds_totals_by_arithmetic {
        return Vec::new();
    }
    let search = Search::new(layout, raw);
    let mut rows = Vec::from_iter(0..raw.lines.len() as u32);
    let mut totals = Vec::new();
    for _ in 0..MOST_CHAINS {
        let downwards = search.best_chain(&rows);
        rows.reverse();
        let upwards = search.best_chain(&rows);
        rows.reverse();
        let Some((_, mut chain)) = downwards.into_iter().chain(upwards).max_by(|a, b| a.0.total_cmp(&b.0)) else {
            break;
        };
        chain.sort_unstable();
        rows.retain(|row| chain.binary_search(row).is_err());
        totals.extend(chain.iter().map(|&row| raw.lines[row as usize] as usize));
    }
    totals.sort_unstable();
    totals
}

struct Search<'a> {
    columns: Vec<Amounts<'a>>,
    /// For each row, the bits of surprise in its rarest kind of empty cell or label.
    unusualness: Vec<f32>,
}

/// The sum and the count of the numbers in a column, over some rows.
#[derive(Clone, Copy, Default)]
struct Sum {
    total: f64,
    count: f64,
}

/// The rows from `start` on, which a total may yet close.
struct OpenGroup {
    start: usize,
    /// Each column's sum over the rows before it.
    before: Vec<Sum>,
    /// The link before it, by its index.
    previous: Option<usize>,
}

/// A possible total, as the end of the best chain that leads to it.
#[derive(Clone, Copy, Default)]
struct Link {
    row: u32,
    previous: Option<usize>,
    /// These two are summed over the chain.
    bits: f64,
    summed_rows: usize,
}

impl<'a> Search<'a> {
    fn new(layout: &Layout, raw: &'a RawColumns) -> Self {
        let mut search = Self { columns: Vec::new(), unusualness: vec![0.0; raw.lines.len()] };
        // Of a wide table's columns, labels tend to come first and amounts last.
        let is_in_the_middle = |place: usize| place >= MOST_COLUMNS / 2 && place + MOST_COLUMNS / 2 < raw.columns.len();
        for (_, column) in raw.columns.iter().enumerate().filter(|(place, _)| !is_in_the_middle(*place)) {
            match column {
                Raw::Unread => {}
                Raw::Numbers(numbers) => search.add_amounts(numbers.into()),
                Raw::Texts(texts) => search.add_texts(layout, texts),
            }
        }
        search
    }

    fn add_amounts(&mut self, numbers: Cow<'a, [f64]>) {
        self.mark(|row| numbers[row].is_nan());
        self.columns.push(Amounts { numbers, profile: OnceCell::new() });
    }

    fn add_texts(&mut self, layout: &Layout, texts: &Texts) {
        let level = |row: usize| texts.codes[row] as usize;
        let number = |level: &str| layout.spelling.number(level);
        let first_levels = &texts.levels[..texts.levels.len().min(100)];
        if 2 * first_levels.iter().filter_map(|level| number(level)).filter(|number| number.is_finite()).count()
            >= first_levels.len()
        {
            let numbers = Vec::from_iter(texts.levels.iter().map(|level| number(level).unwrap_or(f64::NAN)));
            return self.add_amounts((0..texts.codes.len()).map(|row| numbers[level(row)]).collect());
        }
        let counts = texts.counts();
        self.mark(|row| counts[level(row)] == 1);
        if let Some(empty) = texts.levels.iter().position(|level| level.is_empty()) {
            self.mark(|row| level(row) == empty);
        }
    }

    fn mark(&mut self, is_marked: impl Fn(usize) -> bool) {
        let marked = || (0..self.unusualness.len()).filter(|&row| is_marked(row));
        let marked = Vec::from_iter(marked());
        let bits = (self.unusualness.len() as f32 / marked.len() as f32).log2();
        for row in marked {
            self.unusualness[row] = self.unusualness[row].max(bits);
        }
    }

    /// The evidence and the rows of the most convincing chain of totals that follow their groups, if any convinces.
    fn best_chain(&self, rows: &[u32]) -> Option<(f64, Vec<u32>)> {
        let mut sums = vec![Sum::default(); self.columns.len()];
        let (mut open, mut links) = (Vec::<OpenGroup>::new(), Vec::<Link>::new());
        // The links after which a group may still start, each with the first place for that.
        let mut recent = vec![(0, None)];
        for (place, &row) in rows.iter().enumerate() {
            let best = self.best_link(&rows[..=place], rows.len() - place, &sums, &open, &links);
            recent.retain(|&(first, _)| place <= first + MOST_SKIPPED_ROWS);
            let bits = |link: &Option<usize>| link.map_or(0.0, |link| links[link].bits);
            if let Some(previous) = recent.iter().map(|&(_, link)| link).max_by(|a, b| bits(a).total_cmp(&bits(b))) {
                // The groups that start with the table stay open, for a grand total.
                if open.len() == MOST_OPEN_GROUPS {
                    open.remove(MOST_SKIPPED_ROWS + 1);
                }
                open.push(OpenGroup { start: place, before: sums.clone(), previous });
            }
            if let Some(link) = best {
                recent.push((place + 1, Some(links.len())));
                links.push(link);
            }
            for (sum, column) in sums.iter_mut().zip(&self.columns) {
                let number = column.numbers[row as usize];
                if !number.is_nan() {
                    *sum = Sum { total: sum.total + number, count: sum.count + 1.0 };
                }
            }
        }
        let convinces =
            |link: &&Link| link.bits >= CONVINCING_BITS && link.summed_rows >= FEWEST_SUMMED_ROWS.max(rows.len() / 2);
        let last = links.iter().filter(convinces).max_by(|a, b| a.bits.total_cmp(&b.bits))?;
        let chain = std::iter::successors(Some(last), |link| link.previous.map(|previous| &links[previous]));
        Some((last.bits, chain.map(|link| link.row).collect()))
    }

    /// The last of `rows` as the total of the open group that gives the best chain. `sums` are those of the rows before
    /// it, and `remaining` counts the rows from it to the end of the table.
    fn best_link(
        &self,
        rows: &[u32],
        remaining: usize,
        sums: &[Sum],
        open: &[OpenGroup],
        links: &[Link],
    ) -> Option<Link> {
        let (place, row) = (rows.len() - 1, *rows.last()?);
        let is_conspicuous = remaining <= LONGEST_PLAIN_GROUP || self.unusualness(row) >= BITS_VERY_UNUSUAL;
        let mut last_digits = Vec::new();
        let link = |group: &OpenGroup| {
            let length = place - group.start;
            if length > LONGEST_PLAIN_GROUP && !is_conspicuous {
                return None;
            }
            if last_digits.is_empty() {
                last_digits.extend(self.columns.iter().map(|column| last_digit(column.numbers[row as usize])));
            }
            let bits = match length {
                1 => self.evidence_as_copy(row, rows[place - 1])?,
                // Every row of the group was tried before this one, and each try is a chance to agree.
                _ => {
                    self.evidence(row, &last_digits, &group.before, sums)?
                        - 2.0 * (length.min(remaining) as f64).log2()
                        - 2.0
                }
            };
            let before = group.previous.map(|previous| links[previous]).unwrap_or_default();
            let summed_rows = before.summed_rows + length;
            (bits > 0.0).then_some(Link { row, previous: group.previous, bits: before.bits + bits, summed_rows })
        };
        open.iter().filter_map(link).max_by(|a, b| a.bits.total_cmp(&b.bits))
    }

    fn unusualness(&self, row: u32) -> f64 {
        self.unusualness[row as usize].into()
    }

    /// The total of a group of one is a copy. That proves next to nothing, but it can be part of a chain.
    fn evidence_as_copy(&self, row: u32, original: u32) -> Option<f64> {
        let pairs = self.columns.iter().map(|column| [row, original].map(|row| column.numbers[row as usize]));
        let mut filled = pairs.filter(|[copy, _]| !copy.is_nan()).peekable();
        let is_copy = filled.peek().is_some() && filled.all(|[copy, original]| copy == original);
        (is_copy && self.unusualness(row) >= BITS_SET_APART).then_some(0.1)
    }

    /// The bits that speak for the row being the total of a group, given the sums before and after it.
    fn evidence(&self, row: u32, last_digits: &[f64], before: &[Sum], after: &[Sum]) -> Option<f64> {
        let (mut sums, mut means, mut others, mut bits) = (0, 0, 0, self.unusualness(row));
        for (((column, &last_digit), before), after) in self.columns.iter().zip(last_digits).zip(before).zip(after) {
            let sum = Sum { total: after.total - before.total, count: after.count - before.count };
            let number = column.numbers[row as usize];
            if number.is_nan() || sum.count == 0.0 {
                continue;
            }
            if let Some(agreement) = column.agreement(number, last_digit, sum, 1.0) {
                if agreement >= FEWEST_BITS && !column.profile().is_geometric {
                    (sums, bits) = (sums + 1, bits + agreement);
                }
            } else if let Some(agreement) = column.agreement(number, last_digit, sum, sum.count) {
                if agreement >= FEWEST_BITS {
                    (means, bits) = (means + 1, bits + agreement);
                }
            } else {
                others += 1;
                bits -= BITS_AGAINST;
            }
        }
        // An ordinary row has a mean in some columns if missing values were imputed, so means alone need more.
        let is_total = match (self.unusualness(row) >= BITS_SET_APART, sums > 0) {
            (true, true) => true,
            (true, false) | (false, true) => sums + means > others,
            (false, false) => means > 1 && others == 0,
        };
        is_total.then_some(bits)
    }
}

/// A column of numbers.
struct Amounts<'a> {
    numbers: Cow<'a, [f64]>,
    profile: OnceCell<Profile>,
}

struct Profile {
    /// A sample of the numbers, in order.
    sorted: Vec<f64>,
    /// The worth of the last digit to which nearly all of them are given.
    last_digit: f64,
    /// Their greatest common divisor, such as the price of one item. A number that is on this grid hits a sum easily.
    step: f64,
    /// Whether they are a series such as 1, 1, 2, 4, 8, in which every row is a sum of others.
    is_geometric: bool,
}

impl Amounts<'_> {
    fn profile(&self) -> &Profile {
        self.profile.get_or_init(|| {
            let sample = self.numbers.iter().step_by(self.numbers.len().div_ceil(SAMPLE_ROWS));
            let mut sorted = Vec::from_iter(sample.copied().filter(|number| !number.is_nan()));
            let steep = |of: usize| sorted.windows(2).filter(|pair| pair[of] / pair[1 - of] > 1.3).count();
            let is_geometric = 3 * steep(0).max(steep(1)) > 2 * sorted.len();
            sorted.sort_unstable_by(f64::total_cmp);
            let mut digits = Vec::from_iter(sorted.iter().map(|&number| last_digit(number)));
            digits.sort_unstable_by(f64::total_cmp);
            let finest = digits.first().copied().unwrap_or(1.0);
            let step = finest * sorted.iter().map(|number| (number / finest).abs().round() as u64).fold(0, gcd) as f64;
            // Averages have more digits than the rows that they are of.
            Profile { last_digit: digits.get(digits.len() / 3).copied().unwrap_or(1.0), step, is_geometric, sorted }
        })
    }

    /// If `number` is the sum over `divisor` but for rounding, the bits of surprise in that.
    fn agreement(&self, number: f64, last_digit: f64, sum: Sum, divisor: f64) -> Option<f64> {
        let profile = self.profile();
        // The numbers that were added may have been rounded since, as in a sheet that was saved as it is shown.
        let rounding = profile.last_digit * sum.count.sqrt() / divisor;
        let (distance, float_error) = ((number - sum.total / divisor).abs(), 1e-9 * number.abs());
        if distance > last_digit / 2.0 + rounding + float_error {
            return None;
        }
        let width = (2.0 * distance).max(last_digit).max(float_error).max(profile.step);
        // One bit goes to the choice between sum and mean.
        Some((-(width * self.density_at(number)).log2() - 1.0).max(0.0))
    }

    /// The k-nearest-neighbour estimate of the column's density. It is infinite at a value that recurs, since columns
    /// of few values, such as a quantity and its price, would otherwise each claim the same coincidence.
    fn density_at(&self, number: f64) -> f64 {
        let sorted = &self.profile().sorted;
        let (place, neighbours) = (sorted.partition_point(|&other| other < number), sorted.len().isqrt().max(3));
        if sorted.get(place + 2) == Some(&number) {
            return f64::INFINITY;
        }
        let near = &sorted[place.saturating_sub(neighbours)..sorted.len().min(place + neighbours + 1)];
        let mut distances = Vec::from_iter(near.iter().map(|other| (other - number).abs()));
        distances.sort_unstable_by(f64::total_cmp);
        distances
            .get(neighbours)
            .map_or(f64::INFINITY, |radius| neighbours as f64 / (2.0 * radius * sorted.len() as f64))
    }
}

/// The worth of the number's last decimal: 0.01 for 3.25, and 1 for a whole number.
fn last_digit(number: f64) -> f64 {
    let mut scale = 1.0;
    while (number * scale - (number * scale).round()).abs() > 1e-12 * (number * scale).abs() && scale < 1e18 {
        scale *= 10.0;
    }
    1.0 / scale
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
