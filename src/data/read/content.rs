//! Handing a file to the reader of its format.

use super::source::{Format, Source, Text};
use crate::data::{DataError, Edition, ReadOptions};

pub(super) enum Content {
    Text(Text),
    /// Columns that come with types of their own.
    #[cfg(feature = "parquet")]
    Parquet(super::parquet::Parts),
}

impl Content {
    #[cfg_attr(not(feature = "workbooks"), allow(unused_variables))]
    pub(super) fn of(source: Source, options: &ReadOptions, edition: Edition) -> Result<Self, DataError> {
        refuse_needless_flags(&source, options)?;
        let (name, format) = (source.name.clone(), source.format());
        match format {
            Format::Text => source.decode(options.encoding.as_deref()).map(Self::Text),
            #[cfg(feature = "parquet")]
            Format::Parquet => super::parquet::Parts::of(source, None, options).map(Self::Parquet),
            #[cfg(feature = "workbooks")]
            Format::Workbook => {
                super::source::guarded(&name, || super::workbook::read(source, options, edition.rules().reading))
                    .map(Self::Text)
            }
            #[cfg(not(feature = "parquet"))]
            Format::Parquet => Err(needs_feature(&name, format, "parquet")),
            #[cfg(not(feature = "workbooks"))]
            Format::Workbook => Err(needs_feature(&name, format, "workbooks")),
        }
    }
}

pub(super) fn refuse_needless_flags(source: &Source, options: &ReadOptions) -> Result<(), DataError> {
    let Some(flag) = needless_flag(source.format(), options) else { return Ok(()) };
    Err(DataError::invalid_option(&source.name, format!("this is {}, so leave out {flag}", source.format().noun())))
}

/// A flag that was given and can have no effect on a file of this format.
fn needless_flag(format: Format, options: &ReadOptions) -> Option<&'static str> {
    match format {
        Format::Text | Format::Parquet if options.sheet.is_some() => Some("--sheet"),
        Format::Parquet | Format::Workbook if options.delimiter.is_some() => Some("--delimiter"),
        Format::Parquet | Format::Workbook if options.encoding.is_some() => Some("--encoding"),
        Format::Parquet if options.skip_lines.is_some() => Some("--skip-lines"),
        Format::Parquet if options.header == Some(false) => Some("--no-header"),
        _ => None,
    }
}

#[cfg(not(all(feature = "parquet", feature = "workbooks")))]
fn needs_feature(name: &crate::data::Place, format: Format, feature: &str) -> DataError {
    DataError::unsupported(
        name,
        format!("this is {}; build shrr with the feature {feature:?} to read it", format.noun()),
    )
}
