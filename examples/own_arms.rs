//! Find the fastest of several sorting routines with half a second of measuring.
//!
//! `cargo run --release --no-default-features --example own_arms`

use std::collections::BinaryHeap;
use std::hint::black_box;
use std::time::Instant;

use shrr::bandit::{Ask, Bandit, Options, Resource, SetupError, StrategyKind};

type Sort = fn(Vec<u64>) -> Vec<u64>;

const SORTS: [(&str, Sort); 3] = [
    ("heap", |values| BinaryHeap::from(values).into_sorted_vec()),
    ("stable", |mut values| {
        values.sort();
        values
    }),
    ("unstable", |mut values| {
        values.sort_unstable();
        values
    }),
];

fn main() -> Result<(), SetupError> {
    let mut options = Options::default();
    options.strategy = StrategyKind::Race;
    // Every routine's n-th pull sorts the same input.
    options.shared_splits = true;
    let mut bandit = Bandit::new(SORTS.len(), &[Resource::new(0.5)], &options)?;

    while let Ask::Pull(pull) = bandit.ask() {
        let input = (1..20_000u64).map(|index| (index + pull.number).wrapping_pow(7) % 65_521).collect();
        let start = Instant::now();
        black_box(SORTS[pull.arm].1(input));
        let seconds = start.elapsed().as_secs_f64();
        bandit.tell(pull, Some(-seconds), &[seconds]);
    }
    for arm in bandit.ranking() {
        let summary = bandit.arm(arm);
        println!("{:9} {:.3} ms over {} pulls", SORTS[arm].0, -1e3 * summary.mean.unwrap_or(f64::NAN), summary.pulls);
    }
    Ok(())
}
