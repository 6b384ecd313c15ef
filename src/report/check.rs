//! The verdict of `tune check`.

use super::{machine, text, words};
use crate::study::check::{Check, Gap};

pub(crate) fn text(check: &Check, updating: bool) -> String {
    let describe = |gap: &Gap| {
        let direction = if gap.worse_by > 0.0 { "worse" } else { "better" };
        let allowed = format!("noise {}, tolerance {}", words::score(gap.noise), check.tolerance);
        format!("{direction} by {} ({allowed})", words::score(gap.worse_by.abs()))
    };
    let mut lines = vec![if check.passed { "PASS" } else { "FAIL" }.to_owned()];
    lines.push(match check.score.worse_by {
        0.0 => format!("The best {} is unchanged.", check.metric),
        _ => format!("The best {} is {}.", check.metric, describe(&check.score)),
    });
    if check.old_winner_failed {
        lines.push(format!("The old winner, {}, now fails.", check.before.id));
    }
    lines.extend(check.old_winner.as_ref().map(|gap| {
        let how = if gap.failed { "is now clearly beaten" } else { "lost, but not clearly" };
        format!("The old winner {how}: it is {}.", describe(gap))
    }));
    lines.push(String::new());
    let rows = [("baseline", &check.before), ("now", &check.after)].map(|(when, arm)| {
        [
            when.into(),
            arm.id.clone(),
            arm.mean.map(words::score).unwrap_or_default(),
            words::interval(arm),
            arm.pulls.to_string(),
        ]
    });
    lines.extend(text::table(["", "winner", &check.metric, "95% interval", "pulls"], &[2, 4], rows.into_iter()));
    lines.push(String::new());
    lines.push(if check.changes.is_empty() { "The data and the arms are unchanged." } else { "Changed:" }.into());
    lines.extend(check.changes.iter().map(|change| format!("  {change}")));
    if !check.passed && !updating {
        lines.push("If the change is intended, run this again with --update.".into());
    }
    text::finish(&lines)
}

pub(crate) fn csv(check: &Check) -> String {
    let Check { passed, before, after, score, .. } = check;
    let row = [
        passed.to_string(),
        before.id.clone(),
        machine::cell(before.mean),
        after.id.clone(),
        machine::cell(after.mean),
        score.worse_by.to_string(),
        score.noise.to_string(),
        check.changes.join("; "),
    ];
    machine::csv(
        ["passed", "old_winner", "old_mean", "new_winner", "new_mean", "worse_by", "noise", "changes"],
        [row].into_iter(),
    )
}
