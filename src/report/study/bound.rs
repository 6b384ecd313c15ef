//! The theory's figures.

use crate::report::machine::{self, cell};
use crate::report::text::{finish, table};
use crate::report::words::score;
use crate::study::bound::{Analysis, Bounds};

pub(crate) fn text(bounds: &Bounds) -> String {
    let sections: Vec<_> = bounds.instances.iter().map(|analysis| finish(&section(analysis, bounds.failure))).collect();
    sections.join("\n")
}

fn section(analysis: &Analysis, failure: f64) -> Vec<String> {
    let mut lines = vec![format!("{} ({} arms)", analysis.name, analysis.arms)];
    let rows = analysis.resources.iter().map(|resource| {
        let costs = resource.effective_consumption.iter().copied();
        let range =
            format!("{} to {}", score(costs.clone().fold(f64::MAX, f64::min)), score(costs.fold(0.0, f64::max)));
        let hardness = resource.hardness;
        [
            resource.name.clone(),
            score(resource.budget),
            range,
            score(hardness.h2),
            score(hardness.h2_deterministic),
            score(hardness.gamma),
            score(resource.budget_needed),
        ]
    });
    let needed = format!("budget for failure {failure}");
    lines.extend(table(
        ["", "budget", "effective consumption f", "H2", "deterministic H2", "gamma", &needed],
        &[1, 3, 4, 5, 6],
        rows,
    ));
    let upper =
        |bound: f64| format!("{}{}", score(bound), if bound >= 1.0 { " (vacuous: it is not below 1)" } else { "" });
    lines.push(format!("Bottleneck: {}, with gamma {}.", analysis.bottleneck, score(analysis.gamma)));
    lines.push(format!("Upper bound on SH-RR's failure rate: {}", upper(analysis.upper_bound)));
    lines.push(format!(
        "  for deterministic consumption: {}",
        analysis.upper_bound_deterministic.map_or("does not apply, as consumption is random".into(), upper)
    ));
    lines.push(format!(
        "Lower bound for any strategy: {}",
        analysis.lower_bound.map_or("does not apply, as this is not one of the paper's hard instances".into(), score)
    ));
    lines.extend(
        analysis
            .lower_bound_bernoulli
            .map(|bound| format!("  for Bernoulli consumption, if the mean costs are small enough: {}", score(bound))),
    );
    lines
}

/// One row per instance and resource.
pub(crate) fn csv(bounds: &Bounds) -> String {
    let rows = bounds.instances.iter().flat_map(|analysis| {
        analysis.resources.iter().map(|resource| {
            let hardness = resource.hardness;
            let [budget, h2, h2_deterministic, gamma, needed, upper] = [
                resource.budget,
                hardness.h2,
                hardness.h2_deterministic,
                hardness.gamma,
                resource.budget_needed,
                analysis.upper_bound,
            ]
            .map(|value| format!("{value:e}"));
            let [deterministic, lower, bernoulli] =
                [analysis.upper_bound_deterministic, analysis.lower_bound, analysis.lower_bound_bernoulli]
                    .map(|bound| cell(bound.map(|bound| format!("{bound:e}"))));
            let bottleneck = (resource.name == analysis.bottleneck).to_string();
            [
                analysis.name.clone(),
                resource.name.clone(),
                bottleneck,
                budget,
                h2,
                h2_deterministic,
                gamma,
                needed,
                upper,
                deterministic,
                analysis.vacuous.to_string(),
                lower,
                bernoulli,
            ]
        })
    });
    let header = [
        "instance",
        "resource",
        "bottleneck",
        "budget",
        "h2",
        "h2_deterministic",
        "gamma",
        "budget_needed",
        "upper_bound",
        "upper_bound_deterministic",
        "vacuous",
        "lower_bound",
        "lower_bound_bernoulli",
    ];
    machine::csv(header, rows)
}
