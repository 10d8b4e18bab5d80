//! Trade with the world outside. A market is one meter: it never buys and sells in the same step.

use std::sync::Arc;

use super::kind::{Capacity, Element, Kind, KindTable, Origin, Reading};
use super::site::{ON_BUS, PLANT, Site, co2};
use crate::formats::matpower::BusKind;
use crate::input::keys::Kind::Table;
use crate::input::keys::{AMOUNTS, Key, PRICES, ZERO, key};
use crate::input::{Fields, Series, Time, common_period};
use crate::model::{Declaration, Metric, Model, OnGrid, Quantity, Role, Source, Variable, VoltageSource};

pub const KIND: Kind = Kind {
    noun: Some("market"),
    origin: Origin::Table(KindTable {
        name: "market",
        doc: "Trade with the world outside.",
        keys: Table(&[ON_BUS, KEYS, PLANT]),
        is_buildable: false,
        read,
    }),
};

const KEYS: &[Key] = &[
    key("buy_mw", AMOUNTS, ZERO, "The most that can be bought."),
    key("sell_mw", AMOUNTS, ZERO, "The most that can be sold.").set_aside_by_adequacy(),
    key("buy_price", PRICES, ZERO, "Per MWh bought.").set_aside_by_adequacy(),
    key("sell_price", PRICES, ZERO, "Per MWh sold.").set_aside_by_adequacy(),
    co2("Tonnes for each MWh bought."),
];

const BOUGHT: Quantity = Quantity::new("buy_mw", "bought");
const SOLD: Quantity = Quantity::new("sell_mw", "sold");

#[derive(Clone, Debug)]
pub struct Market {
    pub site: Site,
    /// The limit is the sum of these. There are several only for the surplus of areas that are scaled apart.
    pub buy_mw: Vec<Series>,
    sell_mw: Series,
    buy_price: Series,
    sell_price: Series,
    co2_t_per_mwh: f64,
    on_grid: OnGrid,
}

fn read(reading: &mut Reading, fields: &Fields) -> Arc<dyn Element> {
    for (price, limit) in [("buy_price", "buy_mw"), ("sell_price", "sell_mw")] {
        if fields.has(price) && !fields.has(limit) {
            reading.reader.warn(format!("`{}.{price}` does nothing without `{limit}`", fields.path));
        }
    }
    let (site, reader) = (reading.site(fields, "bus"), &mut *reading.reader);
    Arc::new(Market {
        site,
        buy_mw: vec![reader.amounts(fields, "buy_mw")],
        sell_mw: reader.amounts(fields, "sell_mw"),
        buy_price: reader.series(fields, "buy_price"),
        sell_price: reader.series(fields, "sell_price"),
        co2_t_per_mwh: fields.number("co2_t_per_mwh"),
        on_grid: OnGrid::Injects,
    })
}

impl Market {
    /// Free power that the grid's case already holds.
    pub(super) fn of_surplus(site: Site, buy_mw: Vec<Series>) -> Self {
        let [sell_mw, buy_price, sell_price] = [0.0; 3].map(Series::constant);
        Self { site, buy_mw, sell_mw, buy_price, sell_price, co2_t_per_mwh: 0.0, on_grid: OnGrid::Nothing }
    }

    fn trades_both_ways(&self) -> bool {
        let is_open = |limit: &Series| limit.forecast.is_some() || limit.pattern.iter().any(|&mw| mw > 0.0);
        self.buy_mw.iter().any(is_open) && is_open(&self.sell_mw)
    }

    /// Whether, in some step of some sample, selling may pay more than buying costs.
    fn may_pay_both_ways(&self) -> bool {
        let (buy, sell) = (&self.buy_price, &self.sell_price);
        let may_cross = buy.is_uncertain()
            || sell.is_uncertain()
            || (0..common_period([buy, sell])).any(|step| sell.at(step) > buy.at(step));
        buy != sell && may_cross
    }
}

impl Element for Market {
    fn path(&self) -> &str {
        &self.site.path
    }

    fn declare(&self, model: &mut Declaration) {
        model.begin("market", self.path());
        let bus = self.site.bus;
        if model.can_be_islanded(bus) && model.grid.is_some_and(|grid| grid.case.buses[bus].kind == BusKind::Slack) {
            let source = VoltageSource { bus, capacity_mw: f64::INFINITY, fleet: None, derating: None };
            model.model.voltage_sources.push(source);
        }
        let bought = Variable::new("Buy", Role::Purchase, model.total(&self.buy_mw))
            .counts(Metric::PurchaseCost, model.rate(&self.buy_price))
            .counts(Metric::Co2T, self.co2_t_per_mwh);
        if model.is_for_adequacy() {
            return model.available(self.site.gives(bought), None, "bought");
        }
        let sold = Variable::new("Sell", Role::Sale, model.amounts(&self.sell_mw))
            .counts(Metric::SalesIncome, model.rate(&self.sell_price));
        let [bought, sold] =
            [self.site.gives(bought), self.site.takes(sold)].map(|side| model.add(side.on_grid(self.on_grid)));
        if self.trades_both_ways() && (self.may_pay_both_ways() || self.site.could_fake_reactive_power(model)) {
            model.one_way(bought, sold, true);
        }
        model.output(BOUGHT, Source::Used(bought), model.layer("bought", self.site.bus, 1.0));
        model.output(SOLD, Source::Used(sold), model.layer("sold", self.site.bus, -1.0));
    }

    fn capacity(&self, _: &Model, _: &Time) -> Option<Capacity> {
        Some(Capacity { bus: self.site.bus, mw: self.buy_mw.iter().map(Capacity::of_limit).sum() })
    }
}
