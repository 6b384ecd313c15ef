//! What an open search spends on proposing, with no time limit to pace it.

use std::time::Instant;

use shrr::bandit::{Ask, Options, Resource};
use shrr::open::{Domain, Parameter, Tuner};

const PULLS: usize = 3000;
/// The pulls that are timed, all before the final.
const TIMED: std::ops::Range<usize> = 2000..2400;

fn main() {
    println!("| parameters | mean ms per pull | slowest ms |\n|---|---|---|");
    for dimensions in [2, 6, 12, 30] {
        let domain = Domain::default().block(vec![Parameter::Real { from: 0.0, to: 1.0, log: false }; dimensions]);
        let mut options = Options::default();
        options.shared_splits = true;
        let pulls = Resource::new(PULLS as f64).at_most_per_pull(1.0);
        let mut tuner = Tuner::new(domain, &[pulls], &options).expect("the set-up is valid");
        let mut times = Vec::new();
        for count in 0..TIMED.end {
            let start = Instant::now();
            let Ask::Pull(pull) = tuner.ask() else { unreachable!("there are pulls left") };
            let loss: f64 = tuner.point(pull.arm).values.iter().map(|value| (value - 0.3).powi(2)).sum();
            let (luck, noise) = ((pull.number as f64 * 2.4).sin(), (count as f64).powi(2).sin() / 10.0);
            tuner.tell(pull, Some(luck + noise - loss), &[1.0]);
            times.push(1e3 * start.elapsed().as_secs_f64());
        }
        let (total, slowest) = (times[TIMED].iter().sum::<f64>(), times[TIMED].iter().copied().fold(0.0, f64::max));
        println!("| {dimensions} | {:.2} | {slowest:.1} |", total / TIMED.len() as f64);
    }
}
