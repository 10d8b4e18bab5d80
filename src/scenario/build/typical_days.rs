//! Warnings for weighted steps whose periods may not be what the user meant.

use super::Builder;
use crate::scenario::System;
use crate::scenario::fields::Fields;

/// The first element that carries a state from one step to the next.
fn stateful(system: &System) -> Option<String> {
    let storage = system.storages.iter().find(|storage| storage.energy_mwh > 0.0).map(|storage| &storage.site);
    let generator = system.generators.iter().find(|generator| {
        let switches_at_a_price = generator.startup_cost > 0.0 || generator.shutdown_cost > 0.0;
        let is_held = generator.min_up_h > 0.0 || generator.min_down_h > 0.0;
        generator.ramp_mw_per_h.is_some() || switches_at_a_price || (generator.committed && is_held)
    });
    storage.or(generator.map(|generator| &generator.site)).map(|site| site.path.clone())
}

impl Builder<'_> {
    pub(super) fn warn_of_typical_days(&mut self, root: &Fields) {
        let with_options = self.plan.as_ref().filter(|_| self.problems.is_empty());
        let with_options = with_options.map(|plan| plan.with_every_option(&self.system));
        let Some(path) = stateful(with_options.as_ref().unwrap_or(&self.system)) else { return };
        let time = &self.system.time;
        let has_periods = root.table("time").is_some_and(|fields| fields.has("periods"));
        if let Some(step) = time.joined_at.first() {
            self.warn(format!(
                "`time.weight` changes at step {step}, and in format 1 `{path}` carries its state across, which can \
                 hide or invent lost load: set `time.periods`, or `format = 2`, to keep typical days apart"
            ));
        } else if !has_periods && time.periods.len() > 1 && time.periods.len() == time.steps() {
            self.warn(format!(
                "`time.weight` changes in every step, so each is a period of its own, and `{path}` starts afresh in \
                 each: set `time.periods` to say which steps belong together"
            ));
        }
    }
}
