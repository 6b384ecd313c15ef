//! A space: arms with names and ids that stay put.

use std::collections::{BTreeSet, HashMap};
use std::ops::Index;

use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::arm::{Arm, ArmId, MOST_ARMS};
use super::expand::{self, Vocabulary};
use crate::support::toml_text::{self, TomlFault};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Space {
    arms: Vec<Arm>,
    names: BTreeSet<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    #[serde(default)]
    arms: Vec<Spanned<expand::Block>>,
    #[serde(rename = "format")]
    _format: Option<u32>,
}

impl Space {
    pub(crate) const PAPER: &str = "paper";
    pub(crate) const DEFAULT: &str = "default";
    /// Each one's name and text.
    pub(crate) const BUILT_IN: [(&str, &str); 2] = [
        (Self::PAPER, include_str!("../../configs/paper.toml")),
        (Self::DEFAULT, include_str!("../../configs/default.toml")),
    ];

    /// The text of a built-in space for a numeric target. Some arms need a target that has a logarithm.
    pub(crate) fn text_for_numbers(name: &str, has_logarithm: bool) -> Option<String> {
        let logarithms = if has_logarithm { include_str!("../../configs/regression-log.toml") } else { "" };
        (name == Self::DEFAULT).then(|| [include_str!("../../configs/regression.toml"), logarithms].concat())
    }

    pub(crate) fn is_built_in(name: &str) -> bool {
        Self::BUILT_IN.iter().any(|(built_in, _)| *built_in == name)
    }

    pub(crate) fn parse(text: &str, vocabulary: Vocabulary) -> Result<Self, TomlFault> {
        let document: Document =
            toml_text::parse(text, "a space is TOML with one [[arms]] block per model or command")?;
        let mut space = Self::default();
        for block in &document.arms {
            let arms = expand::arms(block.get_ref(), MOST_ARMS - space.len(), vocabulary)
                .map_err(|fault| TomlFault::at(text, fault.offset.unwrap_or(block.span().start), fault.cause))?;
            for arm in arms {
                space.add(arm);
            }
        }
        if space.arms.is_empty() {
            let cause = "no arms; add a block such as [[arms]] with model = \"knn\" and k = [5, 15]";
            return Err(TomlFault::at(text, 0, cause));
        }
        Ok(space)
    }

    /// The arms already here keep their ids and names. If its name is taken, the new one gets `#2`, `#3` and so on.
    pub(crate) fn add(&mut self, mut arm: Arm) -> ArmId {
        let plain_name = arm.name.clone();
        // Unnamed commands with equal parameters are different arms; so is a model listed twice, harmlessly.
        for copy in 2.. {
            if self.names.insert(arm.name.clone()) {
                break;
            }
            arm.name = format!("{plain_name}#{copy}");
        }
        self.arms.push(arm);
        ArmId(self.arms.len() - 1)
    }

    pub(crate) fn len(&self) -> usize {
        self.arms.len()
    }

    pub(crate) fn get(&self, id: ArmId) -> Option<&Arm> {
        self.arms.get(id.0)
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = ArmId> + use<> {
        (0..self.len()).map(ArmId)
    }

    /// In the order of their ids.
    pub(crate) fn arms(&self) -> &[Arm] {
        &self.arms
    }

    pub(crate) fn has_models(&self) -> bool {
        self.arms.iter().any(|arm| arm.command.is_none())
    }

    pub(crate) fn has_commands(&self) -> bool {
        self.arms.iter().any(|arm| arm.command.is_some())
    }

    /// Every arm, taking one from each family in turn, so that a short budget still sees every family.
    pub(crate) fn interleaved(&self) -> Vec<ArmId> {
        let mut seen: HashMap<&str, usize> = HashMap::new();
        let mut turns = Vec::new();
        for id in self.ids() {
            let turn = seen.entry(&self[id].family).or_default();
            turns.push((*turn, id));
            *turn += 1;
        }
        turns.sort_unstable();
        turns.into_iter().map(|(_, id)| id).collect()
    }
}

impl Index<ArmId> for Space {
    type Output = Arm;

    fn index(&self, id: ArmId) -> &Arm {
        &self.arms[id.0]
    }
}
