//! Memory for the tables that kernels work on.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

const CACHE_LINE: usize = 64;

/// A slice that stays as long as it was made.
#[derive(Debug)]
pub(crate) struct Buffer<T>(Storage<T>);

#[derive(Debug)]
enum Storage<T> {
    Heap { values: Vec<T>, start: usize },
    Mapped { pages: MmapMut, bytes: usize },
}

impl<T: Pod> Buffer<T> {
    /// It starts on a cache line, so that no vector load straddles two.
    pub(crate) fn zeros(len: usize) -> Self {
        let bytes = len * size_of::<T>();
        if let Some(pages) = huge_pages(bytes) {
            return Self(Storage::Mapped { pages, bytes });
        }
        let mut values = vec![T::zeroed(); len + CACHE_LINE / size_of::<T>()];
        let start = values.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<T>();
        values.truncate(start + len);
        Self(Storage::Heap { values, start })
    }
}

/// In ordinary pages, a large table costs a fault for every 4 KiB, and an address translation for most visits to a row.
#[cfg(target_os = "linux")]
fn huge_pages(bytes: usize) -> Option<MmapMut> {
    const HUGE_PAGE: usize = 2 << 20;
    if bytes < 2 * HUGE_PAGE {
        return None;
    }
    let pages = MmapMut::map_anon(bytes.next_multiple_of(HUGE_PAGE)).ok()?;
    pages.advise(memmap2::Advice::HugePage).ok().map(|()| pages)
}

#[cfg(not(target_os = "linux"))]
fn huge_pages(_: usize) -> Option<MmapMut> {
    None
}

impl<T> From<Vec<T>> for Buffer<T> {
    fn from(values: Vec<T>) -> Self {
        Self(Storage::Heap { values, start: 0 })
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        match &self.0 {
            Storage::Heap { values, start } => &values[*start..],
            Storage::Mapped { pages, bytes } => bytemuck::cast_slice(&pages[..*bytes]),
        }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.0 {
            Storage::Heap { values, start } => &mut values[*start..],
            Storage::Mapped { pages, bytes } => bytemuck::cast_slice_mut(&mut pages[..*bytes]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_and_large_buffers_are_zeroed_aligned_and_as_long_as_asked() {
        for len in [1, 1000, 3_000_001] {
            let mut buffer = Buffer::<u16>::zeros(len);
            assert_eq!((buffer.len(), buffer.as_ptr().addr() % CACHE_LINE), (len, 0));
            buffer[len - 1] = 7;
            assert_eq!(buffer.iter().map(|&value| usize::from(value)).sum::<usize>(), 7);
        }
    }
}
