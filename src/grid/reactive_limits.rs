//! Newton-Raphson with generators' reactive limits.
//!
//! A PV bus that needs more reactive power than its units have stays at their limit, and lets its voltage go. Other
//! buses reaching their limits can then push that voltage back across its setpoint, and the bus holds it again.

use faer::c64;

use super::TOLERANCE;
use super::network::Network;
use super::newton::{Newton, Step};

/// Near collapse, a bus can swap between its limit and its setpoint for ever. After this many returns it stays put.
const MOST_RETURNS: u8 = 4;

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
    returns: u8,
}

impl Regulator {
    /// What it should do, given the solution `voltages` of what it does now.
    fn wanted(&self, network: &Network, step: &Step, voltages: &[c64]) -> Control {
        let needed = network.power_at(self.bus, voltages).im - step.power[self.bus].im;
        let above_setpoint = voltages[self.bus].norm() - self.setpoint_pu;
        match self.control {
            Control::HoldsVoltage if needed < self.least - TOLERANCE => Control::AtLeast,
            Control::HoldsVoltage if needed > self.most + TOLERANCE => Control::AtMost,
            Control::AtLeast if above_setpoint < -TOLERANCE && self.may_return() => Control::HoldsVoltage,
            Control::AtMost if above_setpoint > TOLERANCE && self.may_return() => Control::HoldsVoltage,
            control => control,
        }
    }

    fn may_return(&self) -> bool {
        self.returns < MOST_RETURNS
    }

    fn switch_to(&mut self, control: Control) {
        self.returns += u8::from(control == Control::HoldsVoltage);
        self.control = control;
    }
}

/// Says whether `newton`'s voltages now solve the step.
pub fn solve(newton: &mut Newton, network: &Network, step: &Step) -> bool {
    if !newton.solve(step, &network.typical_voltages) {
        return false;
    }
    let regulator = |at: usize| {
        let ((bus, setpoint_pu), (least, most)) = (network.regulators[at], step.regulation[at]?);
        Some(Regulator { at, bus, setpoint_pu, least, most, control: Control::HoldsVoltage, returns: 0 })
    };
    let mut regulators: Vec<Regulator> = (0..network.regulators.len()).filter_map(regulator).collect();
    loop {
        let mut has_changed = false;
        for regulator in &mut regulators {
            let wanted = regulator.wanted(network, step, &newton.voltages);
            if wanted != regulator.control {
                regulator.switch_to(wanted);
                has_changed = true;
            }
        }
        if !has_changed {
            return true;
        }
        let start = newton.voltages.clone();
        if newton.solve(&at_limits(step, &regulators), &start) {
            continue;
        }
        // The voltage has collapsed, so the units that absorb all they can would by now be supporting it.
        let absorbing = regulators.iter_mut().filter(|unit| unit.control == Control::AtLeast && unit.may_return());
        let returned = absorbing.map(|regulator| regulator.switch_to(Control::HoldsVoltage)).count();
        if returned == 0 || !newton.solve(&at_limits(step, &regulators), &start) {
            return false;
        }
    }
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
