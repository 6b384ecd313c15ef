//! The header of an ARFF file, as Weka and OpenML write them.

use crate::data::{DataError, Place};

pub(super) struct Attributes<'a> {
    pub(super) names: Vec<String>,
    /// Which attributes are declared as a list of values.
    pub(super) nominal: Vec<bool>,
    pub(super) data: &'a str,
    pub(super) data_line: usize,
}

fn after<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    line.get(..keyword.len()).filter(|start| start.eq_ignore_ascii_case(keyword)).map(|_| line[keyword.len()..].trim())
}

fn is_content(line: &&str) -> bool {
    !line.is_empty() && !line.starts_with('%')
}

pub(super) fn is_arff(text: &str) -> bool {
    text.lines()
        .map(str::trim)
        .find(is_content)
        .is_some_and(|line| after(line, "@relation").or(after(line, "@attribute")).is_some())
}

pub(super) fn header<'a>(file: &Place, text: &'a str) -> Result<Attributes<'a>, DataError> {
    let mut header = Attributes { names: Vec::new(), nominal: Vec::new(), data: text, data_line: 1 };
    for line in text.split_inclusive('\n') {
        let number = header.data_line;
        (header.data, header.data_line) = (&header.data[line.len()..], number + 1);
        if after(line.trim(), "@data").is_some() && !header.names.is_empty() {
            if header.data.lines().map(str::trim).find(is_content).is_some_and(|row| row.starts_with('{')) {
                return Err(DataError::unsupported(
                    file.at_line(number),
                    "the rows are in sparse form; save the file as dense ARFF or as CSV",
                ));
            }
            return Ok(header);
        }
        if let Some(attribute) = after(line.trim(), "@attribute") {
            let parts = match attribute.strip_prefix(['\'', '"']) {
                Some(quoted) => quoted.split_once(&attribute[..1]),
                None => attribute.find([' ', '\t', '{']).map(|end| attribute.split_at(end)),
            };
            let (name, kind) =
                parts.ok_or_else(|| DataError::malformed(file.at_line(number), "expected @attribute NAME TYPE"))?;
            header.names.push(name.into());
            header.nominal.push(kind.trim_start().starts_with('{'));
        }
    }
    Err(DataError::malformed(file, "this ARFF file has no @attribute lines followed by @data; it may be cut short"))
}
