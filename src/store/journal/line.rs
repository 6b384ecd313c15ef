//! An event as a line of text.
//!
//! Any event can be a line of JSON. The commonest also have a brief form, since format 2: postcard's encoding, in base64,
//! with the time in microseconds since the last event that had one. A pull then takes about 30 bytes.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD_NO_PAD as BASE64;
use serde::{Deserialize, Serialize};

use super::event::Event;
use crate::arms::pull::{Pulled, Score};
use crate::space::ArmId;

pub(crate) const FORMAT: u32 = 3;
const MICRO: f64 = 1e6;
const NANO: f64 = 1e9;

/// No names are stored, so a new variant goes last and these stay as they are.
#[derive(Serialize, Deserialize)]
enum Brief {
    Ask { after: i64 },
    Pull { after: i64, arm: ArmId, split: u64, score: f64, nanos: u64, cpu_nanos: u64 },
    ListedArm { arm: ArmId, of: ArmId },
}

fn nanos(seconds: f64) -> u64 {
    (seconds * NANO).round() as u64
}

fn micros(seconds: f64) -> i64 {
    (seconds * MICRO).round() as i64
}

/// Adds the event to `line`. `previous` is the time of the last event that had one, or 0.
pub(super) fn encode(event: &Event, previous: f64, line: &mut String) {
    let brief = match *event {
        Event::Arm { arm, of, params: None } => Brief::ListedArm { arm, of },
        Event::Pull { at, arm, split, ref pulled }
            if let Some(score) = pulled.score.value()
                && pulled.reported.is_empty()
                && pulled.notes.is_empty()
                && pulled.curve.is_empty()
                && pulled.details.is_none() =>
        {
            let after = micros(at) - micros(previous);
            Brief::Pull { after, arm, split, score, nanos: nanos(pulled.seconds), cpu_nanos: nanos(pulled.cpu) }
        }
        _ => return line.push_str(&serde_json::json!(event).to_string()),
    };
    let mut bytes = [0; 64];
    BASE64.encode_string(postcard::to_slice(&brief, &mut bytes).expect("seven numbers fit in 64 bytes"), line);
}

pub(super) fn decode(line: &[u8], previous: f64) -> Result<Event, String> {
    if line.starts_with(b"{") {
        return serde_json::from_slice(line).map_err(|error| error.to_string());
    }
    let bytes = BASE64.decode(line.trim_ascii()).map_err(|error| error.to_string())?;
    let at = |after: i64| micros(previous).saturating_add(after) as f64 / MICRO;
    match postcard::take_from_bytes(&bytes) {
        Ok((Brief::Ask { after }, [])) => Ok(Event::Ask { at: at(after) }),
        Ok((Brief::Pull { after, arm, split, score, nanos, cpu_nanos }, [])) if score.is_finite() => {
            let pulled = Pulled::new(Score::Value(score), nanos as f64 / NANO, cpu_nanos as f64 / NANO);
            Ok(Event::Pull { at: at(after), arm, split, pulled })
        }
        Ok((Brief::ListedArm { arm, of }, [])) => Ok(Event::Arm { arm, of, params: None }),
        _ => Err("it is no event".into()),
    }
}
