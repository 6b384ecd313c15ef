//! Divides a node's rows between its children. It must equal `Iterator::partition`, but works in place.

use super::workers::Workers;

/// Fewer are not worth another thread.
const MIN_ITEMS_PER_THREAD: usize = 4096;

/// As [`partition`], with a part of the items on each thread.
pub(super) fn partition_on(
    workers: &Workers,
    items: &mut [u32],
    spare: &mut [u32],
    goes_left: impl Fn(u32) -> bool + Sync,
) -> usize {
    let part = items.len().div_ceil(workers.count()).max(MIN_ITEMS_PER_THREAD);
    if part >= items.len() {
        return partition(items, spare, goes_left);
    }
    let parts = items.chunks_mut(part).zip(spare.chunks_mut(part));
    let sides = workers.map(parts, |(items, spare)| {
        let left = partition(items, spare, &goes_left);
        (left, &spare[..items.len() - left])
    });
    let mut end = 0;
    for (start, (left, _)) in (0..).step_by(part).zip(&sides) {
        items.copy_within(start..start + left, end);
        end += left;
    }
    let all_left = end;
    for (_, right) in sides {
        items[end..][..right.len()].copy_from_slice(right);
        end += right.len();
    }
    all_left
}

/// Moves the items that go left to the front, keeping the order on both sides, and returns their number. The others
/// are also left at the start of `spare`.
/// `goes_left` is asked once about each, in order.
#[inline]
pub(super) fn partition<T: Copy>(items: &mut [T], spare: &mut [T], mut goes_left: impl FnMut(T) -> bool) -> usize {
    let mut left = 0;
    let mut right = 0;
    for start in (0..items.len()).step_by(64) {
        // With no store among them, the loads behind 64 answers can all miss the cache at once.
        let batch = start..items.len().min(start + 64);
        let mut answers = 0_u64;
        for &item in &items[batch.clone()] {
            answers = answers << 1 | u64::from(goes_left(item));
        }
        answers <<= 64 - batch.len();
        for at in batch {
            // Written to both sides, of which one keeps it, because a branch could not be predicted.
            let item = items[at];
            items[left] = item;
            spare[right] = item;
            let went_left = (answers >> 63) as usize;
            answers <<= 1;
            left += went_left;
            right += 1 - went_left;
        }
    }
    items[left..].copy_from_slice(&spare[..right]);
    left
}
