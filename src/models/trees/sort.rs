//! Sorting by whole-number keys.

use super::loops::batched;

/// Up to this many entries, comparing every pair is fastest.
const FEW: usize = 64;

/// Sorts by the upper 32 bits: a radix sort where there are enough entries to repay its passes.
pub(super) fn sort_by_high_half(entries: &mut Vec<u64>, spare: &mut Vec<u64>) {
    if entries.len() <= FEW && entries.iter().all(|entry| entry >> 32 < (i32::MAX as u64) / FEW as u64) {
        return sort_few(entries);
    }
    if entries.len() < 128 {
        return entries.sort_unstable();
    }
    let varying = entries.iter().fold(0, |varying, entry| varying | (entry ^ entries[0])) >> 32 << 32;
    let digit_bits = if entries.len() < 4096 { 8 } else { 11 };
    spare.resize(entries.len(), 0);
    for shift in (varying.trailing_zeros()..64 - varying.leading_zeros()).step_by(digit_bits) {
        let digit = |entry: u64| (entry >> shift) as usize & ((1 << digit_bits) - 1) & 0x7ff;
        let mut starts = [0_u32; 0x800];
        batched(entries, |&entry| digit(entry), |_, digit| starts[digit] += 1);
        counts_to_starts(&mut starts[..1 << digit_bits]);
        batched(
            entries,
            |&entry| digit(entry),
            |&entry, digit| {
                spare[starts[digit] as usize] = entry;
                starts[digit] += 1;
            },
        );
        std::mem::swap(entries, spare);
    }
}

/// Puts each entry after as many as are lower. That compares every pair, but in vectors and with no branch to guess.
fn sort_few(entries: &mut [u64]) {
    let (mut keys, mut unsorted) = ([0; FEW], [0; FEW]);
    for (at, &entry) in entries.iter().enumerate() {
        (keys[at], unsorted[at]) = ((entry >> 32) as i32 * FEW as i32 + at as i32, entry);
    }
    let count = entries.len();
    for (eight, unsorted) in keys.as_chunks::<8>().0.iter().zip(unsorted[..count].chunks(8)) {
        let mut places = [0_u32; 8];
        for key in &keys[..count] {
            for lane in 0..8 {
                places[lane] += u32::from(*key < eight[lane]);
            }
        }
        unsorted.iter().zip(places).for_each(|(&entry, place)| entries[place as usize] = entry);
    }
}

pub(super) fn counts_to_starts(counts: &mut [u32]) {
    counts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::support::testing::seeded(300))]

        #[test]
        fn sorts_as_the_standard_library_does(keys in prop::collection::vec(any::<u32>(), 0..200), shift in 0..32) {
            let mut entries: Vec<u64> = keys.iter().zip(0..).map(|(key, at)| u64::from(key >> shift) << 32 | at).collect();
            let mut expected = entries.clone();
            expected.sort_unstable();
            sort_by_high_half(&mut entries, &mut Vec::new());
            prop_assert_eq!(entries, expected);
        }
    }
}
