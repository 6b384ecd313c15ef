//! Writing files so that a crash leaves them whole.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

/// Replaces `path` so that a reader, or a crash, finds the old file or the new one and never part of either. Once this
/// returns, a power cut cannot undo it.
pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // Writing through a link keeps the link.
    let path = path.canonicalize().unwrap_or_else(|_| path.into());
    if path.metadata().is_ok_and(|existing| !existing.is_file()) {
        // A pipe or a device is written to, and never replaced.
        return std::fs::write(path, bytes);
    }
    let folder = folder_of(&path);
    // Temporary files are private by default, and this one is to become an ordinary file.
    let mut file = tempfile::Builder::new().make_in(folder, |temporary| File::create_new(temporary))?;
    if let Ok(old) = path.metadata() {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.as_file_mut().write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(&path)?;
    sync_folder(folder)
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes the names in a folder durable.
pub(super) fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        // Windows, some network file systems and folders that may not be listed offer no way to do it.
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::InvalidInput | ErrorKind::Unsupported | ErrorKind::PermissionDenied
            ) =>
        {
            Ok(())
        }
        synced => synced,
    }
}
