//! Values that several commands take.

use std::time::Duration;

/// How a result is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Format {
    #[default]
    Text,
    Json,
    Csv,
}

/// Far beyond any real run, and small enough to add to any clock reading.
const LONGEST: Duration = Duration::from_secs(10 * 365 * 24 * 3600);

/// A positive duration: `500ms`, `80s`, `1h30m`, or bare seconds.
pub(super) fn parse_duration(text: &str) -> Result<Duration, String> {
    let duration = match text.trim().parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        // humantime reads a capital M as months, which nobody means here.
        Err(_) => humantime::parse_duration(&text.to_lowercase()).ok(),
    };
    duration
        .filter(|duration| !duration.is_zero() && *duration <= LONGEST)
        .ok_or_else(|| "expected a positive duration such as 500ms, 80s, 2m, 1h30m, or a number of seconds".into())
}

/// A number strictly between 0 and 1.
pub(super) fn parse_fraction(text: &str) -> Result<f64, String> {
    let fraction = text.parse().ok().filter(|&fraction| fraction > 0.0 && fraction < 1.0);
    fraction.ok_or_else(|| "expected a number above 0 and below 1, such as 0.3".into())
}

/// A difference between two scores.
pub(super) fn parse_margin(text: &str) -> Result<f64, String> {
    let margin = text.parse().ok().filter(|&margin: &f64| margin >= 0.0 && margin.is_finite());
    margin.ok_or_else(|| "expected 0 or more, in the metric's units, such as 0.01".into())
}

/// Workers beyond this many would exhaust threads long before they helped.
const MOST_JOBS: usize = 4096;

pub(super) fn parse_jobs(text: &str) -> Result<usize, String> {
    let jobs = text.parse().ok().filter(|jobs| (1..=MOST_JOBS).contains(jobs));
    jobs.ok_or_else(|| format!("expected a whole number from 1 to {MOST_JOBS}; leave the flag out to use every core"))
}

/// The value of `--jobs`, or else every core.
pub(super) fn jobs_or_all_cores(jobs: Option<usize>) -> usize {
    jobs.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_read_in_every_documented_form() {
        for (text, millis) in [
            ("500ms", 500),
            ("80s", 80_000),
            ("2m", 120_000),
            ("2M", 120_000),
            ("1h30m", 5_400_000),
            ("1.5", 1500),
            ("0.5s", 500),
        ] {
            assert_eq!(parse_duration(text), Ok(Duration::from_millis(millis)), "{text}");
        }
    }

    #[test]
    fn durations_that_are_not_positive_and_finite_are_refused() {
        for text in ["0", "0s", "-3", "nan", "inf", "1e30", "soon", "", "9999999999years"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
