//! One column from its pieces in several files, whose types may differ.

use std::sync::Arc;

use crate::data::column::Omission;
use crate::data::{Column, Values};

/// The pieces end to end. If their types differ they become text, and are then read as their CSV file would be.
pub(super) fn joined(mut pieces: Vec<Column>) -> Column {
    if pieces.len() == 1 {
        return pieces.remove(0);
    }
    let Some(rule) = pieces.iter().find_map(|piece| Some(piece.earlier.as_ref()?.rule)) else {
        return end_to_end(&pieces);
    };
    let earlier = pieces.iter().map(|piece| piece.earlier.as_ref().map_or(piece, |earlier| &earlier.column).clone());
    let earlier = Column { earlier: None, ..end_to_end(&Vec::from_iter(earlier)) };
    end_to_end(&pieces).replacing(earlier, rule)
}

fn end_to_end(pieces: &[Column]) -> Column {
    // A writer may give any type to a piece that has no values.
    let has_values = |piece: &&Column| piece.values.missing_count() < piece.values.rows();
    let unread = pieces.iter().find(|piece| matches!(piece.omission, Some(Omission::Unread(_))));
    let model = unread.or_else(|| pieces.iter().find(has_values)).unwrap_or(&pieces[0]);
    let is_alike = |piece: &Column| piece.kind == model.kind && matches!(*piece.values, Values::Numbers(_));
    if is_alike(model) && (unread.is_some() || pieces.iter().filter(has_values).all(is_alike)) {
        let numbers = pieces.iter().flat_map(|piece| {
            let (is_kept, values) = (unread.is_none() && is_alike(piece), &piece.values);
            (0..values.rows()).map(move |row| if is_kept { values.key(row) } else { f64::NAN })
        });
        return Column { values: Arc::new(Values::Numbers(numbers.collect())), ..model.clone() };
    }
    let written = Vec::from_iter(pieces.iter().map(Column::as_written));
    let cells = written.iter().flat_map(|piece| piece.codes.iter().map(|&code| Some(&piece.cells[code as usize].text)));
    Column { omission: model.omission, ..Column::text(&model.name, cells) }
}
