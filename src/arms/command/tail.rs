//! The end of a stream, in bounded memory.

use std::io;

/// The longest score line that can be read.
pub(super) const KEPT_BYTES: usize = 64 * 1024;
const QUOTED_CHARACTERS: usize = 400;

/// Keeps at least the last `KEPT_BYTES` written to it, and at most twice that.
#[derive(Debug, Default)]
pub(crate) struct Tail {
    bytes: Vec<u8>,
    cut: bool,
}

impl Tail {
    /// The last line that is not blank; `Err` when its start has been dropped. Progress bars end lines with `\r`.
    pub(super) fn last_line(&self) -> Result<String, ()> {
        let text = self.bytes.trim_ascii_end();
        let start = text.iter().rposition(|byte| b"\r\n".contains(byte)).map(|at| at + 1);
        let line = &text[start.or((!self.cut).then_some(0)).ok_or(())?..];
        Ok(String::from_utf8_lossy(line).trim_start_matches('\u{feff}').trim().to_owned())
    }

    /// Enough of the end to explain a failure.
    pub(crate) fn last_words(&self) -> Option<String> {
        let text = String::from_utf8_lossy(self.bytes.trim_ascii());
        match text.char_indices().nth_back(QUOTED_CHARACTERS) {
            Some((at, _)) => Some(format!("...{}", &text[at..])),
            None => (!text.is_empty()).then(|| text.into_owned()),
        }
    }
}

impl io::Write for Tail {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.extend_from_slice(bytes);
        if self.bytes.len() > 2 * KEPT_BYTES {
            self.bytes.drain(..self.bytes.len() - KEPT_BYTES);
            self.cut = true;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn memory_stays_bounded_and_the_last_line_survives() {
        let mut tail = Tail::default();
        for _ in 0..1000 {
            tail.write_all(&[b'x'; 4000]).unwrap();
            assert!(tail.bytes.len() <= 2 * KEPT_BYTES);
        }
        assert_eq!(tail.last_line(), Err(()));
        tail.write_all(b"\r0.25\r\n\n").unwrap();
        assert_eq!(tail.last_line().as_deref(), Ok("0.25"));
    }
}
