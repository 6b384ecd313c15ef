//! The bulk of a member: its encoding and its fitted model.
//!
//! postcard stores no names, so a new variant goes last and those here stay as they are.

use serde::{Deserialize, Serialize};

use super::fitted::Fitted;
use crate::arms::model::Member;
use crate::data::encode::{Encoder, Rule};
use crate::models::Model;

#[derive(Serialize, Deserialize)]
pub(super) struct Parts {
    pub(super) fitted: Fitted,
    pub(super) encoding: Vec<StoredRule>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum StoredRule {
    Number { fill: f64, shift: f64, factor: f64, bound: f64, marks_missing: bool },
    Indicators { slots: Vec<Option<u16>>, width: u16 },
    Rank { knots: Vec<f64>, marks_missing: bool },
    Lookup { values: Vec<f32>, width: u16, unseen: f32 },
    MissingAtEitherEnd { low: f32, high: f32 },
    Words { hashes: Vec<u32> },
}

impl Parts {
    pub(super) fn of(member: &Member) -> Self {
        Self {
            fitted: Fitted::of(&member.model),
            encoding: member.encoder.0.iter().cloned().map(StoredRule::of).collect(),
        }
    }

    pub(super) fn into_live(self) -> (Encoder, Model) {
        (Encoder(self.encoding.into_iter().map(StoredRule::into_rule).collect()), self.fitted.into_model())
    }
}

impl StoredRule {
    fn of(rule: Rule) -> Self {
        match rule {
            Rule::Number { fill, shift, factor, bound, marks_missing } => {
                Self::Number { fill, shift, factor, bound, marks_missing }
            }
            Rule::Indicators { slots, width } => Self::Indicators { slots, width },
            Rule::Rank { knots, marks_missing } => Self::Rank { knots, marks_missing },
            Rule::Lookup { values, width, unseen } => Self::Lookup { values, width, unseen },
            Rule::MissingAtEitherEnd { low, high } => Self::MissingAtEitherEnd { low, high },
            Rule::Words { hashes } => Self::Words { hashes },
        }
    }

    fn into_rule(self) -> Rule {
        match self {
            Self::Number { fill, shift, factor, bound, marks_missing } => {
                Rule::Number { fill, shift, factor, bound, marks_missing }
            }
            Self::Indicators { slots, width } => Rule::Indicators { slots, width },
            Self::Rank { knots, marks_missing } => Rule::Rank { knots, marks_missing },
            Self::Lookup { values, width, unseen } => Rule::Lookup { values, width, unseen },
            Self::MissingAtEitherEnd { low, high } => Rule::MissingAtEitherEnd { low, high },
            Self::Words { hashes } => Rule::Words { hashes },
        }
    }
}
