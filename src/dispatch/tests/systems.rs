//! Seeded random systems. Their numbers are few and round, so that equal costs and zero capacities are common.

use std::fmt::Write;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Family {
    /// One node, and nothing that couples steps.
    Stack,
    /// Lossless links and storage.
    Flow,
    /// Also losses and converters.
    Lossy,
    /// Also commitment and ramps.
    Committed,
}

struct Maker {
    random: Xoshiro256PlusPlus,
    family: Family,
    steps: usize,
    buses: usize,
}

impl Maker {
    fn pick<T: Copy>(&mut self, values: &[T]) -> T {
        *values.choose(&mut self.random).unwrap()
    }

    /// One of `values`, or a list of them.
    fn series(&mut self, values: &[f64]) -> String {
        let length = self.pick(&[1, 1, self.steps]);
        format!("{:?}", (0..length).map(|_| self.pick(values)).collect::<Vec<_>>())
    }

    fn bus(&mut self) -> usize {
        self.random.random_range(0..self.buses)
    }

    fn efficiency(&mut self) -> f64 {
        if self.family >= Family::Lossy { self.pick(&[1.0, 0.95, 0.8]) } else { 1.0 }
    }

    fn outages(&mut self) -> &'static str {
        self.pick(&["", "", "", ", mttf_h = 6, mttr_h = 2"])
    }

    fn generator(&mut self) -> String {
        let capacity = self.pick(&[0.0, 10.0, 20.0, 35.0]);
        let mut keys = format!(
            "capacity_mw = {capacity}, cost = {}, count = {}{}",
            self.series(&[-5.0, 0.0, 20.0, 20.0, 60.0]),
            self.pick(&[1, 1, 2]),
            self.outages()
        );
        if self.family == Family::Committed {
            let (min_mw, startup, on) =
                (capacity * self.pick(&[0.0, 0.3, 0.6]), self.pick(&[0, 40, 300]), self.pick(&[true, false]));
            let (up, down, ramp) =
                (self.pick(&[0, 2, 3]), self.pick(&[0, 2]), self.pick(&["", "", ", ramp_mw_per_h = 6"]));
            write!(keys, ", min_mw = {min_mw}, startup_cost = {startup}, initially_on = {on}, min_up_h = {up}, min_down_h = {down}{ramp}").unwrap();
        } else if self.random.random_bool(0.15) {
            write!(keys, ", must_run = true, min_mw = {}", capacity * 0.1).unwrap();
        }
        keys
    }

    fn storage(&mut self, accounting: &str) -> String {
        let energy = self.pick(&[0.0, 10.0, 30.0]);
        let rates = self.pick(&["", ", charge_mw = 5, discharge_mw = 8"]);
        format!(
            "energy_mwh = {energy}, initial_mwh = {}, charge_efficiency = {}, discharge_efficiency = {}, final = \
             {:?}, holding_cost = {}, accounting = {accounting:?}{rates}",
            energy * self.pick(&[0.0, 0.5, 1.0]),
            self.efficiency(),
            self.efficiency(),
            self.pick(&["free", "initial"]),
            self.series(&[0.0, 0.0, 1.0]),
        )
    }
}

pub fn scenario(family: Family, seed: u64) -> String {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (steps, buses) =
        (random.random_range(1..=6), if family == Family::Stack { 1 } else { random.random_range(1..=4) });
    let mut make = Maker { random, family, steps, buses };
    let rolling = if family <= Family::Flow { make.pick(&["", "", ", window = 3, keep = 2"]) } else { "" };
    let mut text = format!(
        "time = {{ steps = {steps}, step_hours = {}{rolling} }}\ncampaign.mip_gap = 0\n\
         random.gust = {{ distribution = 'weibull', shape = 2, scale = 9 }}\n\
         random.level = {{ distribution = 'levels', values = [0.5, 1, 1.5], probabilities = [0.25, 0.5, 0.25], per = 'step' }}\n",
        make.series(&[0.5, 1.0, 1.0, 3.0])
    );
    (0..buses).for_each(|bus| writeln!(text, "bus.{bus} = {{}}").unwrap());
    let accounting = make.pick(&["energy", "energy", "per-period"]);
    for (table, most) in
        [("wind", 2), ("generator", 3), ("load", 3), ("market", 1), ("storage", 2), ("link", 4), ("converter", 1)]
    {
        for name in 0..make.random.random_range(
            usize::from(table == "load" || (family == Family::Lossy && ["wind", "storage"].contains(&table)))..=most,
        ) {
            let (bus, other) = (make.bus(), make.bus());
            let keys = match table {
                "wind" => format!(
                    "bus = {bus}, capacity_mw = {}, speed = 'gust', curve = {{ kind = 'linear', cut_in = 3, rated = \
                     10, cut_out = 25 }}, spill_cost = {}{}",
                    make.pick(&[20, 60]),
                    make.series(&[0.0, 15.0, 15.0]),
                    make.outages()
                ),
                "generator" => format!("bus = {bus}, {}", make.generator()),
                "load" => format!(
                    "bus = {bus}, demand_mw = {}, factor = 'level', price = {}, shortage_cost = {}",
                    make.series(&[0.0, 10.0, 20.0, 40.0]),
                    make.series(&[0.0, 50.0, 50.0]),
                    make.pick(&[10, 100, 100])
                ),
                "market" => format!(
                    "bus = {bus}, buy_mw = {}, sell_mw = {}, buy_price = {}, sell_price = {}",
                    make.pick(&[0, 15]),
                    make.pick(&[0, 15]),
                    make.series(&[-10.0, 0.0, 20.0, 60.0]),
                    make.series(&[-10.0, 0.0, 20.0])
                ),
                "storage" if family > Family::Stack => format!("bus = {bus}, {}", make.storage(accounting)),
                "link" if bus != other => format!(
                    "from = {bus}, to = {other}, capacity_mw = {{ product = [{}, {}] }}, two_way = {}, efficiency = \
                     {}{}",
                    make.series(&[0.0, 10.0, 30.0]),
                    make.pick(&["1", "1", "'level'"]),
                    make.pick(&[true, false]),
                    make.efficiency(),
                    make.outages()
                ),
                "converter" if bus != other && family >= Family::Lossy => {
                    format!("input = {bus}, capacity_mw = 10, outputs = {{ {other} = 0.5 }}, cost = 3")
                }
                _ => continue,
            };
            writeln!(text, "{table}.n{name} = {{ {keys} }}").unwrap();
        }
    }
    text
}
