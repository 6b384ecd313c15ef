//! Arms that are programs: any script, simulator or API client whose last line is a score.

mod groups;
mod process;
mod program;
mod score_line;
mod stdout;
mod tail;
mod watchdog;

pub(super) use groups::Groups;
pub(super) use program::{STDERR_HEADING, check_program, pull};
pub(super) use score_line::ScoreLine;
pub(super) use tail::Tail;
