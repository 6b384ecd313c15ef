//! Inner loops whose stores go to addresses that depend on loads.
//!
//! Where a processor may not run a load ahead of an earlier store to an unknown address, as on many virtual machines,
//! a plain loop of this kind takes the whole latency of its loads for every item. These load a batch, then store it.

const BATCH: usize = 8;

/// Calls `store(load(item))` for each item, in order.
#[inline(always)]
pub(super) fn batched<T, U: Copy + Default>(items: &[T], mut load: impl FnMut(&T) -> U, mut store: impl FnMut(&T, U)) {
    let (batches, rest) = items.as_chunks::<BATCH>();
    for batch in batches {
        let mut loaded = [U::default(); BATCH];
        for (loaded, item) in loaded.iter_mut().zip(batch) {
            *loaded = load(item);
        }
        for (item, loaded) in batch.iter().zip(loaded) {
            store(item, loaded);
        }
    }
    for item in rest {
        store(item, load(item));
    }
}

/// Moves the items that go left to the front, keeping the order on both sides, and returns their number.
/// `goes_left` is asked once about each, in order.
#[inline]
pub(super) fn partition<T: Copy>(items: &mut [T], spare: &mut [T], mut goes_left: impl FnMut(T) -> bool) -> usize {
    let (mut left, mut right) = (0, 0);
    for start in (0..items.len()).step_by(64) {
        // With no store among them, the loads behind 64 answers can all miss the cache at once.
        let batch = start..items.len().min(start + 64);
        let mut answers =
            items[batch.clone()].iter().fold(0, |answers, &item| answers << 1 | u64::from(goes_left(item)));
        answers <<= 64 - batch.len();
        for at in batch {
            let (item, went_left) = (items[at], (answers >> 63) as usize);
            (items[left], spare[right]) = (item, item);
            (left, right, answers) = (left + went_left, right + 1 - went_left, answers << 1);
        }
    }
    items[left..].copy_from_slice(&spare[..right]);
    left
}
