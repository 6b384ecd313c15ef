//! A text of any length, as batches of rows. Only a window of it is in memory at a time.

use std::fs::File;
use std::io::Seek;

use super::encoding::{Charset, Decoder, unreadable};
use super::input::WINDOW_BYTES;
use super::layout::{Batch, Layout};
use super::rows::Rest;
use super::source::{LONGEST_LINE, Text, line_too_long};
use crate::data::{DataError, Place};

pub(super) struct LongText {
    /// Its first lines, which are enough to find its layout, or else all of it.
    pub(super) start: Text,
    /// None if `start` is all.
    file: Option<(File, Charset)>,
}

impl From<Text> for LongText {
    fn from(start: Text) -> Self {
        Self { start, file: None }
    }
}

impl LongText {
    pub(super) fn open(name: Place, mut file: File, encoding: Option<&str>) -> Result<Self, DataError> {
        let (charset, warning) = Charset::of(&name, encoding, &mut file)?;
        let mut window = Window::new(&name, &file, charset)?;
        window.fill(WINDOW_BYTES)?;
        // The layout is found from at least so many lines, however long they are.
        while window.has_more && window.text.len() < LONGEST_LINE && window.text.lines().nth(30).is_none() {
            window.fill(2 * window.text.len())?;
        }
        let Window { mut text, has_more, .. } = window;
        if has_more {
            text.truncate(text.rfind('\n').ok_or_else(|| line_too_long(&name, 1))? + 1);
        }
        let start = Text { name, text, warnings: Vec::from_iter(warning), ..Text::default() };
        Ok(Self { start, file: has_more.then_some((file, charset)) })
    }

    /// Whether any row could hold a decimal mark. The layout is that of the start.
    pub(super) fn may_have_marks(&self, layout: &Layout) -> Result<bool, DataError> {
        let Some(mut window) = self.window_at_rows(layout)? else { return Ok(layout.body.may_have_marks()) };
        while !layout.body.continued(&window.text, 1).may_have_marks() {
            if !window.has_more {
                return Ok(false);
            }
            window.text.clear();
            window.fill(WINDOW_BYTES)?;
        }
        Ok(true)
    }

    /// Calls `read` with the layout of each batch of up to `most_rows` rows, for as long as it gives back a rest.
    pub(super) fn for_each_batch<E: From<DataError>>(
        &self,
        layout: &Layout,
        most_rows: usize,
        mut read: impl FnMut(Layout) -> Result<Option<Rest>, E>,
    ) -> Result<(), E> {
        let mut window = self.window_at_rows(layout)?;
        let mut rest = Rest { bytes: layout.body.unread_bytes(), line: layout.body.line, progress: Default::default() };
        loop {
            let (text, is_cut) = match &window {
                // Blank lines at the end mean something else than between rows, so they wait for what follows.
                Some(window) if window.has_more => (window.text.trim_end(), true),
                Some(window) => (&window.text[..], false),
                None => (&self.start.text[self.start.text.len() - rest.bytes..], false),
            };
            let (body, batch) = (layout.body.continued(text, rest.line), Batch { most_rows, is_cut });
            let layout = Layout { body, batch: Some(batch), progress: rest.progress, ..layout.clone() };
            let Some(next) = read(layout)? else { return Ok(()) };
            let read_bytes = text.len() - next.bytes;
            rest = next;
            if let Some(window) = &mut window {
                if read_bytes == 0 && window.text.len() > LONGEST_LINE + WINDOW_BYTES {
                    return Err(line_too_long(&self.start.name, rest.line).into());
                }
                window.text.drain(..read_bytes);
                window.fill(if read_bytes == 0 { window.text.len() + WINDOW_BYTES } else { WINDOW_BYTES })?;
            }
        }
    }

    /// A window that starts below the header. None if all the text is in memory.
    fn window_at_rows(&self, layout: &Layout) -> Result<Option<Window<'_>>, DataError> {
        let Some((file, charset)) = &self.file else { return Ok(None) };
        let mut window = Window::new(&self.start.name, file, *charset)?;
        window.fill(self.start.text.len())?;
        if !window.text.starts_with(&self.start.text) {
            return Err(DataError::unreadable(&self.start.name, "it changed while it was read; try again"));
        }
        window.text.drain(..self.start.text.len() - layout.body.unread_bytes());
        Ok(Some(window))
    }
}

struct Window<'a> {
    decoder: Decoder<'a, &'a File>,
    text: String,
    has_more: bool,
}

impl<'a> Window<'a> {
    fn new(name: &'a Place, mut file: &'a File, charset: Charset) -> Result<Self, DataError> {
        file.rewind().map_err(|error| unreadable(name, error))?;
        Ok(Self { decoder: Decoder::new(name, charset, file), text: String::new(), has_more: true })
    }

    /// Reads on until it holds so many bytes, or all that is left.
    fn fill(&mut self, bytes: usize) -> Result<(), DataError> {
        while self.has_more && self.text.len() < bytes {
            self.has_more = self.decoder.append_to(&mut self.text)?;
        }
        Ok(())
    }
}
