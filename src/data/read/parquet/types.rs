//! What each of Parquet's types becomes.

use half::f16;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type, Int64Type, Int96,
    Int96Type,
};
use parquet::errors::ParquetError;
use parquet::schema::types::ColumnDescriptor;

use super::arrow::ArrowType;
use super::chunks::Chunks;
use super::pandas;
use crate::data::Column;
use crate::data::column::Omission;
use crate::data::constructors::NANOSECONDS_A_DAY;
use crate::support::text::printable;

pub(super) const NESTED: &str = "nested";
const BINARY: &str = "binary";
const JULIAN_DAY_OF_1970: i128 = 2_440_588;

pub(super) fn unread(name: &str, nature: &'static str, rows: usize) -> Column {
    Column { omission: Some(Omission::Unread(nature)), ..Column::numbers(name, vec![f64::NAN; rows]) }
}

pub(super) fn column(
    descriptor: &ColumnDescriptor,
    arrow_type: Option<&ArrowType>,
    chunks: &Chunks,
) -> Result<Column, ParquetError> {
    let name = descriptor.name();
    let column = match descriptor.physical_type() {
        Type::BOOLEAN => Column::booleans(name, chunks.cells::<BoolType>()?),
        Type::DOUBLE => {
            Column::numbers(name, chunks.cells::<DoubleType>()?.into_iter().map(|cell| cell.unwrap_or(f64::NAN)))
        }
        Type::FLOAT => {
            Column::numbers_f32(name, chunks.cells::<FloatType>()?.into_iter().map(|cell| cell.unwrap_or(f32::NAN)))
        }
        Type::INT32 => {
            from_integers(descriptor, chunks.cells::<Int32Type>()?.iter().map(|cell| cell.map(i64::from)).collect())
        }
        Type::INT64 => from_long_integers(descriptor, arrow_type, chunks.cells::<Int64Type>()?),
        Type::INT96 => legacy_timestamps(name, &chunks.cells::<Int96Type>()?),
        Type::BYTE_ARRAY => from_bytes(descriptor, &chunks.cells::<ByteArrayType>()?),
        Type::FIXED_LEN_BYTE_ARRAY => {
            let cells = chunks.cells::<FixedLenByteArrayType>()?.into_iter().map(|cell| cell.map(ByteArray::from));
            from_bytes(descriptor, &Vec::from_iter(cells))
        }
    };
    Ok(match (arrow_type, descriptor.logical_type_ref()) {
        (Some(ArrowType::Timestamp { zone }), _) => column.in_zone(printable(zone)),
        (_, Some(LogicalType::Timestamp(stamp))) if stamp.is_adjusted_to_u_t_c => column.in_zone("UTC"),
        _ => column,
    })
}

/// Durations and periods are plain integers to Parquet.
fn from_long_integers(
    descriptor: &ColumnDescriptor,
    arrow_type: Option<&ArrowType>,
    cells: Vec<Option<i64>>,
) -> Column {
    let name = descriptor.name();
    match arrow_type {
        Some(ArrowType::Duration { nanoseconds_a_tick }) => {
            let lengths = cells.iter().map(|ticks| ticks.map(|ticks| i128::from(ticks) * nanoseconds_a_tick));
            Column::durations(name, lengths)
                .replacing(from_integers(descriptor, cells), |rules| rules.reads_typed_times_in_one_unit)
        }
        Some(ArrowType::Period { frequency }) if let Some(periods) = pandas::periods(name, frequency, &cells) => {
            periods.replacing(from_integers(descriptor, cells), |rules| rules.reads_periods_as_dates)
        }
        _ => from_integers(descriptor, cells),
    }
}

fn from_integers(descriptor: &ColumnDescriptor, cells: Vec<Option<i64>>) -> Column {
    let name = descriptor.name();
    let scaled = |factor: i128| cells.iter().map(move |cell| cell.map(|cell| i128::from(cell) * factor));
    let times = |unit: &TimeUnit| {
        Column::times_of_day(name, scaled(nanoseconds_in(unit)).map(|time| i64::try_from(time?).ok()))
    };
    // Older files have converted types only, and newer ones need logical types for nanoseconds.
    match (descriptor.logical_type_ref(), descriptor.converted_type()) {
        (Some(LogicalType::Timestamp(stamp)), _) => Column::timestamps(name, scaled(nanoseconds_in(&stamp.unit))),
        (_, ConvertedType::TIMESTAMP_MILLIS) => Column::timestamps(name, scaled(nanoseconds_in(&TimeUnit::MILLIS))),
        (_, ConvertedType::TIMESTAMP_MICROS) => Column::timestamps(name, scaled(nanoseconds_in(&TimeUnit::MICROS))),
        (_, ConvertedType::DATE) => Column::timestamps(name, scaled(NANOSECONDS_A_DAY)),
        (Some(LogicalType::Time(time)), _) => times(&time.unit),
        (_, ConvertedType::TIME_MILLIS) => times(&TimeUnit::MILLIS),
        (_, ConvertedType::TIME_MICROS) => times(&TimeUnit::MICROS),
        (_, ConvertedType::DECIMAL) => decimals(descriptor, scaled(1).collect()),
        (_, ConvertedType::UINT_32) => Column::whole_numbers(name, cells.iter().map(|cell| Some((*cell)? as u32))),
        (_, ConvertedType::UINT_64) => Column::whole_numbers(name, cells.iter().map(|cell| Some((*cell)? as u64))),
        _ => Column::whole_numbers(name, cells),
    }
}

pub(super) fn nanoseconds_in(unit: &TimeUnit) -> i128 {
    match unit {
        TimeUnit::MILLIS => 1_000_000,
        TimeUnit::MICROS => 1000,
        TimeUnit::NANOS => 1,
    }
}

fn legacy_timestamps(name: &str, cells: &[Option<Int96>]) -> Column {
    let read = |widen: fn(u32) -> i128| {
        Column::timestamps(name, cells.iter().map(|cell| cell.as_ref().map(|stored| legacy_moment(stored, widen))))
    };
    read(signed_word).replacing(read(i128::from), |rules| rules.reads_typed_times_in_one_unit)
}

/// Nanoseconds since 1970, from Spark's form: nanoseconds since midnight in two words, and the Julian day in the third.
/// `widen` reads the highest word of each.
pub(super) fn legacy_moment(stored: &Int96, widen: fn(u32) -> i128) -> i128 {
    let [low, high, day] = [0, 1, 2].map(|word| stored.data()[word]);
    (widen(day) - JULIAN_DAY_OF_1970) * NANOSECONDS_A_DAY + (widen(high) << 32 | i128::from(low))
}

/// Both parts of that form are signed, and some writers count back from the next midnight before 1970.
pub(super) fn signed_word(word: u32) -> i128 {
    word.cast_signed().into()
}

fn from_bytes(descriptor: &ColumnDescriptor, cells: &[Option<ByteArray>]) -> Column {
    let name = descriptor.name();
    let bytes = || cells.iter().map(|cell| cell.as_ref().map(ByteArray::data));
    let unread = |nature| unread(name, nature, cells.len());
    match (descriptor.logical_type_ref(), descriptor.converted_type()) {
        (Some(LogicalType::Float16), _) => {
            Column::numbers(name, bytes().map(|cell| cell.and_then(half_as_printed).unwrap_or(f64::NAN)))
        }
        (Some(LogicalType::Uuid), _) => Column::text(name, bytes().map(|cell| cell.and_then(uuid))),
        (_, ConvertedType::DECIMAL) if bytes().flatten().all(|cell| signed(cell).is_some()) => {
            decimals(descriptor, bytes().map(|cell| cell.and_then(signed)).collect())
        }
        (_, ConvertedType::DECIMAL) => unread("over 38 digits long"),
        (_, ConvertedType::JSON | ConvertedType::BSON) => unread(NESTED),
        (_, ConvertedType::UTF8 | ConvertedType::ENUM) => {
            Column::text(name, bytes().map(|cell| cell.map(String::from_utf8_lossy)))
        }
        // Some writers do not mark their text.
        (None, ConvertedType::NONE) if bytes().flatten().all(is_text) => {
            Column::text(name, bytes().map(|cell| cell.map(String::from_utf8_lossy)))
        }
        _ => unread(BINARY),
    }
}

fn is_text(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_ok() && !bytes.contains(&0)
}

/// `digits` are the numbers without their decimal points.
fn decimals(descriptor: &ColumnDescriptor, digits: Vec<Option<i128>>) -> Column {
    let (name, scale) = (descriptor.name(), descriptor.type_scale());
    if scale == 0 {
        return Column::whole_numbers(name, digits);
    }
    // Dividing by a power of ten would round twice.
    let number = |digits: i128| format!("{digits}e-{scale}").parse().ok();
    Column::numbers(name, digits.into_iter().map(|digits| digits.and_then(number).unwrap_or(f64::NAN)))
}

/// Two's complement with the high byte first. None if it does not fit.
pub(super) fn signed(bytes: &[u8]) -> Option<i128> {
    let sign = if bytes.first().is_some_and(|&first| first >= 0x80) { -1 } else { 0 };
    bytes.iter().try_fold(sign, |number: i128, &byte| Some(number.checked_mul(256)? + i128::from(byte)))
}

/// A half-precision number as the shortest decimal that stands for it.
fn half_as_printed(bytes: &[u8]) -> Option<f64> {
    let half = f16::from_le_bytes(bytes.try_into().ok()?);
    let mut rounded = (0..5).filter_map(|decimals| format!("{:.decimals$e}", half.to_f64()).parse().ok());
    rounded.find(|&number| f16::from_f64(number) == half)
}

fn uuid(bytes: &[u8]) -> Option<String> {
    let hex = format!("{:032x}", u128::from_be_bytes(bytes.try_into().ok()?));
    Some([&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-"))
}
