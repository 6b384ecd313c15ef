//! Inner loops whose stores go to addresses that depend on loads.
//!
//! Where a processor may not run a load ahead of an earlier store to an unknown address, as on many virtual machines,
//! a plain loop of this kind takes the whole latency of its loads for every item. These load a batch, then store it.

const BATCH: usize = 8;

/// Calls `store(load(item))` for each item, in order.
#[inline(always)]
pub(super) fn batched<T, U>(items: &[T], mut load: impl FnMut(&T) -> U, mut store: impl FnMut(&T, U)) {
    let (batches, rest) = items.as_chunks::<BATCH>();
    for batch in batches {
        let loaded: [U; BATCH] = std::array::from_fn(
            #[inline(always)]
            |at| load(&batch[at]),
        );
        for (item, loaded) in batch.iter().zip(loaded) {
            store(item, loaded);
        }
    }
    for item in rest {
        store(item, load(item));
    }
}

/// Moves the items that go left to the front, keeping the order on both sides, and returns their number.
#[inline]
pub(super) fn partition<T: Copy>(items: &mut [T], spare: &mut [T], mut goes_left: impl FnMut(T) -> bool) -> usize {
    let (spare, mut left, mut right) = (&mut spare[..items.len()], 0, 0);
    spare.copy_from_slice(items);
    // The right side fills in from the end, so that each item is stored once.
    let last = items.len().wrapping_sub(1);
    batched(
        spare,
        |&item| goes_left(item),
        |&item, goes_left| {
            items[std::hint::select_unpredictable(goes_left, left, last - right)] = item;
            left += usize::from(goes_left);
            right += usize::from(!goes_left);
        },
    );
    items[left..].reverse();
    left
}
