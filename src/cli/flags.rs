//! Values that several commands take.

use std::time::Duration;

use crate::arms::pull::{CPU, PULLS, SECONDS, Usage};

/// How a result is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Format {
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

pub(super) fn parse_positive(text: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|&number: &f64| number > 0.0 && number.is_finite());
    number.ok_or_else(|| "expected a number above 0".into())
}

/// Trials, splits or pulls.
pub(super) fn parse_count(text: &str) -> Result<usize, String> {
    let count = parse_positive(text).ok().filter(|count| count.fract() == 0.0 && *count <= 1e9);
    count.map(|count| count as usize).ok_or_else(|| "expected a whole number from 1 to 1e9".into())
}

pub(super) fn parse_limit(text: &str) -> Result<(String, f64), String> {
    let parts = text.split_once('=').map(|(name, amount)| (name.trim(), amount)).filter(|(name, _)| !name.is_empty());
    let (name, amount) = parts.ok_or("expected NAME=AMOUNT, such as pulls=500, cpu=30s or usd=5")?;
    let amount = match name {
        SECONDS | "time" => return Err("--budget limits the time".into()),
        PULLS => parse_count(amount)? as f64,
        CPU => parse_duration(amount)?.as_secs_f64(),
        _ => parse_positive(amount)?,
    };
    Ok((name.into(), amount))
}

pub(super) fn limits(given: &[(String, f64)]) -> Result<Usage, super::Failure> {
    let limits: Usage = given.iter().cloned().collect();
    if limits.len() < given.len() {
        Err(super::Failure::input("--limit names a resource twice; keep one"))
    } else {
        Ok(limits)
    }
}

/// This process's command line for a shell, less the flags that tie it to one folder.
pub(super) fn command_line() -> String {
    let mut words = vec!["tune".to_owned()];
    let mut arguments = std::env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
    while let Some(argument) = arguments.next() {
        let is_plain =
            !argument.is_empty() && argument.chars().all(|c| c.is_ascii_alphanumeric() || "-_=.,/:".contains(c));
        match argument.as_str() {
            "--out" => drop(arguments.next()),
            flag if flag == "--resume" || flag.starts_with("--out=") => {}
            _ if is_plain => words.push(argument),
            _ => words.push(shlex::try_quote(&argument).unwrap_or_default().into_owned()),
        }
    }
    words.join(" ")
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
