use proptest::prelude::*;

use super::file::{Unusable, decode, encode, seal, split_line};
use crate::TrainedModel;
use crate::arms::model::fixtures::{recipes, table, trained};

fn saved() -> Vec<u8> {
    encode(&trained(&table(1), &recipes()[1])).unwrap()
}

#[test]
fn a_file_that_is_changed_or_cut_anywhere_is_damaged() {
    let bytes = saved();
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 0x40;
        assert!(matches!(decode(&changed), Err(Unusable::Damaged(_))), "{at}");
        assert!(matches!(decode(&bytes[..at]), Err(Unusable::Damaged(_))), "{at}");
    }
}

#[test]
fn a_later_format_field_or_family_is_newer_and_not_damaged() {
    let bytes = saved();
    let (description, fitted) = split_line(split_line(&bytes).1);
    let with_field = seal(&[b"{\"magic\":1,", &description[1..], fitted].concat()).unwrap();
    let with_family = seal(&[description, &[1, 99], &fitted[2..]].concat()).unwrap();
    for newer in [b"{\"format\":3}\n".to_vec(), with_field, with_family] {
        assert!(decode(&newer).unwrap_err().to_string().contains("newer tune"));
    }
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(48))]

    #[test]
    fn a_saved_model_predicts_exactly_as_it_did(seed: u64, family in 0..6usize) {
        let model = trained(&table(seed), &recipes()[family]);
        let loaded = decode(&encode(&model).unwrap()).unwrap();
        let predict = |model: &TrainedModel| model.predict_reader(table(!seed).as_bytes()).unwrap().probabilities().clone();
        prop_assert_eq!(predict(&loaded), predict(&model));
    }
}
