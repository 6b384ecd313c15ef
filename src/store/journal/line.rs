//! An event as a line of text.
//!
//! Format 1 has JSON lines only. Format 2 adds a brief form for the two commonest events: postcard's encoding, in
//! base64, with the time in microseconds since the line before. Together they take about 35 bytes a pull.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD_NO_PAD as BASE64;
use serde::{Deserialize, Serialize};

use super::event::Event;
use crate::arms::pull::{Notes, Pulled, Score};
use crate::space::ArmId;
use crate::space::resources::Usage;
use crate::store::options::Allowance;

pub(crate) const FORMAT: u32 = 2;
const MICRO: f64 = 1e6;
const NANO: f64 = 1e9;

#[derive(Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
enum Full {
    Ask {
        at: f64,
    },
    Pull {
        at: f64,
        arm: usize,
        split: u64,
        #[serde(skip_serializing_if = "Option::is_none")]
        score: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        error: Option<String>,
        seconds: f64,
        cpu: f64,
        #[serde(default, skip_serializing_if = "Usage::is_empty")]
        reported: Usage,
        #[serde(default, skip_serializing_if = "Notes::is_empty")]
        notes: Notes,
    },
    Resume {
        at: f64,
    },
    Extend {
        at: f64,
        allowance: Allowance,
    },
    Proposed {
        at: f64,
        digest: u32,
    },
}

/// No names are stored, so a new variant goes last and these stay as they are.
#[derive(Serialize, Deserialize)]
enum Brief {
    Ask { after: i64 },
    Pull { after: i64, arm: usize, split: u64, score: f64, nanos: u64, cpu_nanos: u64 },
}

/// A replay is exact only if the schedule was told what the journal gives back, so times are rounded before both.
pub(crate) fn time_as_stored(seconds: f64) -> f64 {
    (seconds * MICRO).round() / MICRO
}

/// Likewise for a pull's lengths.
pub(crate) fn as_stored(pulled: Pulled) -> Pulled {
    Pulled { seconds: nanos(pulled.seconds) as f64 / NANO, cpu: nanos(pulled.cpu) as f64 / NANO, ..pulled }
}

fn nanos(seconds: f64) -> u64 {
    (seconds * NANO).round() as u64
}

fn micros(seconds: f64) -> i64 {
    (seconds * MICRO).round() as i64
}

/// Adds the event to `line`. `previous` is the time of the event before, or 0.
pub(super) fn encode(event: Event, previous: f64, line: &mut String) {
    let after = micros(event.at()) - micros(previous);
    let brief = match &event {
        Event::Ask { .. } => Brief::Ask { after },
        &Event::Pull {
            arm,
            split,
            pulled: Pulled { score: Score::Value(score), seconds, cpu, ref reported, ref notes },
            ..
        } if reported.is_empty() && notes.is_empty() => {
            Brief::Pull { after, arm: arm.0, split, score, nanos: nanos(seconds), cpu_nanos: nanos(cpu) }
        }
        _ => return line.push_str(&serde_json::json!(Full::from(event)).to_string()),
    };
    let mut bytes = [0; 64];
    BASE64.encode_string(postcard::to_slice(&brief, &mut bytes).expect("seven numbers fit in 64 bytes"), line);
}

pub(super) fn decode(line: &[u8], previous: f64) -> Result<Event, String> {
    if line.starts_with(b"{") {
        return serde_json::from_slice::<Full>(line).map(Event::from).map_err(|error| error.to_string());
    }
    let bytes = BASE64.decode(line.trim_ascii()).map_err(|error| error.to_string())?;
    let at = |after: i64| micros(previous).saturating_add(after) as f64 / MICRO;
    match postcard::take_from_bytes(&bytes) {
        Ok((Brief::Ask { after }, [])) => Ok(Event::Ask { at: at(after) }),
        Ok((Brief::Pull { after, arm, split, score, nanos, cpu_nanos }, [])) if score.is_finite() => {
            let pulled = Pulled::new(Score::Value(score), nanos as f64 / NANO, cpu_nanos as f64 / NANO);
            Ok(Event::Pull { at: at(after), arm: ArmId(arm), split, pulled })
        }
        _ => Err("it is no event".into()),
    }
}

impl From<Event> for Full {
    fn from(event: Event) -> Self {
        match event {
            Event::Ask { at } => Self::Ask { at },
            Event::Proposed { at, digest } => Self::Proposed { at, digest },
            Event::Resume { at } => Self::Resume { at },
            Event::Extend { at, allowance } => Self::Extend { at, allowance },
            Event::Pull { at, arm, split, pulled: Pulled { score, seconds, cpu, reported, notes } } => {
                let (score, error) = match score {
                    Score::Value(value) => (Some(value), None),
                    Score::Failed(cause) => (None, Some(cause)),
                };
                Self::Pull { at, arm: arm.0, split, score, error, seconds, cpu, reported, notes }
            }
        }
    }
}

impl From<Full> for Event {
    fn from(line: Full) -> Self {
        match line {
            Full::Ask { at } => Self::Ask { at },
            Full::Proposed { at, digest } => Self::Proposed { at, digest },
            Full::Resume { at } => Self::Resume { at },
            Full::Extend { at, allowance } => Self::Extend { at, allowance },
            Full::Pull { at, arm, split, score, error, seconds, cpu, reported, notes } => {
                let score = score.ok_or_else(|| error.unwrap_or_default()).into();
                Self::Pull { at, arm: ArmId(arm), split, pulled: Pulled { score, seconds, cpu, reported, notes } }
            }
        }
    }
}
