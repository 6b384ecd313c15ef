//! Running a program in a process group apart, so that nothing it starts outlives the pull.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, WaitId, WaitIdOptions, waitid};
use wait4::Wait4;

use super::groups::Groups;
use super::stdout::Stdout;
use super::tail::Tail;
use crate::arms::steps::StoppingRule;
use crate::support::stop::Stop;

const POLL: Timespec = Timespec { tv_sec: 0, tv_nsec: 5_000_000 };
/// A process closes its pipes a moment before it can be waited for.
const EXIT_POLL: Duration = Duration::from_micros(100);
/// A process that left the group may go on writing for ever.
const LONGEST_DRAIN: Duration = Duration::from_millis(50);
/// A command that is stopped early has this long to tidy up.
const GRACE: Duration = Duration::from_secs(5);

pub(super) struct Ended {
    pub(super) status: ExitStatus,
    pub(super) cpu: Duration,
    pub(super) stdout: Stdout,
    pub(super) stderr: Tail,
    pub(super) was_asked_to_end: bool,
}

/// Runs `command` until it exits, `stop` is requested or its `rule` has ended it, then ends whatever is left of its group.
pub(super) fn run(mut command: Command, rule: Option<StoppingRule>, groups: &Groups, stop: &Stop) -> io::Result<Ended> {
    let mut child = groups.start(command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()))?;
    let pid = Pid::from_child(&child);
    let (mut stdout, mut stderr) = (Stdout::new(rule), Tail::default());
    let mut pipes = [child.stdout.take().map(OwnedFd::from), child.stderr.take().map(OwnedFd::from)]
        .map(|pipe| pipe.map(File::from));
    let (mut pause, mut asked_at) = (EXIT_POLL, None::<Instant>);
    while !stop.requested() && !has_exited(pid) && asked_at.is_none_or(|at| at.elapsed() < GRACE) {
        if pipes.iter().any(Option::is_some) {
            read_ready(&mut pipes, [&mut stdout, &mut stderr], &POLL);
        } else {
            std::thread::sleep(pause);
            pause = (pause * 2).min(50 * EXIT_POLL);
        }
        if asked_at.is_none() && stdout.rule.as_ref().is_some_and(StoppingRule::has_stopped) {
            groups.ask_to_end(pid);
            asked_at = Some(Instant::now());
        }
    }
    // The command is not reaped yet, so its number cannot have passed to another process.
    groups.end(pid);
    let drain = Instant::now();
    while read_ready(&mut pipes, [&mut stdout, &mut stderr], &Timespec::default()) && drain.elapsed() < LONGEST_DRAIN {}
    let exit = child.wait4()?;
    Ok(Ended {
        status: exit.status,
        cpu: exit.rusage.utime + exit.rusage.stime,
        stdout,
        stderr,
        was_asked_to_end: asked_at.is_some(),
    })
}

fn has_exited(pid: Pid) -> bool {
    let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    !matches!(waitid(WaitId::Pid(pid), options), Ok(None) | Err(rustix::io::Errno::INTR))
}

/// Reads once from each pipe that has something within `timeout` into its sink, and says whether any had.
fn read_ready(pipes: &mut [Option<File>; 2], sinks: [&mut dyn Write; 2], timeout: &Timespec) -> bool {
    let mut watched: Vec<_> = pipes.iter().flatten().map(|pipe| PollFd::new(pipe, PollFlags::IN)).collect();
    if !poll(&mut watched, Some(timeout)).is_ok_and(|count| count > 0) {
        return false;
    }
    let ready: Vec<bool> = watched.iter().map(|pipe| !pipe.revents().is_empty()).collect();
    let mut buffer = [0; 64 * 1024];
    let open = pipes.iter_mut().zip(sinks).filter(|(pipe, _)| pipe.is_some());
    for ((pipe, sink), _) in open.zip(ready).filter(|(_, ready)| *ready) {
        let read = pipe.as_mut().map_or(Ok(0), |pipe| pipe.read(&mut buffer));
        match read.and_then(|count| sink.write(&buffer[..count])) {
            Ok(1..) => {}
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            _ => *pipe = None,
        }
    }
    true
}
