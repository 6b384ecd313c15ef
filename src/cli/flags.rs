//! Values that several commands take.

use std::ffi::OsString;
use std::sync::OnceLock;
use std::time::Duration;

use super::failure::Failure;
use crate::space::resources::{CPU, SECONDS, Usage};
use crate::store::options::all_cores;
use crate::store::validity::Allowed;
use crate::support::text::edited_command;

/// The command's name and arguments. Under Python, the process's own begin with the interpreter's.
pub(super) static ARGUMENTS: OnceLock<Vec<OsString>> = OnceLock::new();

/// What other tools call `--budget`.
pub(super) const BUDGET_ALIASES: [&str; 4] = ["time", "time-limit", "time-budget", "max-time"];

/// How a result is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Format {
    Text,
    Json,
    Csv,
}

/// A positive duration: `500ms`, `80s`, `1h30m`, or bare seconds.
pub(super) fn parse_duration(text: &str) -> Result<Duration, String> {
    let duration = match text.trim().parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        // humantime reads a capital M as months, which nobody means here.
        Err(_) => humantime::parse_duration(&text.to_lowercase()).ok(),
    };
    duration
        .filter(|duration| (Allowed::SECONDS.accepts)(duration.as_secs_f64()))
        .ok_or_else(|| "expected a positive duration such as 500ms, 80s, 2m, 1h30m, or a number of seconds".into())
}

fn parse_number(text: &str, allowed: Allowed) -> Result<f64, String> {
    text.trim().parse().ok().filter(|&number| (allowed.accepts)(number)).ok_or(format!("expected {}", allowed.expected))
}

pub(super) fn parse_fraction(text: &str) -> Result<f64, String> {
    parse_number(text, Allowed::FRACTION)
}

pub(super) fn parse_rate(text: &str) -> Result<f64, String> {
    parse_number(text, Allowed::RATE)
}

pub(super) fn parse_margin(text: &str) -> Result<f64, String> {
    parse_number(text, Allowed::MARGIN)
}

pub(super) fn parse_positive(text: &str) -> Result<f64, String> {
    parse_number(text, Allowed::POSITIVE)
}

/// Trials, splits or pulls.
pub(super) fn parse_count(text: &str) -> Result<usize, String> {
    parse_number(text, Allowed::COUNT).map(|count| count as usize)
}

pub(super) fn parse_limit(text: &str) -> Result<(String, f64), String> {
    let parts = text.split_once('=').map(|(name, amount)| (name.trim(), amount)).filter(|(name, _)| !name.is_empty());
    let (name, amount) = parts.ok_or("expected NAME=AMOUNT, such as pulls=500, cpu=30s or usd=5")?;
    let amount = match name {
        CPU => parse_duration(amount)?.as_secs_f64(),
        _ => parse_number(amount, Allowed::limit_on(name).ok_or("--budget limits the time")?)?,
    };
    Ok((name.into(), amount))
}

pub(super) fn parse_bound(text: &str) -> Result<(String, f64), String> {
    let (name, value) = text.rsplit_once('=').ok_or("expected NAME=VALUE, such as model_mb=1.5 or seconds=200ms")?;
    let value = match name.trim() {
        SECONDS | CPU => parse_duration(value)?.as_secs_f64(),
        _ => parse_number(value, Allowed::FINITE)?,
    };
    Ok((name.trim().into(), value))
}

pub(super) fn limits(given: &[(String, f64)]) -> Result<Usage, Failure> {
    by_name(given, "--limit names a resource twice; keep one")
}

pub(super) fn bounds(flag: &str, given: &[(String, f64)]) -> Result<Usage, Failure> {
    by_name(given, &format!("{flag} names a number twice; keep one"))
}

fn by_name(given: &[(String, f64)], if_repeated: &str) -> Result<Usage, Failure> {
    let named: Usage = given.iter().cloned().collect();
    if named.len() < given.len() { Err(Failure::input(if_repeated)) } else { Ok(named) }
}

/// The flags that tie a command to one folder, in every spelling: those that name it, and those that take no value.
const FOLDER_FLAGS: [&str; 2] = ["--out", "--output"];
const FOLDER_SWITCHES: [&str; 2] = ["--resume", "--force"];

/// This process's command line for a shell, less the flags that tie it to one folder.
pub(super) fn command_line() -> String {
    let arguments = ARGUMENTS.get().into_iter().flatten().skip(1);
    without_folder(arguments.map(|argument| argument.to_string_lossy().into_owned()))
}

fn without_folder(arguments: impl Iterator<Item = String>) -> String {
    edited_command(["tune".to_owned()].into_iter().chain(arguments), &FOLDER_FLAGS, &FOLDER_SWITCHES, Vec::new())
}

pub(super) fn parse_jobs(text: &str) -> Result<usize, String> {
    let jobs = parse_number(text, Allowed::JOBS);
    jobs.map(|jobs| jobs as usize).map_err(|expected| format!("{expected}; leave the flag out to use every core"))
}

/// The value of `--jobs`, or else every core.
pub(super) fn jobs_or_all_cores(jobs: Option<usize>) -> usize {
    jobs.unwrap_or_else(all_cores)
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    fn stored(arguments: &[&str]) -> String {
        without_folder(arguments.iter().map(|&argument| argument.to_owned()))
    }

    #[test]
    fn no_spelling_of_the_folder_stays_in_the_stored_command() {
        let cli = crate::cli::Cli::command();
        for command in ["run", "compare"] {
            let mut flags = cli.find_subcommand(command).unwrap().get_arguments();
            let out = flags.find(|flag| flag.get_id() == "out").unwrap();
            let long =
                out.get_all_aliases().into_iter().flatten().chain(out.get_long()).map(|name| format!("--{name}"));
            for flag in long.chain(out.get_short().map(|letter| format!("-{letter}"))) {
                assert_eq!(stored(&[&flag, "dir", "a.csv", "--force"]), "tune a.csv");
                assert_eq!(stored(&["a.csv", &format!("{flag}=dir"), "--resume"]), "tune a.csv");
            }
        }
    }

    #[test]
    fn the_stored_command_quotes_its_words_and_keeps_a_file_named_like_a_flag() {
        assert_eq!(stored(&["--target", "sale price", "--", "--out"]), "tune --target 'sale price' -- --out");
    }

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
