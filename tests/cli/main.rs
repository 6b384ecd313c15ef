//! The `tune` binary, run as its users run it.
#![cfg(feature = "cli")]

mod check;
mod cluster;
mod columns;
mod commands;
mod conditions;
mod custom_metric;
mod ensemble;
mod final_fits;
mod flaky;
mod formats;
mod goals;
mod hints;
mod importance;
mod library;
mod manual;
mod model_bounds;
mod open;
mod orphans;
mod predict;
mod regression;
mod report;
mod resume;
mod run;
mod score;
mod start_from;
mod steps;
mod stored;
mod support;
mod terminal;
mod trust;
mod workbooks;
