//! What the options and roles say of each column of a training table, and the type that its text then gets.

use std::sync::Arc;

use super::columns::TextColumn;
use super::rows::Want;
use crate::data::column::Wish;
use crate::data::names::Names;
use crate::data::target::MOST_CLASSES;
use crate::data::{Column, DataError, Edition, Kind, ReadOptions, Roles};

/// What is known of a column before its cells are read.
#[derive(Clone, Copy, Default)]
pub(super) struct ColumnPlan {
    pub(super) wish: Wish,
    numeric: bool,
    pub(super) is_target: bool,
    /// Whether no target was named, so that any column may become it.
    may_be_target: bool,
    is_order: bool,
    edition: Edition,
}

/// `declared` is what the table itself says of each column.
pub(super) fn plans(
    lookup: &Names,
    declared: impl Iterator<Item = Wish>,
    options: &ReadOptions,
    roles: &Roles,
) -> Result<Vec<ColumnPlan>, DataError> {
    let usual = ColumnPlan { edition: roles.edition, may_be_target: roles.target.is_none(), ..ColumnPlan::default() };
    let mut plans = vec![usual; lookup.names.len()];
    for name in &options.keep {
        plans[lookup.find(name, "--keep")?].wish.keep = true;
    }
    for name in &options.drop {
        plans[lookup.find(name, "--drop")?].wish.drop = true;
    }
    for name in &options.categorical {
        let plan = &mut plans[lookup.find(name, "--categorical")?];
        plan.wish.categorical = true;
        plan.wish.keep = true;
    }
    for name in &options.numeric {
        let plan = &mut plans[lookup.find(name, "--numeric")?];
        plan.numeric = true;
        plan.wish.keep = true;
    }
    for name in &options.text {
        let plan = &mut plans[lookup.find(name, "--text")?];
        if plan.numeric || plan.wish.categorical {
            let other = if plan.numeric { "--numeric" } else { "--categorical" };
            let cause = format!("both --text and {other} name {name:?}; keep one");
            return Err(DataError::invalid_option(lookup.file, cause));
        }
        plan.wish = Wish { text: true, categorical: true, keep: true, ..plan.wish };
    }
    for (plan, wish) in plans.iter_mut().zip(declared) {
        plan.wish.categorical |= wish.categorical && !plan.numeric;
        plan.wish.keep |= wish.keep;
        plan.wish.text |= wish.text;
        plan.wish.has_declared_levels = wish.has_declared_levels && plan.wish.categorical && !plan.wish.text;
    }
    if let Some(name) = &roles.target {
        plans[lookup.find(name, "--target")?].is_target = true;
    }
    if let Some(name) = &roles.weight {
        plans[lookup.find(name, "--weight")?].numeric = true;
    }
    if let Some(name) = &roles.order_by {
        plans[lookup.find(name, "--order-by")?].is_order = true;
    }
    Ok(plans)
}

impl ColumnPlan {
    pub(super) fn want(&self) -> Want {
        if self.is_target || self.wish.categorical {
            Want::Text
        } else if self.numeric || !self.edition.rules().reading.reads_codes_as_categories {
            Want::NumbersIfPossible
        } else {
            Want::NumbersUnlessCodes
        }
    }

    /// The text with its type, and with its spelling if it could be the target.
    pub(super) fn typed(&self, column: &TextColumn, options: &ReadOptions) -> Result<Column, DataError> {
        let typed = match self.type_of(column, options) {
            // Dropping a column is a way out of any doubt about it.
            Err(_) if self.wish.drop && !self.is_order => column.categories(),
            typed => typed?,
        };
        // Stray text among numbers is missing in a feature, and an error in a target.
        let needs_spelling = column.texts.levels.len() <= MOST_CLASSES || typed.warning.is_some();
        let could_be_target = self.is_target || (self.may_be_target && needs_spelling);
        Ok(Column { written: could_be_target.then(|| Arc::new(column.written())), ..typed })
    }

    /// The text as what it spells, and otherwise as categories.
    fn type_of(&self, column: &TextColumn, options: &ReadOptions) -> Result<Column, DataError> {
        if self.wish.has_declared_levels && !self.is_target && self.edition.rules().reading.keeps_declared_levels {
            return Ok(column.categories_with(column.texts.levels.iter().map(|level| &**level)));
        }
        if self.want() == Want::Text {
            return Ok(column.categories());
        }
        let (plain, rules) = (self.plain_type_of(column, options)?, self.edition.rules().reading);
        if plain.kind != Kind::Category && plain.warning.is_none() {
            return Ok(plain);
        }
        if rules.reads_periods_as_dates && !self.numeric && column.may_hold_periods() {
            let (dates, order) = column.as_dates(options.date_order, None, true)?;
            if column.is_mostly(&dates) {
                let periods = column.quantity(&dates, Kind::Date(order));
                return Ok(periods.replacing(plain, |rules| rules.reads_periods_as_dates));
            }
        }
        if rules.reads_numbers_with_units { column.with_unit(plain, self.numeric, options) } else { Ok(plain) }
    }

    /// The text as bare numbers, days or times of day if that is what it is, and otherwise as categories.
    fn plain_type_of(&self, column: &TextColumn, options: &ReadOptions) -> Result<Column, DataError> {
        let numbers = column.as_numbers();
        if self.want() == Want::NumbersUnlessCodes && column.holds_codes(&numbers) {
            return Ok(column.categories());
        }
        if self.numeric || column.is_mostly(&numbers) {
            return Ok(column.quantity(&numbers, Kind::Number));
        }
        if let Some((place, stray)) = column.first_stray(&numbers)
            && options.decimal.is_none()
            && column.has_the_other_decimal_mark()
        {
            let cure = "save the file with one decimal mark, or pass --decimal or --categorical";
            let cause = format!("{stray} has another decimal mark than the rest of the file; {cure}");
            return Err(DataError::ambiguous(place, cause));
        }
        let (dates, order) = column.as_dates(options.date_order, None, false)?;
        if column.is_mostly(&dates) {
            return Ok(column.quantity(&dates, Kind::Date(order)));
        }
        let times = column.as_times();
        let holds_times = self.edition.rules().reading.reads_times_of_day && column.is_mostly(&times);
        Ok(if holds_times { column.quantity(&times, Kind::Time) } else { column.categories() })
    }
}
