//! Points drawn at random: spread over the domain, or near another.

use rand::Rng as _;
use rand::seq::SliceRandom;
use rand_distr::StandardNormal;

use super::domain::{Domain, Point};
use super::history::History;
use super::parameter::Parameter;
use crate::support::seed::Rng;

/// If this many draws all hit arms that were tried, few others are left.
const DRAWS_BEFORE_LISTING: usize = 20;
/// A lone block's initial design has this many points, and one more for each parameter.
const INITIAL_POINTS: usize = 8;
/// The finest and the coarsest step, as shares of a range.
const STEPS: (f64, f64) = (0.02, 0.4);

/// A Latin hypercube of each block, less a point for each of its guesses. The blocks take turns.
pub(super) fn initial_design(domain: &Domain, rng: &mut Rng) -> Vec<Point> {
    let open_blocks = domain.blocks.iter().filter(|parameters| !parameters.is_empty()).count().max(1);
    let mut turns = Vec::new();
    for (block, parameters) in domain.blocks.iter().enumerate() {
        let count = ((INITIAL_POINTS + parameters.len()) as f64 / (open_blocks as f64).sqrt()).ceil() as usize;
        let mut points = vec![Point { block, values: Vec::new() }; count];
        for parameter in parameters {
            points.shuffle(rng);
            for (stratum, point) in points.iter_mut().enumerate() {
                point.values.push(parameter.quantile((stratum as f64 + rng.r#gen::<f64>()) / count as f64));
            }
        }
        let mut points = Vec::from_iter(points.into_iter().map(|point| domain.canonical(point)));
        // The extremes are where a pull may cost half the budget, so they wait until something is known of costs.
        points.sort_by(|a, b| extremity(a, domain).total_cmp(&extremity(b, domain)));
        let guessed = domain.guesses.iter().filter(|guess| guess.block == block).count();
        turns.extend(points.into_iter().enumerate().skip(guessed));
    }
    turns.sort_by_key(|(turn, _)| *turn);
    turns.into_iter().map(|(_, point)| point).collect()
}

fn extremity(point: &Point, domain: &Domain) -> f64 {
    let coordinates = domain.blocks[point.block].iter().zip(domain.position(point).coordinates);
    let ordered = coordinates.filter(|(parameter, _)| !matches!(parameter, Parameter::Unordered(_)));
    ordered.map(|(_, coordinate)| (coordinate - 0.5).powi(2)).sum()
}

/// A uniform point of a block, which is chosen with a probability in proportion to its number of parameters.
pub(crate) fn anywhere(domain: &Domain, rng: &mut Rng) -> Point {
    let blocks: Vec<usize> = (0..domain.blocks.len()).collect();
    let block = blocks.choose_weighted(rng, |&block| domain.blocks[block].len()).map_or(0, |&block| block);
    let values = domain.blocks[block].iter().map(|parameter| parameter.quantile(rng.r#gen())).collect();
    domain.canonical(Point { block, values })
}

/// A point that has not been proposed. None only if there is none.
pub(super) fn untried(domain: &Domain, history: &History, rng: &mut Rng) -> Option<Point> {
    let drawn = (0..DRAWS_BEFORE_LISTING).map(|_| anywhere(domain, rng)).find(|point| !history.contains(point));
    drawn.or_else(|| domain.points().find(|point| !history.contains(point)))
}

/// Moves some of the active values of `origin` by normal steps, whose size is drawn on a logarithmic scale. A parameter
/// that this makes active is drawn from its whole range.
pub(super) fn near(origin: &Point, domain: &Domain, rng: &mut Rng) -> Point {
    let mut point = origin.clone();
    let parameters = &domain.blocks[origin.block];
    let (active, inactive): (Vec<_>, Vec<_>) =
        (0..parameters.len()).partition(|&place| domain.is_active(origin, place));
    let reach = STEPS.1 * (STEPS.0 / STEPS.1).powf(rng.r#gen());
    let moved = 1 + (active.len() as f64 * rng.r#gen::<f64>().powi(2)) as usize;
    for index in rand::seq::index::sample(rng, active.len(), moved.min(active.len())) {
        let (place, step) = (active[index], reach * rng.sample::<f64, _>(StandardNormal));
        point.values[place] = moved_value(parameters[place], origin.values[place], step, rng);
    }
    for place in inactive {
        point.values[place] = parameters[place].quantile(rng.r#gen());
    }
    domain.canonical(point)
}

fn moved_value(parameter: Parameter, value: f64, step: f64, rng: &mut Rng) -> f64 {
    if let Parameter::Unordered(_) = parameter {
        return parameter.quantile(rng.r#gen());
    }
    let moved = parameter.value_at(parameter.position(value) + step);
    let next = value + step.signum();
    let is_stuck = moved == value && matches!(parameter, Parameter::Whole { .. });
    if is_stuck && parameter.holds(next) { next } else { moved }
}
