//! The folder of `--out`: one run, and one process writing it at a time.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::atomic::{folder_of, sync_folder, write_atomically};
use super::header::Header;
use super::journal::{self, Contents, Journal, JournalError};
use super::model::MODEL_FILE;
use super::options::RunOptions;
use super::syncer::Syncer;

pub(crate) const RESULT_FILE: &str = "result.json";
pub(crate) const REPORT_FILE: &str = "report.html";
const FINISHED_FILES: [&str; 3] = [RESULT_FILE, REPORT_FILE, MODEL_FILE];
const JOURNAL_FILE: &str = "journal.jsonl";
/// A command that a killed run was just starting shares its lock for a moment.
const LOCK_PATIENCE: Duration = Duration::from_millis(500);

/// Why the folder of a run cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FolderError {
    /// Writing or syncing this file failed.
    #[error("cannot write {0}: {1}")]
    Unwritable(PathBuf, #[source] io::Error),
    /// Another search is writing this folder.
    #[error("another tune is writing {0}")]
    InUse(PathBuf),
    /// This folder holds a run, and the search was not asked to resume it.
    #[error("{0} already holds a run")]
    HoldsRun(PathBuf),
    /// This file would be overwritten.
    #[error("{0} already exists, and there is no journal to resume from")]
    HoldsFile(PathBuf),
    /// This journal is damaged or from a newer release, as the text says.
    #[error("cannot resume from {0}: {1}")]
    Journal(PathBuf, String),
}

/// The options of the run in a folder, if it has a journal.
pub(crate) fn stored_options(path: &Path) -> Result<Option<RunOptions>, FolderError> {
    let Ok(file) = File::open(path.join(JOURNAL_FILE)) else {
        return Ok(None);
    };
    let contents = journal::read::<Header>(BufReader::new(file)).map_err(|cause| unreadable(path, &cause))?;
    Ok(contents.map(|contents| contents.latest_header().options))
}

fn unreadable(folder: &Path, cause: &JournalError) -> FolderError {
    FolderError::Journal(folder.join(JOURNAL_FILE), cause.to_string())
}

/// Writes a finished file.
pub(crate) fn write(path: PathBuf, text: &str) -> Result<(), FolderError> {
    write_atomically(&path, text.as_bytes()).map_err(|cause| FolderError::Unwritable(path, cause))
}

/// A claim on the folder, held as a lock on its journal, which the system releases however the process ends.
pub(crate) struct Folder {
    path: PathBuf,
    journal: File,
    /// A folder with nothing worth keeping is left as it was found, so that the next attempt is not refused.
    worth_keeping: bool,
    created: bool,
    syncer: Option<Syncer>,
}

impl Folder {
    /// Claims a folder that holds no run, or with `force` any. A run that is there stays until [`Self::clear`].
    pub(crate) fn claim(path: &Path, force: bool) -> Result<Self, FolderError> {
        let folder = Self::lock(path)?;
        if force {
            return Ok(folder);
        }
        if folder.worth_keeping {
            return Err(FolderError::HoldsRun(path.into()));
        }
        folder.refuse_to_overwrite()?;
        Ok(folder)
    }

    /// Claims a folder and reads its journal, if the run got as far as starting one.
    pub(crate) fn reclaim(path: &Path) -> Result<(Self, Option<Contents<Header>>), FolderError> {
        let mut folder = Self::lock(path)?;
        let contents = journal::read(BufReader::new(&folder.journal)).map_err(|cause| unreadable(path, &cause))?;
        if contents.is_none() {
            folder.worth_keeping = false;
            folder.refuse_to_overwrite()?;
        }
        Ok((folder, contents))
    }

    fn lock(path: &Path) -> Result<Self, FolderError> {
        let unwritable = |cause| FolderError::Unwritable(path.into(), cause);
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
        Ok(Self { path: path.into(), journal, worth_keeping, created, syncer: None })
    }

    fn refuse_to_overwrite(&self) -> Result<(), FolderError> {
        let taken = FINISHED_FILES.map(|name| self.path.join(name)).into_iter().find(|file| file.exists());
        taken.map_or(Ok(()), |file| Err(FolderError::HoldsFile(file)))
    }

    /// Removes the files of an earlier run, and no others.
    pub(crate) fn clear(&mut self) -> Result<(), FolderError> {
        for file in FINISHED_FILES.map(|name| self.path.join(name)).into_iter().filter(|file| file.exists()) {
            fs::remove_file(&file).map_err(|cause| FolderError::Unwritable(file, cause))?;
        }
        self.worth_keeping = false;
        self.journal.set_len(0).map_err(|cause| FolderError::Unwritable(self.path.join(JOURNAL_FILE), cause))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The journal, to be continued after its first `whole_bytes`.
    pub(crate) fn journal(&mut self, whole_bytes: u64) -> Result<Journal, FolderError> {
        let unwritable = |cause| FolderError::Unwritable(self.path.join(JOURNAL_FILE), cause);
        self.journal.set_len(whole_bytes).map_err(unwritable)?;
        let writing = self.journal.try_clone().map_err(unwritable)?;
        let syncing = self.journal.try_clone().map_err(unwritable)?;
        // The journal's name, and the folder's own, are synced once.
        let mut folders = vec![folder_of(&self.path).to_owned(), self.path.clone()];
        let sync = move || folders.drain(..).try_for_each(|folder| sync_folder(&folder)).and(syncing.sync_data());
        self.syncer = Some(Syncer::start(sync).map_err(unwritable)?);
        Ok(Journal::new(writing))
    }

    /// Says that the journal has its last line, so that syncing it can go on beside other work.
    pub(crate) fn close_journal(&mut self) {
        if let Some(syncer) = &mut self.syncer {
            syncer.close();
        }
    }

    /// Waits until the journal is on the disk.
    pub(crate) fn sync_journal(&mut self) -> io::Result<()> {
        self.syncer.as_mut().map_or(Ok(()), Syncer::finish)
    }

    /// Marks the journal as holding work.
    pub(crate) fn keep(&mut self) {
        self.worth_keeping = true;
    }

    pub(crate) fn write(&self, name: &str, text: &str) -> Result<(), FolderError> {
        write(self.path.join(name), text)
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
