//! What one core does in a second, in loops that do nothing else. `kernels.py` reads the JSON that this prints.

use std::hint::black_box;
use std::time::Instant;

use pulp::{Arch, Simd, WithSimd};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The best rate of many short runs of `work`, which returns how much it did.
fn rate(mut work: impl FnMut() -> usize) -> f64 {
    let (start, mut best) = (Instant::now(), 0.0_f64);
    while start.elapsed().as_secs_f64() < 1.0 {
        let run = Instant::now();
        best = best.max(work() as f64 / run.elapsed().as_secs_f64());
    }
    best
}

/// Enough sums to hide the instruction's latency, all in registers.
struct MultiplyAdds;

impl WithSimd for MultiplyAdds {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        const STEPS: usize = 1 << 20;
        let (mut sums, [factor, term]) = black_box(([simd.splat_f32s(1.0); 12], [simd.splat_f32s(0.5); 2]));
        for _ in 0..STEPS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f32s(*sum, factor, term);
            }
        }
        black_box(sums).len() * STEPS * S::F32_LANES
    }
}

fn bytes_read(size: usize) -> f64 {
    let (words, passes) = (vec![1_u64; size / 8], (1_usize << 26).div_ceil(size));
    rate(|| {
        for _ in 0..passes {
            black_box(Arch::new().dispatch(|| black_box(&words).iter().fold(0, |all, word| all ^ word)));
        }
        passes * size
    })
}

/// Few enough to stay in the first-level cache.
fn scattered_bytes() -> Vec<[u8; 8]> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    (0..1024).map(|_| rng.r#gen()).collect()
}

/// Additions to eight histograms.
fn counts() -> f64 {
    let (rows, mut table) = (scattered_bytes(), [[0_u32; 8]; 256]);
    rate(|| {
        for weight in 0..1000 {
            for &row in black_box(&rows) {
                for (lane, bin) in row.into_iter().enumerate() {
                    table[usize::from(bin)][lane] = table[usize::from(bin)][lane].wrapping_add(weight);
                }
            }
        }
        black_box(&table);
        1000 * rows.len() * 8
    })
}

/// Weights fetched by their positions, and summed in eight independent chains.
fn lookups() -> f64 {
    let (rows, weights) = (scattered_bytes(), [1_u64; 256]);
    rate(|| {
        for _ in 0..1000 {
            let ((rows, weights), mut sums) = (black_box((&rows, &weights)), [0; 8]);
            for row in rows {
                sums.iter_mut().zip(row).for_each(|(sum, &at)| *sum += weights[usize::from(at)]);
            }
            // One at a time, so that the compiler has no reason to pack them into vectors.
            sums.into_iter().for_each(|sum| _ = black_box(sum));
        }
        1000 * rows.len() * 8
    })
}

fn main() {
    let limits = serde_json::json!({
        "multiply-adds": rate(|| Arch::new().dispatch(MultiplyAdds)),
        "counts": counts(),
        "lookups": lookups(),
        "bytes read of 256 KiB": bytes_read(256 << 10),
        "bytes read of 4 MiB": bytes_read(4 << 20),
        "bytes read of 512 MiB": bytes_read(512 << 20),
    });
    println!("{limits}");
}
