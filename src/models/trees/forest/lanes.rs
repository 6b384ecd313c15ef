//! A few columns' values for a node's samples, side by side, so that one visit to a row serves them all.

use super::samples::Sample;
use crate::models::simd::greater;

/// One vector on every machine. A narrow table draws too few columns to fill a wider one.
pub(super) const LANES: usize = 4;

pub(super) type Lanes<T> = [T; LANES];

/// Unlike `array::from_fn` this is always inlined, without which nothing here becomes vector instructions.
#[inline(always)]
pub(super) fn lanes<T>(mut each: impl FnMut(usize) -> T) -> Lanes<T> {
    [each(0), each(1), each(2), each(3)]
}

/// Fills every lane from `items`, repeating the last.
#[inline(always)]
pub(super) fn padded<T, U>(items: &[T], each: impl Fn(&T) -> U) -> Lanes<U> {
    lanes(|lane| each(&items[lane.min(items.len() - 1)]))
}

/// Sets `values` to what `read` finds in each sample's row, and returns each lane's lowest and highest.
#[inline(always)]
pub(super) fn gather(
    samples: &[Sample],
    values: &mut [Lanes<f32>],
    read: impl Fn(usize) -> Lanes<f32>,
) -> [Lanes<f32>; 2] {
    let mut lows = [f32::INFINITY; LANES];
    let mut highs = [f32::NEG_INFINITY; LANES];
    for (sample, values) in samples.iter().zip(values) {
        let row = read(sample.row());
        lows = lanes(|lane| if lows[lane] < row[lane] { lows[lane] } else { row[lane] });
        highs = lanes(|lane| greater(highs[lane], row[lane]));
        *values = row;
    }
    [lows, highs]
}
