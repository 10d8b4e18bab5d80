//! The `local` rule: first the least that is shed beyond each node's own deficit, and then pro rata.
//!
//! What a node sheds beyond its deficit is the smaller of its shortage and its export. Where its own supply is fixed,
//! the two move together, so counting the export is exact, and linear. Where a store or a converter can move its
//! supply, it may do better as a node in surplus, which exports freely and has its shortage counted. Such nodes are
//! tried that way too, and the best outcome stands.

use std::collections::BTreeMap;

use super::part::{Column, Part};
use super::{Load, Shortage, pro_rata};
use crate::dispatch::Failure;
use crate::dispatch::layout::BlockId;
use crate::model::Role;

/// Outcomes that differ by less than this share are the same.
const ROUNDING: f64 = 1e-6;

/// One node in one step. Its amounts are in the unit of the step's columns.
#[derive(Default)]
struct Meter {
    /// Before the part moved.
    export: f64,
    unserved: f64,
    /// Its own columns in the part: (place, what one unit of it gives the node, whether it is a load).
    columns: Vec<(usize, f64, bool)>,
}

impl Meter {
    /// Its export and its shortage, as `part` now stands.
    fn read(&self, part: &Part) -> (f64, f64) {
        self.columns.iter().fold((self.export, self.unserved), |(export, unserved), &(place, mw, is_load)| {
            let given = mw * part.columns[place].moved;
            (export + given, unserved + if is_load { given } else { 0.0 })
        })
    }

    fn can_move_supply(&self) -> bool {
        self.columns.iter().any(|&(_, _, is_load)| !is_load)
    }
}

struct Outcome {
    part: Part,
    /// For each meter.
    in_surplus: Vec<bool>,
    /// What is shed beyond the nodes' own deficits, and Σ unserved² / demand.
    aims: [f64; 2],
}

impl Shortage<'_> {
    pub(super) fn share_locally(&self, part: Part, loads: &[Load]) -> Result<Part, Failure> {
        let meters = self.meters(&part);
        let rounding = ROUNDING * loads.iter().map(|load| load.unserved).sum::<f64>();
        let is_better = |new: &Outcome, old: &Outcome| {
            let ([excess, squares], [old_excess, old_squares]) = (new.aims, old.aims);
            excess < old_excess - rounding
                || (excess <= old_excess + rounding && squares < old_squares * (1.0 - ROUNDING))
        };
        let mut best = self.outcome(&part, loads, &meters, vec![false; meters.len()])?;
        loop {
            // Counting a node's export is in nobody's way while it imports, or while it sheds more than it exports.
            let reading = |at: usize| meters[at].read(&best.part);
            let may_gain = |&at: &usize| {
                let (export, unserved) = reading(at);
                meters[at].can_move_supply() && !best.in_surplus[at] && export >= unserved - rounding
            };
            let is_clear = |&at: &usize| reading(at).0 > rounding && reading(at).1 <= rounding;
            let (clear, borderline): (Vec<usize>, Vec<usize>) = (0..meters.len()).filter(may_gain).partition(is_clear);
            let mut better: Option<Outcome> = None;
            // Those that export and shed nothing lose nothing by it, so they go together, and with each of the others.
            for extra in (!clear.is_empty()).then_some(None).into_iter().chain(borderline.into_iter().map(Some)) {
                let mut in_surplus = best.in_surplus.clone();
                clear.iter().chain(&extra).for_each(|&at| in_surplus[at] = true);
                let trial = self.outcome(&part, loads, &meters, in_surplus)?;
                if is_better(&trial, better.as_ref().unwrap_or(&best)) {
                    better = Some(trial);
                }
            }
            match better {
                Some(better) => best = better,
                None => return Ok(best.part),
            }
        }
    }

    /// What one unit of a block gives to each node, unless the block is a link or a branch.
    fn own_supply(&self, block: BlockId, step: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let layout = self.task.layout;
        let is_transfer = matches!(layout.role(block), Some(Role::Transfer | Role::Network));
        layout
            .injections(block)
            .iter()
            .filter(move |_| !is_transfer)
            .map(move |into| (self.node_of(into.bus, step), into.mw))
    }

    /// One for each node and step that the part can move, and that is short or could be.
    fn meters(&self, part: &Part) -> Vec<Meter> {
        let (layout, program) = (self.task.layout, self.task.program);
        let is_served = |block| matches!(layout.role(block), Some(Role::Demand(_)));
        // By step: the unit of its columns, and its meters by node.
        let mut by_step: BTreeMap<usize, (f64, BTreeMap<usize, Meter>)> = BTreeMap::new();
        for (place, column) in part.columns.iter().enumerate() {
            let Some((at, unit)) = column.source else { continue };
            let Some((block, step)) = program.columns.locate(at) else { continue };
            for (node, mw) in self.own_supply(block, step) {
                let (_, meters) = by_step.entry(step).or_insert((unit, BTreeMap::new()));
                meters.entry(node).or_default().columns.push((place, mw, is_served(block)));
            }
        }
        for (&step, (unit, meters)) in &mut by_step {
            for block in layout.blocks.indices() {
                let at = program.columns.at(block, step);
                for (node, mw) in self.own_supply(block, step) {
                    let Some(meter) = meters.get_mut(&node) else { continue };
                    meter.export += mw * self.start[at] * *unit;
                    meter.unserved += if is_served(block) { (program.upper[at] - self.start[at]) * *unit } else { 0.0 };
                }
            }
        }
        let meters = by_step.into_values().flat_map(|(_, meters)| meters.into_values());
        meters.filter(|meter| meter.unserved > 1e-9 || meter.columns.iter().any(|&(_, _, is_load)| is_load)).collect()
    }

    fn outcome(
        &self,
        part: &Part,
        loads: &[Load],
        meters: &[Meter],
        in_surplus: Vec<bool>,
    ) -> Result<Outcome, Failure> {
        let (mut part, mut cost) = (part.clone(), vec![0.0; part.columns.len()]);
        for (meter, &is_in_surplus) in meters.iter().zip(&in_surplus) {
            if is_in_surplus {
                meter.columns.iter().filter(|column| column.2).for_each(|&(place, mw, _)| cost[place] = mw);
            } else {
                add_export_and_import(&mut part, meter);
                cost.extend([1.0, 0.0]);
            }
        }
        part.minimise(&cost, &self.task.system.settings)?;
        pro_rata::level(&mut part, loads, self.task.system)?;
        let excess =
            meters.iter().map(|meter| meter.read(&part)).map(|(export, unserved)| export.min(unserved).max(0.0));
        let squares = loads.iter().map(|load| load.unserved_in(&part).powi(2) / load.demand);
        let aims = [excess.sum(), squares.sum()];
        Ok(Outcome { part, in_surplus, aims })
    }
}

/// Gives the meter's columns a balance of their own, with a column for the export and one for the import. In a flow,
/// their arcs end at this balance instead of the network's, and those two columns join it to the network.
fn add_export_and_import(part: &mut Part, meter: &Meter) {
    let (own_row, mut network_row, is_flow) = (part.add_row(), None, part.is_flow());
    let span =
        |&(place, mw, _): &(usize, f64, bool)| mw.abs() * (part.columns[place].room.1 - part.columns[place].room.0);
    // More than the export can ever change by.
    let most = 1.0 + meter.columns.iter().map(span).sum::<f64>();
    for &(place, mw, _) in &meter.columns {
        let column = &mut part.columns[place];
        if let Some(end) = column.entries.iter().position(|entry| is_flow && entry.1 == mw) {
            network_row = Some(column.entries.remove(end).0);
        }
        column.add_entry(own_row, mw);
    }
    for sign in [1.0, -1.0] {
        let entries = [(own_row, -sign)].into_iter().chain(network_row.map(|row| (row, sign))).collect();
        part.columns.push(Column::new(None, (-(sign * meter.export).max(0.0), most), entries));
    }
}
