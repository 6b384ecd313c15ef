//! From one `[[arms]]` block to its arms.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use toml::{Spanned, Value as Toml};

use super::arm::{Arm, Command, Params};
use super::axis::Axis;
use super::block::Block;
use super::placeholders::check_placeholders;
use super::resources::{PULLS, SECONDS, Usage};

/// Says what is wrong with a model's name or parameters.
pub(super) type CheckModel = fn(&str, &Params) -> Result<(), String>;

/// What the keys of a block mean.
#[derive(Clone, Copy)]
pub(crate) struct Vocabulary {
    pub(crate) check_model: CheckModel,
    /// False for a run stored by version 0.1, to which `deterministic` was a parameter like any other.
    pub(crate) has_deterministic: bool,
}

pub(super) type Table = BTreeMap<String, Spanned<Toml>>;

/// What is wrong, and where in the text if it is one key's fault.
pub(super) struct BlockFault {
    pub(super) offset: Option<usize>,
    pub(super) cause: String,
}

impl From<String> for BlockFault {
    fn from(cause: String) -> Self {
        Self { offset: None, cause }
    }
}

const DETERMINISTIC: &str = "deterministic";
const COMMAND_KEYS: [&str; 3] = ["command", "name", "max_per_pull"];

pub(super) fn block(table: &Table, vocabulary: Vocabulary) -> Result<Block, BlockFault> {
    let name: Option<String> = read(table, "name", "\"svm\"")?;
    let (family, command) = subject(table, vocabulary)?;
    let family = name.clone().filter(|_| command.is_some()).unwrap_or(family);
    let reserved: &[&str] = if command.is_some() { &COMMAND_KEYS } else { &["model", "name"] };
    let is_declared = command.as_ref().is_some_and(|command| command.deterministic.is_some());
    let is_parameter = |key: &str| !(reserved.contains(&key) || (is_declared && key == DETERMINISTIC));
    let mut keys: Vec<_> = table.iter().filter(|(key, _)| is_parameter(key)).collect();
    keys.sort_by_key(|(_, value)| value.span().start);
    let axis = |&(key, value): &(&String, &Spanned<Toml>)| {
        Axis::parse(key, value.get_ref()).map_err(|cause| at(value, format!("{key} {cause}")))
    };
    let axes = keys.iter().map(axis).collect::<Result<_, _>>()?;
    Block::new(name, family, command, axes).map_err(|(place, cause)| at(keys[place].1, cause))
}

/// The block's arms if it is to be listed. Otherwise its least arm, which stands for the rest once enough are checked.
pub(super) fn arms(block: &Block, is_listed: bool, vocabulary: Vocabulary) -> Result<Vec<Arm>, String> {
    let mut arms =
        if is_listed { block.grid().iter().map(|point| block.arm_at(point)).collect() } else { block.extremes() };
    for arm in &arms {
        match &arm.command {
            Some(command) => check_placeholders(&command.words, &arm.params)?,
            None => (vocabulary.check_model)(&arm.family, &arm.params)?,
        }
    }
    arms.truncate(if is_listed { usize::MAX } else { 1 });
    Ok(arms)
}

fn at(value: &Spanned<Toml>, cause: String) -> BlockFault {
    BlockFault { offset: Some(value.span().start), cause }
}

fn read<'a, T: Deserialize<'a>>(table: &Table, key: &str, example: &str) -> Result<Option<T>, BlockFault> {
    let convert = |value: &Spanned<Toml>| {
        value.get_ref().clone().try_into().map_err(|_| at(value, format!("write {key} like this: {key} = {example}")))
    };
    table.get(key).map(convert).transpose()
}

/// The block's model or program, and its command if it has one.
fn subject(table: &Table, vocabulary: Vocabulary) -> Result<(String, Option<Command>), BlockFault> {
    const WORDS: &str = r#"["python3", "train.py", "--lr", "{lr}"] (a list of strings: no shell splits it)"#;
    let Some(words) = read::<Vec<String>>(table, "command", WORDS)? else {
        let model = read(table, "model", "\"knn\"")?;
        return Ok((model.ok_or_else(|| "this block needs model = \"NAME\" or command = [...]".to_owned())?, None));
    };
    if words.first().is_none_or(String::is_empty) {
        return Err(at(&table["command"], format!("the command names no program; write command = {WORDS}")));
    }
    let max_per_pull: Usage = read(table, "max_per_pull", "{ usd = 0.05 }")?.unwrap_or_default();
    check_max_per_pull(&max_per_pull).map_err(|cause| at(&table["max_per_pull"], cause))?;
    // A command that takes `{deterministic}` as an argument means a parameter of its own.
    let is_setting = vocabulary.has_deterministic && !words.iter().any(|word| word.contains("{deterministic}"));
    let deterministic = table.get(DETERMINISTIC).filter(|_| is_setting).and_then(|value| value.get_ref().as_bool());
    Ok((default_name(&words), Some(Command { words, max_per_pull, deterministic })))
}

pub(super) fn check_max_per_pull(max_per_pull: &Usage) -> Result<(), String> {
    for (resource, most) in max_per_pull {
        if [SECONDS, PULLS].contains(&resource.as_str()) {
            return Err(format!("max_per_pull cannot name {resource}; --pull-timeout bounds a pull's time"));
        }
        if !(most.is_finite() && *most >= 0.0) {
            return Err(format!("max_per_pull gives {resource} = {most}; it must be 0 or more"));
        }
    }
    Ok(())
}

/// The script's name when an interpreter runs one (`train` for `python3 train.py`), else the program's.
fn default_name(words: &[String]) -> String {
    let is_script = |word: &&String| {
        Path::new(word)
            .extension()
            .is_some_and(|end| ["py", "sh", "R", "r", "js", "jl", "rb", "pl"].iter().any(|known| end == *known))
    };
    let word = words.iter().take(3).find(is_script).unwrap_or(&words[0]);
    Path::new(word).file_stem().map_or_else(|| word.clone(), |stem| stem.to_string_lossy().into_owned())
}
