//! A line whose flow the dispatch chooses.

use std::sync::Arc;

use super::kind::{Capacity, Element, Kind, KindTable, Origin, Reading};
use super::site::OUTAGES;
use crate::input::keys::Absent::{Nothing, Refused};
use crate::input::keys::Kind::{Flag, Table, Text};
use crate::input::keys::{AMOUNTS, EFFICIENCY, Key, NO, ONE, PRICES, ZERO, key};
use crate::input::{Fields, Series, Time};
use crate::model::{Declaration, Failures, Metric, Model, OnGrid, Output, Quantity, Role, Source, Variable};

pub const KIND: Kind = Kind {
    noun: Some("link"),
    origin: Origin::Table(KindTable {
        name: "link",
        doc: "Lines whose flow is chosen by the dispatch.",
        keys: Table(&[KEYS, OUTAGES]),
        is_buildable: false,
        read,
    }),
};

const KEYS: &[Key] = &[
    key("from", Text, Refused, "The sending bus."),
    key("to", Text, Refused, "The receiving bus."),
    key("capacity_mw", AMOUNTS, Refused, "At the sending end."),
    key("two_way", Flag, NO, "Whether it can also carry power back, though never both ways at once."),
    key("reverse_capacity_mw", AMOUNTS, Nothing, "From `to` to `from`, at the sending end. It makes the link two-way."),
    key("cost", PRICES, ZERO, "Per MWh sent, in either direction.").set_aside_by_adequacy(),
    key("efficiency", EFFICIENCY, ONE, "The share of the flow that arrives."),
];

/// At the sending end; negative from `to` to `from`.
const FLOW: Quantity = Quantity::new("flow_mw", "links");

#[derive(Clone, Debug)]
pub struct Link {
    pub path: String,
    pub from: usize,
    pub to: usize,
    pub capacity_mw: Series,
    /// `None` if it is one-way.
    pub reverse_capacity_mw: Option<Series>,
    pub efficiency: f64,
    pub cost: Series,
    pub failures: Option<Failures>,
    /// Under `zonal`, the branch of the grid that it stands for, and fails with.
    pub branch: Option<usize>,
    pub on_grid: OnGrid,
}

fn read(reading: &mut Reading, fields: &Fields) -> Arc<dyn Element> {
    let reader = &mut *reading.reader;
    let (from, to) = (reader.bus(fields, "from"), reader.bus(fields, "to"));
    if let Some((from, to)) = from.zip(to) {
        let [sent, received] = [from, to].map(|bus| reader.buses[bus].carrier.clone());
        if from == to {
            reader.refuse(fields.problem("to", format!("`{}` joins a bus to itself", fields.path)));
        } else if sent != received {
            let problem = fields.problem("to", format!("`{}` joins {sent} to {received}", fields.path));
            reader.refuse(problem.with_help("a `[converter]` changes the carrier"));
        }
    }
    let capacity_mw = reader.amounts(fields, "capacity_mw");
    let reverse_capacity_mw = match fields.has("reverse_capacity_mw") {
        true => Some(reader.amounts(fields, "reverse_capacity_mw")),
        false => fields.flag("two_way").then(|| capacity_mw.clone()),
    };
    if fields.has("two_way") && !fields.flag("two_way") && reverse_capacity_mw.is_some() {
        let message = format!("`{}.two_way` is false, and `reverse_capacity_mw` makes it two-way", fields.path);
        reader.refuse(fields.problem("two_way", message));
    }
    Arc::new(Link {
        path: fields.path.clone(),
        from: from.unwrap_or(0),
        to: to.unwrap_or(0),
        reverse_capacity_mw,
        cost: reader.series(fields, "cost"),
        branch: None,
        on_grid: OnGrid::Injects,
        capacity_mw,
        efficiency: fields.number("efficiency"),
        failures: reading.failures(fields),
    })
}

impl Element for Link {
    fn path(&self) -> &str {
        &self.path
    }

    fn declare(&self, model: &mut Declaration) {
        model.begin("link", &self.path);
        let (fleet, cost) = (model.fails(self.failures.as_ref()), model.rate(&self.cost));
        let fleet = self.branch.map_or(fleet, |branch| model.model.branch_fleets[branch]);
        let mut send = |name, from, to, capacity_mw: &Series| {
            let capacity_mw = model.amounts(capacity_mw);
            let sent = Variable::new(name, Role::Transfer, model.while_up(capacity_mw, fleet))
                .counts(Metric::LinkCost, cost)
                .on_grid(self.on_grid);
            model.add(sent.injects(from, -1.0, 0.0).injects(to, self.efficiency, 0.0))
        };
        let forward = send("Forward", self.from, self.to, &self.capacity_mw);
        let backward = self.reverse_capacity_mw.as_ref().map(|mw| send("Backward", self.to, self.from, mw));
        let mut terms = vec![(1.0, Source::Used(forward))];
        if let Some(backward) = backward {
            let may_pay = self.cost.is_uncertain() || self.cost.pattern.iter().any(|&cost| cost < 0.0);
            model.one_way(forward, backward, self.efficiency < 1.0 || may_pay);
            terms.push((-1.0, Source::Used(backward)));
        }
        model.add_output(Output { owner: model.owner, quantity: FLOW, terms, layer: None });
    }

    /// As an import at its receiving end.
    fn capacity(&self, _: &Model, _: &Time) -> Option<Capacity> {
        let (forward_mw, reverse_mw) =
            (Capacity::of_limit(&self.capacity_mw), self.reverse_capacity_mw.as_ref().map_or(0.0, Capacity::of_limit));
        Some(Capacity { bus: self.to, mw: if reverse_mw > forward_mw { reverse_mw } else { forward_mw } })
    }
}
