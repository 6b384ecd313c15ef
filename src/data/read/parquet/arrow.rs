//! What Arrow's schema adds to Parquet's types: the units of durations, the zones of time stamps, and pandas' periods.
//!
//! pandas, Polars and Arrow itself store that schema in the footer, as a FlatBuffer in base64. Three of its fields
//! are needed, which is not worth compiling Arrow's crates for. Their numbers are those of Arrow's `Schema.fbs`.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use parquet::file::metadata::FileMetaData;
use rustc_hash::FxHashMap;

const TIMESTAMP: u8 = 10;
const DURATION: u8 = 18;

#[derive(Debug, PartialEq)]
pub(super) enum ArrowType {
    Duration { nanoseconds_a_tick: i128 },
    Timestamp { zone: String },
    Period { frequency: String },
}

/// By the names of the columns that have such a type. A schema that cannot be read adds nothing.
pub(super) fn types(file: &FileMetaData) -> FxHashMap<String, ArrowType> {
    let entry = file.key_value_metadata().and_then(|entries| entries.iter().find(|entry| entry.key == "ARROW:schema"));
    let message = entry.and_then(|entry| BASE64_STANDARD.decode(entry.value.as_ref()?).ok());
    message.and_then(|message| types_in(&message, file.schema().get_fields().len())).unwrap_or_default()
}

fn types_in(message: &[u8], columns: usize) -> Option<FxHashMap<String, ArrowType>> {
    // A message starts with its length, and since Arrow 0.15 with a marker before that.
    let bytes = message.strip_prefix(&[0xff; 4]).unwrap_or(message).get(4..)?;
    let schema = Cursor { bytes, at: 0 }.follow()?.field(2)?.follow()?;
    let named = |field: Cursor| {
        let arrow_type = arrow_type(field)?;
        Some((field.field(0)?.text()?.to_owned(), arrow_type))
    };
    Some(schema.field(1)?.tables()?.take(columns).filter_map(named).collect())
}

fn arrow_type(field: Cursor) -> Option<ArrowType> {
    let details = field.field(3)?.follow()?;
    match field.field(2)?.read()? {
        [TIMESTAMP] => {
            let zone = details.field(1)?.text().filter(|zone| !zone.is_empty())?;
            Some(ArrowType::Timestamp { zone: zone.into() })
        }
        [DURATION] => {
            // The units are seconds and each thousandth of the last. The default, milliseconds, is not stored.
            let unit = details.field(0).and_then(Cursor::read).map_or(1, u16::from_le_bytes);
            Some(ArrowType::Duration { nanoseconds_a_tick: 1000_i128.pow(3_u32.checked_sub(unit.into())?) })
        }
        _ if metadata(field, "ARROW:extension:name")? == "pandas.period" => {
            let settings: serde_json::Value =
                serde_json::from_str(metadata(field, "ARROW:extension:metadata")?).ok()?;
            Some(ArrowType::Period { frequency: settings["freq"].as_str()?.into() })
        }
        _ => None,
    }
}

fn metadata<'a>(field: Cursor<'a>, key: &str) -> Option<&'a str> {
    /// Bounds the work that a damaged list can cause.
    const MOST_ENTRIES: usize = 100;
    let mut entries = field.field(6)?.tables()?.take(MOST_ENTRIES);
    entries.find(|entry| entry.field(0).and_then(Cursor::text) == Some(key))?.field(1)?.text()
}

/// A place in a FlatBuffer. Whatever would lie outside it is None.
#[derive(Clone, Copy)]
struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Cursor<'a> {
    fn read<const N: usize>(self) -> Option<[u8; N]> {
        self.bytes.get(self.at..)?.first_chunk().copied()
    }

    fn number(self) -> Option<usize> {
        Some(u32::from_le_bytes(self.read()?) as usize)
    }

    fn ahead(self, bytes: usize) -> Option<Self> {
        Some(Self { at: self.at.checked_add(bytes)?, ..self })
    }

    /// The place that the offset here points to.
    fn follow(self) -> Option<Self> {
        self.ahead(self.number()?)
    }

    /// The field with this number, in the table that starts here. A table starts with the way back to its vtable,
    /// which holds its own size, the table's size, and then each field's offset, or 0 if it is absent.
    fn field(self, number: usize) -> Option<Self> {
        let back = i32::from_le_bytes(self.read()?) as isize;
        let vtable = Self { at: self.at.checked_add_signed(back.checked_neg()?)?, ..self };
        let entry = |place: usize| Some(usize::from(u16::from_le_bytes(vtable.ahead(place)?.read()?)));
        let (place, size) = (4 + 2 * number, entry(0)?);
        self.ahead(entry(place).filter(|&offset| place < size && offset > 0)?)
    }

    fn text(self) -> Option<&'a str> {
        let start = self.follow()?;
        str::from_utf8(self.bytes.get(start.ahead(4)?.at..)?.get(..start.number()?)?).ok()
    }

    fn tables(self) -> Option<impl Iterator<Item = Self>> {
        let start = self.follow()?;
        Some((1..=start.number()?).map_while(move |index| start.ahead(4 * index)?.follow()))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// As pyarrow serialises `schema([("took", duration("ms")), ("at", timestamp("s", "Asia/Tokyo"))])`.
    const SCHEMA: &str = "\
        /////7AAAAAQAAAAAAAKAAwABgAFAAgACgAAAAABBAAEAAAAzP///wQAAAACAAAAWAAAAAQAAADA////AAABChAAAAAcAAAABAAA\
        AAAAAAACAAAAYXQAAAgACAAAAAQACAAAAAQAAAAKAAAAQXNpYS9Ub2t5bwAAEAAUAAgABgAHAAwAAAAQABAAAAAAAAESEAAAABwA\
        AAAEAAAAAAAAAAQAAAB0b29rAAAAAAQABAAEAAAAAAAAAA==";

    #[test]
    fn pyarrows_schema_gives_its_unit_and_its_zone() {
        let types = types_in(&BASE64_STANDARD.decode(SCHEMA).unwrap(), 2).unwrap();
        assert_eq!(types["took"], ArrowType::Duration { nanoseconds_a_tick: 1_000_000 });
        assert_eq!(types["at"], ArrowType::Timestamp { zone: "Asia/Tokyo".into() });
    }

    proptest! {
        #![proptest_config(crate::support::testing::seeded(512))]

        #[test]
        fn a_damaged_schema_gives_no_more_types_than_columns(place: prop::sample::Index, byte: u8, is_cut: bool) {
            let mut message = BASE64_STANDARD.decode(SCHEMA).unwrap();
            let place = place.index(message.len());
            message[place] = byte;
            message.truncate(if is_cut { place } else { usize::MAX });
            prop_assert!(types_in(&message, 2).is_none_or(|types| types.len() <= 2));
        }
    }
}
