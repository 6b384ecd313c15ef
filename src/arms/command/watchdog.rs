//! A shell that kills our commands if this process dies without doing so, as after SIGKILL.
//!
//! It reads a pipe that only we write to. However we end, the system closes the pipe, and the shell acts.

use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use rustix::process::Pid;

/// Each line names a group, and the command now in it if there is one.
const SCRIPT: &str = r#"
trap '' HUP INT QUIT TERM
while read -r group command; do
    eval "known=\$in_$group in_$group=${command:-none}"
    [ -n "$known" ] || groups="$groups $group"
done
for group in $groups; do
    eval "command=\$in_$group"
    kill -s KILL -- "-$group"
    [ "$command" = none ] || kill -s KILL -- "-$command"
done
"#;

#[derive(Debug)]
pub(super) struct Watchdog(Child);

impl Watchdog {
    pub(super) fn start() -> io::Result<Self> {
        shell(SCRIPT).stdin(Stdio::piped()).spawn().map(Self)
    }

    /// Should we die, `group` is killed, and so is any group that `command` has made for itself.
    pub(super) fn watch(&mut self, group: Pid, command: Option<Pid>) {
        let command = command.map(|pid| pid.as_raw_nonzero().to_string()).unwrap_or_default();
        // One write, so that our death cannot leave half a number.
        let line = format!("{} {command}\n", group.as_raw_nonzero());
        if let Some(pipe) = &mut self.0.stdin {
            // If somebody has killed the watchdog, the pulls can still be made.
            let _ = pipe.write_all(line.as_bytes());
        }
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        // The only failure is that it has already gone.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A shell that holds nothing of ours. It leads a new process group, so that signals to our own pass it by.
pub(super) fn shell(script: &str) -> Command {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", script]).env_clear().current_dir("/").process_group(0);
    shell.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    shell
}
