//! The folder of `--out`: one run, and one process writing it at a time. Its result and its model always belong together.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufReader, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::atomic::{Staged, folder_of, is_temporary, sync_folder, write_atomically};
use super::header::Header;
use super::journal::{self, Contents, Event, Journal, JournalError};
use super::model::MODEL_FILE;
use super::options::RunOptions;
use super::syncer::Syncer;

pub(crate) const RESULT_FILE: &str = "result.json";
pub(crate) const REPORT_FILE: &str = "report.html";
const FINISHED_FILES: [&str; 3] = [RESULT_FILE, REPORT_FILE, MODEL_FILE];
const JOURNAL_FILE: &str = "journal.jsonl";
/// An older journal is kept under this name if some of its pulls could not be carried over.
const OLD_JOURNAL_FILE: &str = "journal.old.jsonl";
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
    /// The journal that this one replaced stays locked, since another process may be waiting on it.
    replaced_journal: Option<File>,
    /// Why the folder can only be read, which is enough to show a finished run.
    read_only: Option<io::Error>,
    /// A folder with nothing worth keeping is left as it was found, so that the next attempt is not refused.
    worth_keeping: bool,
    created: bool,
    syncer: Option<Syncer>,
}

impl Folder {
    /// Claims a folder that holds no run, or with `force` any. A run that is there stays until [`Self::clear`].
    pub(crate) fn claim(path: &Path, force: bool) -> Result<Self, FolderError> {
        let mut folder = Self::lock(path)?;
        folder.ensure_writable()?;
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
        let file = path.join(JOURNAL_FILE);
        let (journal, read_only) = match File::options().read(true).append(true).create(true).open(&file) {
            Ok(journal) => (journal, None),
            Err(cause) => match File::open(&file) {
                Ok(journal) if matches!(cause.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem) => {
                    (journal, Some(cause))
                }
                _ => return Err(unwritable(cause)),
            },
        };
        let start = Instant::now();
        // Any other failure means a file system without locks, which is no reason to refuse a run.
        while matches!(journal.try_lock(), Err(TryLockError::WouldBlock)) {
            if start.elapsed() > LOCK_PATIENCE {
                return Err(FolderError::InUse(path.into()));
            }
            std::thread::sleep(LOCK_PATIENCE / 100);
        }
        let worth_keeping = journal.metadata().map_err(unwritable)?.len() > 0;
        // In a folder that holds no run, such files are somebody else's.
        for entry in fs::read_dir(path).into_iter().flatten().flatten().filter(|_| worth_keeping) {
            if is_temporary(&entry.file_name()) {
                let _ = fs::remove_file(entry.path());
            }
        }
        Ok(Self { path: path.into(), journal, replaced_journal: None, read_only, worth_keeping, created, syncer: None })
    }

    pub(crate) fn ensure_writable(&mut self) -> Result<(), FolderError> {
        self.read_only.take().map_or(Ok(()), |cause| Err(FolderError::Unwritable(self.path.clone(), cause)))
    }

    fn refuse_to_overwrite(&self) -> Result<(), FolderError> {
        let taken = FINISHED_FILES.map(|name| self.path.join(name)).into_iter().find(|file| file.exists());
        taken.map_or(Ok(()), |file| Err(FolderError::HoldsFile(file)))
    }

    /// Removes the files of an earlier run, and no others.
    pub(crate) fn clear(&mut self) -> Result<(), FolderError> {
        for name in FINISHED_FILES.into_iter().chain([OLD_JOURNAL_FILE]) {
            remove(&self.path.join(name))?;
        }
        self.worth_keeping = false;
        self.journal.set_len(0).map_err(|cause| FolderError::Unwritable(self.path.join(JOURNAL_FILE), cause))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Keeps a copy of the journal beside it, and gives the copy's path.
    pub(crate) fn copy_journal(&self) -> Result<PathBuf, FolderError> {
        let copy = self.path.join(OLD_JOURNAL_FILE);
        let copied = fs::read(self.path.join(JOURNAL_FILE)).and_then(|bytes| write_atomically(&copy, &bytes));
        copied.map(|()| copy.clone()).map_err(|cause| FolderError::Unwritable(copy, cause))
    }

    /// Puts a new journal in the old one's place, all at once, and gives its length.
    pub(crate) fn replace_journal(&mut self, header: &Header, events: &[Event]) -> Result<u64, FolderError> {
        let path = self.path.join(JOURNAL_FILE);
        let bytes = Journal::text_of(header, events);
        let replace = || {
            let staged = Staged::write(&path, bytes.as_bytes())?;
            let journal = staged.handle()?;
            // No other process has it yet, and a file system without locks is no reason to refuse a run.
            let _ = journal.try_lock();
            staged.commit().map(|()| journal)
        };
        let journal = replace().map_err(|cause| FolderError::Unwritable(path.clone(), cause))?;
        self.replaced_journal = Some(std::mem::replace(&mut self.journal, journal));
        Ok(bytes.len() as u64)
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

    pub(crate) fn has_model(&self) -> bool {
        self.path.join(MODEL_FILE).exists()
    }

    /// Replaces the result, the model and the report with this result and model. The old ones stay until both new files
    /// are whole. The old result then goes first and the new one comes last, so that whenever a result is there, the
    /// model beside it is its own.
    pub(crate) fn publish(&self, result: &str, model: Option<io::Result<Vec<u8>>>) -> Result<(), FolderError> {
        let [model_file, result_file] = [MODEL_FILE, RESULT_FILE].map(|name| self.path.join(name));
        let failed = |file: &PathBuf| {
            let file = file.clone();
            |cause| FolderError::Unwritable(file, cause)
        };
        let model = model.map(|bytes| Staged::write(&model_file, &bytes?)).transpose().map_err(failed(&model_file))?;
        let result = Staged::write(&result_file, result.as_bytes()).map_err(failed(&result_file))?;
        remove(&self.path.join(REPORT_FILE))?;
        remove(result.path())?;
        match model {
            Some(model) => model.commit().map_err(failed(&model_file))?,
            None => remove(&model_file)?,
        }
        result.commit().map_err(failed(&result_file))
    }
}

fn remove(file: &Path) -> Result<(), FolderError> {
    match fs::remove_file(file) {
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(FolderError::Unwritable(file.into(), cause)),
        _ => Ok(()),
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
