//! The folder of `--out`: one run, and one process writing it at a time.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;

use crate::arms::model::MODEL_FILE;
use crate::search::journal::{self, Contents, Journal, JournalError};

pub(crate) const RESULT_FILE: &str = "result.json";
pub(crate) const REPORT_FILE: &str = "report.html";
const JOURNAL_FILE: &str = "journal.jsonl";
/// The most that a power cut can lose. A kill loses nothing.
const SYNC_EVERY: Duration = Duration::from_secs(1);
/// A command that a killed run was just starting shares its lock for a moment.
const LOCK_PATIENCE: Duration = Duration::from_millis(500);

#[derive(Debug, thiserror::Error)]
pub(crate) enum FolderError {
    #[error("cannot write {path}: {cause}; free some space there, or choose another --out")]
    Unwritable { path: PathBuf, cause: io::Error },
    #[error("another tune is writing {0}; wait for it, or choose another --out")]
    InUse(PathBuf),
    #[error("{0} already holds a run; add --resume to continue it, choose another --out, or delete the folder")]
    HoldsRun(PathBuf),
    #[error("{0} already exists, and there is no journal to resume from; choose another --out, or delete it")]
    HoldsFile(PathBuf),
    #[error("cannot resume from {path}: {cause}")]
    Journal { path: PathBuf, cause: JournalError },
}

/// A claim on the folder, held as a lock on its journal, which the system releases however the process ends.
pub(crate) struct Folder {
    path: PathBuf,
    journal: File,
    /// A folder with nothing worth keeping is left as it was found, so that the next attempt is not refused.
    worth_keeping: bool,
    created: bool,
    keep_syncing: Option<Sender<()>>,
}

impl Folder {
    /// Claims a folder that holds no run.
    pub(crate) fn claim(path: &Path) -> Result<Self, FolderError> {
        let folder = Self::lock(path)?;
        if folder.worth_keeping {
            return Err(FolderError::HoldsRun(path.into()));
        }
        folder.refuse_to_overwrite()?;
        Ok(folder)
    }

    /// Claims a folder and reads its journal, if the run got as far as starting one.
    pub(crate) fn reclaim<H: DeserializeOwned>(path: &Path) -> Result<(Self, Option<Contents<H>>), FolderError> {
        let mut folder = Self::lock(path)?;
        let contents = journal::read(BufReader::new(&folder.journal))
            .map_err(|cause| FolderError::Journal { path: path.join(JOURNAL_FILE), cause })?;
        if contents.is_none() {
            folder.worth_keeping = false;
            folder.refuse_to_overwrite()?;
        }
        Ok((folder, contents))
    }

    fn lock(path: &Path) -> Result<Self, FolderError> {
        let unwritable = |cause| FolderError::Unwritable { path: path.into(), cause };
        let created = !path.exists();
        fs::create_dir_all(path).map_err(unwritable)?;
        let journal =
            File::options().read(true).append(true).create(true).open(path.join(JOURNAL_FILE)).map_err(unwritable)?;
        let start = Instant::now();
        // Any other failure means a file system without locks, which is no reason to refuse a run.
        while matches!(journal.try_lock(), Err(TryLockError::WouldBlock)) {
            if start.elapsed() > LOCK_PATIENCE {
                return Err(FolderError::InUse(path.into()));
            }
            std::thread::sleep(LOCK_PATIENCE / 100);
        }
        let worth_keeping = journal.metadata().map_err(unwritable)?.len() > 0;
        Ok(Self { path: path.into(), journal, worth_keeping, created, keep_syncing: None })
    }

    fn refuse_to_overwrite(&self) -> Result<(), FolderError> {
        let taken = [RESULT_FILE, REPORT_FILE, MODEL_FILE]
            .map(|name| self.path.join(name))
            .into_iter()
            .find(|file| file.exists());
        taken.map_or(Ok(()), |file| Err(FolderError::HoldsFile(file)))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The journal, to be continued after its first `whole_bytes`.
    pub(crate) fn journal(&mut self, whole_bytes: u64) -> Result<Journal, FolderError> {
        let unwritable = |cause| FolderError::Unwritable { path: self.path.join(JOURNAL_FILE), cause };
        self.journal.set_len(whole_bytes).map_err(unwritable)?;
        let (writing, syncing) =
            (self.journal.try_clone().map_err(unwritable)?, self.journal.try_clone().map_err(unwritable)?);
        let (keep_syncing, closed) = mpsc::channel();
        let folder = File::open(&self.path);
        // A sync can take long, so no worker waits for one. A failed one shows again in the next write.
        std::thread::spawn(move || {
            let _ = folder.and_then(|folder| folder.sync_all());
            while closed.recv_timeout(SYNC_EVERY) == Err(RecvTimeoutError::Timeout) {
                let _ = syncing.sync_data();
            }
        });
        self.keep_syncing = Some(keep_syncing);
        Ok(Journal::new(writing))
    }

    /// Marks the journal as holding work.
    pub(crate) fn keep(&mut self) {
        self.worth_keeping = true;
    }

    pub(crate) fn write(&self, name: &str, text: &str) -> Result<(), FolderError> {
        let path = self.path.join(name);
        crate::data::write_atomically(&path, text.as_bytes()).map_err(|cause| FolderError::Unwritable { path, cause })
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if !self.worth_keeping {
            let _ = fs::remove_file(self.path.join(JOURNAL_FILE));
            if self.created {
                // This fails, as it should, unless the folder is empty.
                let _ = fs::remove_dir(&self.path);
            }
        }
    }
}
