use proptest::prelude::*;

use super::open::{Parameter, Point};
use super::*;
use crate::support::toml_text::TomlFault;

pub(super) fn parse(text: &str) -> Result<Space, TomlFault> {
    let check_model =
        |model: &str, _: &Params| if model == "forrest" { Err("did you mean forest?".into()) } else { Ok(()) };
    Space::parse(text, Vocabulary { check_model, has_deterministic: true })
}

pub(super) fn ids(text: &str) -> Vec<String> {
    parse(text).unwrap().arms().iter().map(|arm| arm.name.clone()).collect()
}

pub(super) fn error(text: &str) -> String {
    parse(text).unwrap_err().to_string()
}

#[test]
fn the_paper_space_has_its_32_arms_in_order() {
    let space = parse(Space::BUILT_IN[0].1).unwrap();
    assert_eq!(space.arms().len(), 32);
    assert_eq!(space[ArmId(1)].name, "knn(k=15)");
    assert_eq!(space[ArmId(9)].name, "logistic(penalty=l2, intercept=true, c=2)");
    assert_eq!(space[ArmId(20)].name, "forest(criterion=entropy, trees=10, max_depth=5)");
    assert_eq!(space[ArmId(31)].name, "adaboost(learning_rate=0.1, rounds=40, algorithm=samme.r)");
    assert_eq!(space.interleaved()[..6], [0, 8, 16, 24, 1, 9].map(ArmId));
}

#[test]
fn a_log_range_gives_round_values() {
    let text = "[[arms]]\ncommand = ['python3', 'train.py']\nlr = { from = 1e-4, to = 1e-1, steps = 4, log = true }";
    assert_eq!(ids(text), ["train(lr=0.0001)", "train(lr=0.001)", "train(lr=0.01)", "train(lr=0.1)"]);
}

#[test]
fn whole_ends_give_whole_values_while_those_stay_distinct() {
    let knn = "[[arms]]\nmodel = 'knn'\nk = { from = 1, to = 100, steps = 4, log = true }";
    assert_eq!(ids(knn), ["knn(k=1)", "knn(k=5)", "knn(k=22)", "knn(k=100)"]);
    let share = "[[arms]]\ncommand = ['x']\np = { from = 0, to = 1, steps = 3 }";
    assert_eq!(ids(share), ["x(p=0.0)", "x(p=0.5)", "x(p=1.0)"]);
}

#[test]
fn commands_that_would_share_an_id_are_numbered() {
    assert_eq!(ids("[[arms]]\ncommand = ['echo', '1']\n[[arms]]\ncommand = ['echo', '2']"), ["echo", "echo#2"]);
}

#[test]
fn a_name_stands_for_the_fixed_parameters() {
    assert_eq!(ids("[[arms]]\nname = 'near'\nmodel = 'knn'\nk = [3]\nscale = true"), ["near(k=3)"]);
}

#[test]
fn a_command_may_have_a_parameter_called_model() {
    assert_eq!(ids("[[arms]]\ncommand = ['ask', '{model}']\nmodel = ['small']"), ["ask(model=small)"]);
}

#[test]
fn faults_name_the_line_and_the_cure() {
    for (text, expected) in [
        ("", "line 1: no arms"),
        ("[[arms]]\nmodel = 'knn'\nk = []", "line 3: k is an empty list"),
        ("[[arms]]\nmodel = 'knn'\n\n[[arms]]\nk = 3", "line 4: this block needs model"),
        ("[[arms]]\nmodel = 'forrest'", "forest"),
        ("[[arms]]\nmodel = 'knn'\nk = [1,", "line 3"),
        ("[[arm]]\nmodel = 'knn'", "one [[arms]] block"),
        ("[[arms]]\ncommand = 'python3 x.py'", "line 2: write command like this"),
        ("[[arms]]\ncommand = []", "names no program"),
        ("[[arms]]\ncommand = ['x']\na = { from = 0, to = 1, steps = 3, log = true }", "both ends must be above 0"),
        ("[[arms]]\ncommand = ['x']\na = { from = 0, to = 1, step = 3 }", "line 3: a is not a range"),
        ("[[arms]]\ncommand = ['x']\na = { from = 0, to = 1, log = true }", "both ends must be above 0"),
        ("[[arms]]\ncommand = ['x']\na = { from = 0, to = inf }", "both ends must be finite"),
        ("[[arms]]\ncommand = ['x']\na = { from = nan, to = 1 }", "both ends must be finite"),
        ("[[arms]]\ncommand = ['x']\na = nan", "finite number"),
        ("[[arms]]\ncommand = ['x']\nmax_per_pull = { usd = -1 }", "0 or more"),
        ("[[arms]]\ncommand = ['x', '{rate}']\nrates = [1]", "did you mean {rates}"),
    ] {
        assert!(error(text).contains(expected), "{text:?} gave {}", error(text));
    }
}

#[test]
fn a_huge_product_is_open_and_never_built() {
    let lists: String = (0..9).map(|n| format!("p{n} = {{ from = 1, to = 900, steps = 900 }}\n")).collect();
    let space = parse(&format!("[[arms]]\ncommand = ['x']\n{lists}")).unwrap();
    assert!(space.is_open() && space.len() == 1);
}

pub(super) fn map(text: &str) -> SpaceMap {
    SpaceMap::new(parse(text).unwrap().into(), |_| true)
}

#[test]
fn ranges_are_whole_or_real_and_only_lists_of_numbers_have_an_order() {
    let keys = "a = { from = 9, to = 1 }\nb = { from = 1, to = 2.0, log = true }\nc = [8, 2, 4]\nd = ['u', 'v']\ne = 5";
    let map = map(&format!("[[arms]]\ncommand = ['x']\n{keys}"));
    let expected = [
        Parameter::Whole { from: 1, to: 9, log: false },
        Parameter::Real { from: 1.0, to: 2.0, log: true },
        Parameter::Whole { from: 0, to: 2, log: false },
        Parameter::Unordered(2),
    ];
    assert_eq!(map.domain.blocks, [expected]);
    assert_eq!(map.arm(&Point { block: 0, values: vec![3.0, 1.5, 0.0, 1.0] }).name, "x(a=3, b=1.5, c=2, d=v, e=5)");
}

#[test]
fn plain_blocks_are_guesses_in_order_and_join_an_open_block_that_holds_them() {
    let map = map("[[arms]]\nmodel = 'knn'\nk = 500\n[[arms]]\nname = 'usual'\nmodel = 'knn'\nk = [7, 3]\n\
         [[arms]]\nmodel = 'knn'\nk = { from = 1, to = 99 }");
    let guesses: Vec<_> = map.domain.guesses.iter().map(|point| (point.block, map.arm(point).name)).collect();
    assert_eq!(guesses, [(0, "knn(k=500)".into()), (1, "usual(k=7)".into()), (1, "usual(k=3)".into())]);
}

#[test]
fn a_point_of_a_listed_grid_is_its_listed_arm() {
    let map = map("[[arms]]\nmodel = 'knn'\n[[arms]]\nmodel = 'forest'\na = [3, 1, 2]\nb = 0\nc = ['u', 'v']");
    let point = Point { block: 1, values: vec![0.0, 1.0] };
    assert_eq!((map.pick(&point), map.arm(&point).name), (ArmId(4).into(), "forest(a=1, b=0, c=v)".into()));
}

#[test]
fn only_a_large_grid_that_the_pulls_may_not_cover_needs_proposals() {
    let grid =
        |steps| parse(&format!("[[arms]]\ncommand = ['x']\na = {{ from = 0, to = 1, steps = {steps} }}")).unwrap();
    assert!(!grid(64).needs_proposals(1.0) && !grid(65).needs_proposals(65.0) && grid(65).needs_proposals(64.0));
}

#[test]
fn an_arm_written_as_a_space_reads_back_the_same() {
    let command =
        "name = 'a \"b\"'\ncommand = ['x', '{p}']\nmax_per_pull = { usd = 0.5 }\ndeterministic = true\np = 1e-7";
    for block in [command, "model = 'knn'\nk = 3\n'odd key' = 2.0\nscale = true"] {
        let arm = parse(&format!("[[arms]]\n{block}")).unwrap().arms()[0].clone();
        assert_eq!(parse(&arm.to_toml()).unwrap().arms(), [arm]);
    }
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(256))]

    #[test]
    fn any_range_gives_its_steps_or_an_error(from in any::<f64>(), to in any::<f64>(), steps in 0..9usize, log: bool) {
        let text = format!("[[arms]]\ncommand = ['x']\na = {{ from = {from:e}, to = {to:e}, steps = {steps}, log = {log} }}");
        if let Ok(space) = parse(&text) {
            prop_assert_eq!(space.arms().len(), steps);
            prop_assert!(space.arms().iter().all(|arm| arm.params["a"].is_number()));
        }
    }

    #[test]
    fn a_damaged_space_gives_arms_or_a_line_within_the_file(at in 0..400usize, junk in "\\PC{0,4}") {
        let mut text = Space::BUILT_IN[0].1.to_owned();
        text.replace_range(at..=at, &junk);
        match parse(&text) {
            Ok(space) => prop_assert!(!space.arms().is_empty()),
            Err(error) => prop_assert!((1..=24).any(|line| error.to_string().starts_with(&format!("line {line}:"))), "{}", error),
        }
    }
}

fn sampled(text: &str, seed: u64, count: usize) -> Vec<Arm> {
    let space = parse(text).unwrap();
    space.sample(seed).into_iter().take(count).map(|id| space[id].clone()).collect()
}

proptest! {
    #[test]
    fn a_sample_tries_every_value_as_soon_as_it_can(seed: u64, sizes in [1..5_usize, 1..5_usize, 1..5_usize]) {
        let lists = sizes.map(|size| format!("{:?}", Vec::from_iter(0..size)));
        let text = format!("[[arms]]\nmodel = 'm'\na = {}\nb = {}\nc = {}", lists[0], lists[1], lists[2]);
        let all = sampled(&text, seed, usize::MAX);
        let names = std::collections::BTreeSet::from_iter(all.iter().map(|arm| &arm.name));
        prop_assert_eq!((all.len(), names.len()), (sizes.iter().product(), sizes.iter().product()));
        for (name, size) in ["a", "b", "c"].into_iter().zip(sizes) {
            let values = all[..size].iter().map(|arm| arm.params[name].as_u64());
            prop_assert_eq!(std::collections::BTreeSet::from_iter(values).len(), size);
        }
    }

    #[test]
    fn a_sample_of_a_long_list_leaves_no_wide_gap(seed: u64) {
        let text = "[[arms]]\nmodel = 'm'\nk = { from = 0, to = 47, steps = 48 }";
        let tried = Vec::from_iter(sampled(text, seed, 10).iter().map(|arm| arm.params["k"].as_i64().unwrap()));
        // Ten evenly spaced points leave at most 2 to the nearest, and the greedy choice is within twice the best.
        prop_assert!((0..48).all(|k| tried.iter().any(|own| (own - k).abs() <= 4)), "{tried:?}");
    }
}

#[test]
fn a_sample_starts_with_every_family_and_depends_on_the_seed() {
    let first = |seed| sampled(Space::BUILT_IN[0].1, seed, 4);
    assert_eq!(Vec::from_iter(first(0).into_iter().map(|arm| arm.family)), ["knn", "logistic", "forest", "adaboost"]);
    assert_ne!(first(0), first(1));
}
