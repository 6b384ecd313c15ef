//! From one `[[arms]]` block to its arms.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;
use toml::{Spanned, Value as Toml};

use super::arm::{Arm, Command, MOST_ARMS, Params, plain};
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

pub(super) type Block = BTreeMap<String, Spanned<Toml>>;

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

/// The product of the block's lists, the last varying fastest. It may hold `room` arms at most.
pub(super) fn arms(block: &Block, room: usize, vocabulary: Vocabulary) -> Result<Vec<Arm>, BlockFault> {
    let name: Option<String> = read(block, "name", "\"svm\"")?;
    let (family, command) = subject(block, vocabulary)?;
    let family = name.clone().filter(|_| command.is_some()).unwrap_or(family);
    // A block's name stands for its fixed parameters.
    let is_in_name = |key: &String| name.is_none() || matches!(block[key].get_ref(), Toml::Array(_) | Toml::Table(_));
    let reserved: &[&str] = if command.is_some() { &COMMAND_KEYS } else { &["model", "name"] };
    let is_declared = command.as_ref().is_some_and(|command| command.deterministic.is_some());
    let is_parameter = |key: &str| !(reserved.contains(&key) || (is_declared && key == DETERMINISTIC));
    let mut keys: Vec<_> = block.iter().filter(|(key, _)| is_parameter(key)).collect();
    keys.sort_by_key(|(_, value)| value.span().start);

    let too_many = || format!("more than {MOST_ARMS} arms, the most a space can hold; shorten its lists");
    let mut grid = vec![Params::new()];
    for (key, value) in keys {
        let values = choices(value.get_ref()).map_err(|cause| at(value, format!("{key} {cause}")))?;
        if grid.len().saturating_mul(values.len()) > room {
            return Err(at(value, too_many()));
        }
        let with =
            |params: &Params, value: &Value| params.clone().into_iter().chain([(key.clone(), value.clone())]).collect();
        grid = grid.iter().flat_map(|params| values.iter().map(|value| with(params, value))).collect();
    }
    if grid.len() > room {
        return Err(too_many().into());
    }
    grid.into_iter()
        .map(|params| {
            match &command {
                Some(command) => check_placeholders(&command.words, &params)?,
                None => (vocabulary.check_model)(&family, &params)?,
            }
            let stem = name.as_ref().unwrap_or(&family);
            let listed: Vec<_> = params
                .iter()
                .filter(|(key, _)| is_in_name(key))
                .map(|(key, value)| format!("{key}={}", plain(value)))
                .collect();
            let name = if listed.is_empty() { stem.clone() } else { format!("{stem}({})", listed.join(", ")) };
            Ok(Arm { name, family: family.clone(), params, command: command.clone() })
        })
        .collect()
}

fn at(value: &Spanned<Toml>, cause: String) -> BlockFault {
    BlockFault { offset: Some(value.span().start), cause }
}

fn read<'a, T: Deserialize<'a>>(block: &Block, key: &str, example: &str) -> Result<Option<T>, BlockFault> {
    let convert = |value: &Spanned<Toml>| {
        value.get_ref().clone().try_into().map_err(|_| at(value, format!("write {key} like this: {key} = {example}")))
    };
    block.get(key).map(convert).transpose()
}

/// The block's model or program, and its command if it has one.
fn subject(block: &Block, vocabulary: Vocabulary) -> Result<(String, Option<Command>), BlockFault> {
    const WORDS: &str = r#"["python3", "train.py", "--lr", "{lr}"] (a list of strings: no shell splits it)"#;
    let Some(words) = read::<Vec<String>>(block, "command", WORDS)? else {
        let model = read(block, "model", "\"knn\"")?;
        return Ok((model.ok_or_else(|| "this block needs model = \"NAME\" or command = [...]".to_owned())?, None));
    };
    if words.first().is_none_or(String::is_empty) {
        return Err(at(&block["command"], format!("the command names no program; write command = {WORDS}")));
    }
    let max_per_pull: Usage = read(block, "max_per_pull", "{ usd = 0.05 }")?.unwrap_or_default();
    for (resource, most) in &max_per_pull {
        let fault = |cause| Err(at(&block["max_per_pull"], cause));
        if [SECONDS, PULLS].contains(&resource.as_str()) {
            return fault(format!("max_per_pull cannot name {resource}; --pull-timeout bounds a pull's time"));
        }
        if !(most.is_finite() && *most >= 0.0) {
            return fault(format!("max_per_pull gives {resource} = {most}; it must be 0 or more"));
        }
    }
    // A command that takes `{deterministic}` as an argument means a parameter of its own.
    let is_setting = vocabulary.has_deterministic && !words.iter().any(|word| word.contains("{deterministic}"));
    let deterministic = block.get(DETERMINISTIC).filter(|_| is_setting).and_then(|value| value.get_ref().as_bool());
    Ok((default_name(&words), Some(Command { words, max_per_pull, deterministic })))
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

fn choices(value: &Toml) -> Result<Vec<Value>, String> {
    match value {
        Toml::Array(values) if values.is_empty() => Err("is an empty list; give it a value, or remove it".into()),
        Toml::Array(values) => values.iter().map(scalar).collect(),
        Toml::Table(_) => {
            let range: Range = value.clone().try_into().map_err(|error: toml::de::Error| {
                format!(
                    "is not a range ({}); write {{ from = 1e-4, to = 1e-1, steps = 4, log = true }}",
                    error.message()
                )
            })?;
            range.values(value["from"].is_integer() && value["to"].is_integer())
        }
        _ => Ok(vec![scalar(value)?]),
    }
}

fn scalar(value: &Toml) -> Result<Value, String> {
    match value {
        Toml::String(text) => Ok(text.as_str().into()),
        Toml::Integer(number) => Ok((*number).into()),
        Toml::Float(number) if number.is_finite() => Ok((*number).into()),
        Toml::Boolean(flag) => Ok((*flag).into()),
        _ => Err(format!("holds {value}; a value is a finite number, a quoted string, true or false")),
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Range {
    from: f64,
    to: f64,
    steps: usize,
    #[serde(default)]
    log: bool,
}

impl Range {
    /// Between whole ends the values are whole too, unless rounding would make two of them equal.
    fn values(&self, whole_ends: bool) -> Result<Vec<Value>, String> {
        let Self { from, to, steps, log } = *self;
        if !(1..=MOST_ARMS).contains(&steps) {
            return Err(format!("has steps = {steps}; a range takes 1 to {MOST_ARMS} steps"));
        }
        if !(to - from).is_finite() {
            return Err(format!("runs from {from} to {to}; both ends must be finite"));
        }
        if log && (from <= 0.0 || to <= 0.0) {
            return Err(format!("runs from {from} to {to}; with log = true both ends must be above 0"));
        }
        let points = (0..steps).map(|step| {
            let share = step as f64 / (steps - 1).max(1) as f64;
            match log {
                true => (from.ln() * (1.0 - share) + to.ln() * share).exp(),
                false => from * (1.0 - share) + to * share,
            }
        });
        // Few digits drop the rounding noise and keep ids short: 0.001, not 0.0010000000000000002.
        let rounded = |digits: usize| {
            points.clone().map(|point| format!("{point:.digits$e}").parse().unwrap_or(point)).collect::<Vec<f64>>()
        };
        let points = Some(rounded(5))
            .filter(|short| short.windows(2).all(|pair| pair[0] != pair[1]))
            .unwrap_or_else(|| rounded(14));
        if whole_ends && points.windows(2).all(|pair| pair[0].round() != pair[1].round()) {
            return Ok(points.iter().map(|point| (point.round() as i64).into()).collect());
        }
        Ok(points.into_iter().map(Value::from).collect())
    }
}
