//! A space: arms with names and ids that stay put.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::{Index, Range};

use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::arm::{Arm, ArmId, Params, Pick, unique};
use super::block::Block;
use super::expand::{self, Vocabulary};
use super::open::MOST_ARMS;
use crate::support::toml_text::{self, TomlFault};
use crate::support::turns::in_turns;

/// So few arms are always listed and pulled in turn, whatever the budget.
pub(super) const FEW_ARMS: usize = 64;
/// Where a rule counts in pulls of every arm, an open search counts in so many pulls.
pub(crate) const OPEN_ROUND: usize = 20;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Space {
    /// Those of each listed block, and one that stands for each open block.
    arms: Vec<Arm>,
    pub(super) blocks: Vec<Placed>,
    /// The TOML that it was read from, if any.
    #[serde(skip)]
    pub(crate) text: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Placed {
    pub(super) block: Block,
    pub(super) ids: Range<usize>,
    pub(super) is_listed: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    #[serde(default)]
    arms: Vec<Spanned<expand::Table>>,
    #[serde(rename = "format")]
    _format: Option<u32>,
}

impl Space {
    pub(crate) const PAPER: &str = "paper";
    pub(crate) const DEFAULT: &str = "default";
    pub(crate) const COMPACT: &str = "compact";
    /// Each one's name and text.
    pub(crate) const BUILT_IN: [(&str, &str); 3] = [
        (Self::PAPER, include_str!("../../configs/paper.toml")),
        (Self::COMPACT, include_str!("../../configs/compact.toml")),
        (Self::DEFAULT, include_str!("../../configs/default.toml")),
    ];

    pub(crate) fn is_built_in(name: &str) -> bool {
        Self::BUILT_IN.iter().any(|(built_in, _)| *built_in == name)
    }

    pub(crate) fn parse(text: &str, vocabulary: Vocabulary) -> Result<Self, TomlFault> {
        let document: Document =
            toml_text::parse(text, "a space is TOML with one [[arms]] block per model or command")?;
        let mut blocks = Vec::new();
        for table in &document.arms {
            let block = expand::block(table.get_ref(), vocabulary)
                .map_err(|fault| TomlFault::at(text, fault.offset.unwrap_or(table.span().start), fault.cause))?;
            blocks.push(block);
        }
        if blocks.is_empty() {
            let cause = "no arms; add a block such as [[arms]] with model = \"knn\" and k = [5, 15]";
            return Err(TomlFault::at(text, 0, cause));
        }
        let fault = |place: usize, cause| TomlFault::at(text, document.arms[place].span().start, cause);
        Ok(Self { text: text.into(), ..Self::of_blocks(blocks, vocabulary, fault)? })
    }

    /// `fault` makes an error of a block's place and what is wrong with it.
    pub(super) fn of_blocks<E>(
        blocks: Vec<Block>,
        vocabulary: Vocabulary,
        fault: impl Fn(usize, String) -> E,
    ) -> Result<Self, E> {
        let is_open = blocks.iter().map(Block::size).sum::<f64>() > MOST_ARMS as f64;
        let (mut space, mut names) = (Self::default(), BTreeSet::new());
        for (place, block) in blocks.into_iter().enumerate() {
            let (is_listed, first) = (!is_open || block.size() <= FEW_ARMS as f64, space.len());
            for arm in expand::arms(&block, is_listed, vocabulary).map_err(|cause| fault(place, cause))? {
                // Unnamed commands with equal parameters are different arms; so is a model listed twice, harmlessly.
                space.arms.push(Arm { name: unique(&arm.name, &mut names), ..arm });
            }
            if space.len() > MOST_ARMS {
                return Err(fault(
                    place,
                    format!("more than {MOST_ARMS} arms in small blocks; join them, or use ranges"),
                ));
            }
            space.blocks.push(Placed { block, ids: first..space.len(), is_listed });
        }
        Ok(space)
    }

    /// Its blocks of these models alone.
    pub(crate) fn of_models(&self, models: &[String]) -> Self {
        let mut space = Self { text: self.text.clone(), ..Self::default() };
        let is_kept = |Placed { block, .. }: &&Placed| block.command.is_none() && models.contains(&block.family);
        for placed in self.blocks.iter().filter(is_kept) {
            let first = space.len();
            space.arms.extend_from_slice(&self.arms[placed.ids.clone()]);
            space.blocks.push(Placed { ids: first..space.len(), ..placed.clone() });
        }
        space
    }

    /// Whether it has a range without steps, or too many arms to list.
    pub(crate) fn is_open(&self) -> bool {
        self.blocks.iter().any(|placed| !placed.is_listed)
    }

    /// Whether a search must propose arms, at least until it knows that its budget covers them all.
    pub(crate) fn needs_proposals(&self, sure_pulls: f64) -> bool {
        self.is_open() || (self.len() > FEW_ARMS && self.len() as f64 > sure_pulls)
    }

    /// How many arms a search should be able to afford a first look at.
    pub(crate) fn breadth(&self) -> usize {
        if self.is_open() { self.len().max(OPEN_ROUND) } else { self.len() }
    }

    /// How many arms it has, listed or not. Beyond `MOST_ARMS` this may be too low.
    pub(crate) fn count(&self) -> f64 {
        self.blocks.iter().map(|placed| placed.block.count()).sum()
    }

    /// Each key of each open block, as TOML would have it.
    pub(crate) fn open_keys(&self) -> Vec<String> {
        let open = self.blocks.iter().filter(|placed| !placed.is_listed);
        open.flat_map(|placed| placed.block.axes.iter().map(ToString::to_string)).collect()
    }

    /// None if it is not of this space.
    pub(crate) fn resolve(&self, pick: &Pick) -> Option<Cow<'_, Arm>> {
        if pick.values.is_empty() {
            return self.arms.get(pick.arm.0).map(Cow::Borrowed);
        }
        let block = &self.blocks.iter().find(|placed| placed.ids.contains(&pick.arm.0))?.block;
        block.holds(&pick.values).then(|| Cow::Owned(block.arm_at(&pick.values)))
    }

    /// The inverse of [`Self::resolve`] for the open block that `of` stands for. None if it has no such arm.
    pub(crate) fn pick_in(&self, of: ArmId, params: Params) -> Option<Pick> {
        let block = &self.blocks.iter().find(|placed| placed.ids.contains(&of.0))?.block;
        Some(Pick { arm: of, values: block.point_with(&params)? })
    }

    /// Whether the arm of this name and family, listed or proposed, is a model.
    pub(crate) fn is_model(&self, name: &str, family: &str) -> bool {
        let listed = self.arms.iter().find(|arm| arm.name == name);
        listed.or_else(|| self.arms.iter().find(|arm| arm.family == family)).is_some_and(|arm| arm.command.is_none())
    }

    pub(crate) fn len(&self) -> usize {
        self.arms.len()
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
        in_turns(self.ids().collect(), usize::MAX, |&id| &self[id].family)
    }
}

impl Index<ArmId> for Space {
    type Output = Arm;

    fn index(&self, id: ArmId) -> &Arm {
        &self.arms[id.0]
    }
}
