//! Gives the crate `TUNE_SOURCE_DIGEST`, by which the ends of a cluster know that they exchange the same types.
//!
//! It covers every source file, so that no change to a serialised type, or to what a pull does, can be forgotten.

use std::path::{Path, PathBuf};
use std::{fs, io};

const FNV_OFFSET: u64 = 0xcbf2_9ce4_8422_2325;
const FNV_PRIME: u64 = 0x0100_0000_01b3;

fn main() -> io::Result<()> {
    let mut files = sources(Path::new("src"))?;
    files.sort();
    let mut digest = FNV_OFFSET;
    for file in files {
        // A checkout may have changed the line endings.
        for byte in fs::read(file)?.into_iter().filter(|&byte| byte != b'\r') {
            digest = (digest ^ u64::from(byte)).wrapping_mul(FNV_PRIME);
        }
    }
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rustc-env=TUNE_SOURCE_DIGEST={digest:016x}");
    Ok(())
}

fn sources(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            files.extend(sources(&path)?);
        } else if path.is_file() && path.extension().is_some_and(|ending| ending == "rs" || ending == "py") {
            files.push(path);
        }
    }
    Ok(files)
}
