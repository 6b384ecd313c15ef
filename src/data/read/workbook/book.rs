//! The sheets and cells of a workbook in any of the three formats.

use std::fmt::Display;
use std::io::Cursor;
use std::ops::ControlFlow;

use calamine::{
    Data, DataRef, Dimensions, Ods, OdsError, Reader, SheetType, SheetVisible, Sheets, Xls, XlsError, XlsOptions, Xlsx,
    XlsxError,
};

use super::archive::{self, Archive, CONTENT_OF_ODS, Zipped};
use super::merges;
use crate::data::read::source::{ZIP, damaged, most_unpacked};
use crate::data::{DataError, Place};

pub(super) struct Book<'a> {
    name: &'a Place,
    sheets: Sheets<Cursor<&'a [u8]>>,
    /// None for an xls file.
    archive: Option<(Archive<'a>, Zipped)>,
}

pub(super) struct Sheet {
    pub(super) name: String,
    pub(super) is_visible: bool,
}

/// A cell that is not blank. Rows and columns count from 0.
pub(super) struct SheetCell {
    pub(super) row: usize,
    pub(super) column: usize,
    /// Empty for a formula whose result was not saved.
    pub(super) value: Data,
    /// Known only in an xlsx file.
    pub(super) is_formula: bool,
}

impl<'a> Book<'a> {
    pub(super) fn open(name: &'a Place, bytes: &'a [u8]) -> Result<Self, DataError> {
        if !bytes.starts_with(ZIP) {
            return Ok(Self { name, sheets: Sheets::Xls(open_xls(name, bytes)?), archive: None });
        }
        let (archive, kind) = archive::open(name, bytes)?;
        let sheets = match kind {
            Zipped::Xlsx { .. } => {
                Sheets::Xlsx(Xlsx::new(Cursor::new(bytes)).map_err(|fault| unreadable(name, fault))?)
            }
            Zipped::Ods => Sheets::Ods(Ods::new(Cursor::new(bytes)).map_err(|fault| match fault {
                OdsError::Password => locked(name),
                fault => unreadable(name, fault),
            })?),
        };
        Ok(Self { name, sheets, archive: Some((archive, kind)) })
    }

    /// Whether the results that were saved with its formulas may be mere placeholders.
    pub(super) fn asks_to_be_computed(&self) -> bool {
        matches!(self.archive, Some((_, Zipped::Xlsx { asks_to_be_computed: true })))
    }

    pub(super) fn merged_ranges(&mut self, sheet: &str) -> Result<Vec<Dimensions>, DataError> {
        match &mut self.sheets {
            Sheets::Xlsx(book) => book.merge_cells_by_sheet_name(sheet).map_err(|fault| unreadable(self.name, fault)),
            Sheets::Xls(book) => book.merge_cells_by_sheet_name(sheet).map_err(|fault| unreadable(self.name, fault)),
            _ => {
                let content = self.archive.as_mut().and_then(|(archive, _)| archive::part(archive, CONTENT_OF_ODS));
                Ok(content.map(|content| merges::in_ods(content, sheet)).unwrap_or_default())
            }
        }
    }

    /// The sheets that hold cells, and not charts or macros.
    pub(super) fn sheets(&self) -> Vec<Sheet> {
        let sheets = self.sheets.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        sheets
            .map(|sheet| Sheet { name: sheet.name.clone(), is_visible: sheet.visible == SheetVisible::Visible })
            .collect()
    }

    pub(super) fn has_cells(&mut self, sheet: &str) -> Result<bool, DataError> {
        Ok(self.visit_cells(sheet, &mut |_| ControlFlow::Break(()))?.is_break())
    }

    /// Calls `visit` on a sheet's cells, row by row, until it breaks off.
    pub(super) fn visit_cells<Stop>(
        &mut self,
        sheet: &str,
        visit: &mut dyn FnMut(SheetCell) -> ControlFlow<Stop>,
    ) -> Result<ControlFlow<Stop>, DataError> {
        if let Sheets::Xlsx(book) = &mut self.sheets {
            return stream_cells(book, sheet, visit).map_err(|fault| unreadable(self.name, fault));
        }
        let range = self.sheets.worksheet_range(sheet).map_err(|fault| unreadable(self.name, fault))?;
        let (top, left) = range.start().unwrap_or_default();
        Ok(range.used_cells().try_for_each(|(row, column, value)| {
            let (row, column) = (top as usize + row, left as usize + column);
            visit(SheetCell { row, column, value: value.clone(), is_formula: false })
        }))
    }
}

/// Only an xlsx sheet can be read without holding all of it.
fn stream_cells<Stop>(
    book: &mut Xlsx<Cursor<&[u8]>>,
    sheet: &str,
    visit: &mut dyn FnMut(SheetCell) -> ControlFlow<Stop>,
) -> Result<ControlFlow<Stop>, XlsxError> {
    let mut cells = book.worksheet_cells_reader(sheet)?;
    while let Some(cell) = cells.next_cell_with_formula_metadata()? {
        if cell.value == DataRef::Empty && cell.formula.is_none() {
            continue;
        }
        let ((row, column), is_formula) = (cell.pos, cell.formula.is_some());
        let flow =
            visit(SheetCell { row: row as usize, column: column as usize, value: cell.value.into(), is_formula });
        if flow.is_break() {
            return Ok(flow);
        }
    }
    Ok(ControlFlow::Continue(()))
}

fn open_xls<'a>(name: &Place, bytes: &'a [u8]) -> Result<Xls<Cursor<&'a [u8]>>, DataError> {
    let most = most_unpacked(bytes.len());
    let mut options = XlsOptions::default();
    options.max_cells = most as usize / size_of::<Data>();
    Xls::new_with_options(Cursor::new(bytes), options).map_err(|fault| match fault {
        XlsError::CellLimitExceeded { .. } => archive::too_large(name, most),
        XlsError::Password => locked(name),
        _ if matches!(Xlsx::new(Cursor::new(bytes)), Err(XlsxError::Password)) => locked(name),
        fault => unreadable(name, fault),
    })
}

fn locked(name: &Place) -> DataError {
    DataError::unsupported(name, "the workbook has a password; save a copy without one")
}

fn unreadable(name: &Place, fault: impl Display) -> DataError {
    damaged(name, "workbook", fault)
}
