//! All of a model file but the fitted model: how to find its columns in new rows, and how to encode them.
//!
//! This is JSON, so a new field needs `#[serde(default)]` and a new variant may go anywhere. Unknown fields are refused,
//! since a release that ignored one would predict wrongly.

use serde::{Deserialize, Serialize};

use crate::arms::model::{Decision, Residuals, TargetScale, TrainedModel};
use crate::data::encode::{Encoder, Rule};
use crate::data::schema::{Field, TextSettings};
use crate::data::{DateOrder, DatePart, Decimal, Kind, Schema, Seen};
use crate::models::Model;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Description {
    pub(super) classes: Vec<String>,
    pub(super) rows: usize,
    pub(super) text: StoredText,
    pub(super) columns: Vec<StoredColumn>,
    pub(super) encoding: Vec<StoredRule>,
    /// Empty for the most probable class.
    pub(super) class_factors: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) logarithm: Option<StoredLogarithm>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) residuals: Option<StoredResiduals>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredLogarithm {
    offset: f64,
    low: f64,
    high: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredResiduals {
    typical: Vec<[f64; 2]>,
    ratios: Vec<f64>,
    is_never_negative: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredText {
    pub(super) has_header: bool,
    pub(super) width: usize,
    pub(super) target_position: usize,
    pub(super) decimal_comma: bool,
    pub(super) missing: Vec<String>,
    pub(super) not_missing: Vec<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredColumn {
    pub(super) name: String,
    pub(super) position: usize,
    pub(super) kind: StoredKind,
    pub(super) gap_share: f64,
    pub(super) range: Option<[f64; 2]>,
    pub(super) whole: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) enum StoredKind {
    Number,
    Date { day_first: Option<bool>, parts: Vec<DatePart> },
    Time,
    Category { levels: Vec<String> },
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) enum StoredRule {
    Number { fill: f64, shift: f64, factor: f64, bound: f64, marks_gaps: bool },
    Indicators { slots: Vec<Option<u16>>, width: u16 },
    Rank { knots: Vec<f64>, marks_gaps: bool },
    Lookup { values: Vec<f32>, width: u16, unseen: f32 },
}

impl Description {
    pub(super) fn of(model: &TrainedModel) -> Self {
        let TextSettings { has_header, width, target_position, decimal, missing, not_missing } =
            model.schema.text.clone();
        let decimal_comma = decimal == Decimal::Comma;
        Self {
            classes: model.classes.clone(),
            rows: model.rows,
            text: StoredText { has_header, width, target_position, decimal_comma, missing, not_missing },
            columns: model.schema.fields.iter().cloned().map(StoredColumn::of).collect(),
            encoding: model.encoder.0.iter().cloned().map(StoredRule::of).collect(),
            class_factors: model.decision.0.clone(),
            logarithm: match model.scale {
                TargetScale::Plain => None,
                TargetScale::Logarithm { offset, low, high } => Some(StoredLogarithm { offset, low, high }),
            },
            residuals: model.residuals.clone().map(|Residuals { typical, ratios, is_never_negative }| {
                StoredResiduals { typical, ratios, is_never_negative }
            }),
        }
    }

    pub(super) fn with(self, model: Model) -> TrainedModel {
        let StoredText { has_header, width, target_position, decimal_comma, missing, not_missing } = self.text;
        let decimal = if decimal_comma { Decimal::Comma } else { Decimal::Point };
        let schema = Schema {
            fields: self.columns.into_iter().map(StoredColumn::into_field).collect(),
            text: TextSettings { has_header, width, target_position, decimal, missing, not_missing },
        };
        let encoder = Encoder(self.encoding.into_iter().map(StoredRule::into_rule).collect());
        TrainedModel {
            schema,
            classes: self.classes,
            rows: self.rows,
            encoder,
            model,
            decision: Decision(self.class_factors),
            scale: self.logarithm.map_or(TargetScale::Plain, |StoredLogarithm { offset, low, high }| {
                TargetScale::Logarithm { offset, low, high }
            }),
            residuals: self.residuals.map(|StoredResiduals { typical, ratios, is_never_negative }| Residuals {
                typical,
                ratios,
                is_never_negative,
            }),
        }
    }
}

impl StoredColumn {
    fn of(Field { name, position, kind, levels, parts, seen }: Field) -> Self {
        let kind = match kind {
            Kind::Number => StoredKind::Number,
            Kind::Date(order) => StoredKind::Date { day_first: order.map(|order| order == DateOrder::Dmy), parts },
            Kind::Time => StoredKind::Time,
            Kind::Category => StoredKind::Category { levels },
        };
        Self { name, position, kind, gap_share: seen.gap_share, range: seen.range, whole: seen.whole }
    }

    fn into_field(self) -> Field {
        let Self { name, position, kind, gap_share, range, whole } = self;
        let seen = Seen { gap_share, range, whole };
        let number = Field { name, position, kind: Kind::Number, levels: Vec::new(), parts: Vec::new(), seen };
        let order = |day_first| if day_first { DateOrder::Dmy } else { DateOrder::Mdy };
        match kind {
            StoredKind::Number => number,
            StoredKind::Date { day_first, parts } => Field { kind: Kind::Date(day_first.map(order)), parts, ..number },
            StoredKind::Time => Field { kind: Kind::Time, ..number },
            StoredKind::Category { levels } => Field { kind: Kind::Category, levels, ..number },
        }
    }
}

impl StoredRule {
    fn of(rule: Rule) -> Self {
        match rule {
            Rule::Number { fill, shift, factor, bound, marks_gaps } => {
                Self::Number { fill, shift, factor, bound, marks_gaps }
            }
            Rule::Indicators { slots, width } => Self::Indicators { slots, width },
            Rule::Rank { knots, marks_gaps } => Self::Rank { knots, marks_gaps },
            Rule::Lookup { values, width, unseen } => Self::Lookup { values, width, unseen },
        }
    }

    fn into_rule(self) -> Rule {
        match self {
            Self::Number { fill, shift, factor, bound, marks_gaps } => {
                Rule::Number { fill, shift, factor, bound, marks_gaps }
            }
            Self::Indicators { slots, width } => Rule::Indicators { slots, width },
            Self::Rank { knots, marks_gaps } => Rule::Rank { knots, marks_gaps },
            Self::Lookup { values, width, unseen } => Rule::Lookup { values, width, unseen },
        }
    }
}
