//! Decimals, dates and times as text with every digit that was stored. A column's floats would merge some ids.

use jiff::SignedDuration;
use jiff::civil::{DateTime, Time};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::data_type::{AsBytes, ByteArrayType, DataType, FixedLenByteArrayType, Int32Type, Int64Type, Int96Type};
use parquet::errors::ParquetError;
use parquet::schema::types::ColumnDescriptor;

use super::chunks::Chunks;
use super::types::{legacy_moment, nanoseconds_in, signed, signed_word};
use crate::data::Column;
use crate::data::constructors::{NANOSECONDS_A_DAY, NANOSECONDS_A_SECOND};

/// What a stored integer counts. Moments and times of day come with the nanoseconds in their unit.
#[derive(Clone, Copy)]
enum Meaning {
    Decimal { scale: usize },
    Moment(i128),
    TimeOfDay(i128),
}

/// None for a column of another type, whose usual form loses nothing.
pub(super) fn column(descriptor: &ColumnDescriptor, chunks: &Chunks) -> Result<Option<Column>, ParquetError> {
    let Some(meaning) = meaning(descriptor) else { return Ok(None) };
    let integers = match descriptor.physical_type() {
        Type::INT32 => integers::<Int32Type>(chunks, |cell| Some(cell.into())),
        Type::INT64 => integers::<Int64Type>(chunks, |cell| Some(cell.into())),
        Type::INT96 => integers::<Int96Type>(chunks, |cell| Some(legacy_moment(&cell, signed_word))),
        Type::BYTE_ARRAY => integers::<ByteArrayType>(chunks, |cell| signed(cell.as_bytes())),
        Type::FIXED_LEN_BYTE_ARRAY => integers::<FixedLenByteArrayType>(chunks, |cell| signed(cell.as_bytes())),
        Type::BOOLEAN | Type::FLOAT | Type::DOUBLE => return Ok(None),
    };
    Ok(Some(Column::text(descriptor.name(), integers?.into_iter().map(|cell| Some(spelled(cell?, meaning))))))
}

fn integers<Stored: DataType>(
    chunks: &Chunks,
    integer: impl Fn(Stored::T) -> Option<i128>,
) -> Result<Vec<Option<i128>>, ParquetError> {
    Ok(chunks.cells::<Stored>()?.into_iter().map(|cell| integer(cell?)).collect())
}

fn meaning(descriptor: &ColumnDescriptor) -> Option<Meaning> {
    Some(match (descriptor.logical_type_ref(), descriptor.converted_type()) {
        _ if descriptor.physical_type() == Type::INT96 => Meaning::Moment(1),
        (Some(LogicalType::Timestamp(stamp)), _) => Meaning::Moment(nanoseconds_in(&stamp.unit)),
        (_, ConvertedType::TIMESTAMP_MILLIS) => Meaning::Moment(nanoseconds_in(&TimeUnit::MILLIS)),
        (_, ConvertedType::TIMESTAMP_MICROS) => Meaning::Moment(nanoseconds_in(&TimeUnit::MICROS)),
        (_, ConvertedType::DATE) => Meaning::Moment(NANOSECONDS_A_DAY),
        (Some(LogicalType::Time(time)), _) => Meaning::TimeOfDay(nanoseconds_in(&time.unit)),
        (_, ConvertedType::DECIMAL) => Meaning::Decimal { scale: u8::try_from(descriptor.type_scale()).ok()?.into() },
        _ => return None,
    })
}

/// A moment beyond the year 9999 stays the integer that it is stored as.
fn spelled(stored: i128, meaning: Meaning) -> String {
    let moment = |unit: i128| {
        let (seconds, nanoseconds) = (stored * unit / NANOSECONDS_A_SECOND, stored * unit % NANOSECONDS_A_SECOND);
        let since_1970 = SignedDuration::new(seconds.try_into().ok()?, nanoseconds as i32);
        DateTime::constant(1970, 1, 1, 0, 0, 0, 0).checked_add(since_1970).ok()
    };
    let text = match meaning {
        Meaning::Decimal { scale: 0 } => None,
        Meaning::Decimal { scale } => {
            let digits = format!("{:0width$}", stored.unsigned_abs(), width = scale + 1);
            let (whole, fraction) = digits.split_at(digits.len() - scale);
            Some(format!("{}{whole}.{fraction}", if stored < 0 { "-" } else { "" }))
        }
        Meaning::Moment(unit) => moment(unit).map(|moment| match moment.time() == Time::midnight() {
            true => moment.date().to_string(),
            false => format!("{} {}", moment.date(), moment.time()),
        }),
        Meaning::TimeOfDay(unit) => moment(unit).map(|moment| moment.time().to_string()),
    };
    text.unwrap_or_else(|| stored.to_string())
}
