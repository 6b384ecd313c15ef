//! All of a model file but its members' encodings and fitted models: how to find its columns, and combine the members.
//!
//! This is JSON, so a new field needs `#[serde(default)]` and a new variant may go anywhere. Unknown fields are refused,
//! since a release that ignored one would predict wrongly.

use serde::{Deserialize, Serialize};

use super::parts::Parts;
use crate::arms::model::{Aim, Decision, Logarithm, Member, Residuals, TargetScale, TrainedModel};
use crate::data::schema::{CodeParts, Field, TextSettings};
use crate::data::{Cut, DateOrder, DatePart, Decimal, Edition, InputColumns, Kind, Pair, Schema, Seen, Unit};
use crate::models::Metric;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Description {
    pub(super) classes: Vec<String>,
    pub(super) rows: usize,
    pub(super) text: StoredText,
    pub(super) columns: Vec<StoredColumn>,
    pub(super) pairs: Vec<StoredPair>,
    pub(super) members: Vec<StoredMember>,
    #[serde(rename = "sharpness")]
    pub(super) inverse_temperature: f64,
    /// Empty for the most probable class.
    pub(super) class_factors: Vec<f64>,
    pub(super) residuals: Option<StoredResiduals>,
    #[serde(default)]
    pub(super) aim: Option<StoredAim>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) inputs: Option<InputColumns>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredAim {
    target: String,
    metric: Metric,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    custom_metric: Option<String>,
    guessed: Vec<f64>,
    positive: usize,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredPair {
    columns: [usize; 2],
    levels: Vec<[u32; 2]>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredMember {
    pub(super) weight: f64,
    #[serde(rename = "sharpness")]
    pub(super) inverse_temperature: f64,
    pub(super) logarithm: Option<StoredLogarithm>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) bias_correction: Option<f64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) is_never_negative: bool,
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
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) is_decimal_given: bool,
    pub(super) missing: Vec<String>,
    pub(super) not_missing: Vec<String>,
    /// None in models of versions 0.1 and 0.2, which read new files by the rules of 0.2.
    #[serde(default)]
    pub(super) edition: Option<Edition>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredColumn {
    pub(super) name: String,
    pub(super) position: usize,
    pub(super) kind: StoredKind,
    pub(super) gap_share: f64,
    pub(super) range: Option<[f64; 2]>,
    pub(super) whole: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) zone: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) unit: Option<StoredUnit>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) code: Option<StoredCode>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredCode {
    cut: Cut,
    parts: Vec<StoredColumn>,
    is_whole_used: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoredUnit {
    name: String,
    decimal: Option<Decimal>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) enum StoredKind {
    #[default]
    Number,
    Date {
        day_first: Option<bool>,
        parts: Vec<DatePart>,
    },
    Time,
    Category {
        levels: Vec<String>,
    },
    Text,
}

impl Description {
    pub(super) fn of(model: &TrainedModel) -> Self {
        let TextSettings {
            has_header,
            width,
            target_position,
            decimal,
            is_decimal_given,
            missing,
            not_missing,
            edition,
        } = model.schema.text.clone();
        let decimal_comma = decimal == Decimal::Comma;
        let edition = Some(edition);
        Self {
            classes: model.classes.clone(),
            rows: model.rows,
            text: StoredText {
                has_header,
                width,
                target_position,
                decimal_comma,
                is_decimal_given,
                missing,
                not_missing,
                edition,
            },
            inputs: model.schema.inputs.clone(),
            columns: model.schema.fields.iter().cloned().map(StoredColumn::of).collect(),
            pairs: model
                .schema
                .pairs
                .iter()
                .cloned()
                .map(|Pair { columns, levels }| StoredPair { columns, levels })
                .collect(),
            members: model.members.iter().map(StoredMember::of).collect(),
            inverse_temperature: model.inverse_temperature,
            class_factors: model.decision.0.clone(),
            aim: model.aim.clone().map(|Aim { target, metric, custom_metric, guessed, positive }| StoredAim {
                target,
                custom_metric,
                metric,
                guessed,
                positive,
            }),
            residuals: model.residuals.clone().map(|Residuals { typical, ratios, is_never_negative }| {
                StoredResiduals { typical, ratios, is_never_negative }
            }),
        }
    }

    pub(super) fn with(self, parts: Vec<Parts>) -> TrainedModel {
        let StoredText {
            has_header,
            width,
            target_position,
            decimal_comma,
            is_decimal_given,
            missing,
            not_missing,
            edition,
        } = self.text;
        let edition = edition.unwrap_or(Edition::Second);
        let decimal = if decimal_comma { Decimal::Comma } else { Decimal::Point };
        let schema = Schema {
            fields: self.columns.into_iter().map(StoredColumn::into_field).collect(),
            pairs: self.pairs.into_iter().map(|StoredPair { columns, levels }| Pair { columns, levels }).collect(),
            text: TextSettings {
                has_header,
                width,
                target_position,
                decimal,
                is_decimal_given,
                missing,
                not_missing,
                edition,
            },
            inputs: self.inputs,
        };
        TrainedModel {
            schema,
            classes: self.classes,
            rows: self.rows,
            members: self.members.into_iter().zip(parts).map(|(member, parts)| member.with(parts)).collect(),
            inverse_temperature: self.inverse_temperature,
            decision: Decision(self.class_factors),
            aim: self.aim.map(|StoredAim { target, metric, custom_metric, guessed, positive }| Aim {
                target,
                custom_metric,
                metric,
                guessed,
                positive,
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
    fn of(Field { name, position, kind, levels, parts, is_text, seen, zone, unit, code }: Field) -> Self {
        let kind = match kind {
            Kind::Number => StoredKind::Number,
            Kind::Date(order) => StoredKind::Date { day_first: order.map(|order| order == DateOrder::Dmy), parts },
            Kind::Time => StoredKind::Time,
            Kind::Category if is_text => StoredKind::Text,
            Kind::Category => StoredKind::Category { levels },
        };
        let code = code.map(|CodeParts { cut, fields, is_whole_used }| StoredCode {
            cut,
            parts: fields.into_iter().map(Self::of).collect(),
            is_whole_used,
        });
        let unit = unit.map(|Unit { name, decimal }| StoredUnit { name, decimal });
        Self {
            name,
            position,
            kind,
            gap_share: seen.missing_share,
            range: seen.range,
            whole: seen.whole,
            zone,
            unit,
            code,
        }
    }

    fn into_field(self) -> Field {
        let Self { name, position, kind, gap_share, range, whole, zone, unit, code } = self;
        let code = code.map(|StoredCode { cut, parts, is_whole_used }| CodeParts {
            cut,
            fields: parts.into_iter().map(Self::into_field).collect(),
            is_whole_used,
        });
        let unit = unit.map(|StoredUnit { name, decimal }| Unit { name, decimal });
        let seen = Seen { missing_share: gap_share, range, whole };
        let number = Field {
            name,
            position,
            kind: Kind::Number,
            levels: Vec::new(),
            parts: Vec::new(),
            is_text: false,
            seen,
            zone,
            unit,
            code,
        };
        let order = |day_first| if day_first { DateOrder::Dmy } else { DateOrder::Mdy };
        match kind {
            StoredKind::Number => number,
            StoredKind::Date { day_first, parts } => Field { kind: Kind::Date(day_first.map(order)), parts, ..number },
            StoredKind::Text => Field { kind: Kind::Category, is_text: true, ..number },
            StoredKind::Time => Field { kind: Kind::Time, ..number },
            StoredKind::Category { levels } => Field { kind: Kind::Category, levels, ..number },
        }
    }
}

impl StoredMember {
    fn of(&Member { weight, inverse_temperature, scale, .. }: &Member) -> Self {
        let TargetScale { logarithm, bias_correction, is_never_negative } = scale;
        let logarithm = logarithm.map(|Logarithm { offset, low, high }| StoredLogarithm { offset, low, high });
        Self { weight, inverse_temperature, logarithm, bias_correction, is_never_negative }
    }

    fn with(self, parts: Parts) -> Member {
        let Self { bias_correction, is_never_negative, .. } = self;
        let logarithm = self.logarithm.map(|StoredLogarithm { offset, low, high }| Logarithm { offset, low, high });
        let scale = TargetScale { logarithm, bias_correction, is_never_negative };
        let (encoder, model) = parts.into_live();
        Member { encoder, model, scale, inverse_temperature: self.inverse_temperature, weight: self.weight }
    }
}
