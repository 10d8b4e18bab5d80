//! The tables of plant, loads, links and markets.

use super::Builder;

use crate::scenario::curve::Curve;
use crate::scenario::fields::Fields;
use crate::scenario::keys::Range;
use crate::scenario::system::{
    Converter, Generator, Link, Load, LoadOrigin, Market, Outages, Renewable, Resource, Segment, Site, Storage,
};

impl Builder<'_> {
    pub(super) fn elements(&mut self, root: &Fields) {
        for table in ["solar", "wind", "generator", "storage", "load", "link", "converter", "market"] {
            root.named(table)
                .iter()
                .filter(|(_, fields)| fields.node.table().is_some())
                .for_each(|(_, fields)| self.element(table, fields));
        }
    }

    pub(super) fn element(&mut self, table: &str, fields: &Fields) {
        match table {
            "wind" => self.wind(fields),
            "solar" => self.solar(fields),
            "generator" => self.generator(fields),
            "storage" => self.storage(fields),
            "load" => self.load(fields),
            "link" => self.link(fields),
            "converter" => self.converter(fields),
            _ => self.market(fields),
        }
    }

    fn site(&mut self, fields: &Fields, key: &str) -> Site {
        let power_factor = fields.number("power_factor");
        let mvar_per_mw = (1.0 - power_factor * power_factor).sqrt() / power_factor;
        Site { path: fields.path.clone(), bus: self.bus(fields, key).unwrap_or(0), mvar_per_mw }
    }

    fn outages(&mut self, fields: &Fields) -> Option<Outages> {
        match (fields.optional("mttf_h"), fields.optional("mttr_h")) {
            (Some(mttf_h), Some(mttr_h)) => return (mttr_h > 0.0).then_some(Outages { mttf_h, mttr_h }),
            (Some(_), None) => {
                self.refuse(fields.problem("mttf_h", format!("`{}.mttf_h` needs `mttr_h` beside it", fields.path)))
            }
            (None, Some(_)) => {
                self.refuse(fields.problem("mttr_h", format!("`{}.mttr_h` needs `mttf_h` beside it", fields.path)))
            }
            (None, None) => {}
        }
        self.imposed_outages
    }

    /// Refuses `low` above `high`, or equal to it if `strictly`.
    pub(super) fn check_order(&mut self, fields: &Fields, low: &str, high: &str, strictly: bool) {
        let (a, b) = (fields.number(low), fields.number(high));
        if a > b || (strictly && a == b) {
            let relation = if strictly { "below" } else { "at most" };
            self.refuse(
                fields.problem(low, format!("`{}.{low}` must be {relation} `{high}`, {b}, found {a}", fields.path)),
            );
        }
    }

    fn renewable(&mut self, fields: &Fields, capacity_mw: f64, resource: Resource) {
        let (site, spill_cost, outages) =
            (self.site(fields, "bus"), self.series(fields, "spill_cost"), self.outages(fields));
        self.system.renewables.push(Renewable { site, capacity_mw, resource, spill_cost, outages });
    }

    fn wind(&mut self, fields: &Fields) {
        let first_use = self.uses.len();
        let speed = self.scaled_amounts(fields, "speed", "speed_factor");
        let curve =
            fields.table("curve").and_then(|curve| self.curve(&curve)).unwrap_or_else(|| Curve::cubic(0.0, 1.0, 2.0));
        self.warn_if_the_curve_is_in_another_unit(fields, first_use, &speed, &curve);
        self.renewable(fields, fields.number("capacity_mw"), Resource::Wind { speed, curve });
    }

    fn solar(&mut self, fields: &Fields) {
        let capacity_mw = match ["capacity_mw", "area_m2", "efficiency"].map(|key| fields.optional(key)) {
            [Some(capacity_mw), None, None] => capacity_mw,
            // At 1000 W/m².
            [None, Some(area_m2), Some(efficiency)] => area_m2 * efficiency / 1000.0,
            _ => {
                self.refuse(fields.problem(
                    "capacity_mw",
                    format!("`{}` needs either `capacity_mw`, or `area_m2` and `efficiency`", fields.path),
                ));
                f64::NAN
            }
        };
        let irradiance = self.amounts(fields, "irradiance");
        let temperature_c = self.series_in(fields, "temperature_c", Range::between(-100.0, 150.0));
        self.renewable(fields, capacity_mw, Resource::Sun { irradiance, temperature_c });
    }

    fn generator(&mut self, fields: &Fields) {
        self.check_order(fields, "min_mw", "capacity_mw", false);
        let count = fields.whole("count").unwrap_or(1) as usize;
        let (min_mw, startup_cost, initially_on) =
            (fields.number("min_mw"), fields.number("startup_cost"), fields.flag("initially_on"));
        let outages = self.outages(fields);
        // A unit that can idle for free, and need never start, gains nothing by switching off.
        let committed =
            !fields.flag("must_run") && (min_mw > 0.0 || (startup_cost > 0.0 && (!initially_on || outages.is_some())));
        let generator = Generator {
            site: self.site(fields, "bus"),
            units: 0..count,
            min_mw,
            segments: vec![Segment { max_mw: fields.number("capacity_mw"), cost: self.series(fields, "cost") }],
            no_load_cost: 0.0,
            startup_cost,
            shutdown_cost: 0.0,
            initially_on,
            committed,
            min_up_h: fields.number("min_up_h"),
            min_down_h: fields.number("min_down_h"),
            ramp_mw_per_h: fields.optional("ramp_mw_per_h"),
            outages,
            case: None,
        };
        if committed || generator.ramp_mw_per_h.is_some() {
            self.system
                .generators
                .extend((0..count).map(|unit| Generator { units: unit..unit + 1, ..generator.clone() }));
        } else {
            self.system.generators.push(generator);
        }
    }

    fn storage(&mut self, fields: &Fields) {
        self.check_order(fields, "initial_mwh", "energy_mwh", false);
        let storage = Storage {
            site: self.site(fields, "bus"),
            energy_mwh: fields.number("energy_mwh"),
            charge_mw: fields.optional("charge_mw").unwrap_or(f64::INFINITY),
            discharge_mw: fields.optional("discharge_mw").unwrap_or(f64::INFINITY),
            charge_efficiency: fields.number("charge_efficiency"),
            discharge_efficiency: fields.number("discharge_efficiency"),
            initial_mwh: fields.number("initial_mwh"),
            ends_at_initial: fields.text("final") == Some("initial"),
            holding_cost: self.series(fields, "holding_cost"),
            per_period: fields.text("accounting") == Some("per-period"),
        };
        self.system.storages.push(storage);
    }

    fn load(&mut self, fields: &Fields) {
        let load = Load {
            site: self.site(fields, "bus"),
            demand_mw: self.scaled_amounts(fields, "demand_mw", "factor"),
            price: self.series(fields, "price"),
            shortage_cost: self.amounts(fields, "shortage_cost"),
            origin: LoadOrigin::Table,
        };
        self.system.loads.push(load);
    }

    fn link(&mut self, fields: &Fields) {
        let (from, to) = (self.bus(fields, "from"), self.bus(fields, "to"));
        if let Some((from, to)) = from.zip(to) {
            let [sent, received] = [from, to].map(|bus| self.system.buses[bus].carrier.clone());
            if from == to {
                self.refuse(fields.problem("to", format!("`{}` joins a bus to itself", fields.path)));
            } else if sent != received {
                self.refuse(
                    fields
                        .problem("to", format!("`{}` joins {sent} to {received}", fields.path))
                        .with_help("a `[converter]` changes the carrier"),
                );
            }
        }
        let link = Link {
            path: fields.path.clone(),
            from: from.unwrap_or(0),
            to: to.unwrap_or(0),
            capacity_mw: self.amounts(fields, "capacity_mw"),
            two_way: fields.flag("two_way"),
            efficiency: fields.number("efficiency"),
            outages: self.outages(fields),
        };
        self.system.links.push(link);
    }

    fn converter(&mut self, fields: &Fields) {
        let mut outputs = Vec::new();
        for (name, output) in fields.named("outputs") {
            let place = |message| output.problem("", message).with_key(&output.path);
            if fields.text("input") == Some(name) {
                self.refuse(place(format!("`{}` delivers to the bus it draws from", fields.path)));
            }
            outputs.extend(self.find_bus(name, place).zip(output.node.number()));
        }
        if fields.table("outputs").is_some() && fields.named("outputs").is_empty() {
            self.refuse(fields.problem("outputs", format!("`{}.outputs` must name one or more buses", fields.path)));
        }
        let converter = Converter {
            site: self.site(fields, "input"),
            capacity_mw: fields.number("capacity_mw"),
            outputs,
            cost: self.series(fields, "cost"),
        };
        self.system.converters.push(converter);
    }

    fn market(&mut self, fields: &Fields) {
        for (price, limit) in [("buy_price", "buy_mw"), ("sell_price", "sell_mw")] {
            if fields.has(price) && !fields.has(limit) {
                self.warn(format!("`{}.{price}` does nothing without `{limit}`", fields.path));
            }
        }
        let market = Market {
            site: self.site(fields, "bus"),
            buy_mw: self.amounts(fields, "buy_mw"),
            sell_mw: self.amounts(fields, "sell_mw"),
            buy_price: self.series(fields, "buy_price"),
            sell_price: self.series(fields, "sell_price"),
        };
        self.system.markets.push(market);
    }
}
