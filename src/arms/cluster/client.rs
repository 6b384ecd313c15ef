//! Our end of the bridge to Dask.

use std::collections::{HashMap, VecDeque};
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use super::wire::{Answer, Request, SOURCE_DIGEST};
use crate::arms::command::Tail;
use crate::arms::local::Recipe;
use crate::arms::pull::{Halt, Pulled};
use crate::arms::puller::Arms;
use crate::arms::steps::StoppingRule;
use crate::space::Pick;
use crate::support::crew::Crew;
use crate::support::stop::Stop;
use crate::support::sync::lock;

const BRIDGE: &str = include_str!("bridge.py");
/// `python -c` puts the working directory on the import path, as "". It is taken off before anything is imported.
const LAUNCHER: &str =
    "import sys; sys.path[:] = filter(None, sys.path); exec(compile(sys.argv.pop(), 'bridge.py', 'exec'))";
/// Each pull under way has a thread here that waits for it.
const MOST_SLOTS: usize = 8192;
const BRIDGE_POLL: Duration = Duration::from_millis(2);
const STOP_POLL: Duration = Duration::from_millis(250);
/// How long the end of a run waits for the bridge to tidy the cluster. After that the bridge finishes alone.
pub(crate) const SHUT_DOWN: Duration = Duration::from_millis(150);

pub(crate) struct Cluster {
    bridge: Mutex<Child>,
    link: Arc<Mutex<Link>>,
}

/// What the pulls share with the threads that talk to the bridge.
#[derive(Default)]
struct Link {
    /// Bytes for the bridge's stdin; dropping this closes it.
    outbox: Option<Sender<Vec<u8>>>,
    awaited: HashMap<u64, Sender<Pulled>>,
    next_id: u64,
    threads: Option<usize>,
    capacity: usize,
    news: VecDeque<String>,
    halt: Option<Halt>,
}

impl Cluster {
    /// Starts the bridge, which goes on to connect.
    pub(crate) fn connect(address: &str, crew: &Crew) -> Result<Self, Halt> {
        let python = std::env::var_os("TUNE_PYTHON").unwrap_or_else(|| "python3".into());
        // Its own group keeps Ctrl-C away from it, so that it can still tidy up.
        let mut bridge = Command::new(&python)
            .args(["-c", LAUNCHER, BRIDGE])
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(|error| {
                let cure = "install Python 3.10 or later, or set TUNE_PYTHON to its path";
                Halt::Broken(format!("--cluster could not start {}: {error}; {cure}", python.display()))
            })?;
        let (Some(mut stdin), Some(stdout), Some(mut stderr)) =
            (bridge.stdin.take(), bridge.stdout.take(), bridge.stderr.take())
        else {
            unreachable!("all three streams are piped");
        };
        let (outbox, outgoing) = mpsc::channel::<Vec<u8>>();
        let version = concat!("tune ", env!("CARGO_PKG_VERSION"));
        let settings = serde_json::json!({"address": address, "version": version, "digest": SOURCE_DIGEST});
        let link = Arc::new(Mutex::new(Link { outbox: Some(outbox), ..Link::default() }));
        let listening = Arc::clone(&link);
        let (complain, complaints) = mpsc::channel();
        // A broken pipe means that the bridge has gone, which `listen` reports.
        let started = [
            crew.spawn(move || {
                let opening = [format!("{settings}\n").into_bytes()];
                let _ = opening.into_iter().chain(outgoing).try_for_each(|bytes| stdin.write_all(&bytes));
            }),
            crew.spawn(move || {
                let mut tail = Tail::default();
                let _ = io::copy(&mut stderr, &mut tail);
                let _ = complain.send(tail);
            }),
            crew.spawn(move || listen(stdout, &complaints, &listening)),
        ];
        if let Some(error) = started.into_iter().find_map(Result::err) {
            lock(&link).halt(Halt::Broken(format!("could not start a thread: {error}")));
        }
        Ok(Self { bridge: Mutex::new(bridge), link })
    }

    /// Hands over the problem, which must come before any pull. A pull is overdue after `patience` seconds.
    pub(crate) fn load(&self, recipe: &Recipe, patience: Option<f64>) -> Result<(), Halt> {
        let problem = recipe.to_bytes().map_err(Halt::Broken)?;
        let commands = || recipe.space.ids().filter_map(|id| Some((id, recipe.space[id].command.as_ref()?)));
        let paid = commands().map(|(id, command)| (id, &command.max_per_pull)).filter(|(_, most)| !most.is_empty());
        let terms = serde_json::json!({
            "patience": patience,
            "commands": commands().map(|(id, _)| id).collect::<Vec<_>>(),
            "paid": paid.collect::<Vec<_>>(),
            "bytes": SOURCE_DIGEST.len() + problem.len(),
        });
        if let Some(outbox) = &lock(&self.link).outbox {
            // Should the bridge be gone, `listen` is about to say so.
            let _ = outbox.send(format!("{terms}\n{SOURCE_DIGEST}").into_bytes());
            let _ = outbox.send(problem);
        }
        Ok(())
    }

    /// The cluster's threads, once it has any. The bridge gives up by itself on a cluster that does not answer.
    pub(crate) fn wait_until_ready(&self) -> Result<usize, Halt> {
        loop {
            let link = lock(&self.link);
            if let Some(outcome) = link.threads.map(Ok).or_else(|| link.halt.clone().map(Err)) {
                return outcome;
            }
            drop(link);
            thread::sleep(BRIDGE_POLL);
        }
    }
}

fn listen(stdout: ChildStdout, complaints: &Receiver<Tail>, link: &Mutex<Link>) {
    let answers =
        BufReader::new(stdout).lines().map_while(Result::ok).filter_map(|line| serde_json::from_str(&line).ok());
    for answer in answers {
        let mut link = lock(link);
        match answer {
            Answer::Ready(threads) => link.threads = Some(threads.max(1)),
            Answer::Capacity(capacity) => link.capacity = capacity,
            Answer::Note(note) => link.news.push_back(note),
            Answer::Done(pulls) => {
                for (id, pulled) in pulls {
                    if let Some(waiting) = link.awaited.remove(&id) {
                        let _ = waiting.send(pulled);
                    }
                }
            }
            Answer::Halt(halt) => link.halt(halt),
        }
    }
    let words = complaints.recv().ok().and_then(|tail| tail.last_words()).unwrap_or_default();
    lock(link).halt(Halt::Lost(format!("the bridge to Dask ended unexpectedly. {words}")));
}

impl Link {
    fn halt(&mut self, halt: Halt) {
        self.halt.get_or_insert(halt);
        self.awaited.clear();
    }
}

impl Arms for Cluster {
    fn pull(&self, pick: &Pick, seed: u64, rule: Option<StoppingRule>, stop: &Stop) -> Result<Pulled, Halt> {
        let (sender, receiver) = mpsc::channel();
        let mut link = lock(&self.link);
        if let (None, Some(outbox)) = (&link.halt, &link.outbox) {
            let id = link.next_id;
            // Should the bridge be gone, `listen` is about to say so.
            let _ = outbox
                .send(format!("{}\n", serde_json::json!(Request { id, pick: pick.clone(), seed, rule })).into_bytes());
            link.awaited.insert(id, sender);
            link.next_id += 1;
        } else {
            drop(sender);
        }
        drop(link);
        loop {
            match receiver.recv_timeout(STOP_POLL) {
                Ok(pulled) => return Ok(pulled),
                Err(RecvTimeoutError::Timeout) if !stop.requested() => {}
                Err(_) => return Err(lock(&self.link).halt.clone().unwrap_or(Halt::Lost("the run is over".into()))),
            }
        }
    }

    fn slots(&self, workers: usize) -> usize {
        match lock(&self.link).capacity {
            0 => workers,
            capacity => capacity,
        }
        .min(MOST_SLOTS)
    }

    fn news(&self) -> Option<String> {
        lock(&self.link).news.pop_front()
    }

    fn shut_down(&self) {
        let mut link = lock(&self.link);
        link.outbox = None;
        let ready = link.threads.is_some();
        drop(link);
        let (mut bridge, start) = (lock(&self.bridge), Instant::now());
        if !ready {
            // It is still connecting, so nothing of ours is on the cluster.
            let _ = bridge.kill();
        }
        while matches!(bridge.try_wait(), Ok(None)) && start.elapsed() < SHUT_DOWN {
            thread::sleep(BRIDGE_POLL);
        }
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // Whichever way the search ended, this lets the bridge and the threads that talk to it end too.
        lock(&self.link).outbox = None;
    }
}
