//! From a table and the roles of its columns to a dataset.

use std::sync::Arc;

use super::account::{account, cautions};
use super::calendar::DatePart;
use super::codes::{self, Code};
use super::column::{Column, Kind};
use super::dataset::Dataset;
use super::dependence::{self, Suspect};
use super::encode::single_precision_merges;
use super::error::DataError;
use super::feature::{Feature, fingerprints};
use super::free_text::is_free_text;
use super::pairs::Pair;
use super::read::typed;
use super::roles::Roles;
use super::schema::{CodeParts, Field, Schema, TextSettings};
use super::split::{Key, SplitPlan};
use super::table::{Origin, Table};
use super::target::Target;
use super::useless::{AN_ID, FREE_TEXT, reason_to_leave_out};
use super::values::Values;
use super::words::Words;
use super::{inventory, levels, special, target};
use crate::support::text::{list, shortened};

/// A category with more levels than this has too few rows of each to do without the parts that its codes share.
const MOST_LEVELS_WITHOUT_PARTS: usize = 64;

impl Dataset {
    /// Rows without a label, a weight or a time, and columns with nothing to learn from, are left out.
    pub(crate) fn new(table: &Table, roles: &Roles) -> Result<Self, DataError> {
        let table = &typed(table, roles)?;
        let mut preparation = Preparation::new(table, roles)?;
        let target = target::read(
            table,
            &table.columns[preparation.target],
            roles,
            &mut preparation.notes,
            &mut preparation.warnings,
        )?;
        preparation.rows.retain(|&row| !target.is_missing(row as usize));
        preparation.keep_rows_with_a_time();
        let weights = preparation.keep_rows_with_weight()?;
        if preparation.rows.is_empty() {
            return Err(DataError::unsuitable(
                &table.name,
                "no row has a target, a time and a weight above 0; check the flags",
            ));
        }
        let column = &table.columns[preparation.target];
        preparation.warnings.extend(target::outlier_warning(table, column, &target, &preparation.rows));
        let (labels, classes, numbers) = match target {
            Target::Classes { names, labels } => (preparation.select(&labels), names, Vec::new()),
            Target::Numbers(numbers) => {
                let numbers = preparation.varying(preparation.select(&numbers))?;
                (target::bands(&numbers), Vec::new(), numbers)
            }
        };
        let (features, fields) = preparation.features()?;
        let plan = preparation.split_plan(&features)?;
        let pairs =
            if roles.edition.rules().encoding.derives_category_pairs { Pair::all_of(&features) } else { Vec::new() };
        let text = TextSettings::of(table, preparation.target, roles.edition);
        let schema = Schema { fields, pairs, text, inputs: Some(table.inputs_beside(preparation.target)) };
        let mut dataset = Self {
            columns: schema.with_derived(features),
            labels,
            classes,
            numbers,
            weights,
            table_rows: preparation.rows.clone(),
            plan,
            edition: roles.edition,
            target: table.columns[preparation.target].name.clone(),
            inventory: inventory::of(table, &schema.fields, &preparation.left_out),
            schema,
            account: Vec::new(),
            warnings: std::mem::take(&mut preparation.warnings),
        };
        if !matches!(table.origin, Origin::BuiltIn) {
            dataset.account =
                account(&dataset, table, &preparation.left_out, &preparation.notes, roles.target.is_none());
            dataset.warnings.extend(cautions(&dataset));
            dataset.warnings.extend(dependence::warnings(&dataset, &preparation.suspects(), roles));
        }
        Ok(dataset)
    }
}

struct Preparation<'a> {
    table: &'a Table,
    roles: &'a Roles,
    /// Where the columns with a role are.
    target: usize,
    group: Option<usize>,
    order: Option<usize>,
    weight: Option<usize>,
    /// The part of the codes in `group` that names the groups, if the whole column does not.
    group_part: Option<Column>,
    /// The parts of codes that could name groups, each with the column that it is from.
    possible_groups: Vec<(Column, &'a Column)>,
    /// The table's rows that have not been left out.
    rows: Vec<u32>,
    /// Each column that is no feature: its place, and why.
    left_out: Vec<(usize, &'static str)>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl<'a> Preparation<'a> {
    fn new(table: &'a Table, roles: &'a Roles) -> Result<Self, DataError> {
        if table.columns.len() < 2 || table.rows == 0 {
            return Err(DataError::unsuitable(&table.name, "it needs rows, and a feature beside the target"));
        }
        let lookup = table.lookup();
        let target =
            roles.target.as_ref().map_or_else(|| target::guess(table), |name| lookup.find(name, "--target"))?;
        let find =
            |name: &Option<String>, flag: &str| match name.as_ref().map(|name| lookup.find(name, flag)).transpose()? {
                Some(place) if place == target => {
                    Err(DataError::invalid_option(&table.name, format!("{flag} names the target; name another column")))
                }
                place => Ok(place),
            };
        let part = roles.group_by.as_ref().map(|name| codes::named_part(table, name, "--group-by")).transpose()?;
        let (group, group_part) = match part.flatten().filter(|(place, _)| *place != target) {
            Some((place, part)) => (Some(place), Some(part)),
            None => (find(&roles.group_by, "--group-by")?, None),
        };
        let order = find(&roles.order_by, "--order-by")?;
        let weight = find(&roles.weight, "--weight")?;
        for (place, column) in table.columns.iter().enumerate() {
            if column.wish.keep || [Some(target), group, order, weight].contains(&Some(place)) {
                column.check_is_read(&table.name)?;
            }
        }
        Ok(Self {
            table,
            roles,
            target,
            group,
            order,
            weight,
            group_part,
            possible_groups: Vec::new(),
            rows: (0..table.rows as u32).collect(),
            left_out: Vec::new(),
            notes: Vec::new(),
            warnings: table.warnings.clone(),
        })
    }

    /// The targets of the rows that are still in.
    fn select<T: Copy>(&self, targets: &[Option<T>]) -> Vec<T> {
        self.rows.iter().filter_map(|&row| targets[row as usize]).collect()
    }

    fn varying(&self, numbers: Vec<f64>) -> Result<Vec<f64>, DataError> {
        if numbers.iter().all(|&number| number == numbers[0]) {
            let name = &self.table.columns[self.target].name;
            let cause = format!(
                "the target {name:?} is {} in every row, so there is nothing to learn; check --target",
                numbers[0]
            );
            return Err(DataError::unsuitable(&self.table.name, cause));
        }
        Ok(numbers)
    }

    /// Warns of the rows that have no value in the column, saying what follows for each.
    fn warn_of_missing(&mut self, column: &Column, consequence: &str) {
        let mut missing = self.rows.iter().filter(|&&row| column.values.is_missing(row as usize));
        if let Some(&first) = missing.next() {
            let (place, count) = (self.table.place_of(first as usize), 1 + missing.count());
            self.warnings.push(format!("{place}: {:?} is missing, so {consequence} ({count} in all)", column.name));
        }
    }

    fn keep_rows_with_a_time(&mut self) {
        if let Some(column) = self.order.map(|place| &self.table.columns[place]) {
            self.warn_of_missing(column, "the row has no place in time and is left out");
            self.rows.retain(|&row| !column.values.is_missing(row as usize));
        }
    }

    fn keep_rows_with_weight(&mut self) -> Result<Option<Vec<f32>>, DataError> {
        let Some(column) = self.weight.map(|place| &self.table.columns[place]) else {
            return Ok(None);
        };
        let all = special::weights(self.table, column, &self.rows)?;
        let weighty = self.rows.iter().zip(&all).filter(|(_, weight)| **weight > 0.0);
        let (rows, weights): (Vec<u32>, Vec<f64>) = weighty.unzip();
        let (weights, is_scaled) = special::for_models(&weights);
        let mut note = format!("rows are weighted by {}", shortened(&column.name));
        if is_scaled {
            note.push_str(", scaled to a mean of 1");
        }
        if rows.len() < all.len() {
            note.push_str(&format!("; {} of weight 0 are left out", all.len() - rows.len()));
        }
        self.notes.push(note);
        self.rows = rows;
        Ok(Some(weights))
    }

    /// The column's values in the rows that are still in, with spellings of one level merged.
    fn values_of(&mut self, column: &Column) -> Arc<Values> {
        let is_whole = self.rows.len() == self.table.rows;
        let values = if is_whole { Arc::clone(&column.values) } else { Arc::new(column.values.select(&self.rows)) };
        if let Values::Categories { codes, levels } = &*values
            && self.roles.edition.rules().reading.merges_spellings
            && let Some((merged, example)) = levels::merged(codes, levels)
        {
            let name = shortened(&column.name);
            self.notes.push(format!(
                "in {name}, spellings that differ only in case or form are one level, such as {example}"
            ));
            return Arc::new(merged);
        }
        values
    }

    fn reason_to_leave_out(&self, place: usize) -> Option<&'static str> {
        let column = &self.table.columns[place];
        if self.weight == Some(place) {
            Some("the weights")
        } else if self.group == Some(place) && self.group_part.is_none() && !column.wish.keep {
            // A tested group is never one that the model has seen.
            Some("the groups")
        } else {
            reason_to_leave_out(column, place, self.roles.edition.rules().reading)
        }
    }

    /// For each column but the target, its place and why it is left out, if it is.
    fn reasons_to_leave_out(&self) -> Vec<(usize, Option<&'static str>)> {
        let places = (0..self.table.columns.len()).filter(|&place| place != self.target);
        let mut reasons = Vec::from_iter(places.map(|place| (place, self.reason_to_leave_out(place))));
        // A counter that orders the rows is their time, and a series with no other column is learned from that.
        if reasons.iter().all(|(_, reason)| reason.is_some())
            && self.roles.edition.rules().reading.reads_periods_as_dates
            && let Some(order) = self.order.filter(|&place| self.table.columns[place].kind == Kind::Number)
            && let Some(entry) = reasons.iter_mut().find(|entry| **entry == (order, Some(AN_ID)))
        {
            entry.1 = None;
        }
        reasons
    }

    /// Whether it is left to guess if the column is text, a code or neither, given the `reason` to leave it out.
    fn is_open_to_guess(&self, place: usize, reason: Option<&str>) -> bool {
        let wish = self.table.columns[place].wish;
        let is_unsettled = reason.map_or(!wish.categorical, |reason| [AN_ID, FREE_TEXT].contains(&reason));
        is_unsettled && !wish.keep && self.order != Some(place)
    }

    /// The column word by word, if it is free text and some word is common enough to learn from.
    fn as_text(&mut self, place: usize, reason: Option<&str>) -> Option<(Feature, Field)> {
        let (column, rules) = (&self.table.columns[place], self.roles.edition.rules().encoding);
        let Values::Categories { levels, .. } = &*column.values else {
            return None;
        };
        let is_text = (column.wish.text && reason.is_none())
            || (rules.encodes_words && reason == Some(FREE_TEXT))
            || (rules.finds_text_in_any_form && self.is_open_to_guess(place, reason) && is_free_text(&column.values));
        let words = is_text.then(|| Words::of(levels.iter().map(String::as_str), rules))?;
        if words.commonest(&column.values, &self.rows, 1).is_empty() {
            if !column.wish.text {
                return None;
            }
            self.warnings.push(format!("no word in {:?} is common enough to learn from; check --text", column.name));
        }
        let feature = Feature { words: Some(words), ..Feature::new(&column.name, column.values.select(&self.rows)) };
        let field = Field::of(column, place, &feature.values, Vec::new());
        Some((feature, Field { is_text: true, levels: Vec::new(), ..field }))
    }

    /// The column as the numbers, dates or categories that it holds.
    fn as_it_is(&mut self, column: &Column, place: usize) -> (Feature, Field) {
        let rules = self.roles.edition.rules().encoding;
        let values = self.values_of(column);
        let has_parts = rules.derives_date_parts && matches!(column.kind, Kind::Date(_));
        let parts = if has_parts { DatePart::varying_in(&values) } else { Vec::new() };
        let field = Field::of(column, place, &values, parts);
        let needs_ranks = rules.ranks_close_numbers && single_precision_merges(&values);
        (Feature { needs_ranks, ..Feature::new(&column.name, values) }, field)
    }

    /// The column with those of its parts that are features, if it holds codes that have any. Its parts are noted as
    /// possible groups even if it is dropped.
    fn as_code(&mut self, place: usize, reason: Option<&str>) -> Option<(Feature, Field)> {
        let column = &self.table.columns[place];
        let is_whole_used = reason.is_none();
        let may_be_code = self.roles.edition.rules().encoding.derives_code_parts
            && (reason == Some(AN_ID) || codes::distinct(column) > MOST_LEVELS_WITHOUT_PARTS);
        let code = may_be_code.then(|| Code::of(column))??;
        self.possible_groups.extend(code.possible_groups().into_iter().map(|part| (part, column)));
        let mut parts = self.is_open_to_guess(place, reason).then(|| code.features())?;
        // A tested group is never one that the model has seen.
        parts.retain(|(_, part)| self.group_part.as_ref().is_none_or(|group| group.name != part.name));
        if parts.is_empty() {
            return None;
        }
        let (code_parts, fields): (Vec<_>, _) = parts.iter().map(|(place, part)| self.as_it_is(part, *place)).unzip();
        let (feature, field) = if is_whole_used {
            self.as_it_is(column, place)
        } else {
            // Rows that differ only in the rest of their codes are copies, as they are if they differ only in an id.
            let prints = fingerprints(&code_parts, self.rows.len(), |_, row| row);
            let feature = Feature::new(&column.name, Values::categories(prints.iter().map(u64::to_string)));
            let field = Field { levels: Vec::new(), ..Field::of(column, place, &column.values, Vec::new()) };
            (Feature { is_only_parts: true, ..feature }, field)
        };
        let code = Some(CodeParts { cut: code.cut, fields, is_whole_used });
        Some((Feature { code_parts, ..feature }, Field { code, ..field }))
    }

    fn features(&mut self) -> Result<(Vec<Feature>, Vec<Field>), DataError> {
        let table = self.table;
        let (mut features, mut fields) = (Vec::new(), Vec::new());
        for (place, reason) in self.reasons_to_leave_out() {
            let column = &table.columns[place];
            // A warning about text may say why it was not read as numbers, and so why it is left out.
            if reason.is_none() || (column.kind == Kind::Category && self.is_open_to_guess(place, reason)) {
                self.warnings.extend(column.warning.clone());
            }
            let (feature, field) = match (self.as_text(place, reason).or_else(|| self.as_code(place, reason)), reason) {
                (Some(found), _) => found,
                (None, None) => self.as_it_is(column, place),
                (None, Some(reason)) => {
                    self.left_out.push((place, reason));
                    continue;
                }
            };
            features.push(feature);
            fields.push(field);
        }
        if features.is_empty() {
            let left_out = list(&table.describe(&self.left_out));
            let cause = format!("no column is left to learn from: {left_out}; --keep brings one back");
            return Err(DataError::unsuitable(&table.name, cause));
        }
        Ok((features, fields))
    }

    fn split_plan(&mut self, features: &[Feature]) -> Result<SplitPlan, DataError> {
        let (table, rows) = (self.table, self.rows.len());
        let mut flags = Vec::new();
        let mut keys = Vec::new();
        if let Some(column) = &self.group_part.clone().or(self.group.map(|place| table.columns[place].clone())) {
            self.warn_of_missing(column, "the row is a group of its own");
            let values = self.values_of(column);
            keys.push((0..rows).map(|row| (!values.is_missing(row)).then(|| values.bits(row))).collect());
            flags.push(format!("--group-by {:?}", column.name));
        }
        if self.roles.group_duplicates {
            keys.push(fingerprints(features, rows, |_, row| row).into_iter().map(Some).collect());
            flags.push("--group-duplicates".into());
        }
        let mut plan = SplitPlan::default();
        if !keys.is_empty() {
            plan.groups = Some(Key { flag: flags.join(" and "), values: special::groups(rows, &keys).into() });
        }
        if let Some(column) = self.order.map(|place| &table.columns[place]) {
            let values = special::times(table, column, &self.rows, self.roles.edition.rules().reading)?.into();
            plan.times = Some(Key { flag: format!("--order-by {:?}", column.name), values });
        }
        Ok(plan)
    }

    /// Every column that could tie rows together, whether or not it is a feature.
    fn suspects(&self) -> Vec<Suspect<'_>> {
        let columns = self.table.columns.iter().enumerate();
        let others = columns.filter(|&(place, _)| place != self.target && Some(place) != self.weight);
        let whole = others.map(|(place, column)| Suspect {
            column,
            rows: &self.rows,
            is_id: self.left_out.contains(&(place, AN_ID)),
            code: None,
        });
        // A part that comes in blocks of rows is as likely to name something as an id is.
        let parts = self.possible_groups.iter().map(|(part, code)| Suspect {
            column: part,
            rows: &self.rows,
            is_id: codes::follows_the_file(part),
            code: Some(code),
        });
        whole.chain(parts).collect()
    }
}
