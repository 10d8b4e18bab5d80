//! Newton-Raphson with generators' reactive limits.
//!
//! A PV bus that needs more reactive power than its units have stays at their limit, and lets its voltage go. Other
//! buses reaching their limits can then push that voltage back across its setpoint, and the bus holds it again.

use faer::c64;

use super::TOLERANCE;
use super::network::Network;
use super::newton::{Newton, Step};
use crate::formats::matpower::BusKind;

/// Switching every bus at once is quick, but can go round in circles. After this many rounds without a new low in the
/// number that should switch, only the first of them does: Júdice and Pires's block pivoting.
const PATIENCE: usize = 3;
/// Past collapse, no choice of limits agrees with its own voltages, and a bus would switch back and forth for ever.
const MOST_ROUNDS: usize = 200;

#[derive(Clone, Copy, PartialEq)]
enum Control {
    HoldsVoltage,
    AtLeast,
    AtMost,
}

struct Regulator {
    /// Its place among the network's regulators.
    at: usize,
    bus: usize,
    setpoint_pu: f64,
    least: f64,
    most: f64,
    control: Control,
}

impl Regulator {
    /// What it should do, given the solution `voltages` of what it does now.
    fn wanted(&self, network: &Network, step: &Step, voltages: &[c64]) -> Control {
        let needed = network.power_at(self.bus, voltages).im - step.power[self.bus].im;
        let above_setpoint = voltages[self.bus].norm() - self.setpoint_pu;
        match self.control {
            Control::HoldsVoltage if needed < self.least - TOLERANCE => Control::AtLeast,
            Control::HoldsVoltage if needed > self.most + TOLERANCE => Control::AtMost,
            Control::AtLeast if above_setpoint < -TOLERANCE => Control::HoldsVoltage,
            Control::AtMost if above_setpoint > TOLERANCE => Control::HoldsVoltage,
            control => control,
        }
    }
}

/// Says whether `newton`'s voltages now solve the step.
pub fn solve(newton: &mut Newton, network: &Network, step: &Step) -> bool {
    if !newton.solve(step, &network.typical_voltages) {
        return false;
    }
    let regulator = |at: usize| {
        let ((bus, setpoint_pu), (least, most)) = (network.regulators[at], step.regulation[at]?);
        // One that has taken over an island is its slack, which is not limited.
        let regulator = Regulator { at, bus, setpoint_pu, least, most, control: Control::HoldsVoltage };
        (network.case.buses[bus].kind != BusKind::Slack).then_some(regulator)
    };
    let mut regulators: Vec<Regulator> = (0..network.regulators.len()).filter_map(regulator).collect();
    let (mut fewest, mut rounds_in_vain) = (usize::MAX, 0);
    for _ in 0..MOST_ROUNDS {
        let wanted = regulators.iter().map(|regulator| regulator.wanted(network, step, &newton.voltages));
        let mut switches: Vec<(usize, Control)> =
            wanted.enumerate().filter(|&(at, control)| control != regulators[at].control).collect();
        if switches.is_empty() {
            return true;
        }
        rounds_in_vain = if switches.len() < fewest { 0 } else { rounds_in_vain + 1 };
        fewest = fewest.min(switches.len());
        if rounds_in_vain > PATIENCE {
            switches.truncate(1);
        }
        // With one switch a round, each bus has had several chances by now.
        if rounds_in_vain > PATIENCE + 4 * regulators.len() {
            return false;
        }
        switches.into_iter().for_each(|(at, control)| regulators[at].control = control);
        let start = newton.voltages.clone();
        if newton.solve(&at_limits(step, &regulators), &start) {
            continue;
        }
        // The voltage has collapsed, so the units that absorb all they can would by now be supporting it.
        let absorbing = regulators.iter_mut().filter(|regulator| regulator.control == Control::AtLeast);
        let returned = absorbing.map(|regulator| regulator.control = Control::HoldsVoltage).count();
        if returned == 0 || !newton.solve(&at_limits(step, &regulators), &start) {
            return false;
        }
    }
    false
}

/// `step`, with each regulator that is at a limit as a PQ bus.
fn at_limits(step: &Step, regulators: &[Regulator]) -> Step {
    let mut step = step.clone();
    for regulator in regulators {
        step.power[regulator.bus].im += match regulator.control {
            Control::HoldsVoltage => continue,
            Control::AtLeast => regulator.least,
            Control::AtMost => regulator.most,
        };
        step.regulation[regulator.at] = None;
    }
    step
}
