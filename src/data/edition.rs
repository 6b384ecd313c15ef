//! The rules that differ between releases, as one table.

/// A release's rules for reading, encoding and searching. A stored run keeps its own, so that resuming or checking it
/// measures what it measured then. Code asks [`rules`](Self::rules) for a rule, and never which edition it has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Edition {
    /// Version 0.1.
    First,
    /// Version 0.2.
    Second,
    /// From version 0.3.
    #[default]
    Third,
}

/// What an [`Edition`] does. Each rule is off in the editions that came before it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct EditionRules {
    pub(crate) reading: ReadingRules,
    pub(crate) encoding: EncodingRules,
    pub(crate) search: SearchRules,
}

/// How a file becomes a table, and a table a dataset.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ReadingRules {
    /// A decimal mark that the first rows leave open is settled by the rest of the file.
    pub(crate) settles_decimal_mark_from_all_rows: bool,
    /// Spellings that mean a missing value only among numbers do not make the first row a row of units.
    pub(crate) units_ignore_missing_numbers: bool,
    /// Digits that are codes, such as `007`, are categories. Otherwise every cell of digits is a number.
    pub(crate) reads_codes_as_categories: bool,
    /// Times of day are numbers. Otherwise they are categories.
    pub(crate) reads_times_of_day: bool,
    /// Spellings that differ only in case or form are one level.
    pub(crate) merges_spellings: bool,
    /// Whole numbers that never repeat are an id if they are dense or named as a serial number, unless they tell the
    /// time. Otherwise they must be consecutive, or dense and in the first column.
    pub(crate) finds_ids_by_name_and_density: bool,
    /// A target that looks continuous means regression if no task is given. Otherwise it is read as classes.
    pub(crate) infers_regression: bool,
    /// A merged cell fills its range, and stacked header rows give one name for each column.
    pub(crate) fills_merged_cells: bool,
    /// Formulas that were never computed and are stored as 0 are missing values. Otherwise they are zeros.
    pub(crate) knows_placeholders_of_formulas: bool,
    /// Totals, subtotals and averages are known by their arithmetic, in any format. Otherwise only by their label.
    pub(crate) finds_totals_by_arithmetic: bool,
    /// Single quotes around cells are quoting, as double quotes are. Otherwise they are part of the text.
    pub(crate) strips_single_quotes: bool,
    /// Months, quarters and weeks are dates, and a count of them is no row id. Otherwise they are categories, or in
    /// Parquet plain numbers.
    pub(crate) reads_periods_as_dates: bool,
    /// Durations in Parquet and workbooks are seconds, and Parquet's INT96 times are signed.
    pub(crate) reads_typed_times_in_one_unit: bool,
    /// A model notes the zone of its times, and warns if new rows have one and it had none, or the reverse.
    pub(crate) remembers_time_zones: bool,
    /// Numbers that all have one unit, such as `88.7 bhp`, are numbers. Otherwise they are text.
    pub(crate) reads_numbers_with_units: bool,
    /// A target of zeros and a few amounts means regression. Otherwise each amount is a class.
    pub(crate) reads_rare_amounts_as_numbers: bool,
    /// A table is refused if it would need too much memory. Otherwise only its cells are limited.
    pub(crate) limits_rows_by_memory: bool,
    /// A declared level such as `NA` is a level, in training and in new rows. Otherwise it is a missing value.
    pub(crate) keeps_declared_levels: bool,
}

/// How a dataset's columns become numbers.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct EncodingRules {
    /// Free text becomes an indicator for each common word. Otherwise it is left out.
    pub(crate) encodes_words: bool,
    /// A date also gives its parts, such as the weekday. Otherwise it is one number.
    pub(crate) derives_date_parts: bool,
    /// Pairs of categories are features for the models that ask for them.
    pub(crate) derives_category_pairs: bool,
    /// Numbers that single precision would merge reach trees as ranks.
    pub(crate) ranks_close_numbers: bool,
    /// Trees can send missing values to either side of a cut. Otherwise those are filled in and marked.
    pub(crate) trees_route_missing_values: bool,
    /// A category with many levels gets an out-of-fold target encoding. Otherwise it becomes indicators, or for trees on
    /// two classes one column ordered by all training labels.
    pub(crate) cross_fits_target_encoding: bool,
    /// Scripts without spaces, lists of tags, and text that is often one stock phrase are free text.
    pub(crate) finds_text_in_any_form: bool,
    /// A code such as `B/0/P` gives its repeating parts as features.
    pub(crate) derives_code_parts: bool,
}

/// Which arms there are, how they are pulled, and what is done with the winner.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SearchRules {
    /// The space `default` is a space of its own. Otherwise it is another name for `compact`.
    pub(crate) has_own_default_space: bool,
    /// A built-in space depends on the table's size and task.
    pub(crate) fits_spaces_to_table: bool,
    /// A grid too large to try in full has its arms proposed. Otherwise they are all listed.
    pub(crate) proposes_from_large_grids: bool,
    /// An arm whose score does not vary is not pulled again, and `deterministic` is a setting that says so. Otherwise
    /// that word is a parameter like any other.
    pub(crate) knows_deterministic_arms: bool,
    /// A command that fails is pulled again, unless a highest failure rate is given. Otherwise one failure retires it.
    pub(crate) tolerates_failed_commands: bool,
    /// The decision rule is tuned for the metric. Otherwise the prediction is the most probable class.
    pub(crate) tunes_decision_rule: bool,
    /// The split plan chooses the validation rows of early stopping. Otherwise the model draws them itself.
    pub(crate) plans_early_stopping_rows: bool,
    /// The best arms of a search on a sample are compared again on more rows.
    pub(crate) compares_on_more_rows: bool,
    /// The winner of the space `default` may be calibrated or averaged. Otherwise it is exactly what its arm names.
    pub(crate) improves_final_model: bool,
    /// A model of the logarithm is corrected for its bias, and a target that is never negative gets no negative
    /// prediction.
    pub(crate) corrects_predictions: bool,
    /// Too few pulls for a listed space go to a sample of its arms. Otherwise they go to the first ones.
    pub(crate) samples_listed_arms: bool,
}

impl Edition {
    pub(crate) fn rules(self) -> EditionRules {
        match self {
            Self::First => EditionRules::default(),
            Self::Second => EditionRules {
                reading: ReadingRules {
                    settles_decimal_mark_from_all_rows: true,
                    units_ignore_missing_numbers: true,
                    reads_codes_as_categories: true,
                    reads_times_of_day: true,
                    merges_spellings: true,
                    finds_ids_by_name_and_density: true,
                    infers_regression: true,
                    ..Self::First.rules().reading
                },
                encoding: EncodingRules {
                    encodes_words: true,
                    derives_date_parts: true,
                    derives_category_pairs: true,
                    ranks_close_numbers: true,
                    trees_route_missing_values: true,
                    cross_fits_target_encoding: true,
                    ..Self::First.rules().encoding
                },
                search: SearchRules {
                    has_own_default_space: true,
                    fits_spaces_to_table: true,
                    proposes_from_large_grids: true,
                    knows_deterministic_arms: true,
                    tolerates_failed_commands: true,
                    tunes_decision_rule: true,
                    plans_early_stopping_rows: true,
                    compares_on_more_rows: true,
                    improves_final_model: true,
                    ..Self::First.rules().search
                },
            },
            Self::Third => EditionRules {
                reading: ReadingRules {
                    fills_merged_cells: true,
                    knows_placeholders_of_formulas: true,
                    finds_totals_by_arithmetic: true,
                    strips_single_quotes: true,
                    reads_periods_as_dates: true,
                    reads_typed_times_in_one_unit: true,
                    remembers_time_zones: true,
                    reads_numbers_with_units: true,
                    reads_rare_amounts_as_numbers: true,
                    limits_rows_by_memory: true,
                    keeps_declared_levels: true,
                    ..Self::Second.rules().reading
                },
                encoding: EncodingRules {
                    finds_text_in_any_form: true,
                    derives_code_parts: true,
                    ..Self::Second.rules().encoding
                },
                search: SearchRules {
                    corrects_predictions: true,
                    samples_listed_arms: true,
                    ..Self::Second.rules().search
                },
            },
        }
    }
}
