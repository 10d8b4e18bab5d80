//! The MILP's columns: a block for each piece of each variable, with a column for each step of the window.

use std::ops::Range;

use index_vec::IndexVec;

use super::pooled_loads::PooledLoads;
use crate::model::{Injection, LoadPool, Model, Role, Running, Steps, Variable, VariableId};
use crate::scenario::System;

index_vec::define_index_type! {
    pub struct BlockId = u32;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Block {
    /// A variable, and one of its pieces.
    Piece(VariableId, usize),
    /// The binary that allows the first of a pair, and not the second.
    Direction,
}

/// Two that must not both be above zero in a step, and the binary that chooses. They are blocks, or columns.
#[derive(Clone, Copy)]
pub struct Pair<T = usize> {
    pub first: T,
    pub second: T,
    pub binary: T,
    pub is_storage: bool,
}

/// Numbers one window's columns: block by block, and then the values that are carried into it.
#[derive(Clone, Copy, Default)]
pub struct Columns {
    pub steps: usize,
    blocks: usize,
    carries: usize,
}

impl Columns {
    pub fn count(self) -> usize {
        self.carry(self.carries)
    }

    /// `offset` counts steps from the window's first.
    pub fn at(self, block: BlockId, offset: usize) -> usize {
        block.index() * self.steps + offset
    }

    pub fn of(self, block: BlockId) -> Range<usize> {
        self.at(block, 0)..self.at(block, self.steps)
    }

    /// `place` is among the layout's carries.
    pub fn carry(self, place: usize) -> usize {
        self.blocks * self.steps + place
    }

    /// A column's block and offset. `None` for a carried value.
    pub fn locate(self, column: usize) -> Option<(BlockId, usize)> {
        (column < self.carry(0)).then(|| (BlockId::new(column / self.steps), column % self.steps))
    }
}

pub struct Layout<'a> {
    pub model: &'a Model,
    pub blocks: IndexVec<BlockId, Block>,
    /// Each has a column for its value before the window, which its bounds hold.
    pub carries: Vec<VariableId>,
    pub pairs: Vec<Pair<BlockId>>,
    /// The blocks that say whether a committed unit is on.
    pub statuses: Vec<BlockId>,
    /// If the case's loads are dispatched in pools. They then have no blocks of their own.
    pooled_loads: Option<PooledLoads<'a>>,
    served: Vec<BlockId>,
    /// Each piece of a committed unit's output, with the unit's status.
    switched: Vec<(BlockId, BlockId)>,
    /// Each variable's first block, and how many it has.
    pieces: IndexVec<VariableId, (BlockId, usize)>,
    carry_places: IndexVec<VariableId, Option<usize>>,
    /// By the second of its pair.
    directions: IndexVec<VariableId, Option<BlockId>>,
}

impl<'a> Layout<'a> {
    /// Unless it `is_reference`, a pair whose two sides net out at no cost gets no binary, and loads may be pooled.
    pub fn new(system: &'a System, is_reference: bool) -> Self {
        let (model, pooled_loads) = (&system.model, PooledLoads::new(system).filter(|_| !is_reference));
        let variables = &model.variables;
        let mut counts: IndexVec<VariableId, usize> = variables.indices().map(|id| model.pieces(id)).collect();
        match &pooled_loads {
            Some(pooled) => pooled.members().for_each(|load| counts[model.loads[load].served] = 0),
            None => model.load_pools.iter().for_each(|pool| counts[pool.served] = 0),
        }
        let with_binary = || model.one_ways().filter(|one_way| one_way.needs_binary || is_reference);
        let mut has_direction = index_vec::index_vec![false; variables.len()];
        with_binary().for_each(|one_way| has_direction[one_way.second] = true);
        let (mut blocks, mut pieces, mut directions) = (IndexVec::new(), IndexVec::new(), IndexVec::new());
        for (id, &has_direction) in has_direction.iter_enumerated() {
            pieces.push((blocks.next_idx(), counts[id]));
            blocks.extend((0..counts[id]).map(|piece| Block::Piece(id, piece)));
            directions.push(has_direction.then(|| blocks.push(Block::Direction)));
        }
        let mut carries: Vec<VariableId> = variables.indices().filter(|&id| variables[id].initial.is_some()).collect();
        carries.sort_by_key(|&id| (variables[id].owner, variables[id].role != Role::Status));
        let mut carry_places = index_vec::index_vec![None; variables.len()];
        carries.iter().enumerate().for_each(|(place, &id)| carry_places[id] = Some(place));
        let mut layout = Self {
            model,
            blocks,
            carries,
            pairs: Vec::new(),
            statuses: Vec::new(),
            switched: Vec::new(),
            pooled_loads,
            served: Vec::new(),
            pieces,
            carry_places,
            directions,
        };
        for one_way in with_binary() {
            let [first, second] = [one_way.first, one_way.second].map(|side| layout.block(side));
            let is_storage = variables[one_way.first].role == Role::Throughput;
            let binary = layout.directions[one_way.second];
            layout.pairs.extend(binary.map(|binary| Pair { first, second, binary, is_storage }));
        }
        for (id, variable) in variables.iter_enumerated() {
            match variable.role {
                Role::Status => layout.statuses.push(layout.block(id)),
                Role::Demand(_) => layout.served.extend(layout.pieces(id)),
                _ => {}
            }
            if let Some(Running::Decided(status)) = model.curve_of(id).map(|curve| curve.running) {
                let status = layout.block(status);
                layout.switched.extend(layout.pieces(id).map(|piece| (piece, status)));
            }
        }
        layout
    }

    /// Steps that nothing couples are solved apart, a batch at a time, so that their numbers stay in the cache.
    pub fn most_steps_at_once(&self) -> usize {
        const BATCH: usize = 48;
        if self.couples_steps() { usize::MAX } else { BATCH }
    }

    pub fn couples_steps(&self) -> bool {
        !self.carries.is_empty() || self.model.terms().any(|term| !matches!(term.steps, Steps::Now))
    }

    pub fn columns(&self, steps: usize) -> Columns {
        Columns { steps, blocks: self.blocks.len(), carries: self.carries.len() }
    }

    /// If a variable stands for a pool of loads.
    pub fn pool(&self, variable: VariableId) -> Option<(&PooledLoads<'a>, &'a LoadPool)> {
        Some((self.pooled_loads.as_ref()?, self.model.load_pool(variable)?))
    }

    /// Of its first piece.
    pub fn block(&self, variable: VariableId) -> BlockId {
        self.pieces[variable].0
    }

    pub fn pieces(&self, variable: VariableId) -> impl Iterator<Item = BlockId> + use<> {
        let (first, count) = self.pieces[variable];
        (0..count).map(move |piece| first + piece)
    }

    /// Its place among the carries.
    pub fn carry_place(&self, variable: VariableId) -> usize {
        self.carry_places[variable].expect("a variable that a rule looks back at is declared with its initial value")
    }

    /// The binary of the pair whose second this is, if it has one.
    pub fn direction(&self, second: VariableId) -> Option<BlockId> {
        self.directions[second]
    }

    pub fn variable(&self, block: BlockId) -> Option<&'a Variable> {
        match self.blocks[block] {
            Block::Piece(variable, _) => Some(&self.model.variables[variable]),
            Block::Direction => None,
        }
    }

    pub fn role(&self, block: BlockId) -> Option<Role> {
        self.variable(block).map(|variable| variable.role)
    }

    pub fn injections(&self, block: BlockId) -> &'a [Injection] {
        self.variable(block).map_or(&[], |variable| &variable.injections)
    }

    /// For a column of served load: its bus, and its offset.
    pub fn load_at(&self, columns: Columns, column: usize) -> Option<(usize, usize)> {
        let (block, offset) = columns.locate(column)?;
        matches!(self.role(block)?, Role::Demand(_)).then(|| (self.injections(block)[0].bus, offset))
    }

    /// The blocks of served load.
    pub fn served(&self) -> impl Iterator<Item = BlockId> + '_ {
        self.served.iter().copied()
    }

    pub fn has_commitment(&self) -> bool {
        !self.statuses.is_empty()
    }

    /// The columns that say whether a committed unit is on.
    pub fn commitment(&self, columns: Columns) -> impl Iterator<Item = usize> + '_ {
        self.statuses.iter().flat_map(move |&block| columns.of(block))
    }

    /// For each piece of a committed unit in each step: its column, and that of the unit's status.
    pub fn committed_pieces(&self, columns: Columns) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.switched.iter().flat_map(move |&(piece, status)| columns.of(piece).zip(columns.of(status)))
    }

    /// Each pair in each step, by column.
    pub fn pair_columns(&self, columns: Columns) -> impl Iterator<Item = Pair> + '_ {
        self.pairs.iter().flat_map(move |pair| {
            (0..columns.steps).map(move |offset| Pair {
                first: columns.at(pair.first, offset),
                second: columns.at(pair.second, offset),
                binary: columns.at(pair.binary, offset),
                is_storage: pair.is_storage,
            })
        })
    }
}
