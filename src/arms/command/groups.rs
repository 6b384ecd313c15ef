//! The process groups that commands run in, one command to a group at a time.
//!
//! A group is made, and shown to the watchdog, before a command joins it, so there is no moment at which our death would
//! leave the command unknown. Groups are used again, so a pull starts no process but its own.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::sync::Mutex;

use rustix::process::{Pid, Signal, kill_process, kill_process_group};

use super::watchdog::{Watchdog, shell};
use crate::support::sync::lock;

#[derive(Debug, Default)]
pub(crate) struct Groups(Mutex<State>);

#[derive(Debug, Default)]
struct State {
    watchdog: Option<Watchdog>,
    idle: Vec<Group>,
    running: Vec<Running>,
    closed: bool,
}

#[derive(Debug)]
struct Running {
    command: Pid,
    /// None on a machine with no shell, where the command leads its own group and nothing watches it.
    group: Option<Group>,
}

/// Its leader exits at once and is not waited for until the end, which keeps the group in being and its number ours.
#[derive(Debug)]
struct Group {
    leader: Child,
}

impl Groups {
    /// Kills every command, and lets no new one start.
    pub(crate) fn end_all(&self) {
        let mut state = lock(&self.0);
        state.closed = true;
        state.running.iter().for_each(Running::kill);
        // The watchdog goes before the numbers that it knows can pass to other processes.
        state.watchdog = None;
        state.running.clear();
        state.idle.clear();
    }

    pub(super) fn start(&self, command: &mut Command) -> io::Result<Child> {
        // Starting under the lock leaves no moment at which `end_all` could miss the child.
        let mut state = lock(&self.0);
        if state.closed {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        let group = match state.idle_group() {
            Ok(group) => Some(group),
            Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::PermissionDenied) => None,
            Err(error) => return Err(error),
        };
        let number = group.as_ref().map_or(0, |group| group.id().as_raw_nonzero().get());
        match command.process_group(number).spawn() {
            Ok(child) => {
                let command = Pid::from_child(&child);
                if let Some(group) = &group {
                    state.watch(group, Some(command));
                }
                state.running.push(Running { command, group });
                Ok(child)
            }
            Err(error) => {
                state.idle.extend(group);
                Err(error)
            }
        }
    }

    /// Asks the command and all that it started to end.
    pub(super) fn ask_to_end(&self, command: Pid) {
        lock(&self.0).running.iter().filter(|running| running.command == command).for_each(Running::ask_to_end);
    }

    /// Kills the command and all that it started. It must not have been waited for, or its number may be another's.
    pub(super) fn end(&self, command: Pid) {
        let mut state = lock(&self.0);
        let Some(place) = state.running.iter().position(|running| running.command == command) else { return };
        let running = state.running.swap_remove(place);
        running.kill();
        if let Some(group) = running.group {
            state.watch(&group, None);
            state.idle.push(group);
        }
    }
}

impl State {
    fn idle_group(&mut self) -> io::Result<Group> {
        if let Some(group) = self.idle.pop() {
            return Ok(group);
        }
        if self.watchdog.is_none() {
            self.watchdog = Some(Watchdog::start()?);
        }
        let group = Group { leader: shell("").spawn()? };
        self.watch(&group, None);
        Ok(group)
    }

    fn watch(&mut self, group: &Group, command: Option<Pid>) {
        if let Some(watchdog) = &mut self.watchdog {
            watchdog.watch(group.id(), command);
        }
    }
}

impl Running {
    /// Each process gets the signal once, since a second could cut its tidying short.
    fn ask_to_end(&self) {
        let _ = kill_process_group(self.command, Signal::TERM);
        if let Some(group) = &self.group {
            let _ = kill_process_group(group.id(), Signal::TERM);
        }
    }

    /// The only failure is that there is nothing left to kill.
    fn kill(&self) {
        let _ = kill_process(self.command, Signal::KILL);
        // Some programs, such as `timeout`, move to a group of their own.
        let _ = kill_process_group(self.command, Signal::KILL);
        if let Some(group) = &self.group {
            let _ = kill_process_group(group.id(), Signal::KILL);
        }
    }
}

impl Group {
    fn id(&self) -> Pid {
        Pid::from_child(&self.leader)
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        let _ = self.leader.wait();
    }
}

#[cfg(test)]
mod tests {
    use rustix::process::{getpgid, test_kill_process_group};

    use super::*;

    #[test]
    fn commands_in_turn_share_one_group_which_is_gone_at_the_end() {
        let groups = Groups::default();
        let group_of_a_pull = || {
            let mut child = groups.start(Command::new("sleep").arg("600")).unwrap();
            let group = getpgid(Some(Pid::from_child(&child))).unwrap();
            groups.end(Pid::from_child(&child));
            assert!(!child.wait().unwrap().success());
            group
        };
        let first = group_of_a_pull();
        assert_eq!(group_of_a_pull(), first);
        groups.end_all();
        assert!(test_kill_process_group(first).is_err());
    }
}
