//! Two categories taken as one. With many levels, no model would find by itself which of their combinations matter.

use serde::{Deserialize, Serialize};

use super::feature::Feature;
use super::values::Values;

/// Trees can combine categories with fewer levels by themselves.
pub(super) const MANY_LEVELS: usize = 17;
const MOST_CATEGORIES: usize = 9;
/// The most rows times pairs, which bounds their memory.
const MOST_CELLS: usize = 2_000_000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pair {
    /// Places among the schema's fields.
    pub(crate) columns: [usize; 2],
    /// The combinations of codes that the table has, ascending.
    pub(crate) levels: Vec<[u32; 2]>,
}

impl Pair {
    /// Among the categories with many levels, the pairs that say more than either alone and still repeat. No label is
    /// looked at: each fit decides from its training rows which are of use.
    pub(super) fn all_of(features: &[Feature]) -> Vec<Self> {
        let levels = |column: usize| match &*features[column].values {
            Values::Categories { levels, .. }
                if features[column].words.is_none() && !features[column].is_only_parts =>
            {
                levels.len()
            }
            _ => 0,
        };
        let mut columns = Vec::from_iter((0..features.len()).filter(|&column| levels(column) >= MANY_LEVELS));
        columns.sort_by_key(|&column| std::cmp::Reverse(levels(column)));
        columns.truncate(MOST_CATEGORIES);
        let rows = features[0].values.rows();
        let both = columns
            .iter()
            .enumerate()
            .flat_map(|(at, &second)| columns[..at].iter().map(move |&first| [first, second]));
        let pairs = both.take(MOST_CELLS / rows).map(|columns| {
            let mut levels: Vec<_> = combinations(columns, features).collect();
            levels.sort_unstable();
            levels.dedup();
            Self { columns, levels }
        });
        pairs
            .filter(|pair| 10 * pair.levels.len() > 11 * levels(pair.columns[0]) && 10 * pair.levels.len() < 9 * rows)
            .collect()
    }

    /// A combination that the table did not have gets a code beyond the levels.
    pub(super) fn feature(&self, features: &[Feature]) -> Feature {
        let code = |both| self.levels.binary_search(&both).map_or(u32::MAX, |code| code as u32);
        let codes = combinations(self.columns, features).map(code).collect();
        let name = self.columns.map(|column| features[column].name.as_str()).join(" and ");
        Feature {
            is_pair: true,
            ..Feature::new(name, Values::Categories { codes, levels: vec![String::new(); self.levels.len()] })
        }
    }
}

fn combinations(columns: [usize; 2], features: &[Feature]) -> impl Iterator<Item = [u32; 2]> {
    (0..features[0].values.rows()).map(move |row| columns.map(|column| features[column].values.key(row) as u32))
}
