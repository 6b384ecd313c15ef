//! How sure the choice of the winner is, in words.

use super::goals;
use super::words::{amount, count, difference, scale, score};
use crate::space::resources::PULLS;
use crate::store::result::{ArmResult, RunResult, Settled, Status};
use crate::support::text::list;

/// A rival that could be better by no more than this share of the winner's lead over guessing is as good.
const SLIGHT_SHARE: f64 = 0.01;
/// Nobody would run a search more than this many times as long to settle it.
const MOST_LENGTHENING: f64 = 30.0;
/// An answer that was clear within this share of the pulls was clear long before the end.
const EARLY_SHARE: f64 = 0.5;

pub(super) fn in_words(result: &RunResult) -> String {
    if let Some(winner) = &result.search_winner {
        return format!("This arm was chosen by hand. The search's own winner is {winner}.");
    }
    let special = Vec::from_iter(on_more_rows(result).into_iter().chain(goals::verdict(result)));
    if !special.is_empty() {
        return special.join(" ");
    }
    let Some(open) = &result.open else {
        let standing = standing(result, "every other arm that has a score", "");
        return Vec::from_iter([standing].into_iter().chain(early_answer(result))).join(" ");
    };
    let tried = count(result.arms.iter().filter(|arm| arm.pulls > 0).count() as u64, "arm");
    let beyond = if open.has_untried { "; an untried one may be better" } else { "" };
    let stopped = result.arms.iter().filter(|arm| arm.status == Status::Stopped).count();
    let scope = match stopped {
        0 => format!("The verdict concerns the {tried} tried{beyond}."),
        stopped => {
            format!("The verdict concerns the {tried} that ran to the end, and not the {stopped} stopped early.")
        }
    };
    if open.is_exact {
        let within = if result.best.meets_bounds.is_some() { " within the bounds" } else { "" };
        let (rivals, among) = (format!("every other arm tried{within}"), format!(" of those tried{within}"));
        format!("{} {scope}", standing(result, &rivals, &among))
    } else if result.verdict.probability.is_some() || !result.verdict.indistinguishable.is_empty() {
        format!("{} {scope}", standing(result, "the other finalists", &format!(" of the {} finalists", open.finalists)))
    } else if open.finalists > 1 && result.best.meets_bounds.is_some() {
        format!(
            "It is the best of the {tried} tried that was shown to meet the bounds; one nearer to them may be better."
        )
    } else {
        let which = if stopped == 0 { "tried" } else { "that ran to the end" };
        format!("It is the most promising of the {tried} {which}, but there was no final to say how sure that is.")
    }
}

/// None unless the winner was chosen in rounds on larger samples.
fn on_more_rows(result: &RunResult) -> Option<String> {
    let growth = result.growth.as_ref()?;
    let last @ [winner, second, ..] = &growth.rounds.last()?[..] else { return None };
    Some(format!(
        "Those scores are from a sample. It was chosen on more rows: from {} it scored {} on {} others, where the next \
         best scored {}. {}",
        winner.rows,
        score(winner.score),
        growth.test_rows,
        score(second.score),
        standing(result, "the other arms of that round", &format!(" of the {} in that round", last.len()))
    ))
}

/// How the winner stands against its `rivals`; `among` says of which arms it may be the best.
fn standing(result: &RunResult, rivals: &str, among: &str) -> String {
    let verdict = &result.verdict;
    let was_ahead =
        |arm: &&ArmResult| result.open.is_none() && arm.status == Status::Failed && result.is_ahead_of_the_winner(arm);
    let retired: Vec<_> = result.arms.iter().filter(was_ahead).map(|arm| arm.id.clone()).collect();
    if retired.is_empty() && result.arms.iter().filter(|arm| arm.score().is_some()).count() == 1 {
        return "No other arm has a score to compare it with.".into();
    }
    let is_close = |id: &&String| !verdict.tied.contains(id) && !retired.contains(id);
    let close: Vec<_> = verdict.indistinguishable.iter().filter(is_close).cloned().collect();
    // Proposed arms have long names.
    let list = |ids: &[String]| if result.open.is_some() { count(ids.len() as u64, "other arm") } else { list(ids) };
    let mut sentences = Vec::new();
    if !retired.is_empty() {
        let retired = list(&retired);
        sentences.push(format!(
            "It is only the best of the arms left: {retired} had a better mean, but was retired for failing."
        ));
    }
    if !verdict.tied.is_empty() {
        sentences.push(format!("A tie: {} scored exactly the same, so they are equally good.", list(&verdict.tied)));
    }
    let outlook = (!close.is_empty()).then(|| Outlook::of(result, &close));
    if let Some(outlook) = &outlook {
        sentences.push(format!("Too close to call: {} cannot be told from the winner.", list(&close)));
        sentences.push(outlook.in_words(result));
    }
    if sentences.is_empty() {
        sentences.push(format!("It is clearly ahead of {rivals}."));
    }
    // Among equals the chance of being the very best is small, and says nothing.
    let has_equals = !verdict.tied.is_empty() || outlook.is_some_and(|outlook| outlook.harmless >= outlook.doubtful);
    if let Some(probability) = verdict.probability.filter(|_| retired.is_empty() && !has_equals) {
        let margin = if verdict.within > 0.0 { format!(", or within {} of it", verdict.within) } else { String::new() };
        sentences.push(format!("Probability that it is the best{among}{margin}: {}.", percent(probability)));
    }
    sentences.join(" ")
}

fn percent(probability: f64) -> String {
    match probability {
        ..0.01 => "under 1%".into(),
        ..=0.99 => format!("{:.0}%", 100.0 * probability),
        _ => "over 99%".into(),
    }
}

/// What is to be made of the rivals that cannot be told from the winner.
struct Outlook {
    /// How many could be better by no more than a slight amount, and how many others there are.
    harmless: usize,
    doubtful: usize,
    /// The most by which any of the first kind could be better.
    slight_gain: f64,
    /// Whether none of those could be more than slightly worse either.
    are_equal: bool,
    /// How many times as long a search should settle the others. None if they have too few splits to say.
    lengthening: Option<f64>,
}

impl Outlook {
    fn of(result: &RunResult, close: &[String]) -> Self {
        let arms = result.arms.iter().filter(|arm| close.contains(&arm.id) && result.growth.is_none());
        // Two splits give an interval so wide that it says nothing.
        let gaps = arms.filter_map(|arm| arm.gap.filter(|gap| gap.splits > 2));
        let lead = result.lead_over_guess().or(result.best.mean.map(f64::abs)).unwrap_or(0.0);
        let slight = result.verdict.within.max(SLIGHT_SHARE * lead);
        let (harmless, others): (Vec<_>, Vec<_>) =
            gaps.filter_map(|gap| Some((gap.worse_by, gap.ci95?))).partition(|(_, [low, _])| -low <= slight);
        // An interval narrows with the root of the pulls, until it leaves out 0 or all that matters.
        let needed = |&(gap, [low, high]): &(f64, [f64; 2])| ((high - low) / 2.0 / (gap.abs() + slight)).powi(2);
        Self {
            harmless: harmless.len(),
            doubtful: close.len() - harmless.len(),
            slight_gain: harmless.iter().map(|(_, [low, _])| -low).fold(0.0, f64::max),
            are_equal: harmless.iter().all(|(_, [_, high])| *high <= slight),
            lengthening: others.iter().map(needed).reduce(f64::max).map(|factor| factor.ceil().max(2.0)),
        }
    }

    fn in_words(&self, result: &RunResult) -> String {
        if self.doubtful == 0 {
            let gain = difference(self.slight_gain, scale(result));
            let conclusion =
                if self.are_equal { "They are about equally good" } else { "The winner is as good as any" };
            return format!("{conclusion}: none is likely to be better by over {gain}.");
        }
        let opening = match self.harmless {
            0 => String::new(),
            some => format!("{some} of them can hardly be better. "),
        };
        let question = if self.harmless > 0 { "whether any other is better" } else { "whether any is better" };
        match self.lengthening {
            Some(factor) if factor <= MOST_LENGTHENING => {
                format!(
                    "{opening}About {factor} times as long a search{} should tell {question}.",
                    longer(result, factor)
                )
            }
            Some(_) => format!("{opening}It would take over {MOST_LENGTHENING} times as long to tell {question}."),
            None => format!("{opening}A longer search{} may tell {question}.", longer(result, 4.0)),
        }
    }
}

/// The flag that lengthens the search by this factor, in brackets.
fn longer(result: &RunResult, factor: f64) -> String {
    let search = &result.options.search;
    match (search.budget, search.limits.get(PULLS), search.limits.len()) {
        (Some(budget), _, 0) => format!(" (--budget {}s)", amount(factor * budget)),
        (None, Some(pulls), 1) => format!(" (--limit pulls={})", amount(factor * pulls)),
        _ => String::new(),
    }
}

fn early_answer(result: &RunResult) -> Option<String> {
    let Settled { seconds, pulls } = result.settled.filter(|_| result.options.search.confidence.is_none())?;
    (pulls as f64 <= EARLY_SHARE * result.used.pulls as f64).then(|| {
        format!(
            "That was clear after {seconds:.1} s and {pulls} of the {} pulls; --confidence {} stops there.",
            result.used.pulls,
            Settled::CONFIDENCE
        )
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::store::result::SharedGap;

    /// A stored result, with a log loss of 0.4 where guessing has 0.6, and one close rival.
    fn with_a_rival(worse_by: f64, half_width: f64) -> RunResult {
        let mut result: RunResult =
            serde_json::from_str(include_str!("../../tests/fixtures/run-format-1/result.json")).unwrap();
        (result.best.mean, result.guess) = (Some(0.4), Some(0.6));
        result.options.search.allow(serde_json::from_value(json!({"budget": 10, "limits": {}})).unwrap());
        result.arms[1].gap =
            Some(SharedGap { worse_by, ci95: Some([worse_by - half_width, worse_by + half_width]), splits: 30 });
        (result.verdict.probability, result.verdict.tied) = (Some(0.004), Vec::new());
        result.verdict.indistinguishable = vec![result.arms[1].id.clone()];
        result
    }

    #[test]
    fn a_close_rival_is_as_good_or_worth_so_much_more_time() {
        // A hundredth of the lead over guessing is 0.002, and (0.0145 / (0.003 + 0.002))² is 8.4.
        assert!(
            in_words(&with_a_rival(0.001, 0.002))
                .contains("as good as any: none is likely to be better by over 0.0010")
        );
        assert!(in_words(&with_a_rival(0.0, 0.001)).contains("about equally good"));
        assert!(in_words(&with_a_rival(0.003, 0.0145)).contains("About 9 times as long a search (--budget 90s)"));
        assert!(in_words(&with_a_rival(0.0, 0.1)).contains("over 30 times as long"));
    }

    #[test]
    fn no_probability_reads_as_0_and_a_tie_has_none() {
        let mut result = with_a_rival(0.0, 0.1);
        assert!(in_words(&result).ends_with("under 1%."));
        result.verdict.tied = result.verdict.indistinguishable.clone();
        assert!(in_words(&result).ends_with("so they are equally good."));
    }
}
