//! Looking through the XML of a workbook for what calamine does not report.

use std::io::BufRead;

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

/// Visits the elements up to the end or the first fault, which calamine will report.
pub(super) fn for_each_element(xml: impl BufRead, mut visit: impl FnMut(&BytesStart)) {
    let (mut reader, mut buffer) = (Reader::from_reader(xml), Vec::new());
    loop {
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(element) | Event::Empty(element)) => visit(&element),
            Ok(Event::Eof) | Err(_) => return,
            Ok(_) => {}
        }
        buffer.clear();
    }
}

pub(super) fn attribute(element: &BytesStart, name: &str) -> Option<String> {
    Some(unescape(&element.try_get_attribute(name).ok()??.value).ok()?.into_owned())
}
