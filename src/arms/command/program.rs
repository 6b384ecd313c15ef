//! One pull of a program: what it is given, and what its ending means.

use std::io::ErrorKind;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Instant;

use super::groups::Groups;
use super::process;
use super::score_line::ScoreLine;
use super::stdout::STEP;
use crate::arms::pull::{Halt, Pulled, Score, short_seed};
use crate::arms::steps::StoppingRule;
use crate::space::{Command, Params, placeholders, plain};
use crate::support::stop::Stop;

/// What stands between the cause of a failure and the command's own words.
pub(crate) const STDERR_HEADING: &str = "; its stderr ends: ";

/// Runs the command once and reads its score.
pub(crate) fn pull(
    command: &Command,
    params: &Params,
    seed: u64,
    rule: Option<StoppingRule>,
    groups: &Groups,
    stop: &Stop,
) -> Result<Pulled, Halt> {
    let seed = short_seed(seed).to_string();
    let words = placeholders::fill(&command.words, params, &seed);
    let mut process = std::process::Command::new(&words[0]);
    process.args(&words[1..]).env("TUNE_SEED", seed).env("TUNE_PARAMS", serde_json::json!(params).to_string());
    process.envs(params.iter().map(|(name, value)| (variable_for(name), plain(value))));
    if rule.is_some() {
        // Python would hold its lines back until it ends, since they go to a pipe.
        process.env("PYTHONUNBUFFERED", "1");
    }

    let start = Instant::now();
    let mut ended = match process::run(process, rule, groups, stop) {
        Ok(ended) => ended,
        // The machine is short of processes or memory just now, which is no fault of the space.
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::OutOfMemory) => {
            return Ok(Pulled::failed(format!("could not start: {error}"), start.elapsed().as_secs_f64()));
        }
        Err(error) => return Err(cannot_start(&words[0], error)),
    };
    let mut line = ended.stdout.score_line();
    let rule = ended.stdout.rule.take();
    if let Some(rule) = &rule {
        line.reported.remove(STEP);
        rule.fill_in(&mut line.reported);
    }
    line.charge_unreported(&command.max_per_pull);
    let ScoreLine { score, reported, notes } = line;
    let score = if ended.status.success() || ended.was_asked_to_end {
        score.into()
    } else {
        Score::Failed(format!("ended with {}", ended.status))
    };
    let score = match (score, ended.stderr.last_words()) {
        (Score::Failed(cause), Some(words)) => Score::Failed(format!("{cause}{STDERR_HEADING}{words}")),
        (score, _) => score,
    };
    let pulled =
        Pulled { reported, notes, ..Pulled::new(score, start.elapsed().as_secs_f64(), ended.cpu.as_secs_f64()) };
    Ok(rule.into_iter().fold(pulled, |pulled, rule| rule.conclude(pulled)))
}

/// Finds out that a program is missing before any budget is spent on other arms.
pub(crate) fn check_program(command: &Command, params: &Params) -> Result<(), Halt> {
    let program = placeholders::fill(&command.words[..1], params, "0").remove(0);
    let runnable =
        |path: &Path| path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0);
    let found = match (program.contains('/'), std::env::var_os("PATH")) {
        (true, _) => runnable(Path::new(&program)),
        (false, Some(folders)) => std::env::split_paths(&folders).any(|folder| runnable(&folder.join(&program))),
        (false, None) => true,
    };
    if found { Ok(()) } else { Err(cannot_start(&program, "no such executable file")) }
}

fn cannot_start(program: &str, cause: impl std::fmt::Display) -> Halt {
    Halt::Broken(format!(
        "cannot start the command {program:?}: {cause}. Its first word must be a program on PATH or the path of an \
         executable file, and each argument a word of its own, as in command = [\"python3\", \"train.py\"]"
    ))
}

fn variable_for(parameter: &str) -> String {
    let name = parameter.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    format!("TUNE_PARAM_{}", name.to_ascii_uppercase())
}
