//! Excel and OpenDocument workbooks. One sheet becomes text, with a line for each of its rows.

mod archive;
mod book;
mod choice;
mod lines;
mod merges;
mod repeats;
mod singles;
mod spelling;
mod xml;

pub(super) use choice::read;
