//! What warnings count and list, gathered over batches of rows in bounded memory.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::support::text::list;

/// Warnings from batches, each once. One that counts its cases as `(7 in all)` names the first and counts them all.
#[derive(Clone, Default)]
pub(super) struct MergedWarnings(Vec<String>);

impl MergedWarnings {
    /// All the counting warnings that are added must be about the same thing.
    pub(super) fn add(&mut self, warning: String) {
        let Some((_, more, _)) = split_at_count(&warning) else {
            return self.0.extend((!self.0.contains(&warning)).then_some(warning));
        };
        for earlier in &mut self.0 {
            if let Some((before, count, after)) = split_at_count(earlier) {
                *earlier = format!("{before}({} in all){after}", count + more);
                return;
            }
        }
        self.0.push(warning);
    }

    pub(super) fn finish(self) -> Vec<String> {
        self.0
    }
}

fn split_at_count(warning: &str) -> Option<(&str, usize, &str)> {
    let (start, after) = warning.rsplit_once(" in all)")?;
    let (before, count) = start.rsplit_once('(')?;
    Some((before, count.parse().ok()?, after))
}

/// Different texts: the first few, and how many there are.
#[derive(Clone, Default)]
pub(super) struct DistinctTexts {
    first: Vec<String>,
    hashes: FxHashSet<u64>,
}

impl DistinctTexts {
    /// One more than a list names, in case one is removed.
    const KEPT: usize = 4;
    const MOST_COUNTED: usize = 100_000;

    pub(super) fn add(&mut self, text: &str) {
        let is_new = self.hashes.len() < Self::MOST_COUNTED && self.hashes.insert(FxBuildHasher.hash_one(text));
        if is_new && self.first.len() < Self::KEPT {
            self.first.push(text.into());
        }
    }

    pub(super) fn remove(&mut self, text: &str) {
        self.first.retain(|other| other != text);
        self.hashes.remove(&FxBuildHasher.hash_one(text));
    }

    /// Such as `"a", "b", "c" and 7 more`. None if there are none.
    pub(super) fn list(&self) -> Option<String> {
        let mut items = Vec::from_iter(self.first.iter().map(|text| format!("{text:?}")));
        items.resize(self.hashes.len(), String::new());
        let uncounted = if items.len() >= Self::MOST_COUNTED { " at least" } else { "" };
        (!items.is_empty()).then(|| list(&items) + uncounted)
    }
}
