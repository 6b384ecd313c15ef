//! From bytes in any encoding to text with `\n` line ends, a chunk at a time.

use std::io::{self, Read, Seek, SeekFrom};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::data::{DataError, Place};

/// Tests cross many chunks' ends with small files.
pub(super) const CHUNK_BYTES: u64 = if cfg!(test) { 1 << 12 } else { 1 << 20 };
/// DOS's end-of-file mark, and padding.
const END_MARKS: [char; 2] = ['\x1a', '\0'];

#[derive(Clone, Copy)]
pub(super) enum Charset {
    /// encoding_rs lacks it. The function reads a code point in the file's byte order.
    Utf32(fn([u8; 4]) -> u32),
    Other(&'static Encoding),
}

impl Charset {
    /// The encoding that the bytes mark, or else the one in `label`, or else a guess. A doubtful guess has a warning.
    pub(super) fn of(
        name: &Place,
        label: Option<&str>,
        bytes: &mut (impl Read + Seek),
    ) -> Result<(Self, Option<String>), DataError> {
        let unreadable = |error| unreadable(name, error);
        let named = |label: &str| {
            Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
                let cause = format!("{label:?} is no encoding; --encoding takes names such as utf-8 or windows-1252");
                DataError::invalid_option(name, cause)
            })
        };
        let start = bytes_at(bytes, 0, 2000).map_err(unreadable)?;
        match start.first_chunk() {
            Some(b"\xff\xfe\0\0") => return Ok((Self::Utf32(u32::from_le_bytes), None)),
            Some(b"\0\0\xfe\xff") => return Ok((Self::Utf32(u32::from_be_bytes), None)),
            _ => {}
        }
        let bad_byte = if label.is_none() { first_bad_byte(bytes).map_err(unreadable)? } else { None };
        if let Some(BadByte { line, is_stray: true, .. }) = bad_byte {
            let cause = "a byte that is not UTF-8, in a file that otherwise is; retype the damaged character";
            return Err(DataError::malformed(name.at_line(line), cause));
        }
        let marked = Encoding::for_bom(&start).map(|(encoding, _)| encoding);
        let known = marked.or(label.map(named).transpose()?).or_else(|| unmarked_utf_16(&start));
        let (None, Some(BadByte { offset, line, .. })) = (known, bad_byte) else {
            return Ok((Self::Other(known.unwrap_or(UTF_8)), None));
        };
        let guess = guess_code_page(name, bytes, offset.saturating_sub(200)).map_err(unreadable)?;
        let cure = "if names look wrong, pass --encoding";
        Ok((Self::Other(guess), Some(format!("{name}, line {line}: not UTF-8, so read as {}; {cure}", guess.name()))))
    }
}

/// A byte that is not UTF-8.
#[derive(Clone, Copy)]
struct BadByte {
    offset: u64,
    line: usize,
    /// Whether good characters beyond ASCII outnumber bad ones, as they never do in a code page.
    is_stray: bool,
}

fn first_bad_byte(bytes: &mut (impl Read + Seek)) -> io::Result<Option<BadByte>> {
    let (mut first, mut offset, mut line, mut lead_of_good) = (None, 0, 1, 0);
    loop {
        let mut chunk = bytes_at(bytes, offset, CHUNK_BYTES)?;
        if chunk.is_empty() {
            return Ok(first.map(|(offset, line)| BadByte { offset, line, is_stray: lead_of_good > 0 }));
        }
        // The last character may be cut in two, so the next chunk starts with it.
        if chunk.len() as u64 == CHUNK_BYTES
            && let Some(last) = (chunk.len() - 4..chunk.len()).rfind(|&at| chunk[at] >= 0xc0)
        {
            chunk.truncate(last);
        }
        if !chunk.is_ascii() {
            if let (None, Err(fault)) = (first, str::from_utf8(&chunk)) {
                first = Some((offset + fault.valid_up_to() as u64, line + line_at(&chunk, fault.valid_up_to()) - 1));
            }
            for part in chunk.utf8_chunks() {
                let good = part.valid().bytes().filter(|&byte| byte >= 0xc0).count();
                lead_of_good += good as i64 - 2 * part.invalid().len() as i64;
            }
        }
        offset += chunk.len() as u64;
        line += line_at(&chunk, chunk.len()) - 1;
    }
}

/// Digits and separators leave every other byte of UTF-16 zero.
fn unmarked_utf_16(start: &[u8]) -> Option<&'static Encoding> {
    let pairs = start.as_chunks::<2>().0;
    let mostly_zero =
        |side: usize| 3 * pairs.iter().filter(|pair| pair[side] == 0 && pair[1 - side] != 0).count() > pairs.len();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(side, _)| mostly_zero(side)).map(|(_, encoding)| encoding)
}

/// The guess from the bytes at `offset`, if it can decode all that follows.
fn guess_code_page(name: &Place, bytes: &mut (impl Read + Seek), offset: u64) -> io::Result<&'static Encoding> {
    const SAMPLE_BYTES: u64 = 1 << 18;
    let sample = bytes_at(bytes, offset, SAMPLE_BYTES)?;
    let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
    detector.feed(&sample, (sample.len() as u64) < SAMPLE_BYTES);
    let guess = detector.guess(None, chardetng::Utf8Detection::Deny);
    bytes.seek(SeekFrom::Start(offset))?;
    let mut decoder = Decoder::new(name, Charset::Other(guess), bytes);
    loop {
        match decoder.append_to(&mut String::new()) {
            Ok(true) => {}
            Ok(false) => return Ok(guess),
            Err(_) => return Ok(WINDOWS_1252),
        }
    }
}

pub(super) fn bytes_at(bytes: &mut (impl Read + Seek), offset: u64, most: u64) -> io::Result<Vec<u8>> {
    bytes.seek(SeekFrom::Start(offset))?;
    let mut found = Vec::new();
    bytes.take(most).read_to_end(&mut found)?;
    Ok(found)
}

/// Decodes bytes, drops byte-order marks and end marks, and makes every line end `\n`.
pub(super) struct Decoder<'a, Bytes> {
    name: &'a Place,
    bytes: Bytes,
    charset: Charset,
    state: Option<encoding_rs::Decoder>,
    /// The end of the last chunk, if its meaning depends on what follows.
    held_back: String,
    /// The line that the next text is on. None before there was any.
    line: Option<usize>,
}

impl<'a, Bytes: Read> Decoder<'a, Bytes> {
    pub(super) fn new(name: &'a Place, charset: Charset, bytes: Bytes) -> Self {
        Self { name, bytes, charset, state: None, held_back: String::new(), line: None }
    }

    /// Appends the next chunk's text, and says whether more may follow. It must not be called after it said no.
    pub(super) fn append_to(&mut self, text: &mut String) -> Result<bool, DataError> {
        let mut bytes = Vec::new();
        (&mut self.bytes).take(CHUNK_BYTES).read_to_end(&mut bytes).map_err(|error| unreadable(self.name, error))?;
        let is_last = (bytes.len() as u64) < CHUNK_BYTES;
        let mut chunk = self.decoded(&bytes, is_last).ok_or_else(|| {
            let charset = if let Charset::Other(encoding) = self.charset { encoding.name() } else { "UTF-32" };
            let cause = format!("it is not valid {charset}; save it as UTF-8, or pass the right --encoding");
            DataError::malformed(self.name, cause)
        })?;
        let end = chunk.trim_end_matches(END_MARKS).len();
        if is_last {
            chunk.truncate(end);
        } else if chunk.len() - end < 1 << 20 {
            self.held_back = chunk.split_off(end - usize::from(chunk.ends_with('\r')));
        }
        if chunk.contains('\r') {
            chunk = chunk.replace("\r\n", "\n").replace('\r', "\n");
        }
        let chunk = if self.line.is_none() { chunk.trim_start_matches('\u{feff}') } else { &chunk };
        let line_of = |at: usize| self.line.unwrap_or(1) + line_at(chunk.as_bytes(), at) - 1;
        if let Some(at) = memchr::memchr(0, chunk.as_bytes()) {
            let cause = "a zero byte, so this is not text, or is damaged; export the table as CSV";
            return Err(DataError::malformed(self.name.at_line(line_of(at)), cause));
        }
        self.line = Some(line_of(chunk.len()));
        text.push_str(chunk);
        Ok(!is_last)
    }

    /// The text that was held back, and then that of the bytes. None if they are invalid.
    fn decoded(&mut self, bytes: &[u8], is_last: bool) -> Option<String> {
        let mut text = std::mem::take(&mut self.held_back);
        match self.charset {
            Charset::Utf32(code_point) => {
                for &unit in bytes.as_chunks().0 {
                    text.push(char::from_u32(code_point(unit))?);
                }
                Some(text)
            }
            Charset::Other(encoding) => {
                let state = self.state.get_or_insert_with(|| encoding.new_decoder_without_bom_handling());
                text.reserve(state.max_utf8_buffer_length_without_replacement(bytes.len())?);
                let (outcome, _) = state.decode_to_string_without_replacement(bytes, &mut text, is_last);
                (outcome == DecoderResult::InputEmpty).then_some(text)
            }
        }
    }
}

pub(super) fn line_at(bytes: &[u8], offset: usize) -> usize {
    1 + memchr::memchr_iter(b'\n', &bytes[..offset]).count()
}

pub(super) fn unreadable(name: &Place, error: io::Error) -> DataError {
    DataError::unreadable(name, format!("cannot read it ({error})"))
}
