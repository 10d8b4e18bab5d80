//! The networks of the steps in which branches are out. A few come back again and again, so they are kept.
//!
//! Each is made from the whole network and its state alone. So whether it was kept, or made anew, changes no bit.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::batch::Batch;
use super::network::Network;
use crate::input::Grid;
use crate::sample::GridState;

/// Networks are kept for this many buses in all. Each bus takes one or two kilobytes.
const KEPT_BUSES: usize = 40_000;
/// For each, beside the one in use.
const KEPT_FACTORISATIONS: usize = 1;

#[derive(Default)]
pub struct OutagedNetworks {
    kept: IndexMap<Arc<GridState>, (Network, Batch), FxBuildHasher>,
    /// The state of the steps in hand, with its place. `None` while every branch is in.
    in_hand: Option<(Arc<GridState>, usize)>,
}

impl OutagedNetworks {
    /// Makes `state` that of the steps in hand. Says whether it may differ from the last.
    #[inline]
    pub fn enter(&mut self, grid: &Grid, whole: &Network, state: Option<&Arc<GridState>>) -> bool {
        let is_new = self.in_hand.as_ref().map(|(own, _)| Arc::as_ptr(own)) != state.map(Arc::as_ptr);
        if is_new {
            self.in_hand = state.map(|state| (state.clone(), self.place_of(grid, whole, state)));
        }
        is_new
    }

    fn place_of(&mut self, grid: &Grid, whole: &Network, state: &Arc<GridState>) -> usize {
        if let Some(place) = self.kept.get_index_of(state) {
            return place;
        }
        // Two or more branches are seldom out together again, so those networks go first.
        if self.kept.len() * whole.buses() > KEPT_BUSES {
            self.kept.retain(|state, _| state.out.len() == 1);
            self.kept.truncate(KEPT_BUSES * 3 / 4 / whole.buses());
        }
        let network = whole.in_state(state);
        let batch = Batch::new(grid, &network, KEPT_FACTORISATIONS);
        self.kept.insert_full(state.clone(), (network, batch)).0
    }

    pub fn in_hand(&self) -> Option<&Network> {
        self.in_hand.as_ref().map(|&(_, place)| &self.kept[place].0)
    }

    pub fn in_hand_mut(&mut self) -> Option<(&Network, &mut Batch)> {
        let (network, batch) = &mut self.kept[self.in_hand.as_ref()?.1];
        Some((network, batch))
    }
}
