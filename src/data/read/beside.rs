//! The columns of new rows that a user wants beside the model's: ids, labels and weights.

use crate::data::names::Names;
use crate::data::{DataError, Schema, Table};

/// New rows, as two tables of the same length.
pub(crate) struct NewRows {
    /// For [`Schema::features`].
    pub(crate) table: Table,
    /// The columns that were sought, in that order, and as they were written.
    pub(crate) beside: Table,
}

#[derive(Clone, Copy)]
pub(crate) enum Sought<'a> {
    /// By the name or position that was given with `--id`.
    Id(&'a str),
    /// By the name or position that was given with this flag.
    Named { name: &'a str, flag: &'static str },
    /// Training's target. Models of version 0.1 do not know its name.
    Target(Option<&'a str>),
}

impl Sought<'_> {
    pub(super) fn place(self, schema: &Schema, lookup: &Names, has_header: bool) -> Result<usize, DataError> {
        let name = match self {
            Self::Id(name) => return lookup.find(name, "--id"),
            Self::Named { name, flag } => return lookup.find(name, flag),
            Self::Target(name) => name,
        };
        let are_names_known = has_header && schema.text.has_header;
        let place = match name.filter(|_| are_names_known) {
            Some(name) => lookup.names.iter().position(|other| *other == name).or_else(|| lookup.loosely(name)),
            None => {
                let are_in_order = !are_names_known
                    || schema.places_by_name(lookup)?.into_iter().eq(schema.fields.iter().map(|field| field.position));
                let is_like_training = are_in_order && lookup.names.len() == schema.text.width;
                Some(schema.text.target_position).filter(|&place| is_like_training && place < lookup.names.len())
            }
        };
        place.ok_or_else(|| {
            let named = name.map(|name| format!(" {name:?}")).unwrap_or_default();
            let cure = "add that column, or name the one with the true values with --target";
            DataError::missing_column(lookup.file, format!("the target{named} is not here; {cure}"))
        })
    }
}

impl Table {
    /// The cells of the column at `place`, as they were written.
    pub(crate) fn cells(&self, place: usize) -> Vec<String> {
        let written = self.columns[place].as_written();
        written.codes.iter().map(|&code| written.cells[code as usize].text.clone()).collect()
    }
}
