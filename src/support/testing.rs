//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

/// Property tests that try the same `cases` inputs on every run and leave no file behind.
pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A file on a disk that fills up. Clones share the file.
#[cfg(feature = "cli")]
#[derive(Clone)]
pub(crate) struct Disk {
    bytes: std::sync::Arc<std::sync::Mutex<Vec<u8>>>,
    room: usize,
}

#[cfg(feature = "cli")]
impl Disk {
    pub(crate) fn with_room(room: usize) -> Self {
        Self { bytes: Default::default(), room }
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        self.bytes.lock().unwrap().clone()
    }
}

#[cfg(feature = "cli")]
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

/// A path in the folder of real files and reference figures beside the project, which only ignored tests read.
#[cfg(feature = "models")]
pub(crate) fn shared(path: &str) -> std::path::PathBuf {
    std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path)
}
