//! Writing files so that a crash leaves them whole.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// A temporary file's name is this, followed by so many random letters and digits.
const TEMPORARY_NAME: (&str, usize) = (".tmp", 6);

/// Replaces `path` so that a reader, or a crash, finds the old file or the new one and never part of either. Once this
/// returns, a power cut cannot undo it.
pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    copy_atomically(path, bytes)
}

/// As [`write_atomically`], for bytes that may be too many to hold in memory.
pub(crate) fn copy_atomically(path: &Path, mut bytes: impl Read) -> io::Result<()> {
    if path.metadata().is_ok_and(|existing| !existing.is_file()) {
        // A pipe or a device is written to, and never replaced.
        return io::copy(&mut bytes, &mut File::create(path)?).map(drop);
    }
    Staged::copy(path, bytes)?.commit()
}

/// A file that is whole on the disk under a temporary name. Dropping it removes it.
pub(super) struct Staged {
    file: NamedTempFile,
    path: PathBuf,
}

impl Staged {
    pub(super) fn write(path: &Path, bytes: &[u8]) -> io::Result<Self> {
        Self::copy(path, bytes)
    }

    fn copy(path: &Path, mut bytes: impl Read) -> io::Result<Self> {
        // Writing through a link keeps the link.
        let path = path.canonicalize().unwrap_or_else(|_| path.into());
        // Temporary files are private by default, and this one is to become an ordinary file.
        let create = |temporary: &Path| File::options().read(true).append(true).create_new(true).open(temporary);
        let (prefix, length) = TEMPORARY_NAME;
        let mut file = tempfile::Builder::new().prefix(prefix).rand_bytes(length).make_in(folder_of(&path), create)?;
        if let Ok(old) = path.metadata() {
            file.as_file().set_permissions(old.permissions())?;
        }
        io::copy(&mut bytes, file.as_file_mut())?;
        file.as_file().sync_all()?;
        Ok(Self { file, path })
    }

    /// Another handle on it, for reading and appending.
    pub(super) fn handle(&self) -> io::Result<File> {
        self.file.as_file().try_clone()
    }

    /// The name that it is to have, with links followed.
    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn commit(self) -> io::Result<()> {
        self.file.persist(&self.path)?;
        sync_folder(folder_of(&self.path))
    }
}

/// Whether a file of this name may be one that a killed process had staged.
pub(super) fn is_temporary(name: &OsStr) -> bool {
    let random = name.to_str().and_then(|name| name.strip_prefix(TEMPORARY_NAME.0));
    random.is_some_and(|random| {
        random.len() == TEMPORARY_NAME.1 && random.bytes().all(|byte| byte.is_ascii_alphanumeric())
    })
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
