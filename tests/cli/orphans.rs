//! No command outlives `tune`, however that ends.

use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process_group};

use crate::support::*;

const RUN: &str = "--space space.toml --limit pulls=1000000 --jobs 3";
/// Notes its own number and that of a child, then hangs.
const HANGS: &str = "sleep 600 & echo $! >> pids; echo $$ >> pids; wait";

fn two_hanging_commands() -> Scratch {
    let scratch = Scratch::new();
    scratch.scripts(&[("one", HANGS), ("other", HANGS)]);
    scratch
}

fn await_pids(scratch: &Scratch, count: usize) {
    eventually(|| scratch.read("pids").lines().count() >= count);
}

#[track_caller]
fn assert_none_is_left(scratch: &Scratch, tune: Child) -> Ran {
    let ran = Ran::of(tune);
    eventually(|| scratch.read("pids").lines().all(is_gone));
    ran
}

#[test]
fn no_signal_leaves_a_command_or_its_children_behind() {
    for ending in [Signal::HUP, Signal::QUIT, Signal::KILL, Signal::USR1] {
        let scratch = two_hanging_commands();
        let tune = scratch.start(RUN);
        await_pids(&scratch, 4);
        signal(&tune, ending);
        assert_none_is_left(&scratch, tune);
    }
}

#[test]
fn killing_the_whole_group_of_tune_leaves_no_command_behind() {
    let scratch = two_hanging_commands();
    let tune = scratch.command(RUN).process_group(0).spawn().unwrap();
    await_pids(&scratch, 4);
    kill_process_group(Pid::from_child(&tune), Signal::KILL).unwrap();
    assert_none_is_left(&scratch, tune);
}

#[test]
fn a_kill_while_commands_are_starting_leaves_none_behind() {
    for round in 0..20 {
        let scratch = Scratch::new();
        let script = "sleep 600 & echo $! >> pids; echo 0.{seed}";
        scratch.scripts(&[("one", script), ("other", script)]);
        let tune = scratch.start(RUN);
        await_pids(&scratch, 1 + round % 5);
        signal(&tune, Signal::KILL);
        assert_none_is_left(&scratch, tune);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_command_that_makes_its_own_group_is_ended_too() {
    for ending in [Signal::TERM, Signal::KILL] {
        let scratch = Scratch::new();
        let moves = format!("[[arms]]\ncommand = ['timeout', '600', 'sh', '-c', '{HANGS}']\n");
        scratch.write("space.toml", &moves);
        let tune = scratch.start(RUN);
        await_pids(&scratch, 2);
        signal(&tune, ending);
        assert_none_is_left(&scratch, tune);
    }
}

/// Starts `tune` through `env`, which sets what is done with signals whatever we inherited.
#[cfg(target_os = "linux")]
fn start_with(scratch: &Scratch, signals: &str) -> Child {
    let mut command = Command::new("env");
    command.args([signals, TUNE]).args(RUN.split(' ')).current_dir(scratch.path(""));
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

#[test]
#[cfg(target_os = "linux")]
fn a_hang_up_or_quit_ends_the_run_with_the_best_arm_so_far() {
    for (ending, status) in [(Signal::HUP, 129), (Signal::QUIT, 131)] {
        let scratch = Scratch::new();
        scratch.scripts(&[("good", "echo $$ >> pids; echo 1.{seed}"), ("poor", "echo $$ >> pids; echo 2.{seed}")]);
        let tune = start_with(&scratch, "--default-signal");
        await_pids(&scratch, 10);
        signal(&tune, ending);
        Ran::of(tune).exits(status).says("good");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_hang_up_that_is_ignored_stays_ignored() {
    let scratch = Scratch::new();
    scratch.scripts(&[("good", "echo $$ >> pids; echo 1.{seed}"), ("poor", "echo $$ >> pids; echo 2.{seed}")]);
    let mut tune = start_with(&scratch, "--ignore-signal=HUP");
    await_pids(&scratch, 1);
    signal(&tune, Signal::HUP);
    await_pids(&scratch, scratch.read("pids").lines().count() + 200);
    assert!(tune.try_wait().unwrap().is_none());
    signal(&tune, Signal::TERM);
    Ran::of(tune).exits(143);
}
