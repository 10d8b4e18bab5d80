//! The least Σ unserved² / demand within a part, by linear programs alone.
//!
//! Equal shares of demand are tried first, and are the answer unless the network is in the way. If it is, each load's
//! term is cut into straight pieces about where the load stands, and the pieces are made ever finer as it settles.

use super::Load;
use super::part::Part;
use crate::dispatch::Failure;
use crate::input::NetworkModel;
use crate::scenario::System;

/// On each side of where a load stands.
const PIECES: usize = 6;
const MOST_ROUNDS: usize = 200;
/// In one round, nothing moves further than this many times the pieces. Bounds far beyond would swamp their digits.
const FURTHEST: f64 = 1e5;
/// The steepest piece's cost: large, so that an LP's tolerance on costs still tells the narrowest pieces apart.
const SLOPE: f64 = 1e4;

/// Moves `part` to the optimum, and fixes its loads there.
pub fn level(part: &mut Part, loads: &[Load], system: &System) -> Result<(), Failure> {
    if !try_equal_shares(part, loads, system)? {
        settle(part, loads, system)?;
    }
    loads.iter().for_each(|load| part.columns[load.place].fix());
    Ok(())
}

/// Says whether the network allows them. Each step keeps its own total.
fn try_equal_shares(part: &mut Part, loads: &[Load], system: &System) -> Result<bool, Failure> {
    let mut room: Vec<(f64, f64)> = part.columns.iter().map(|column| column.room).collect();
    let mut free: Vec<&Load> = loads.iter().filter(|load| room[load.place].0 < room[load.place].1).collect();
    free.sort_by_key(|load| load.step);
    for loads in free.chunk_by(|a, b| a.step == b.step) {
        let share = loads.iter().map(|load| load.unserved_in(part)).sum::<f64>()
            / loads.iter().map(|load| load.demand).sum::<f64>();
        for load in loads {
            // A free load can take any share, since objectives narrow a column only by fixing it.
            let served_more = load.unserved_in(part) - share * load.demand;
            room[load.place] = (served_more, served_more);
        }
    }
    match part.solver(&[], &system.settings)?.solve(&room, part.unit(), &vec![0.0; room.len()], 0.5) {
        Ok(moves) => part.columns.iter_mut().zip(moves).for_each(|(column, by)| column.shift(by)),
        Err(Failure::Timeout) => return Err(Failure::Timeout),
        Err(_) => return Ok(false),
    }
    Ok(true)
}

/// The narrowest piece, as a share of the part's shortage.
fn precision(part: &Part, system: &System) -> f64 {
    match system.network_model() {
        _ if part.is_flow() => 1e-11,
        NetworkModel::Unconstrained | NetworkModel::Zonal => 1e-8,
        NetworkModel::Dc | NetworkModel::DistFlow => 1e-6,
    }
}

fn settle(part: &mut Part, loads: &[Load], system: &System) -> Result<(), Failure> {
    let copies: Vec<usize> = loads.iter().flat_map(|load| [load.place; 2 * PIECES]).collect();
    let mut solver = part.solver(&copies, &system.settings)?;
    let share = |part: &Part, load: &Load| load.unserved_in(part) / load.demand;
    let total_demand: f64 = loads.iter().map(|load| load.demand).sum();
    let mean_share = loads.iter().map(|load| load.unserved_in(part)).sum::<f64>() / total_demand;
    let narrowest = precision(part, system) * mean_share;
    // As a share of each load's demand. The first round's are the narrowest, to see whether any load should move at
    // all.
    let mut width = narrowest;
    for round in 0..MOST_ROUNDS {
        let largest_share = loads.iter().map(|load| share(part, load)).fold(0.0, f64::max);
        let unit = width * total_demand;
        let within_reach = |(least, most): (f64, f64)| (least.max(-FURTHEST * unit), most.min(FURTHEST * unit));
        let mut room: Vec<(f64, f64)> = part.columns.iter().map(|column| within_reach(column.room)).collect();
        let mut cost = vec![0.0; room.len()];
        for load in loads {
            let (least, most) = std::mem::take(&mut room[load.place]);
            for (direction, limit) in [(1.0, most), (-1.0, -least)] {
                for piece in 0..PIECES {
                    let [near, far] = [piece, piece + 1].map(|edge| (edge as f64 * width * load.demand).min(limit));
                    room.push(if direction > 0.0 { (0.0, far - near) } else { (near - far, 0.0) });
                    // Serving one more MW lowers the sum by twice the share that is unserved.
                    let midway_share = share(part, load) - direction * (near + far) / 2.0 / load.demand;
                    cost.push(-SLOPE * midway_share / largest_share);
                }
            }
        }
        let moves = solver.solve(&room, unit, &cost, 1e-14 * SLOPE)?;
        let (own, pieces) = moves.split_at(part.columns.len());
        part.columns.iter_mut().zip(own).for_each(|(column, &by)| column.shift(by));
        let mut furthest: f64 = 0.0;
        for (load, pieces) in loads.iter().zip(pieces.chunks(2 * PIECES)) {
            let by: f64 = pieces.iter().sum();
            part.columns[load.place].shift(by);
            furthest = furthest.max(by.abs() / load.demand / width);
        }
        let is_hemmed_in = furthest > PIECES as f64 - 0.5;
        width = match (round, is_hemmed_in) {
            (0, true) => largest_share / PIECES as f64,
            (0, false) => return Ok(()),
            _ if width <= narrowest => return Ok(()),
            (_, true) => width,
            (_, false) => (width / 4.0).max(narrowest),
        };
    }
    Err(Failure::Solver)
}
