//! The README and the docs, held against the product.

use std::fs;

use crate::support::*;

fn pages() -> Vec<std::path::PathBuf> {
    let docs = project_file("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().is_some_and(|end| end == "md")).chain([project_file("README.md")]).collect()
}

/// Runs each `tune` command of the page among the tutorial's tables, and gives how many there were.
fn run_commands_of(page: &str) -> usize {
    let scratch = Scratch::new();
    for table in ["churn.csv", "new.csv", "later.csv", "no-plan.csv"] {
        fs::copy(project_file("examples/tutorial").join(table), scratch.path(table)).unwrap();
    }
    let text = fs::read_to_string(project_file(page)).unwrap();
    let commands =
        text.lines().filter_map(|line| line.strip_prefix("tune ").or(line.strip_prefix("cargo run --release -- ")));
    let commands: Vec<_> = commands.collect();
    for line in &commands {
        let (command, comment) = line.split_once(" #").unwrap_or((line, ""));
        let (arguments, file) = command.trim().split_once(" > ").unwrap_or((command, "stdout"));
        // Only the time is cut down.
        let arguments = arguments.replace(" --budget 80s", " --budget 4s").replace(" --budget 30s", " --budget 2s");
        let arguments =
            if arguments.starts_with("compare") { format!("{arguments} --repeats 3 --trials 20") } else { arguments };
        let ran = scratch.tune(&arguments).exits(i32::from(comment.trim() == "exits 1"));
        assert!(!ran.stdout.is_empty() || ran.stderr.contains("Wrote"), "{command}");
        scratch.write(file, &ran.stdout);
    }
    commands.len()
}

#[test]
fn every_tune_command_in_the_readme_runs() {
    assert!(run_commands_of("README.md") >= 5);
}

#[test]
fn every_tune_command_in_the_tutorial_runs() {
    assert!(run_commands_of("docs/tutorial.md") >= 5);
}

#[test]
fn every_link_between_pages_leads_to_a_file_and_a_heading() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        for link in
            text.split("](").skip(1).filter_map(|rest| rest.split(')').next()).filter(|link| !link.contains("://"))
        {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{}: {link}", page.display());
            let anchor = |line: &str| {
                line.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-").replace(['`', ',', '\''], "")
            };
            let has_heading = || {
                fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            assert!(heading.is_empty() || has_heading(), "{}: {link}", page.display());
        }
    }
}
