//! Finding the score in a command's output as it arrives, in bounded memory.

use std::io;

use super::score_line::{EXPECTED, ScoreLine, is_json_score};
use crate::arms::steps::StoppingRule;

pub(super) const STEP: &str = "step";
const LONGEST_LINE: usize = 64 * 1024;

#[derive(Debug, Default)]
pub(super) struct Stdout {
    /// The line being written, up to one byte more than the longest.
    open_line: Vec<u8>,
    /// The last that was not blank.
    last_line: String,
    last_is_too_long: bool,
    last_json_score: Option<String>,
    /// It hears each line of JSON that has a step.
    pub(super) rule: Option<StoppingRule>,
}

impl Stdout {
    pub(super) fn new(rule: Option<StoppingRule>) -> Self {
        Self { rule, ..Self::default() }
    }

    /// A bare number counts only as the last line. Failing that, the last JSON with a score does, whatever follows it.
    pub(super) fn score_line(&mut self) -> ScoreLine {
        self.end_line();
        match &self.last_json_score {
            Some(json) if self.last_line.parse::<f64>().is_err() => ScoreLine::parse(json),
            _ if self.last_is_too_long => ScoreLine::only(Err(format!(
                "its last line is over {LONGEST_LINE} bytes; print {EXPECTED} on a line of its own"
            ))),
            _ => ScoreLine::parse(&self.last_line),
        }
    }

    fn extend_line(&mut self, bytes: &[u8]) {
        let room = LONGEST_LINE + 1 - self.open_line.len();
        self.open_line.extend_from_slice(&bytes[..bytes.len().min(room)]);
    }

    fn end_line(&mut self) {
        let text = String::from_utf8_lossy(&self.open_line);
        let line = text.trim_start_matches('\u{feff}').trim();
        if self.open_line.len() > LONGEST_LINE {
            // It may have held a later score, and an earlier one must not stand in for that.
            self.last_json_score.take_if(|_| line.starts_with('{') && line.contains("\"score\""));
            self.last_is_too_long = true;
            self.last_line.clear();
        } else if !line.is_empty() {
            self.last_is_too_long = false;
            line.clone_into(&mut self.last_line);
            if is_json_score(line) {
                self.last_json_score = Some(line.to_owned());
                if let Some(rule) = &mut self.rule {
                    let mut said = ScoreLine::parse(line);
                    if let Some(step) = said.reported.remove(STEP) {
                        rule.hear(step as u64, said.score.ok(), &said.reported);
                    }
                }
            }
        }
        self.open_line.clear();
    }
}

impl io::Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut start = 0;
        // Progress bars end their lines with `\r`.
        for end in memchr::memchr2_iter(b'\n', b'\r', bytes) {
            self.extend_line(&bytes[start..end]);
            self.end_line();
            start = end + 1;
        }
        self.extend_line(&bytes[start..]);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use proptest::prelude::*;

    use super::*;

    fn score_of(output: &str, chunk: usize) -> Option<f64> {
        let mut stdout = Stdout::default();
        for bytes in output.as_bytes().chunks(chunk) {
            stdout.write_all(bytes).unwrap();
            assert!(stdout.open_line.len() <= LONGEST_LINE + 1);
        }
        stdout.score_line().score.ok()
    }

    proptest! {
        #![proptest_config(crate::support::testing::seeded(8))]

        #[test]
        fn json_may_be_followed_by_anything_but_a_bare_number_must_be_last(chunk in 1..9000usize) {
            let flood = "x".repeat(3 * LONGEST_LINE);
            for (output, expected) in [
                (format!("{flood}\r0.25\r\n\n"), Some(0.25)),
                (format!("0.25\n{flood}"), None),
                ("0.25\ndone\n".into(), None),
                (format!("{{\"score\": 1}}\n{{\"score\": 2}}\n{flood}\n{{\"bye\": \"score\"}}\ndone"), Some(2.0)),
                ("{\"score\": 1}\n3\n".into(), Some(3.0)),
                ("{\"score\": 1}\n{\"score\": NaN}\ndone".into(), None),
                (format!("{{\"score\": 1}}\n{{\"score\": 2, \"log\": \"{flood}\"}}\ndone"), None),
            ] {
                prop_assert_eq!(score_of(&output, chunk), expected);
            }
        }
    }
}
