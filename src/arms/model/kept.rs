//! The predictions of each arm's first pulls, which a blend would otherwise pay for again.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use ndarray::Array2;

use super::recipe::ModelRecipe;
use crate::support::sync::lock;

/// The most predicted numbers to keep, which take 128 MiB.
const MOST_NUMBERS: usize = 16 << 20;

#[derive(Default)]
pub(super) struct Kept {
    /// The seeds of the pulls whose predictions are kept.
    seeds: Vec<u64>,
    shelf: Mutex<Shelf>,
}

#[derive(Default)]
struct Shelf {
    by_recipe_and_seed: HashMap<(u64, u64), Arc<Array2<f64>>>,
    numbers: usize,
}

impl Kept {
    pub(super) fn for_seeds(seeds: Vec<u64>) -> Self {
        Self { seeds, ..Self::default() }
    }

    pub(super) fn offer(&self, recipe: &ModelRecipe, seed: u64, predictions: Array2<f64>) {
        if self.seeds.contains(&seed) {
            let mut shelf = lock(&self.shelf);
            shelf.numbers += predictions.len();
            if shelf.numbers <= MOST_NUMBERS {
                shelf.by_recipe_and_seed.insert((recipe.digest, seed), Arc::new(predictions));
            }
        }
    }

    pub(super) fn get(&self, recipe: &ModelRecipe, seed: u64) -> Option<Arc<Array2<f64>>> {
        lock(&self.shelf).by_recipe_and_seed.get(&(recipe.digest, seed)).cloned()
    }
}
