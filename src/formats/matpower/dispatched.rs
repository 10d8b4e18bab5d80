//! What must be read differently once a dispatch, and not the case, chooses each generator's output.

use super::case::{BusKind, Case, Generator};

impl Case {
    /// Marks the dispatchable loads, gives each island one slack, and makes the phase shifts fit for a DC flow.
    pub(super) fn prepare_for_dispatch(&mut self) {
        for unit in &mut self.generators {
            unit.load_mvar_per_mw = load_mvar_per_mw(unit, self.buses[unit.bus].kind);
        }
        self.choose_slacks();
        self.keep_one_slack_on_each_island();
        self.unwind_shifts();
    }

    /// Two slacks hold the angle between them, which would fix the power that each gives, whatever the dispatch chose.
    fn keep_one_slack_on_each_island(&mut self) {
        for slacks in self.rival_slacks() {
            self.warnings.push(format!(
                "{} are slack buses of one island: {} stays the slack, and any other is solved as a PV bus",
                self.name_buses(&slacks),
                self.name_buses(&slacks[..1])
            ));
            slacks[1..].iter().for_each(|&bus| self.buses[bus].kind = BusKind::Pv);
        }
    }

    /// Transformers of −30° and 330° can run in parallel, but a DC flow would see 360° round their loop. So whole turns
    /// are taken out of each loop.
    fn unwind_shifts(&mut self) {
        let angles_deg = self.angles_along_forest();
        for branch in &mut self.branches {
            let round_loop = angles_deg[branch.from] - angles_deg[branch.to] - branch.shift_deg;
            branch.shift_deg += 360.0 * (round_loop / 360.0).round();
        }
    }
}

/// MATPOWER writes a dispatchable load as a generator that can only draw power. Its one reactive limit that is not 0
/// sets its power factor. With two, it is a machine that can hold a voltage, unless it is on a PQ bus.
fn load_mvar_per_mw(unit: &Generator, bus: BusKind) -> Option<f64> {
    let as_printed = if unit.output_mw < 0.0 { unit.output_mvar / unit.output_mw } else { 0.0 };
    let ratio = match (unit.min_mvar, unit.max_mvar) {
        (0.0, 0.0) => as_printed,
        (limit, 0.0) | (0.0, limit) if limit.is_finite() && unit.min_mw.is_finite() => limit / unit.min_mw,
        (_, 0.0) | (0.0, _) => as_printed,
        _ if bus == BusKind::Pq => as_printed,
        _ => return None,
    };
    (unit.min_mw < 0.0 && unit.max_mw == 0.0).then_some(ratio)
}
