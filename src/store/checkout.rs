//! Paths that mean the same in another checkout of a project.

use std::path::{Component, Path, PathBuf};

/// Where a run was started: the project is the enclosing Git work tree, or else the working directory.
pub(crate) struct Checkout {
    root: PathBuf,
    directory: PathBuf,
}

impl Checkout {
    pub(crate) fn here() -> Self {
        let directory = std::env::current_dir().unwrap_or_default();
        let root = directory.ancestors().find(|folder| folder.join(".git").exists()).unwrap_or(&directory).into();
        Self { root, directory }
    }

    /// The working directory, from the project's root.
    pub(crate) fn directory(&self) -> String {
        self.directory.strip_prefix(&self.root).map(|path| path.to_string_lossy().into()).unwrap_or_default()
    }

    /// An absolute path inside the project becomes relative to the working directory. Any other stays.
    pub(crate) fn portable(&self, path: &str) -> String {
        let Some((ups, rest)) = self
            .directory
            .ancestors()
            .take_while(|folder| folder.starts_with(&self.root) && folder.parent().is_some())
            .enumerate()
            .find_map(|(ups, folder)| Some((ups, Path::new(path).strip_prefix(folder).ok()?)))
        else {
            return path.into();
        };
        // The leading dot keeps a file called `madelon` or `paper` from being taken for the built-in.
        let start: PathBuf =
            if ups == 0 { ".".into() } else { std::iter::repeat_n(Component::ParentDir, ups).collect() };
        start.join(rest).to_string_lossy().into()
    }
}

/// The folder from which all of `files` exist: the run's `directory` in the checkout that holds `baseline`, else the
/// nearest folder around `baseline`, else the working directory.
pub(crate) fn find_directory(baseline: &Path, directory: &str, files: &[&str]) -> Option<PathBuf> {
    let (baseline, here) = (baseline.canonicalize().ok()?, std::env::current_dir().ok()?);
    let root = baseline.ancestors().find(|folder| folder.join(".git").exists());
    let around = baseline.ancestors().skip(1).flat_map(|folder| [folder.join(directory), folder.into()]);
    let mut candidates = root.map(|root| root.join(directory)).into_iter().chain(around).chain([here]);
    candidates.find(|folder| folder.is_dir() && files.iter().all(|file| folder.join(file).exists()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_absolute_paths_inside_the_project_change() {
        let checkout = Checkout { root: "/home/p".into(), directory: "/home/p/ml".into() };
        assert_eq!(checkout.directory(), "ml");
        assert_eq!(checkout.portable("/home/p/ml/a.csv"), "./a.csv");
        assert_eq!(checkout.portable("/home/p/data/a.csv"), "../data/a.csv");
        for unchanged in ["/home/other/a.csv", "data/a.csv", "madelon", "-"] {
            assert_eq!(checkout.portable(unchanged), unchanged);
        }
    }
}
