//! A table of recorded pulls: CSV with the columns `arm,split,score,seconds`, then any other resources.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::arms::pull::Pulled;
use crate::arms::recorded::Recorded;
use crate::data::{DataError, Plain, Source};
use crate::space::resources::SECONDS;
use crate::support::text::list;

const COLUMNS: [&str; 4] = ["arm", "split", "score", SECONDS];

/// The table's text. A failed pull has an empty score.
pub(crate) fn to_csv<'a>(arms: impl Iterator<Item = (&'a str, &'a [Pulled])> + Clone) -> String {
    let reported: BTreeSet<&String> =
        arms.clone().flat_map(|(_, pulls)| pulls).flat_map(|pulled| pulled.reported.keys()).collect();
    let header: Vec<String> =
        COLUMNS.into_iter().chain(reported.iter().map(|name| name.as_str())).map(String::from).collect();
    let rows = arms
        .flat_map(|(id, pulls)| pulls.iter().enumerate().map(move |(split, pulled)| (id, split, pulled)))
        .map(|(id, split, pulled)| {
            let score = pulled.score.value().map(|score| score.to_string()).unwrap_or_default();
            let start = [id.to_owned(), split.to_string(), score, format!("{:.7}", pulled.seconds)];
            start.into_iter().chain(reported.iter().map(|name| pulled.used(name).to_string())).collect()
        });
    crate::support::text::csv([header].into_iter().chain(rows))
}

impl Recorded {
    pub(crate) fn read(source: Source) -> Result<Self, DataError> {
        let table = Plain::read(source)?;
        let file = &table.file;
        let column = |wanted: &str| {
            let place = table.names.iter().position(|name| name.eq_ignore_ascii_case(wanted));
            place.ok_or_else(|| {
                DataError::missing_column(
                    file,
                    format!("no column {wanted:?}; a table has {}, as `tune record` writes it", COLUMNS.join(",")),
                )
            })
        };
        let known = COLUMNS.into_iter().map(column).collect::<Result<Vec<_>, _>>()?;
        let holds_amounts = |place: &usize| {
            table.rows.iter().all(|(_, cells)| table.number(&cells[*place]).is_some_and(|amount| amount >= 0.0))
        };
        let resources: Vec<usize> = [known[3]]
            .into_iter()
            .chain((0..table.names.len()).filter(|place| !known.contains(place)).filter(holds_amounts))
            .collect();

        let (mut arms, mut places) = (Vec::<(String, BTreeMap<usize, Vec<f64>>)>::new(), HashMap::new());
        let mut splits = HashMap::new();
        for (line, cells) in &table.rows {
            let (id, score, seconds) = (&cells[known[0]], &cells[known[2]], &cells[known[3]]);
            let fault = |cause: String| DataError::malformed(file.at_line(*line), cause);
            let score = table.number(score).ok_or_else(|| {
                fault(format!("the score {score:?} is not a number; leave it empty for a failed pull"))
            })?;
            if !table.number(seconds).is_some_and(|seconds| seconds >= 0.0) {
                return Err(fault(format!("seconds is {seconds:?}; it must be a number, 0 or more")));
            }
            let arm = *places.entry(id).or_insert_with(|| {
                arms.push((id.clone(), BTreeMap::new()));
                arms.len() - 1
            });
            let count = splits.len();
            let split = *splits.entry(&cells[known[1]]).or_insert(count);
            let amounts = resources.iter().filter_map(|&place| table.number(&cells[place]));
            if arms[arm].1.insert(split, [score].into_iter().chain(amounts).collect()).is_some() {
                return Err(fault(format!(
                    "a second row for {id} on split {}; give each split its own number",
                    cells[known[1]]
                )));
            }
        }

        let failed: Vec<_> =
            arms.extract_if(.., |(_, pulls)| pulls.values().any(|pull| pull[0].is_nan())).map(|(id, _)| id).collect();
        let mut warnings = Vec::from_iter(
            (!failed.is_empty()).then(|| format!("left out for having a pull with no score: {}", list(&failed))),
        );
        let shared: Vec<usize> =
            (0..splits.len()).filter(|split| arms.iter().all(|(_, pulls)| pulls.contains_key(split))).collect();
        if arms.len() < 2 {
            let cause = warnings.pop().unwrap_or("record more".into());
            return Err(DataError::unsuitable(file, format!("it needs two or more arms with scores; {cause}")));
        }
        let (sparsest, its_pulls) = arms.iter().min_by_key(|(_, pulls)| pulls.len()).unwrap_or(&arms[0]);
        let sparsest = format!("{sparsest:?} has only {}", its_pulls.len());
        if shared.is_empty() {
            return Err(DataError::unsuitable(
                file,
                format!("no split has a row for every arm ({sparsest}); check the arms' spelling"),
            ));
        }
        if arms.iter().any(|(_, pulls)| pulls.len() > shared.len()) {
            warnings.push(format!(
                "only the {} of {} splits that every arm has are used ({sparsest})",
                shared.len(),
                splits.len()
            ));
        }
        let pulls = arms.iter().map(|(_, pulls)| shared.iter().map(|split| pulls[split].clone()).collect()).collect();
        let resources = [SECONDS.to_owned()]
            .into_iter()
            .chain(resources[1..].iter().map(|&place| table.names[place].clone()))
            .collect();
        let recorded = Self { arms: arms.into_iter().map(|(id, _)| id).collect(), resources, pulls, warnings };
        match recorded.means(1).iter().position(|&seconds| seconds == 0.0) {
            Some(arm) => Err(DataError::unsuitable(
                file,
                format!(
                    "{} takes 0 seconds on every split, so no budget would end; record more digits",
                    recorded.arms[arm]
                ),
            )),
            None => Ok(recorded),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(rows: &str) -> Result<Recorded, DataError> {
        Recorded::read(Source::read("t.csv", format!("arm,split,score,seconds\n{rows}").as_bytes())?)
    }

    #[test]
    fn a_format_1_table_opens_whole() {
        let table = Recorded::read(
            Source::read("t.csv", &include_bytes!("../../tests/fixtures/table-format-1.csv")[..]).unwrap(),
        )
        .unwrap();
        assert_eq!(
            (&table.arms[..], &table.resources[..]),
            (&["ask(a=1, b=x)", "ask(a=2, b=x)"].map(String::from)[..], &["seconds", "usd"].map(String::from)[..])
        );
        assert_eq!((table.means(0), table.means(2), table.round_seconds()), (vec![0.375, 1.5], vec![0.25, 2.0], 2.0));
        assert!(table.warnings[0].contains("broken"));
    }

    #[test]
    fn only_splits_that_every_arm_has_are_used() {
        let table = read("a,0,1,1\na,1,3,1\nb,1,5,1\n").unwrap();
        assert_eq!((table.means(0), table.warnings.len()), (vec![3.0, 5.0], 1));
    }

    #[test]
    fn faults_name_the_line() {
        for (rows, expected) in [
            ("a,0,1,1\nb,0,high,1\n", "line 3: the score"),
            ("a,0,1,1\nb,0,1,-1\n", "line 3: seconds"),
            ("a,0,1,1\nb,0,1,1\na,0,2,1\n", "line 4: a second row"),
            ("a,0,1,1\n", "two or more arms"),
            ("a,0,1,1\nb,0,1,0\n", "b takes 0 seconds"),
        ] {
            assert!(read(rows).unwrap_err().to_string().contains(expected), "{rows}");
        }
    }
}
