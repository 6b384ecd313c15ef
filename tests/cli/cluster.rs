//! `--cluster`, against a real Dask scheduler and workers on the loopback address.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process, kill_process_group};

use crate::support::*;

/// A process that is killed, with its children, when the test ends.
struct Service(Child);

impl Drop for Service {
    fn drop(&mut self) {
        let _ = kill_process_group(Pid::from_child(&self.0), Signal::KILL);
        let _ = self.0.wait();
    }
}

fn python(scratch: &Scratch) -> Command {
    let mut command = Command::new(python_path());
    command.current_dir(scratch.path(""));
    command
}

fn python_path() -> String {
    std::env::var("TUNE_PYTHON").unwrap_or("python3".into())
}

fn dask(scratch: &Scratch, arguments: &str, tune: &str) -> Service {
    let mut command = python(scratch);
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
    std::fs::create_dir_all(scratch.path("tmp")).unwrap();
    command.env("TUNE_BINARY", tune).env("TMPDIR", scratch.path("tmp"));
    Service(command.process_group(0).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
}

/// The scheduler and its address.
fn scheduler(scratch: &Scratch) -> (Service, String) {
    scheduler_with(scratch, "scheduler --port 0")
}

fn scheduler_with(scratch: &Scratch, arguments: &str) -> (Service, String) {
    let service = dask(scratch, arguments, TUNE);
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

/// Waits until a Python expression in the scheduler, `s`, is true.
#[track_caller]
fn await_scheduler(scratch: &Scratch, condition: &str) {
    let script = format!(
        "import distributed, time
with distributed.Client(scheduler_file='scheduler.json') as client:
    deadline = time.time() + 120
    while not client.run_on_scheduler(lambda dask_scheduler: (lambda s: bool({condition}))(dask_scheduler)):
        assert time.time() < deadline
        time.sleep(0.05)"
    );
    assert!(python(scratch).args(["-c", &script]).status().unwrap().success(), "never true: {condition}");
}

fn write_program(scratch: &Scratch, name: &str, script: &str) {
    scratch.write(name, &format!("#!/bin/sh\n{script}\n"));
    std::fs::set_permissions(scratch.path(name), PermissionsExt::from_mode(0o755)).unwrap();
}

/// Starts `tune` with its stderr in the file `said`.
fn start_aloud(scratch: &Scratch, arguments: &str) -> Child {
    scratch.command(arguments).stderr(std::fs::File::create(scratch.path("said")).unwrap()).spawn().unwrap()
}

/// In a command, the processes above it.
const TUNE_WORKER: &str = "$PPID";
const DASK_WORKER: &str = "$(ps -o ppid= -p $PPID)";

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

    let training = crate::steps::training("{ from = 1, to = 16, steps = 16 }", "exit");
    let space = training.read("space.toml").replace("train.sh", &training.path("train.sh").to_string_lossy());
    scratch.write("steps.toml", &space);
    let result = scratch.json(&format!("--space steps.toml --max-steps 20 --limit pulls=40 --cluster {address}"));
    assert!(result["best"]["id"] == "train(x=1)" && result["steps"]["stopped_pulls"].as_u64() > Some(3));

    scratch.scripts(&[("hangs", "echo $$ > pid; sleep 600"), ("good", "echo 1")]);
    assert_eq!(scratch.json(&format!("--space space.toml --budget 12s --cluster {address}"))["best"]["id"], "good");
    eventually(|| is_gone(&scratch.read("pid")));
}

#[test]
#[ignore = "needs the Python package distributed"]
fn a_cluster_pulls_proposed_models_and_commands_as_this_machine_does() {
    let scratch = Scratch::new();
    let (_scheduler, address) = scheduler(&scratch);
    let _worker = worker(&scratch, TUNE);
    let model = "[[arms]]\nmodel = 'logistic'\nc = { from = 1e-4, to = 1e2, log = true }";
    let command = "[[arms]]\ncommand = ['echo', '{a}']\na = { from = 0.3, to = 9.0 }";
    scratch.write("space.toml", &format!("{model}\n{command}"));
    let run = format!("{SMALL} --limit pulls=40 --jobs 1");
    assert_eq!(scores(&scratch.json(&format!("{run} --cluster {address}"))), scores(&scratch.json(&run)));

    scratch.write("space.toml", FOREST);
    let run = format!("{SMALL} --limit pulls=4 --jobs 1 --at-most model_mb=9 --trade-off predict_us");
    let [there, here] =
        [format!("{run} --cluster {address}"), run].map(|run| scratch.json(&run)["best"]["reported"].take());
    assert!(there["model_mb"] == here["model_mb"] && there["predict_us"].as_f64() > Some(0.0));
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
    write_program(&scratch, "other-tune", "echo tune 0.0.1");
    scratch.tune(&run).exits(2).says("has tune 0.0.1");
    write_program(&scratch, "other-tune", &format!("[ $1 = --version ] && exec '{TUNE}' $1; echo 0123456789abcdef"));
    scratch.tune(&run).exits(2).says("built from other sources");
    await_scheduler(&scratch, NOTHING_IS_LEFT);
}

#[test]
#[ignore = "needs the Python package distributed"]
fn workers_without_our_tune_that_join_midway_are_left_out() {
    let scratch = Scratch::new();
    let (_scheduler, address) = scheduler(&scratch);
    let first = worker(&scratch, TUNE);
    let script = "echo >> begun; until [ -e go ]; do sleep 0.05; done; echo";
    scratch.scripts(&[("good", &format!("{script} 1")), ("poor", &format!("{script} 2"))]);
    let child =
        start_aloud(&scratch, &format!("--space space.toml --limit pulls=40 --cluster {address} --format json"));
    eventually(|| !scratch.read("begun").is_empty());

    write_program(&scratch, "old-tune", "echo tune 0.0.1");
    write_program(&scratch, "broken-tune", "");
    scratch.write("broken-tune", "not a program");
    let _unusable =
        ["no-tune", "old-tune", "broken-tune"].map(|name| worker(&scratch, scratch.path(name).to_str().unwrap()));
    await_scheduler(&scratch, "len(s.workers) == 4");
    // Its pull is lost, and goes to each of the others in turn.
    drop(first);
    eventually(|| scratch.read("said").contains("no workers that can run pulls"));

    // While some are left out, pulls are tied to the usable workers, and must outlive them.
    scratch.write("begun", "");
    let second = worker(&scratch, TUNE);
    eventually(|| !scratch.read("begun").is_empty());
    drop(second);
    scratch.write("go", "");
    let _third = worker(&scratch, TUNE);
    let result = Ran::of(child).exits(0).json();
    assert_eq!((&result["best"]["id"], &result["used"]["pulls"]), (&"good".into(), &40.into()));
    assert!(["good", "poor"].iter().all(|id| arm(&result, id)["cause"].is_null()), "{result}");
    let said = scratch.read("said");
    for fault in ["has no tune on its PATH", "has tune 0.0.1", "cannot run"] {
        assert_eq!(said.matches(&format!("is left out: it {fault}")).count(), 1, "{said}");
    }
}

#[test]
fn a_worker_refuses_the_problem_of_another_build() {
    let scratch = Scratch::new();
    assert_eq!(scratch.tune("--version").stdout, concat!("tune ", env!("CARGO_PKG_VERSION"), "\n"));
    assert_eq!(scratch.tune("worker --source-digest").exits(0).stdout.trim(), env!("TUNE_SOURCE_DIGEST"));
    scratch.write("problem", "0123456789abcdef");
    let mut child = scratch.command("worker problem").stdin(Stdio::piped()).spawn().unwrap();
    writeln!(child.stdin.as_mut().unwrap(), "[]").unwrap();
    let answer = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    child.wait().unwrap();
    assert!(answer.contains("built from other sources"), "{answer}");
}

#[test]
#[ignore = "needs the Python package distributed"]
fn an_arm_that_kills_its_worker_harms_no_other() {
    let scratch = Scratch::new();
    let (_scheduler, address) = scheduler(&scratch);
    let _restarting = dask(&scratch, "worker --nthreads 2", TUNE);
    for victim in [TUNE_WORKER, DASK_WORKER] {
        // By its 20th pull it travels in batches. That pull kills whenever it is tried.
        let killer = format!(
            "echo {{seed}} >> seeds; if [ \"$(sed -n 20p seeds)\" = {{seed}} ]; then kill -9 {victim}; sleep 600; fi; echo 3.{{seed}}"
        );
        let others = [("good", "echo 1.{seed}"), ("fair", "echo 2.{seed}")];
        scratch.scripts(&[others[0], ("killer", &killer), others[1]]);
        scratch.write("seeds", "");
        let run = format!("--space space.toml --strategy uniform --limit pulls=90 --cluster {address} --format json");
        let result = scratch.tune(&run).exits(0).says("its worker died").json();
        assert_eq!(result["best"]["id"], "good");
        for (id, _) in others {
            let other = arm(&result, id);
            assert!(other["cause"].is_null() && other["pulls"].as_u64().unwrap() >= 29, "{other}");
        }
    }
}

#[test]
#[ignore = "needs the Python package distributed"]
fn a_paid_pull_that_is_lost_is_charged_and_never_run_again() {
    let scratch = Scratch::new();
    let (_scheduler, address) = scheduler(&scratch);
    let _restarting = dask(&scratch, "worker --nthreads 1", TUNE);
    for victim in [TUNE_WORKER, DASK_WORKER] {
        let script = format!(
            "echo {{a}} {{seed}} >> bill; if [ $(wc -l < bill) = 5 ]; then kill -9 {victim}; sleep 600; fi; echo {{a}}.{{seed}}"
        );
        let block = format!("command = ['sh', '-c', '{script}']\na = [1, 2, 3]\nmax_per_pull = {{ usd = 1 }}");
        scratch.write("space.toml", &format!("[[arms]]\n{block}"));
        scratch.write("bill", "");
        let run = format!("--space space.toml --limit usd=20 --cluster {address} --format json");
        let result = scratch.tune(&run).exits(0).says("its worker died").json();
        let bill = scratch.read("bill");
        let calls = bill.lines().count();
        assert_eq!(bill.lines().collect::<BTreeSet<_>>().len(), calls, "{bill}");
        assert_eq!(result["used"]["usd"], calls as f64);
        assert!((6..=20).contains(&calls), "{bill}");
    }
}

#[test]
#[ignore = "needs the Python package distributed"]
fn a_hanging_command_is_ended_before_another_takes_its_thread() {
    let scratch = Scratch::new();
    let (_scheduler, address) = scheduler(&scratch);
    let _worker = worker(&scratch, TUNE);
    await_scheduler(&scratch, "s.workers");
    // Whichever arm comes first hangs.
    let script = "if [ ! -e pid ]; then echo $$ > pid; sleep 600; fi; ps -o stat= -p $(cat pid) >> beside; echo 1";
    scratch.scripts(&[("one", script), ("other", script)]);
    let run = format!("--space space.toml --budget 20s --limit pulls=6 --cluster {address}");
    scratch.tune(&run).exits(0).says("ended to let other pulls run");
    assert!(scratch.read("beside").lines().all(|state| state.trim().starts_with('Z')), "{}", scratch.read("beside"));
}

#[test]
#[ignore = "needs the Python package distributed"]
fn a_cluster_with_no_workers_is_announced_and_waited_for() {
    let scratch = Scratch::new();
    let (_scheduler, address) = scheduler(&scratch);
    let announcements = || scratch.read("said").matches("has no workers").count();
    scratch.scripts(&[("held", "echo >> begun; until [ -e go ]; do sleep 0.05; done; echo 1"), ("quick", "echo 2")]);
    let run = format!("--space space.toml --cluster {address} --format json");
    scratch.tune(&format!("{run} --budget 3s")).exits(3).says("before the cluster was ready");

    let run = format!("{run} --limit pulls=8");
    let interrupted = start_aloud(&scratch, &run);
    eventually(|| announcements() == 1);
    signal(&interrupted, Signal::INT);
    Ran::of(interrupted).exits(130);
    await_scheduler(&scratch, NOTHING_IS_LEFT);

    let child = start_aloud(&scratch, &run);
    eventually(|| announcements() == 1);
    await_scheduler(&scratch, "s.adaptive_target() > 0");
    // However long the problem takes to come, an adaptive cluster must want to keep the worker.
    signal(&child, Signal::STOP);
    let first = worker(&scratch, TUNE);
    let is_idle = "s.workers and all(task.state == 'memory' for task in s.tasks.values())";
    await_scheduler(&scratch, &format!("{is_idle} and s.adaptive_target() > 0"));
    signal(&child, Signal::CONT);
    eventually(|| !scratch.read("begun").is_empty());
    drop(first);
    eventually(|| announcements() == 2);
    scratch.write("go", "");
    let _second = worker(&scratch, TUNE);
    let result = Ran::of(child).exits(0).json();
    assert_eq!((&result["best"]["id"], &result["used"]["pulls"]), (&"held".into(), &8.into()));
}

/// The problem is held by a plugin of the scheduler, or else would be a published dataset.
const NOTHING_IS_LEFT: &str = "not s.tasks and not s.extensions['publish'].datasets \
    and not any(name.startswith('tune-') for name in [*s.plugins, *s.worker_plugins, *s.handlers])";

#[test]
#[ignore = "needs the Python package distributed"]
fn however_a_run_ends_its_tasks_are_cancelled_and_nothing_stays_on_the_cluster() {
    let scratch = Scratch::new();
    let (_scheduler, address) = scheduler(&scratch);
    let worker = worker(&scratch, TUNE);
    write_program(&scratch, "python", &format!("echo $$ > bridge; exec '{}' \"$@\"", python_path()));
    scratch.scripts(&[("one", "echo $$ >> pids; sleep 600"), ("other", "echo $$ >> pids; sleep 600")]);
    let start = || {
        scratch.write("pids", "");
        let mut command = scratch.command(&format!("--space space.toml --limit pulls=8 --cluster {address}"));
        let child = command.env("TUNE_PYTHON", "./python").spawn().unwrap();
        eventually(|| scratch.read("pids").ends_with('\n'));
        child
    };
    for (whom, how) in [("tune", Signal::INT), ("tune", Signal::KILL), ("bridge", Signal::KILL)] {
        let child = start();
        match whom {
            "tune" => signal(&child, how),
            _ => kill_process(Pid::from_raw(scratch.read("bridge").trim().parse().unwrap()).unwrap(), how).unwrap(),
        }
        Ran::of(child);
        await_scheduler(&scratch, NOTHING_IS_LEFT);
        eventually(|| scratch.read("pids").lines().all(is_gone) && is_gone(&scratch.read("bridge")));
        assert_eq!(scratch.read("pids").lines().count(), 1);
    }
    // Dask would also drop the tasks of a client that merely left.
    let cancelled = "any(isinstance(event, dict) and event.get('action') == 'cancel' and event['count'] > 0 \
        for events in s.get_events().values() for _, event in events)";
    await_scheduler(&scratch, cancelled);

    let child = start();
    drop(worker);
    eventually(|| scratch.read("pids").lines().all(is_gone));
    let copies = Command::new("grep").args(["-rl", "sleep 600"]).arg(scratch.path("tmp")).output().unwrap();
    signal(&child, Signal::INT);
    Ran::of(child);
    assert_eq!(String::from_utf8_lossy(&copies.stdout), "", "a killed worker left the problem behind");
}

#[test]
#[ignore = "needs the Python package distributed"]
fn the_sample_is_sized_for_the_threads_of_the_cluster() {
    let scratch = Scratch::new();
    let (_scheduler, address) = scheduler(&scratch);
    let _worker = dask(&scratch, "worker --nthreads 3 --no-nanny", TUNE);
    let rows: String = (0..30_000).map(|row| format!("{},{},{}\n", row % 101, row % 103, row % 2)).collect();
    scratch.write("data.csv", &format!("x,y,label\n{rows}"));
    let ks: Vec<_> = (1..=1000).collect();
    scratch.write("space.toml", &format!("[[arms]]\nmodel = 'knn'\nk = {ks:?}"));
    let sample = |workers: &str| {
        let said = scratch.tune(&format!("{SMALL} --budget 60s --limit pulls=2 {workers}")).exits(0).stderr;
        said.lines().find(|line| line.contains("a sample of")).unwrap().to_owned()
    };
    let on_the_cluster = sample(&format!("--jobs 1 --cluster {address}"));
    assert_eq!(on_the_cluster, sample("--jobs 3"));
    assert_ne!(on_the_cluster, sample("--jobs 1"));
}

#[test]
#[ignore = "needs the Python packages distributed and cryptography"]
fn tls_works_and_python_files_in_the_working_directory_are_not_imported() {
    let scratch = Scratch::new();
    let make_certificates = "import distributed, pathlib
made = distributed.Security.temporary()
pathlib.Path('cert.pem').write_text(made.tls_client_cert)
pathlib.Path('key.pem').write_text(made.tls_client_key)";
    assert!(python(&scratch).args(["-c", make_certificates]).status().unwrap().success());
    let tls = "--protocol tls --tls-ca-file cert.pem --tls-cert cert.pem --tls-key key.pem";
    let (_scheduler, address) = scheduler_with(&scratch, &format!("scheduler --port 0 {tls}"));
    let _worker = dask(&scratch, &format!("worker --nthreads 1 --no-nanny {tls}"), TUNE);
    assert!(address.starts_with("tls://127.0.0.1:"), "{address}");

    let project = Scratch::new();
    for module in ["random", "json", "distributed", "__future__"] {
        project.write(&format!("{module}.py"), "raise SystemExit('imported from the working directory')");
    }
    let run = format!("{SMALL} --limit pulls=24 --format json");
    let mut command = project.command(&format!("{run} --cluster {address}"));
    command.env("DASK_DISTRIBUTED__COMM__TLS__CA_FILE", scratch.path("cert.pem"));
    Ran::of(command.spawn().unwrap()).exits(2).says("cannot reach the Dask scheduler");
    command.env("DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT", scratch.path("cert.pem"));
    command.env("DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY", scratch.path("key.pem"));
    assert_eq!(scores(&Ran::of(command.spawn().unwrap()).exits(0).json()), scores(&project.tune(&run).json()));
}

#[test]
#[ignore = "needs Python"]
fn a_missing_broken_or_old_python_package_is_named_with_the_version_needed() {
    for (module, cause) in [
        ("raise ImportError('not installed')", "(not installed)"),
        ("raise AttributeError('dask has changed')", "(dask has changed)"),
        ("__version__ = '2023.9.1'", "(found 2023.9.1)"),
        ("__version__ = '2.30.1'", "(found 2.30.1)"),
    ] {
        let scratch = Scratch::new();
        scratch.write("hide/distributed.py", module);
        let mut command = scratch.command(&format!("{SMALL} --cluster tcp://127.0.0.1:1"));
        let ran = Ran::of(command.env("PYTHONPATH", scratch.path("hide")).spawn().unwrap());
        ran.exits(2).says("distributed 2023.9.2 or later").says(cause).says("pip install distributed");
    }
}

#[test]
fn a_missing_python_is_named() {
    let scratch = Scratch::new();
    let mut command = scratch.command(&format!("{SMALL} --cluster tcp://127.0.0.1:1"));
    Ran::of(command.env("TUNE_PYTHON", "./no-python").spawn().unwrap()).exits(2).says("TUNE_PYTHON");
}
