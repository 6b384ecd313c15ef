use std::collections::BTreeSet;

use proptest::prelude::*;
use serde_json::json;

use super::open::Tuner;
use super::tests::{error, ids, map, parse};
use super::*;
use crate::bandit::{Ask, Options, Resource};

const COMMAND: &str = "[[arms]]\ncommand = ['x']\n";

#[test]
fn a_grid_lists_each_arm_once_and_without_its_inactive_parameters() {
    // A child may be written before its parent.
    let keys = "fast = { values = [true, false], when = { m = 0.9 } }\no = ['adam', 'sgd']\n\
                m = { values = [0.9, 0.0], when = { o = 'sgd' } }\neps = { values = 1, when = { o = 'adam' } }";
    assert_eq!(
        ids(&format!("{COMMAND}{keys}")),
        ["x(o=adam, eps=1)", "x(fast=true, o=sgd, m=0.9)", "x(o=sgd, m=0.0)", "x(fast=false, o=sgd, m=0.9)"]
    );
}

#[test]
fn a_space_is_listed_if_its_arms_are_few_however_large_the_product_of_its_lists() {
    let children: String =
        (0..30).map(|n| format!("p{n} = {{ from = 1, to = 9, steps = 9, when = {{ kind = {n} }} }}\n")).collect();
    let space = parse(&format!("{COMMAND}kind = {{ from = 0, to = 29, steps = 30 }}\n{children}")).unwrap();
    assert!(!space.is_open() && space.len() == 270);
}

#[test]
fn a_faulty_condition_is_named_with_its_line() {
    let list = |name: &str, when: &str| format!("{name} = {{ values = [1, 2], when = {{ {when} }} }}\n");
    for (keys, expected) in [
        (list("a", "a = 1"), "line 4: the condition of a is circular"),
        (
            list("c", "a = 1") + &list("a", "b = 1") + &list("b", "a = 2"),
            "line 5: the condition of a is circular: it depends on itself, by way of b;",
        ),
        (
            list("a", "kinds = 'u'"),
            "the condition of a names kinds, which is no parameter of this block; did you mean kind?",
        ),
        (
            list("a", "kind = ['u', 'w']"),
            r#"the condition of a can never hold for kind = "w", since the block has kind = ["u","v"]"#,
        ),
        (list("a", "kind = []"), "the condition of a can never hold"),
        (
            list("a", "kind = 'u'") + &list("b", "a = 1, kind = 'v'"),
            "line 5: the condition of b can never hold: no value of kind",
        ),
        (list("a", "x = 0.5") + "x = { from = 0.0, to = 1.0 }", "needs exact values of x"),
        (list("a", "kind = { from = 1 }"), "write when = { optimizer"),
        ("a = { when = { kind = 'u' } }".into(), "a has a condition but no values"),
        ("a = { value = 1, when = { kind = 'u' } }".into(), "add values = [...]"),
        ("when = { kind = 'u' }".into(), "when belongs to a parameter"),
        ("a = { values = [1], log = true }".into(), "a has log beside values"),
    ] {
        let error = error(&format!("{COMMAND}kind = ['u', 'v']\n{keys}"));
        assert!(error.contains(expected), "{keys} gave {error}");
    }
}

#[test]
fn a_command_loses_the_arguments_of_an_inactive_parameter_or_is_refused() {
    let space = |words: &str| {
        format!("[[arms]]\ncommand = [{words}]\non = [false, true]\nm = {{ values = [1], when = {{ on = true }} }}")
    };
    let parsed = parse(&space("'x', '--m={m}', '-v', '-m', '{m}', 'opt.m={m}', '{on}'")).unwrap();
    let words = Vec::from_iter(parsed.arms().iter().map(|arm| arm.command.clone().unwrap().words));
    assert_eq!((&words[0][..], words[1].len()), (&["x", "-v", "{on}"].map(String::from)[..], 7));
    for words in ["'{m}'", "'x', '{m}'", "'x', 'y', '{m}'", "'sh', '-c', 'x --m={m}'", "'x', '--both={on},{m}'"] {
        assert!(error(&space(words)).contains("cannot leave out {m}"), "{words}");
    }
}

#[test]
fn a_model_s_conditional_parameters_are_checked_though_its_least_arm_lacks_them() {
    let check_model =
        |_: &str, params: &Params| if params.contains_key("typo") { Err("no typo".into()) } else { Ok(()) };
    let text = "[[arms]]\nmodel = 'm'\nk = { from = 1, to = 9 }\ntypo = { values = [1], when = { k = 3 } }";
    assert!(Space::parse(text, Vocabulary { check_model, has_deterministic: true }).is_err());
}

#[test]
fn a_guess_joins_an_open_block_only_if_it_has_just_the_active_parameters() {
    let open = "o = ['adam', 'sgd']\nm = { from = 0.1, to = 1.0, when = { o = 'sgd' } }";
    let map = map(&["o = 'adam'", "o = 'sgd'", "o = 'adam'\nm = 0.5", open]
        .map(|keys| format!("{COMMAND}{keys}\n"))
        .concat());
    assert_eq!(Vec::from_iter(map.domain.guesses.iter().map(|guess| guess.block)), [2, 0, 1]);
}

/// For each parameter: how many values it has, and for each condition an earlier parameter and a mask of its values.
type Tree = Vec<(usize, Vec<(usize, usize)>)>;

fn allowed(tree: &Tree, place: usize) -> std::collections::BTreeMap<usize, Vec<usize>> {
    let values = |parent: usize, mask: usize| {
        (0..tree[parent].0).filter(|value| (mask | 1) >> ((value + mask) % tree[parent].0) & 1 == 1).collect()
    };
    tree[place]
        .1
        .iter()
        .filter(|_| place > 0)
        .map(|&(parent, mask)| (parent % place, values(parent % place, mask)))
        .collect()
}

/// As a program would draw them, one parameter after another.
fn arms_by_hand(tree: &Tree) -> Vec<Params> {
    (0..tree.len()).fold(vec![Params::new()], |arms, place| {
        let grow = |arm: Params| {
            let has = |(parent, values): (&usize, &Vec<usize>)| {
                values.iter().any(|&value| arm.get(&format!("p{parent}")) == Some(&json!(value)))
            };
            let with = |value: usize| arm.clone().into_iter().chain([(format!("p{place}"), json!(value))]).collect();
            if allowed(tree, place).iter().all(has) { (0..tree[place].0).map(with).collect() } else { vec![arm] }
        };
        arms.into_iter().flat_map(grow).collect()
    })
}

fn sorted(params: &Params) -> String {
    BTreeSet::from_iter(params.iter().map(|(name, value)| format!("{name}={value} "))).into_iter().collect()
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(48))]

    #[test]
    fn a_grid_and_an_open_search_both_give_each_arm_of_any_tree_once(
        tree in prop::collection::vec((1..4_usize, prop::collection::vec((0..9_usize, 0..8_usize), 0..3)), 1..5),
    ) {
        let text = |is_open: bool| {
            let key = |place: usize| {
                let when = Vec::from_iter(allowed(&tree, place).iter().map(|(parent, values)| format!("p{parent} = {values:?}")));
                let steps = if is_open { String::new() } else { format!("steps = {}, ", tree[place].0) };
                format!("p{place} = {{ from = 0, to = {}, {steps}when = {{ {} }} }}\n", tree[place].0 - 1, when.join(", "))
            };
            format!("{COMMAND}deterministic = true\n{}", String::from_iter((0..tree.len()).rev().map(key)))
        };
        let by_hand = arms_by_hand(&tree);
        let can_hold = (0..tree.len()).all(|place| by_hand.iter().any(|arm| arm.contains_key(&format!("p{place}"))));
        prop_assert_eq!(parse(&text(false)).is_ok(), can_hold);
        let mut expected = Vec::from_iter(by_hand.iter().map(sorted));
        expected.sort();
        for is_open in [false, true].into_iter().filter(|_| can_hold) {
            let map = map(&text(is_open));
            let mut tuner = Tuner::new(map.domain.clone(), &[Resource::new(1000.0)], &Options::default()).unwrap();
            // Failures need no model, so going through every arm is quick.
            while let Ask::Pull(pull) = tuner.ask() {
                tuner.tell(pull, None, &[1.0]);
            }
            let points = Vec::from_iter((0..tuner.arms()).map(|arm| tuner.point(arm)));
            let mut tried = Vec::from_iter(points.iter().map(|point| sorted(&map.arm(point).params)));
            tried.sort();
            prop_assert_eq!((&tried, map.space.count()), (&expected, expected.len() as f64));
            prop_assert!(points.iter().all(|&point| map.point(&map.pick(point)).as_ref() == Some(point)));
        }
    }
}
