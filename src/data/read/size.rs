//! The largest table that is held in memory. A few bytes of a file can stand for many rows, so its size says little.

use std::fs;

use crate::data::edition::ReadingRules;

/// The most cells in a table. As numbers they take two gigabytes.
pub(super) const MOST_CELLS: usize = 250_000_000;
const MOST_MEMORY: u64 = 8 << 30;
/// What reading a table and preparing a search take at their peak, as measured on tables of numbers.
const BYTES_A_ROW: u64 = 140;
const BYTES_A_CELL: u64 = 20;

/// The bytes that a table may need: the usual limit, or less if the process or its container has less. A third of
/// such a cap is left for the models and the threads.
pub(super) fn most_memory() -> u64 {
    let after = |file: &str, label: &str| {
        fs::read_to_string(file).ok()?.split_once(label)?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    let caps = [after("/proc/self/limits", "Max address space"), after("/sys/fs/cgroup/memory.max", "")];
    caps.into_iter().flatten().map(|cap| cap / 3 * 2).fold(MOST_MEMORY, u64::min)
}

pub(super) fn most_rows(width: usize, rules: ReadingRules) -> usize {
    let by_memory = most_memory() / (BYTES_A_ROW + BYTES_A_CELL * width as u64);
    (MOST_CELLS / width.max(1)).min(if rules.limits_rows_by_memory { by_memory as usize } else { usize::MAX })
}

/// The end of the message for a table with more than [`most_rows`].
pub(super) fn limit_in_words(width: usize, rules: ReadingRules) -> String {
    let (rows, memory) = (most_rows(width, rules), most_memory() as f64 / f64::from(1 << 30));
    format!("the limit is {rows} rows, for {memory:.1} GiB of memory and {MOST_CELLS} cells; use a sample of the rows")
}

#[cfg(test)]
mod tests {
    use super::most_rows;
    use crate::data::Edition;

    #[test]
    fn a_stored_run_keeps_the_limit_on_cells_alone() {
        assert_eq!(most_rows(5, Edition::Second.rules().reading), 50_000_000);
        assert!(most_rows(5, Edition::default().rules().reading) <= (8 << 30) / 240);
    }
}
