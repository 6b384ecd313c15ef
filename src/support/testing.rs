//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

/// Property tests that try the same `cases` inputs on every run and leave no file behind.
pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A file on a disk that fills up. Clones share the file.
#[cfg(feature = "search")]
#[derive(Clone)]
pub(crate) struct Disk {
    bytes: std::sync::Arc<std::sync::Mutex<Vec<u8>>>,
    room: usize,
}

#[cfg(feature = "search")]
impl Disk {
    pub(crate) fn with_room(room: usize) -> Self {
        Self { bytes: Default::default(), room }
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        self.bytes.lock().unwrap().clone()
    }
}

#[cfg(feature = "search")]
impl std::io::Write for Disk {
    fn write(&mut self, new: &[u8]) -> std::io::Result<usize> {
        let mut bytes = self.bytes.lock().unwrap();
        match new.len().min(self.room - bytes.len()) {
            0 => Err(std::io::ErrorKind::StorageFull.into()),
            fits => bytes.write(&new[..fits]),
        }
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// A file among the published tables and reference figures that only ignored tests read.
#[cfg(feature = "models")]
pub(crate) fn reference_file(path: &str) -> std::path::PathBuf {
    let folder =
        std::env::var_os("TUNE_REFERENCE_DIR").expect("TUNE_REFERENCE_DIR names the folder of reference files");
    std::path::Path::new(&folder).join(path)
}
