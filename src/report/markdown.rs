//! Keeping users' text as text in Markdown.

use crate::support::text::printable;

/// `text` as a code span, in which no markup, link or mention works.
pub(super) fn code(text: &str) -> String {
    let longest_run = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest_run + 1);
    let padding = if longest_run > 0 { " " } else { "" };
    format!("{fence}{padding}{}{padding}{fence}", printable(text))
}

/// A row of a table, where a bar would end a cell even inside a code span.
pub(super) fn row(cells: &[String]) -> String {
    let cells: Vec<_> = cells.iter().map(|cell| cell.replace("\\|", "\\ |").replace('|', "\\|")).collect();
    format!("| {} |", cells.join(" | "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_can_end_its_span_or_its_cell() {
        assert_eq!(code("a``b\n@you"), "``` a``b\\n@you ```");
        assert_eq!(row(&[code("a|b"), "1".into()]), "| `a\\|b` | 1 |");
    }
}
