//! How much memory the sheets of an ods file need. A few bytes of it can repeat a cell millions of times.

use std::io::BufRead;

use calamine::Data;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

/// The bytes that the sheets in the XML would take in memory, counted up to its end or its first fault.
pub(super) fn expanded_bytes(content: impl BufRead) -> u64 {
    let mut reader = Reader::from_reader(content);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().check_end_names = false;
    let (mut size, mut buffer) = (ExpandedSize::default(), Vec::new());
    loop {
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(element)) => size.enter(&element),
            Ok(Event::Text(text)) => size.add_text(text.len() as f64),
            Ok(Event::Eof) | Err(_) => return (size.bytes + size.sheet_bytes()) as u64,
            Ok(_) => {}
        }
        buffer.clear();
    }
}

/// The size of the sheets read so far. Its counts are floats, so that they cannot overflow.
#[derive(Default)]
struct ExpandedSize {
    /// The bytes of the earlier sheets, and of all text so far.
    bytes: f64,
    rows: Run,
    columns: Run,
    /// Whether the current cell holds anything.
    is_filled: bool,
    /// The rows and columns of this sheet, up to its farthest cell that holds something.
    height: f64,
    width: f64,
}

/// The rows, or the columns, that the current element stands for.
#[derive(Default)]
struct Run {
    count: f64,
    end: f64,
}

impl Run {
    fn advance(&mut self, count: f64) {
        self.count = count;
        self.end += count;
    }
}

impl ExpandedSize {
    fn enter(&mut self, element: &BytesStart) {
        match element.name().as_ref() {
            "table:table" => *self = Self { bytes: self.bytes + self.sheet_bytes(), ..Self::default() },
            "table:table-row" => {
                self.rows.advance(count(element, "table:number-rows-repeated"));
                self.columns = Run::default();
            }
            "table:table-cell" | "table:covered-table-cell" => {
                self.columns.advance(count(element, "table:number-columns-repeated"));
                self.is_filled = element.contains("office:") || element.contains("table:formula");
                if self.is_filled {
                    self.height = self.rows.end;
                    self.width = self.width.max(self.columns.end);
                }
                for name in ["office:string-value", "table:formula"] {
                    if let Ok(Some(attribute)) = element.try_get_attribute(name) {
                        self.add_text(attribute.value.len() as f64);
                    }
                }
            }
            "text:s" => self.add_text(count(element, "text:c")),
            _ => {}
        }
    }

    fn add_text(&mut self, bytes: f64) {
        if self.is_filled {
            self.bytes += bytes * self.rows.count * self.columns.count;
        }
    }

    fn sheet_bytes(&self) -> f64 {
        self.height * self.width * size_of::<Data>() as f64
    }
}

fn count(element: &BytesStart, name: &str) -> f64 {
    let attribute = element.try_get_attribute(name).ok().flatten();
    attribute.and_then(|attribute| attribute.value.parse::<u64>().ok()).unwrap_or(1) as f64
}
