//! Checking the zip archive that an xlsx or ods file is, before its contents are held in memory.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use zip::ZipArchive;
use zip::result::ZipError;

use super::repeats::expanded_bytes;
use super::xml::{attribute, for_each_element};
use crate::data::read::source::{damaged, most_unpacked};
use crate::data::{DataError, Place};

pub(super) const CONTENT_OF_ODS: &str = "content.xml";
/// The part of an xlsx file that says which other part is the workbook.
const INDEX_OF_XLSX: &str = "_rels/.rels";

pub(super) enum Zipped {
    /// A program that writes formulas and cannot compute them asks the spreadsheet to do so on opening the file.
    Xlsx {
        asks_to_be_computed: bool,
    },
    Ods,
}

pub(super) type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// The archive and what it is, if it is whole and within the limits.
pub(super) fn open<'a>(name: &Place, bytes: &'a [u8]) -> Result<(Archive<'a>, Zipped), DataError> {
    let damaged = |fault| damaged(name, "Excel workbook or zip archive", fault);
    let no_workbook = || {
        let cause = "this zip archive is no xlsx or ods workbook; unpack it, or save the table in one of those forms";
        DataError::unsupported(name, cause)
    };
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let is_xlsx = part(&mut archive, INDEX_OF_XLSX).is_some();
    if !is_xlsx && part(&mut archive, CONTENT_OF_ODS).is_none() {
        return Err(no_workbook());
    }
    let most = most_unpacked(bytes.len());
    if declared_bytes(&mut archive).map_err(damaged)? > most {
        return Err(too_large(name, most));
    }
    verify(&mut archive).map_err(damaged)?;
    if !is_xlsx && part(&mut archive, CONTENT_OF_ODS).is_some_and(|content| expanded_bytes(content) > most) {
        return Err(too_large(name, most));
    }
    let kind = if is_xlsx { xlsx(&mut archive).ok_or_else(no_workbook)? } else { Zipped::Ods };
    Ok((archive, kind))
}

/// The part with this name, in any case and with slashes that lean either way.
pub(super) fn part(archive: &mut Archive, name: &str) -> Option<impl BufRead> {
    let plain = |name: &str| name.replace('\\', "/").trim_start_matches('/').to_lowercase();
    let is_wanted = |&index: &usize| {
        archive.name_for_index(index).and_then(Result::ok).is_some_and(|own| plain(&own) == plain(name))
    };
    let index = (0..archive.len()).find(is_wanted)?;
    archive.by_index(index).ok().map(BufReader::new)
}

/// None if the archive's main part is no workbook, as in a Word document.
fn xlsx(archive: &mut Archive) -> Option<Zipped> {
    let mut main_part = None;
    for_each_element(part(archive, INDEX_OF_XLSX)?, |element| {
        if attribute(element, "Type").is_some_and(|kind| kind.ends_with("/officeDocument")) {
            main_part = attribute(element, "Target");
        }
    });
    let (mut is_workbook, mut asks_to_be_computed) = (false, false);
    for_each_element(part(archive, &main_part?)?, |element| {
        is_workbook |= element.local_name().as_ref() == "workbook";
        asks_to_be_computed |= matches!(attribute(element, "fullCalcOnLoad").as_deref(), Some("1" | "true"));
    });
    is_workbook.then_some(Zipped::Xlsx { asks_to_be_computed })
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
