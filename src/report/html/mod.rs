//! One self-contained page: no script, and nothing fetched. `maud` escapes every value that goes in.

mod arms;
mod chart;
mod columns;
mod compare;
mod effects;
mod evaluation;
mod frame;
mod open;
mod run;

pub(crate) use compare::page as compare_page;
pub(crate) use compare::random_page;
pub(crate) use run::page as run_page;
