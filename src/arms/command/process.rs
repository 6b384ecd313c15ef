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
use crate::support::stop::Stop;

const POLL: Timespec = Timespec { tv_sec: 0, tv_nsec: 5_000_000 };
/// A process closes its pipes a moment before it can be waited for.
const EXIT_POLL: Duration = Duration::from_micros(100);
/// A process that left the group may go on writing for ever.
const LONGEST_DRAIN: Duration = Duration::from_millis(50);

pub(super) struct Ended {
    pub(super) status: ExitStatus,
    pub(super) cpu: Duration,
    pub(super) stdout: Stdout,
    pub(super) stderr: Tail,
}

/// Runs `command` until it exits or `stop` is requested, then ends whatever is left of its group.
pub(super) fn run(mut command: Command, groups: &Groups, stop: &Stop) -> io::Result<Ended> {
    let mut child = groups.start(command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()))?;
    let pid = Pid::from_child(&child);
    let (mut stdout, mut stderr) = (Stdout::default(), Tail::default());
    let mut streams = [Stream::new(child.stdout.take(), &mut stdout), Stream::new(child.stderr.take(), &mut stderr)];
    let mut pause = EXIT_POLL;
    while !stop.requested() && !has_exited(pid) {
        if streams.iter().any(|stream| stream.pipe.is_some()) {
            read_ready(&mut streams, &POLL);
        } else {
            std::thread::sleep(pause);
            pause = (pause * 2).min(50 * EXIT_POLL);
        }
    }
    // The command is not reaped yet, so its number cannot have passed to another process.
    groups.end(pid);
    let drain = Instant::now();
    while read_ready(&mut streams, &Timespec::default()) && drain.elapsed() < LONGEST_DRAIN {}
    let exit = child.wait4()?;
    Ok(Ended { status: exit.status, cpu: exit.rusage.utime + exit.rusage.stime, stdout, stderr })
}

fn has_exited(pid: Pid) -> bool {
    let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    !matches!(waitid(WaitId::Pid(pid), options), Ok(None) | Err(rustix::io::Errno::INTR))
}

struct Stream<'a> {
    pipe: Option<File>,
    sink: &'a mut dyn Write,
}

impl<'a> Stream<'a> {
    fn new(pipe: Option<impl Into<OwnedFd>>, sink: &'a mut dyn Write) -> Self {
        Self { pipe: pipe.map(|pipe| File::from(pipe.into())), sink }
    }
}

/// Reads once from each stream that has something within `timeout`, and says whether any had.
fn read_ready(streams: &mut [Stream; 2], timeout: &Timespec) -> bool {
    let mut watched: Vec<_> =
        streams.iter().flat_map(|stream| &stream.pipe).map(|pipe| PollFd::new(pipe, PollFlags::IN)).collect();
    if !poll(&mut watched, Some(timeout)).is_ok_and(|count| count > 0) {
        return false;
    }
    let ready: Vec<bool> = watched.iter().map(|pipe| !pipe.revents().is_empty()).collect();
    let mut buffer = [0; 64 * 1024];
    for (stream, _) in streams.iter_mut().filter(|stream| stream.pipe.is_some()).zip(ready).filter(|(_, ready)| *ready)
    {
        let read = stream.pipe.as_mut().map_or(Ok(0), |pipe| pipe.read(&mut buffer));
        match read.and_then(|count| stream.sink.write(&buffer[..count])) {
            Ok(1..) => {}
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            _ => stream.pipe = None,
        }
    }
    true
}
