//! The line search of Moré and Thuente (1994), with the constants that SciPy's L-BFGS-B gives it.

const SUFFICIENT_DECREASE: f64 = 1e-3;
const CURVATURE: f64 = 0.9;
/// The search settles for its best step once the bracket is this narrow, relative to the step.
const NARROW: f64 = 0.1;
const MAX_STEP: f64 = 1e10;
const MAX_TRIALS: usize = 50;

/// The objective at one step along the line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Probe {
    pub(super) step: f64,
    /// The objective here, less the objective at step zero.
    pub(super) change: f64,
    pub(super) slope: f64,
}

impl Probe {
    /// The same point on the objective less a line of this slope.
    fn minus_line(self, slope: f64) -> Self {
        Self { step: self.step, change: self.change - self.step * slope, slope: self.slope - slope }
    }
}

/// Looks for a step that meets the strong Wolfe conditions, given the `slope` at zero. The step it returns is always
/// the last that it evaluated. It gives `None` if it finds none.
pub(super) fn search<E>(
    slope: f64,
    first_step: f64,
    mut evaluate: impl FnMut(f64) -> Result<Probe, E>,
) -> Result<Option<Probe>, E> {
    let origin = Probe { step: 0.0, change: 0.0, slope };
    let required_slope = SUFFICIENT_DECREASE * slope;
    let mut interval = Bracket { best: origin, other: origin, bracketed: false };
    let mut step = first_step.min(MAX_STEP);
    let mut limits = (0.0, 5.0 * step);
    let mut widths = [2.0 * MAX_STEP, MAX_STEP];
    let (mut passed_minimum, mut settling) = (false, false);
    for _ in 0..MAX_TRIALS {
        let trial = evaluate(step)?;
        if !(trial.change.is_finite() && trial.slope.is_finite()) {
            step = interval.best.step + 0.1 * (step - interval.best.step);
            continue;
        }
        let decreased = trial.change <= step * required_slope;
        if settling || decreased && (trial.slope.abs() <= -CURVATURE * slope || step == MAX_STEP) {
            return Ok(Some(trial));
        }
        passed_minimum |= decreased && trial.slope >= 0.0;
        let line_slope =
            if !passed_minimum && !decreased && trial.change <= interval.best.change { required_slope } else { 0.0 };
        step = interval.advance(trial, line_slope, limits);

        let (best, other) = (interval.best.step, interval.other.step);
        if interval.bracketed {
            let width = (other - best).abs();
            if width >= 0.66 * widths[0] || step.is_nan() {
                step = best.midpoint(other);
            }
            widths = [widths[1], width];
            limits = (best.min(other), best.max(other));
            settling = step <= limits.0 || step >= limits.1 || width <= NARROW * limits.1;
        } else {
            limits = (step + 1.1 * (step - best), step + 4.0 * (step - best));
        }
        step = if settling { best } else { step.min(MAX_STEP) };
    }
    Ok(None)
}

/// The lowest trial so far and the other end of the interval, which holds a minimum once `bracketed`.
struct Bracket {
    best: Probe,
    other: Probe,
    bracketed: bool,
}

impl Bracket {
    /// Takes in `trial`, judged on the objective less a line of slope `line_slope`, and proposes the next step.
    fn advance(&mut self, trial: Probe, line_slope: f64, limits: (f64, f64)) -> f64 {
        let [best, other, new] = [self.best, self.other, trial].map(|point| point.minus_line(line_slope));
        let distance = |step: f64| (step - new.step).abs();
        let limit = if new.step > best.step { limits.1 } else { limits.0 };
        let secant = new.step + new.slope / (new.slope - best.slope) * (best.step - new.step);
        let cubic = cubic_minimum(new, best);

        if new.change > best.change {
            (self.other, self.bracketed) = (trial, true);
            let span = new.step - best.step;
            let quadratic = best.step + best.slope / ((best.change - new.change) / span + best.slope) / 2.0 * span;
            let cubic = cubic_minimum(best, new).unwrap_or(quadratic);
            let cubic_is_nearer = (cubic - best.step).abs() < (quadratic - best.step).abs();
            return if cubic_is_nearer { cubic } else { cubic.midpoint(quadratic) };
        }
        let previous_best = std::mem::replace(&mut self.best, trial);
        if new.slope * best.slope.signum() < 0.0 {
            (self.other, self.bracketed) = (previous_best, true);
            return cubic.filter(|&cubic| distance(cubic) > distance(secant)).unwrap_or(secant);
        }
        if new.slope.abs() >= best.slope.abs() {
            let halfway = new.step.midpoint(other.step);
            return if self.bracketed { cubic_minimum(new, other).unwrap_or(halfway) } else { limit };
        }
        // Still descending, but less steeply: the cubic helps only if its minimum lies ahead.
        let cubic = cubic.filter(|cubic| (cubic - new.step) * (new.step - best.step) > 0.0).unwrap_or(limit);
        if self.bracketed {
            let nearer = if distance(cubic) < distance(secant) { cubic } else { secant };
            let furthest = new.step + 0.66 * (other.step - new.step);
            if new.step > best.step { nearer.min(furthest) } else { nearer.max(furthest) }
        } else {
            let further = if distance(cubic) > distance(secant) { cubic } else { secant };
            further.min(limits.1).max(limits.0)
        }
    }
}

/// The local minimum of the cubic through two trials, if it has one. It is most accurate near `from`.
fn cubic_minimum(from: Probe, to: Probe) -> Option<f64> {
    let span = to.step - from.step;
    let theta = 3.0 * (from.change - to.change) / span + from.slope + to.slope;
    let gamma = (theta * theta - from.slope * to.slope).sqrt().copysign(span);
    let step = from.step + span * (gamma - from.slope + theta) / (2.0 * gamma - from.slope + to.slope);
    step.is_finite().then_some(step)
}
