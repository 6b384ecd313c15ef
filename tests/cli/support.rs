//! A scratch folder to run `tune` in.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

pub const TUNE: &str = env!("CARGO_BIN_EXE_tune");

pub const SMALL_SPACE: &str = "
[[arms]]
model = 'knn'
k = [3, 9, 27]

[[arms]]
model = 'logistic'

[[arms]]
model = 'forest'
trees = 10
max_depth = [2, 5]
";

pub const FOREST: &str = "[[arms]]\nmodel = 'forest'\ntrees = 30\nsmoothing = 0.1\n";
pub const BOOSTING: &str = "[[arms]]\nmodel = 'gbdt'\nleaves = 8\nrounds = 300\nearly_stopping = 20\n";
pub const LOGISTIC: &str = "[[arms]]\nmodel = 'logistic'\nscale = true\n";

pub fn project_file(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn rng(seed: u64) -> impl Rng {
    rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// 300 points in two overlapping clouds, under the given header and class names.
pub fn clouds(header: &str, classes: [&str; 2]) -> String {
    let mut rng = rng(1);
    let rows = (0..300).map(|row| {
        let mut coordinate = || (row % 2) as f64 + 1.5 * rng.r#gen::<f64>();
        format!("{:.3},{:.3},{}\n", coordinate(), coordinate(), classes[row % 2])
    });
    format!("{header}\n{}", rows.collect::<String>())
}

/// A number from 0 to 1 that is fixed by its stream and index.
pub fn draw(stream: u64, index: usize) -> f64 {
    rng(stream << 32 | index as u64).r#gen()
}

/// Likewise, from the standard normal distribution.
pub fn normal(stream: u64, index: usize) -> f64 {
    rng(stream << 32 | index as u64).sample(rand_distr::StandardNormal)
}

/// A table with a line for each of `rows`.
pub fn table(header: &str, rows: std::ops::Range<usize>, line: impl Fn(usize) -> String) -> String {
    format!("{header}\n{}", rows.map(|row| line(row) + "\n").collect::<String>())
}

pub fn best_mean(result: &Value) -> f64 {
    result["best"]["mean"].as_f64().unwrap()
}

pub struct Scratch(tempfile::TempDir);

pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    /// Holds `data.csv` and `space.toml`, which `SMALL` names.
    pub fn new() -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        scratch.write("data.csv", &clouds("x,y,label", ["no", "yes"]));
        scratch.write("space.toml", SMALL_SPACE);
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    /// The file's text, empty if there is no such file.
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// Makes `space.toml` one arm per (name, shell script).
    pub fn scripts(&self, scripts: &[(&str, &str)]) {
        let block = |(name, script): &(&str, &str)| {
            format!("[[arms]]\nname = '{name}'\ncommand = ['sh', '-c', '''{script} ''']\n")
        };
        self.write("space.toml", &scripts.iter().map(block).collect::<String>());
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(TUNE);
        command.args(shlex::split(arguments).unwrap()).current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn start(&self, arguments: &str) -> Child {
        self.command(arguments).spawn().unwrap()
    }

    pub fn tune(&self, arguments: &str) -> Ran {
        Ran::of(self.start(arguments))
    }

    /// The JSON result of a command that must succeed.
    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        self.tune(&format!("{arguments} --format json")).exits(0).json()
    }

    /// A search over the space's text on the table's, which is saved in `run`.
    #[track_caller]
    pub fn search(&self, table: &str, space: &str, flags: &str) -> Ran {
        self.write("data.csv", table);
        self.write("space.toml", space);
        let _ = fs::remove_dir_all(self.path("run"));
        self.tune(&format!("{SMALL} --limit pulls=12 --out run --format json {flags}"))
    }

    /// What the model in `run` says of the table.
    pub fn predict(&self, table: &str, flags: &str) -> Ran {
        self.write("new.csv", table);
        self.tune(&format!("predict run new.csv {flags}"))
    }

    pub fn journalled_pulls(&self, folder: &str) -> usize {
        self.read(&format!("{folder}/journal.jsonl")).lines().filter(|line| is_pull(line)).count()
    }
}

/// Whether a journal's line is a finished pull. In the brief form its first byte is 1, which base64 turns into these.
pub fn is_pull(line: &str) -> bool {
    line.starts_with("{\"event\":\"pull\"") || ("AQ".."Ag").contains(&line)
}

pub const SMALL: &str = "--dataset data.csv --target label --space space.toml";

impl Ran {
    pub fn of(child: Child) -> Self {
        let Output { status, stdout, stderr } = child.wait_with_output().unwrap();
        Self {
            status: status.code(),
            stdout: String::from_utf8(stdout).unwrap(),
            stderr: String::from_utf8(stderr).unwrap(),
        }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        assert!(!self.stderr.contains("panicked"), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        // Sentences are wrapped.
        let flowing = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
        assert!(
            [&self.stdout, &self.stderr].iter().any(|text| text.contains(words) || flowing(text).contains(words)),
            "no {words:?} in:\n{}{}",
            self.stdout,
            self.stderr
        );
        self
    }

    /// The lines of a successful `predict`, below the header.
    #[track_caller]
    pub fn predictions(self) -> Vec<String> {
        self.exits(0).stdout.lines().skip(1).map(String::from).collect()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// Every arm's id, mean and pulls, in rank order: what a repeatable run repeats.
pub fn scores(result: &Value) -> Vec<[Value; 3]> {
    result["arms"].as_array().unwrap().iter().map(|arm| ["id", "mean", "pulls"].map(|key| arm[key].clone())).collect()
}

pub fn arm<'a>(result: &'a Value, id: &str) -> &'a Value {
    result["arms"].as_array().unwrap().iter().find(|arm| arm["id"] == id).unwrap()
}

/// Waits for something that must happen. The limit only keeps a broken build from hanging the suite.
#[track_caller]
pub fn eventually(mut happened: impl FnMut() -> bool) {
    let start = Instant::now();
    while !happened() {
        assert!(start.elapsed() < Duration::from_secs(120), "it never happened");
        std::thread::sleep(Duration::from_millis(1));
    }
}

pub fn signal(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

/// Whether the process has ended. One that waits to be reaped has.
pub fn is_gone(pid: &str) -> bool {
    let state = Command::new("ps").args(["-o", "stat=", "-p", pid.trim()]).output().unwrap().stdout;
    state.trim_ascii().first().is_none_or(|&state| state == b'Z')
}
