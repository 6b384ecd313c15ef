//! A search leaves no thread behind. This test has a process to itself, so that it counts nobody else's threads.
#![cfg(all(feature = "search", target_os = "linux"))]

use std::time::Duration;

use shrr::{CancelToken, Column, Progress, Search, StopReason, Table};

/// Those that have not begun to exit: the kernel may list a thread for a moment after it was joined.
fn threads() -> usize {
    const EXITING: u64 = 4;
    let flags = |task: std::fs::DirEntry| {
        let stat = std::fs::read_to_string(task.path().join("stat")).ok()?;
        stat.rsplit_once(')')?.1.split_whitespace().nth(6)?.parse::<u64>().ok()
    };
    std::fs::read_dir("/proc/self/task")
        .unwrap()
        .flatten()
        .filter_map(flags)
        .filter(|flags| flags & EXITING == 0)
        .count()
}

fn search(table: &Table, number: u64) {
    let folder = tempfile::tempdir().unwrap();
    let space = folder.path().join("space.toml");
    std::fs::write(&space, "[[arms]]\nmodel = 'forest'\ntrees = [20, 40]\n[[arms]]\nmodel = 'gbdt'\nrounds = 30")
        .unwrap();
    let token = CancelToken::new();
    let search = Search::new(table, "label").space(space).seed(number).jobs(3).cancel_token(&token);
    let (search, expected) = match number {
        10 => {
            let midway = |progress: Progress| match progress {
                Progress::Searching(state) if state.pulls > 10 => token.cancel(),
                _ => {}
            };
            (search.budget(Duration::from_secs(3600)).on_progress(midway), StopReason::Interrupted)
        }
        _ if number % 2 == 1 => (search.limit("pulls", 12.0), StopReason::Limit),
        _ => (search.limit("pulls", 12.0).pull_timeout(Duration::from_secs(600)).out(folder.path()), StopReason::Limit),
    };
    let found = search.run().unwrap();
    assert_eq!((found.stop_reason(), found.model().is_some()), (expected, expected == StopReason::Limit));
}

#[test]
fn twenty_searches_two_at_a_time_with_one_cancelled_end_with_the_threads_of_the_first() {
    let wave = |step: f64| (0..600).map(move |row| (f64::from(row) * step).sin());
    let labels = wave(1.3).zip(wave(0.71)).map(|(x, y)| if x * y > 0.0 { "same" } else { "opposite" });
    let columns =
        [Column::numbers("x", wave(1.3)), Column::numbers("y", wave(0.71)), Column::categories("label", labels)];
    let table = Table::from_columns(columns).unwrap();
    search(&table, 0);
    let after_the_first = threads();
    for pair in 0..10 {
        std::thread::scope(|scope| {
            let other = scope.spawn(|| search(&table, 2 * pair + 1));
            search(&table, 2 * pair + 2);
            other.join().unwrap();
        });
        assert_eq!(threads(), after_the_first, "after pair {pair}");
    }
}
