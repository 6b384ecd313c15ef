//! Open search: parameters with ranges, and new arms proposed as the pulls come in.
//!
//! A [`Tuner`] is asked and told like a [`Bandit`](crate::bandit::Bandit), and is as free of clocks and I/O.
//!
//! ```
//! use shrr::bandit::{Ask, Options, Resource};
//! use shrr::open::{Domain, Parameter, Tuner};
//!
//! // A rate and one of three methods; 60 trials are all that we can afford.
//! let rate = Parameter::Real { from: 1e-4, to: 1.0, log: true };
//! let domain = Domain::default().block([rate, Parameter::Unordered(3)]);
//! let trials = Resource::new(60.0).at_most_per_pull(1.0);
//! let mut tuner = Tuner::new(domain, &[trials], &Options::default())?;
//!
//! while let Ask::Pull(pull) = tuner.ask() {
//!     let values = &tuner.point(pull.arm).values;
//!     let noise = (pull.number as f64 * 2.4 + pull.arm as f64).sin() / 20.0;
//!     let reward = [0.0, 1.0, 0.5][values[1] as usize] - (values[0].log10() + 2.0).powi(2) + noise;
//!     tuner.tell(pull, Some(reward), &[1.0]);
//! }
//! let best = &tuner.point(tuner.leader().unwrap()).values;
//! assert!((0.005..0.02).contains(&best[0]) && best[1] == 1.0);
//! # Ok::<(), shrr::bandit::SetupError>(())
//! ```

mod acquisition;
mod bounds;
mod conditions;
mod contests;
mod cost;
mod domain;
mod explorer;
mod finals;
mod forecast;
mod format2;
mod front;
mod gaussian_process;
mod goal;
mod history;
mod leaderboard;
mod number_model;
mod parameter;
mod sampling;
mod scout_turns;
mod scouting;
mod split_effects;
mod stopping;
mod surrogate;
#[cfg(test)]
mod tests;
mod tuner;

#[cfg(feature = "search")]
pub(crate) use conditions::Conditions;
pub(crate) use domain::MOST_ARMS;
pub use domain::{Domain, Point};
pub(crate) use forecast::Thresholds;
pub(crate) use goal::Goal;
pub use parameter::Parameter;
#[cfg(feature = "cli")]
pub(crate) use sampling::anywhere;
pub use tuner::Tuner;
