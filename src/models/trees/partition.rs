//! Divides a node's rows between its children. It must equal `Iterator::partition`, but works in place.

use bytemuck::Pod;

use super::workers::Workers;

/// How many items are tested at a time, with one bit of the answer for each.
const BATCH: usize = 64;

/// With fewer items than this, another thread costs more than it saves.
const MIN_ITEMS_PER_THREAD: usize = 1024;

/// As [`partition`], with a part of the items on each thread.
pub(super) fn partition_on(
    workers: &Workers,
    items: &mut [u32],
    spare: &mut [u32],
    goes_left: impl Fn(u32) -> bool + Copy + Sync,
) -> usize {
    let part = items.len().div_ceil(workers.count()).max(MIN_ITEMS_PER_THREAD);
    if part >= items.len() {
        return partition(items, spare, goes_left);
    }
    let parts = items.chunks_mut(part).zip(spare.chunks_mut(part));
    let sides = workers.map(parts, |(items, spare)| {
        let left = partition(items, spare, goes_left);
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
pub(super) fn partition<T: Pod>(items: &mut [T], spare: &mut [T], mut goes_left: impl FnMut(T) -> bool) -> usize {
    let Sides { mut left, mut right } = by_vectors(items, spare, &mut goes_left);
    let done = left + right;
    for start in (done..items.len()).step_by(BATCH) {
        let batch = start..items.len().min(start + BATCH);
        let mut answers = ask(&items[batch.clone()], &mut goes_left) << (BATCH - batch.len());
        for at in batch {
            // Each item is written to both sides and kept by one, since a branch would often be mispredicted.
            let item = items[at];
            items[left] = item;
            spare[right] = item;
            let went_left = (answers >> (BATCH - 1)) as usize;
            answers <<= 1;
            left += went_left;
            right += 1 - went_left;
        }
    }
    items[left..].copy_from_slice(&spare[..right]);
    left
}

/// How many items have gone to each side so far.
#[derive(Default)]
struct Sides {
    left: usize,
    right: usize,
}

/// A bit for each item, the last one's lowest. With no store among them, their loads can all miss the cache at once.
#[inline(always)]
fn ask<T: Pod>(items: &[T], goes_left: &mut impl FnMut(T) -> bool) -> u64 {
    items.iter().fold(0, |answers, &item| answers << 1 | u64::from(goes_left(item)))
}

#[cfg(not(target_arch = "x86_64"))]
fn by_vectors<T: Pod>(_: &mut [T], _: &mut [T], _: &mut impl FnMut(T) -> bool) -> Sides {
    Sides::default()
}

#[cfg(target_arch = "x86_64")]
#[inline]
fn by_vectors<T: Pod>(items: &mut [T], spare: &mut [T], goes_left: &mut impl FnMut(T) -> bool) -> Sides {
    let Some(simd) = pulp::x86::V3::try_new().filter(|_| items.len() >= 8) else { return Sides::default() };
    simd.vectorize(
        #[inline(always)]
        move || match size_of::<T>() {
            4 => deal::<T, 8>(simd, items, spare, goes_left),
            8 => deal::<T, 4>(simd, items, spare, goes_left),
            _ => Sides::default(),
        },
    )
}

/// Deals out the items that fill whole vectors of `WIDTH`. One shuffle brings a vector's items of one side to its front.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn deal<T: Pod, const WIDTH: usize>(
    simd: pulp::x86::V3,
    items: &mut [T],
    spare: &mut [T],
    goes_left: &mut impl FnMut(T) -> bool,
) -> Sides {
    let shuffles = &const { shuffles(8 / WIDTH) };
    let (mut left, mut right) = (0, 0);
    let whole = items.len() / WIDTH * WIDTH;
    while left + right < whole {
        let batch = &items[left + right..whole.min(left + right + BATCH)];
        let mut answers = [0_u8; BATCH / 4];
        for (answers, vector) in answers.iter_mut().zip(batch.as_chunks::<WIDTH>().0) {
            *answers = ask(vector, goes_left) as u8;
        }
        for &answers in &answers[..batch.len() / WIDTH] {
            let vector = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&items[left + right..][..WIDTH]));
            let [to_left, to_right] = [shuffles[usize::from(answers)], shuffles[usize::from(!answers)]];
            let to_left = simd.avx2._mm256_permutevar8x32_epi32(vector, bytemuck::cast(to_left));
            let to_right = simd.avx2._mm256_permutevar8x32_epi32(vector, bytemuck::cast(to_right));
            items[left..][..WIDTH].copy_from_slice(bytemuck::cast_slice(&[to_left]));
            spare[right..][..WIDTH].copy_from_slice(bytemuck::cast_slice(&[to_right]));
            left += answers.count_ones() as usize;
            right += WIDTH - answers.count_ones() as usize;
        }
    }
    Sides { left, right }
}

/// For each choice among a vector's items of so many 32-bit `words`, as `ask` gives it: the chosen words' places.
#[cfg(target_arch = "x86_64")]
const fn shuffles(words: usize) -> [[u32; 8]; 256] {
    let mut table = [[0; 8]; 256];
    let mut choice = 0;
    while choice < table.len() {
        let (mut word, mut taken) = (0, 0);
        while word < 8 {
            if choice >> ((7 - word) / words) & 1 == 1 {
                table[choice][taken] = word as u32;
                taken += 1;
            }
            word += 1;
        }
        choice += 1;
    }
    table
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::support::testing::seeded;

    proptest! {
        #![proptest_config(seeded(24))]

        #[test]
        fn items_of_either_size_on_any_threads_end_as_an_iterator_parts_them(
            count in prop::sample::select(vec![0, 1, 7, 8, 9, 77, 20_001]),
            share in 0..=10_u32,
        ) {
            let mut items: Vec<u32> = (0..count).map(|at: u32| at.wrapping_mul(2_654_435_761)).collect();
            let mut wide: Vec<u64> = items.iter().map(|&item| u64::from(item) << 32 | 5).collect();
            let goes_left = |item: u32| item / 7 % 10 < share;
            let (left, right): (Vec<u32>, Vec<u32>) = items.iter().partition(|&&item| goes_left(item));
            let expected = [&left[..], &right].concat();

            prop_assert_eq!(partition(&mut wide, &mut vec![0; items.len()], |item| goes_left((item >> 32) as u32)), left.len());
            prop_assert!(wide.into_iter().eq(expected.iter().map(|&item| u64::from(item) << 32 | 5)));
            prop_assert_eq!(partition_on(&Workers::new(3), &mut items, &mut vec![0; expected.len()], goes_left), left.len());
            prop_assert_eq!(items, expected);
        }
    }
}
