//! Checking the zip archive that an xlsx or ods file is, before its contents are held in memory.

use std::io::{self, BufReader, Cursor, Read};

use zip::ZipArchive;
use zip::result::ZipError;

use super::repeats::expanded_bytes;
use crate::data::read::source::{damaged, most_unpacked};
use crate::data::{DataError, Place};

const CONTENT_OF_ODS: &str = "content.xml";

pub(super) enum Zipped {
    Xlsx,
    Ods,
}

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// What the archive is, if it is whole and within the limits.
pub(super) fn check(name: &Place, bytes: &[u8]) -> Result<Zipped, DataError> {
    let damaged = |fault| damaged(name, "Excel workbook or zip archive", fault);
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let has = |part: &str| archive.index_for_name(part).is_some();
    let kind = if has("xl/workbook.xml") {
        Zipped::Xlsx
    } else if has(CONTENT_OF_ODS) {
        Zipped::Ods
    } else {
        let cause = "this zip archive is no xlsx or ods workbook; unpack it, or save the table in one of those forms";
        return Err(DataError::unsupported(name, cause));
    };
    let most = most_unpacked(bytes.len());
    if declared_bytes(&mut archive).map_err(damaged)? > most {
        return Err(too_large(name, most));
    }
    verify(&mut archive).map_err(damaged)?;
    if matches!(kind, Zipped::Ods) {
        let content = BufReader::new(archive.by_name(CONTENT_OF_ODS).map_err(damaged)?);
        if expanded_bytes(content) > most {
            return Err(too_large(name, most));
        }
    }
    Ok(kind)
}

pub(super) fn too_large(name: &Place, most: u64) -> DataError {
    let cure = "delete sheets and stray cells that are not needed, or export the table as CSV";
    DataError::too_large(
        name,
        format!("it unpacks to over {} MiB, the limit for a workbook of its size; {cure}", most >> 20),
    )
}

fn declared_bytes(archive: &mut Archive) -> Result<u64, ZipError> {
    (0..archive.len()).try_fold(0, |bytes: u64, part| Ok(bytes.saturating_add(archive.by_index_raw(part)?.size())))
}

/// Tests each part's checksum, and that it is no longer than declared.
fn verify(archive: &mut Archive) -> Result<(), ZipError> {
    for part in 0..archive.len() {
        let part = archive.by_index(part)?;
        let declared = part.size();
        if io::copy(&mut part.take(declared + 1), &mut io::sink())? > declared {
            return Err(io::Error::other("a part is longer than declared").into());
        }
    }
    Ok(())
}
