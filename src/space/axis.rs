//! One key of a block: a value, a list, or a range, and the condition under which it is active.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use toml::Value as Toml;

use super::open::{MOST_ARMS, Parameter};

const WHEN: &str = "when";
const VALUES: &str = "values";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Axis {
    pub(crate) name: String,
    pub(super) values: Values,
    /// As written: the name of each parent, and the values of which it must have one.
    pub(super) when: Vec<(String, Vec<Value>)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Values {
    One(Value),
    List {
        /// As written.
        values: Vec<Value>,
        /// Their places from least to greatest, if they are all numbers.
        ascending: Option<Vec<usize>>,
        is_range: bool,
    },
    Open(Parameter),
}

impl Axis {
    /// The error follows the key's name.
    pub(super) fn parse(name: &str, value: &Toml) -> Result<Self, String> {
        let (mut value, mut when) = (value.clone(), Vec::new());
        if let Toml::Table(table) = &mut value {
            if name == WHEN && !table.contains_key("from") && !table.contains_key(VALUES) {
                return Err(
                    r#"belongs to a parameter, as in momentum = { values = [0.9], when = { optimizer = "sgd" } }"#
                        .into(),
                );
            }
            when = table.remove(WHEN).map_or(Ok(when), |when| parse_when(&when))?;
            if let Some(values) = table.remove(VALUES) {
                if let Some(key) = table.keys().next() {
                    return Err(format!("has {key} beside {VALUES}, which goes only with {WHEN}; remove it"));
                }
                value = values;
            } else if !when.is_empty() && !table.contains_key("from") && !table.contains_key("to") {
                return Err(format!("has a condition but no values; add {VALUES} = [...], or a range's from and to"));
            }
        }
        Ok(Self { name: name.into(), values: Values::parse(&value)?, when })
    }

    /// None for an open range.
    pub(super) fn listed(&self) -> Option<&[Value]> {
        match &self.values {
            Values::One(value) => Some(std::slice::from_ref(value)),
            Values::List { values, .. } => Some(values),
            Values::Open(_) => None,
        }
    }

    /// What an open search sees: a list is the numbers of its values, in ascending order if it has one.
    pub(crate) fn parameter(&self) -> Parameter {
        match &self.values {
            Values::One(_) => Parameter::Unordered(1),
            Values::List { values, ascending: None, .. } => Parameter::Unordered(values.len()),
            Values::List { values, .. } => Parameter::Whole { from: 0, to: values.len() as i64 - 1, log: false },
            Values::Open(parameter) => *parameter,
        }
    }

    pub(crate) fn is_range(&self) -> bool {
        matches!(self.values, Values::Open(_) | Values::List { is_range: true, .. })
    }

    /// Where in the list a value of its `parameter` is.
    pub(super) fn place(&self, number: f64) -> usize {
        match &self.values {
            Values::List { ascending: Some(places), .. } => places[number as usize],
            _ => number as usize,
        }
    }

    /// What a value of its `parameter` stands for.
    pub(crate) fn value(&self, number: f64) -> Value {
        match (self.listed(), self.parameter()) {
            (Some(values), _) => values[self.place(number)].clone(),
            (None, Parameter::Whole { .. }) => (number as i64).into(),
            (None, _) => number.into(),
        }
    }

    /// The values of its `parameter` that stand for `value`. There are several if a list repeats it.
    pub(super) fn numbers(&self, value: &Value) -> impl Iterator<Item = f64> {
        let listed = (0..self.listed().map_or(0, <[_]>::len)).map(|number| number as f64);
        let in_range = value.as_f64().filter(|&number| self.listed().is_none() && self.parameter().holds(number));
        listed.filter(move |&number| is_same(&self.value(number), value)).chain(in_range)
    }

    /// The value of its `parameter` that is nearest to `value`. If none is nearer than another, its middle or first choice.
    pub(super) fn nearest(&self, value: Option<&Value>) -> f64 {
        let parameter = self.parameter();
        let (from, to, _) = parameter.span();
        let gap = |number: f64, wanted: f64| self.value(number).as_f64().map_or(f64::MAX, |own| (own - wanted).abs());
        match (value.and_then(|value| self.numbers(value).next()), value.and_then(Value::as_f64), self.listed()) {
            (Some(number), ..) => number,
            (_, Some(wanted), Some(values)) => {
                let numbers = (0..values.len()).map(|number| number as f64);
                numbers.min_by(|&a, &b| gap(a, wanted).total_cmp(&gap(b, wanted))).unwrap_or(from)
            }
            (_, Some(wanted), None) => parameter.value_at(parameter.position(wanted.clamp(from, to))),
            _ if matches!(parameter, Parameter::Unordered(_)) => from,
            _ => parameter.value_at(0.5),
        }
    }
}

/// Whether two values are equal, as 1 and 1.0 are.
pub(super) fn is_same(a: &Value, b: &Value) -> bool {
    a == b || (a.is_number() && a.as_f64() == b.as_f64())
}

impl Values {
    fn parse(value: &Toml) -> Result<Self, String> {
        match value {
            Toml::Array(values) if values.is_empty() => Err("is an empty list; give it a value, or remove it".into()),
            Toml::Array(values) => Ok(list(values.iter().map(scalar).collect::<Result<_, _>>()?, false)),
            Toml::Table(_) => {
                let range: Range = value.clone().try_into().map_err(|error: toml::de::Error| {
                    let example = "{ from = 1e-4, to = 1e-1, log = true }, with steps = 4 for only four values";
                    format!("is not a range ({}); write {example}", error.message())
                })?;
                range.values(value["from"].as_integer().zip(value["to"].as_integer()))
            }
            _ => scalar(value).map(Self::One),
        }
    }
}

/// As TOML would have it, and then its condition.
impl std::fmt::Display for Axis {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (from, to, log) = self.parameter().span();
        match self.listed() {
            Some(values) => write!(formatter, "{} = {}", self.name, Value::from(values))?,
            None => write!(
                formatter,
                "{} = {{ from = {}, to = {}, log = {log} }}",
                self.name,
                self.value(from),
                self.value(to)
            )?,
        }
        self.when
            .iter()
            .try_for_each(|(parent, values)| write!(formatter, " when {parent} = {}", Value::from(&values[..])))
    }
}

fn parse_when(when: &Toml) -> Result<Vec<(String, Vec<Value>)>, String> {
    let refuse = || {
        let example = r#"{ optimizer = "sgd" }, or { optimizer = ["sgd", "rmsprop"] } for any of several values"#;
        format!("has {WHEN} = {when}; write {WHEN} = {example}")
    };
    let parse = |(parent, values): (&String, &Toml)| {
        let values = values.as_array().map_or(std::slice::from_ref(values), Vec::as_slice);
        Ok((parent.clone(), values.iter().map(scalar).collect::<Result<_, _>>().map_err(|_| refuse())?))
    };
    when.as_table().ok_or_else(refuse)?.iter().map(parse).collect()
}

fn list(values: Vec<Value>, is_range: bool) -> Values {
    let numbers: Option<Vec<f64>> = values.iter().map(Value::as_f64).collect();
    let ascending = numbers.map(|numbers| {
        let mut places: Vec<usize> = (0..numbers.len()).collect();
        places.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
        places
    });
    Values::List { values, ascending, is_range }
}

fn scalar(value: &Toml) -> Result<Value, String> {
    match value {
        Toml::String(text) => Ok(text.as_str().into()),
        Toml::Integer(number) => Ok((*number).into()),
        Toml::Float(number) if number.is_finite() => Ok((*number).into()),
        Toml::Boolean(flag) => Ok((*flag).into()),
        _ => Err(format!("holds {value}; a value is a finite number, a quoted string, true or false")),
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Range {
    from: f64,
    to: f64,
    steps: Option<usize>,
    #[serde(default)]
    log: bool,
}

impl Range {
    fn values(&self, whole_ends: Option<(i64, i64)>) -> Result<Values, String> {
        let Self { from, to, steps, log } = *self;
        if from.is_nan() || to.is_nan() {
            return Err(format!("runs from {from} to {to}; both ends must be finite"));
        }
        let parameter = match whole_ends.filter(|_| steps.is_none()) {
            Some((from, to)) => Parameter::Whole { from: from.min(to), to: from.max(to), log },
            None => Parameter::Real { from: from.min(to), to: from.max(to), log },
        };
        parameter.check()?;
        match steps {
            None => Ok(Values::Open(parameter)),
            Some(steps @ 1..=MOST_ARMS) => Ok(list(self.steps(steps, whole_ends.is_some()), true)),
            Some(steps) => {
                Err(format!("has steps = {steps}; a range takes 1 to {MOST_ARMS} steps, or none for any value"))
            }
        }
    }

    /// Between whole ends the values are whole too, unless rounding would make two of them equal.
    fn steps(&self, steps: usize, whole_ends: bool) -> Vec<Value> {
        let Self { from, to, log, .. } = *self;
        let points = (0..steps).map(|step| {
            let share = step as f64 / (steps - 1).max(1) as f64;
            match log {
                true => (from.ln() * (1.0 - share) + to.ln() * share).exp(),
                false => from * (1.0 - share) + to * share,
            }
        });
        // Few digits drop the rounding noise and keep ids short: 0.001, not 0.0010000000000000002.
        let rounded = |digits: usize| {
            points.clone().map(|point| format!("{point:.digits$e}").parse().unwrap_or(point)).collect::<Vec<f64>>()
        };
        let points = Some(rounded(5))
            .filter(|short| short.windows(2).all(|pair| pair[0] != pair[1]))
            .unwrap_or_else(|| rounded(14));
        if whole_ends && points.windows(2).all(|pair| pair[0].round() != pair[1].round()) {
            return points.iter().map(|point| (point.round() as i64).into()).collect();
        }
        points.into_iter().map(Value::from).collect()
    }
}
