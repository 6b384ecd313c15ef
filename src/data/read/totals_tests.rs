//! Rows that are sums or means of others are left out, and no other row is.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Source, read_table};
use crate::data::{Edition, ReadOptions, Roles, Table};

fn read(lines: &[String], edition: Edition) -> Table {
    let source = Source::read("t.csv", lines.join("\n").as_bytes()).unwrap();
    read_table(source, &ReadOptions::default(), &Roles { edition, ..Roles::target("paid") }).unwrap()
}

/// The rows of one shop: its weights in tenths, items and payments.
struct Shop(&'static str, Vec<[u32; 3]>);

fn shops(sizes: [usize; 4]) -> Vec<Shop> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut row = || [rng.gen_range(100..2000), rng.gen_range(1..7), rng.gen_range(200..3000)];
    let shop = |(name, size)| Shop(name, (0..size).map(|_| row()).collect());
    ["ash", "elm", "fir", "oak"].into_iter().zip(sizes).map(shop).collect()
}

fn sums(shops: &[Shop]) -> [f64; 3] {
    let sum = |column: usize| f64::from(shops.iter().flat_map(|shop| &shop.1).map(|row| row[column]).sum::<u32>());
    [sum(0) / 10.0, sum(1), sum(2)]
}

fn line(label: &str, [weight, items, paid]: [f64; 3]) -> String {
    format!("{label},{weight},{items},{paid}")
}

/// The table, with the lines that `around` puts above and below the rows of the shop at each place.
fn report(shops: &[Shop], around: impl Fn(usize) -> [Vec<String>; 2]) -> Vec<String> {
    let mut lines = vec!["shop,weight,items,paid".to_owned()];
    for (place, shop) in shops.iter().enumerate() {
        let [above, below] = around(place);
        let rows = shop.1.iter().map(|row| row.map(f64::from));
        let rows = rows.map(|[weight, items, paid]| line(shop.0, [weight / 10.0, items, paid]));
        lines.extend(above.into_iter().chain(rows).chain(below));
    }
    lines
}

#[track_caller]
fn assert_only_rows_remain(shops: &[Shop], around: impl Fn(usize) -> [Vec<String>; 2]) -> String {
    let lines = report(shops, around);
    let table = read(&lines, Edition::Third);
    let kept = table.lines().unwrap().iter().map(|&line| lines[line as usize - 1].clone());
    assert_eq!(Vec::from_iter(kept), report(shops, |_| Default::default())[1..]);
    table.warnings.concat()
}

#[test]
fn a_total_or_average_at_either_end_is_left_out_and_named_whatever_its_label() {
    let shops = shops([9, 14, 5, 12]);
    let (total, mean) = (sums(&shops), sums(&shops).map(|sum| sum / 40.0));
    for ends in [
        vec![line("", total)],
        vec![line("合計", total)],
        vec![line("oak", total)],
        vec![format!(",,,{}", total[2])],
        vec![line("Moyenne", mean)],
        vec![line("Moyenne", mean.map(|mean| (mean * 10.0).round() / 10.0))],
        vec![line("Итого", total), line("Среднее", mean)],
        vec![line("Среднее", mean), line("Итого", total)],
        vec![line("All", [mean[0], total[1], total[2]])],
        vec![line("All", [total[0] + 0.2, total[1], total[2] - 1.0])],
    ] {
        let only_at = |place, wanted| if place == wanted { ends.clone() } else { Vec::new() };
        assert!(assert_only_rows_remain(&shops, |place| [vec![], only_at(place, 3)]).contains(" 42"));
        assert!(assert_only_rows_remain(&shops, |place| [only_at(place, 0), vec![]]).contains(" 2"));
    }
}

#[test]
fn subtotals_of_any_level_are_left_out_above_or_below_their_groups() {
    for sizes in [[9, 14, 5, 12], [3, 1, 4, 20], [1100, 30, 1050, 8]] {
        let shops = shops(sizes);
        let subtotal = |place: usize| line(&format!("{} in all", shops[place].0), sums(&shops[place..=place]));
        let of_payments = |place: usize| format!("Zwischensumme,,,{}", sums(&shops[place..=place])[2]);
        let levels = |place: usize| {
            let half = (place % 2 == 1).then(|| line(&format!("half {place}"), sums(&shops[place - 1..=place])));
            let all = (place == 3).then(|| line("", sums(&shops)));
            Vec::from_iter([subtotal(place)].into_iter().chain(half).chain(all))
        };
        assert_only_rows_remain(&shops, |place| [vec![], vec![of_payments(place)]]);
        assert_only_rows_remain(&shops, |place| [vec![subtotal(place)], vec![]]);
        let warning = assert_only_rows_remain(&shops, |place| [vec![], levels(place)]);
        assert!(warning.starts_with(&format!("t.csv, lines {}, ", sizes[0] + 2)), "{warning}");
    }
}

#[test]
fn a_row_that_is_large_or_imputed_stays_and_so_does_a_total_in_a_stored_run() {
    let shops = shops([9, 14, 5, 12]);
    let total = sums(&shops);
    for (last, edition) in [
        (line("head office", total.map(|sum| (sum * 0.9).round())), Edition::Third),
        (line("oak", [55.5, 2.0, total[2]]), Edition::Third),
        (line("oak", [total[0] / 40.0, total[1] / 40.0, 777.0]), Edition::Third),
        (line("", total), Edition::Second),
    ] {
        let lines = [report(&shops, |_| Default::default()), vec![last.clone()]].concat();
        assert_eq!(read(&lines, edition).rows(), 41, "{last}");
    }
}

/// A column of a kind in which sums come about by chance or by its nature. `counts` are shared with other columns.
fn ordinary_column(rng: &mut impl Rng, counts: &[f64]) -> Vec<f64> {
    let (kind, price) = (rng.gen_range(0..11), f64::from(rng.gen_range(101..9999)));
    let mut column: Vec<f64> = Vec::new();
    for (row, count) in counts.iter().enumerate() {
        column.push(match kind {
            0 => rng.gen_range(0..2).into(),
            1 => rng.gen_range(-5..6).into(),
            2 => count * price / 100.0,
            3 => (row + 1) as f64,
            4 => (1.0 / rng.gen_range(1e-6..1.0_f64)).round(),
            5 if rng.gen_bool(0.9) => 0.0,
            5 => f64::from(rng.gen_range(1..4)) * price,
            6 => column.iter().rev().take(2).sum::<f64>().max(1.0),
            7 => column.iter().sum::<f64>().max(3.0),
            8 => column.last().unwrap_or(&0.0) + count,
            9 => price,
            _ => f64::from(rng.gen_range(-999..999)) / 100.0,
        });
    }
    if rng.gen_bool(0.2) {
        column.sort_by(f64::total_cmp);
    }
    column
}

#[test]
fn ordinary_tables_lose_no_row() {
    let mut losses = Vec::new();
    for seed in 0..2000 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (rows, width) = ([8, 12, 20, 40, 100][rng.gen_range(0..5)], rng.gen_range(1..7));
        let counts = Vec::from_iter((0..rows).map(|_| f64::from(rng.gen_range(1..6))));
        let columns = Vec::from_iter((0..width).map(|_| ordinary_column(&mut rng, &counts)));
        let missing_share = [0.0, 0.03, 0.2][rng.gen_range(0..3)];
        let mut lines = vec![format!("shop,paid{}", String::from_iter((1..width).map(|column| format!(",x{column}"))))];
        for row in 0..rows {
            let mut line = format!("shop {}", (1.0 / rng.gen_range(0.01..1.0)) as u32);
            for column in &columns {
                line += &if row > 0 && rng.gen_bool(missing_share) { ",".into() } else { format!(",{}", column[row]) };
            }
            lines.push(line);
        }
        let table = read(&lines, Edition::Third);
        losses.extend((table.rows() < rows).then(|| format!("{:?} in {}", table.warnings, lines.join(" | "))));
    }
    assert!(losses.is_empty(), "{}", losses.join("\n"));
}

#[test]
fn real_rows_that_are_sums_can_be_kept() {
    let [first, second] = [0, 1].map(|place| line("payment", sums(&shops([30; 4])[place..=place])));
    let rows = |place: usize| {
        Vec::from_iter(shops([30; 4])[place].1.iter().map(|&row| line("bill", sums(&[Shop("", vec![row])]))))
    };
    let lines = [vec!["kind,weight,items,paid".into()], rows(0), vec![first], rows(1), vec![second]].concat();
    let source = Source::read("t.csv", lines.join("\n").as_bytes()).unwrap();
    let kept = read_table(source, &ReadOptions { keep_totals: true, ..ReadOptions::default() }, &Roles::target("paid"));
    assert_eq!((read(&lines, Edition::default()).rows(), kept.unwrap().rows()), (60, 62));
}
