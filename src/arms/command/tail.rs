//! The end of a stream, in bounded memory.

use std::io;

const KEPT_BYTES: usize = 64 * 1024;
const QUOTED_CHARACTERS: usize = 400;

/// Keeps at least the last `KEPT_BYTES` written to it, and at most twice that.
#[derive(Debug, Default)]
pub(crate) struct Tail {
    bytes: Vec<u8>,
}

impl Tail {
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
        tail.write_all(b"\r0.25\r\n\n").unwrap();
        assert!(tail.last_words().unwrap().ends_with("x\r0.25"));
    }
}
