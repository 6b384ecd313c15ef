//! `--cluster`, against a real Dask scheduler and workers on the loopback address.

use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process_group};

use crate::support::*;

/// A process that is killed, with its children, when the test ends.
struct Service(Child);

impl Drop for Service {
    fn drop(&mut self) {
        let _ = kill_process_group(Pid::from_child(&self.0), Signal::KILL);
        let _ = self.0.wait();
    }
}

fn dask(scratch: &Scratch, arguments: &str, tune: &str) -> Service {
    let mut command = Command::new(std::env::var_os("TUNE_PYTHON").unwrap_or("python3".into()));
    command.args(["-m", "dask"]).args(arguments.split(' '));
    command.args([
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "scheduler.json",
    ]);
    command.current_dir(scratch.path("")).env("TUNE_BINARY", tune).env("TMPDIR", scratch.path(""));
    Service(command.process_group(0).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
}

/// The scheduler and its address.
fn scheduler(scratch: &Scratch) -> (Service, String) {
    let service = dask(scratch, "scheduler --port 0", TUNE);
    let address = || {
        Some(
            serde_json::from_str::<serde_json::Value>(&scratch.read("scheduler.json")).ok()?["address"]
                .as_str()?
                .to_owned(),
        )
    };
    eventually(|| address().is_some());
    (service, address().unwrap())
}

fn worker(scratch: &Scratch, tune: &str) -> Service {
    dask(scratch, "worker --nthreads 1 --no-nanny", tune)
}

#[test]
#[ignore = "needs the Python package distributed"]
fn a_cluster_gives_the_local_result_also_when_a_worker_is_killed() {
    let scratch = Scratch::new();
    let (_scheduler, address) = scheduler(&scratch);
    let (_survivor, victim) = (worker(&scratch, TUNE), worker(&scratch, TUNE));
    let run = format!("{SMALL} --limit pulls=240");
    assert_eq!(scores(&scratch.json(&format!("{run} --cluster {address}"))), scores(&scratch.json(&run)));

    scratch.write(
        "slow.toml",
        "[[arms]]\ncommand = ['sh', '-c', 'sleep 0.03; echo $(({a} + {seed} * {a} % 7))']\na = [1, 2, 3, 4]",
    );
    let run = "--space slow.toml --limit pulls=120 --format json";
    let child = scratch.start(&format!("{run} --cluster {address} --out run"));
    eventually(|| scratch.journalled_pulls("run") >= 20);
    drop(victim);
    let result = Ran::of(child).exits(0).json();
    assert_eq!(scores(&result), scores(&scratch.tune(&format!("{run} --jobs 8")).json()));
    assert_eq!((result["used"]["pulls"].as_u64(), scratch.journalled_pulls("run")), (Some(120), 120));

    scratch.scripts(&[("hangs", "echo $$ > pid; sleep 600"), ("good", "echo 1")]);
    assert_eq!(scratch.json(&format!("--space space.toml --budget 12s --cluster {address}"))["best"]["id"], "good");
    eventually(|| is_gone(&scratch.read("pid")));
}

#[test]
#[ignore = "needs the Python package distributed"]
fn when_the_scheduler_dies_the_best_so_far_stands_and_the_run_resumes() {
    let scratch = Scratch::new();
    let (scheduler, address) = scheduler(&scratch);
    let _worker = worker(&scratch, TUNE);
    let run = format!("{SMALL} --limit pulls=3000");
    let child = scratch.start(&format!("{run} --cluster {address} --out run --format json"));
    eventually(|| scratch.journalled_pulls("run") >= 20);
    drop(scheduler);
    assert_eq!(Ran::of(child).exits(0).says("--resume").json()["stop"], "cluster-lost");
    scratch.tune(&format!("{run} --cluster {address}")).exits(2).says("cannot reach the Dask scheduler");
    assert_eq!(scores(&scratch.json("--out run --resume")), scores(&scratch.json(&run)));
}

#[test]
#[ignore = "needs the Python package distributed"]
fn a_worker_without_our_tune_is_named() {
    let scratch = Scratch::new();
    let (_scheduler, address) = scheduler(&scratch);
    let other = scratch.path("other-tune");
    let _worker = worker(&scratch, other.to_str().unwrap());
    let run = format!("{SMALL} --cluster {address}");
    scratch.tune(&run).exits(2).says("has no tune on its PATH");
    scratch.write("other-tune", "#!/bin/sh\necho tune 0.0.1\n");
    std::fs::set_permissions(other, PermissionsExt::from_mode(0o755)).unwrap();
    scratch.tune(&run).exits(2).says("has tune 0.0.1");
}

#[test]
#[ignore = "needs Python"]
fn a_missing_python_package_is_named() {
    let scratch = Scratch::new();
    scratch.write("hide/distributed.py", "raise ImportError('not installed')");
    let mut command = scratch.command(&format!("{SMALL} --cluster tcp://127.0.0.1:1"));
    Ran::of(command.env("PYTHONPATH", scratch.path("hide")).spawn().unwrap()).exits(2).says("pip install distributed");
}

#[test]
fn a_missing_python_is_named() {
    let scratch = Scratch::new();
    let mut command = scratch.command(&format!("{SMALL} --cluster tcp://127.0.0.1:1"));
    Ran::of(command.env("TUNE_PYTHON", "./no-python").spawn().unwrap()).exits(2).says("TUNE_PYTHON");
}
