use super::*;
use crate::dispatch::{Dispatcher, Solver};

/// The 33-bus feeder under sixteen loads, the last beyond its point of collapse. `edit` may add to the case.
fn loaded(edit: impl FnOnce(&mut crate::formats::matpower::Case)) -> System {
    let factors: Vec<f64> = (0..16).map(|step| if step < 15 { 0.2 * f64::from(step) } else { 20.0 }).collect();
    let mut system = crate::scenario::from_text(&format!(
        "time.steps = 16\ngrid = {{ case = 'data/baran_wu_33.m', load_factor = {factors:?} }}\nmarket.supply = {{ bus = 1, buy_mw = 100 }}"
    ));
    let grid = system.grid.as_mut().unwrap();
    edit(std::sync::Arc::make_mut(&mut grid.case));
    grid.ratings.resize(grid.case.branches.len(), None);
    system
}

fn radial_and_meshed() -> [System; 2] {
    let close_a_loop = |case: &mut crate::formats::matpower::Case| {
        let mut tie = case.branches[10].clone();
        (tie.from, tie.to) = (17, 32);
        case.branches.push(tie);
    };
    [loaded(|_| {}), loaded(close_a_loop)]
}

/// Each step's voltages, solved in batches of `width`.
fn voltages(system: &System, width: usize, batch: impl FnOnce(&mut PowerFlow)) -> Vec<Option<Vec<f64>>> {
    let (grid, conditions) = (system.grid.as_ref().unwrap(), Conditions::typical(system));
    let (network, mut dispatcher) = (Network::new(&grid.case), Dispatcher::new(system, Solver::Auto));
    let schedule = dispatcher.solve(&conditions, &mut None::<PowerFlow>).unwrap();
    let mut power_flow = PowerFlow::new(system, grid, &network);
    batch(&mut power_flow);
    let mut steps = Vec::new();
    for first in (0..16).step_by(width) {
        let flows = power_flow.solve(&conditions, schedule, first..(first + width).min(16), None);
        steps.extend(
            (0..flows.steps.len())
                .map(|lane| flows.solved[lane].then(|| flows.voltage_pu.iter().map(|bus| bus.0[lane]).collect())),
        );
    }
    steps
}

#[test]
fn a_steps_result_does_not_depend_on_its_neighbours() {
    for system in radial_and_meshed() {
        let together = voltages(&system, LANES, |_| {});
        assert!(together[..15].iter().all(Option::is_some) && together[15].is_none());
        assert!([1, 3].into_iter().all(|width| voltages(&system, width, |_| {}) == together));
    }
}

#[test]
fn the_sweep_and_the_chord_method_agree_with_full_newton_raphson() {
    for system in radial_and_meshed() {
        let (quick, full) =
            (voltages(&system, LANES, |_| {}), voltages(&system, LANES, |flow| flow.batch = Batch::None));
        let pairs = quick.into_iter().flatten().flatten().zip(full.into_iter().flatten().flatten());
        assert!(pairs.map(|(a, b)| (a - b).abs()).fold(0.0, f64::max) < 1e-9);
    }
}
