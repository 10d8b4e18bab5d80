//! Under `day-ahead`, a forecast can leave output that cannot be turned down with nowhere to go. So that the sample does
//! not fail, each bus that has such output can reject it.

use std::collections::BTreeSet;

use super::network::REJECTED;
use crate::model::{Declaration, Role, Source, Variable};

pub fn declare(model: &mut Declaration) {
    let forced = model.model.variables.iter().filter(|variable| variable.may_be_forced());
    for bus in forced.map(|variable| variable.injections[0].bus).collect::<BTreeSet<_>>() {
        model.begin("outlet", &format!("bus.{}", model.buses[bus].name));
        let outlet = model.add(Variable::new("Outlet", Role::Rejection, 0.0).injects(bus, -1.0, 0.0));
        model.output(REJECTED, Source::Used(outlet), model.layer("rejected", bus, -1.0));
        model.model.outlets.push(outlet);
    }
}
