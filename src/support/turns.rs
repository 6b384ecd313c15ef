//! Ordering items so that their groups take turns.

use std::collections::HashMap;

/// The first of each group, then the second of each, and so on up to `most` of each. Otherwise the order stays.
pub(crate) fn in_turns<T, K: Eq + std::hash::Hash>(items: Vec<T>, most: usize, group: impl Fn(&T) -> K) -> Vec<T> {
    let mut seen: HashMap<K, usize> = HashMap::new();
    let mut turns: Vec<Vec<T>> = Vec::new();
    for item in items {
        let ahead = seen.entry(group(&item)).or_default();
        if *ahead < most {
            turns.resize_with(turns.len().max(*ahead + 1), Vec::new);
            turns[*ahead].push(item);
        }
        *ahead += 1;
    }
    turns.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn groups_take_turns_in_the_order_of_their_items() {
        let names = vec!["a1", "a2", "a3", "b1", "c1", "b2"];
        assert_eq!(super::in_turns(names, 2, |name| name.as_bytes()[0]), ["a1", "b1", "c1", "a2", "b2"]);
    }
}
