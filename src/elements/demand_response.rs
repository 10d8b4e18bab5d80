//! Demand that is given up at a price, and that may have to be paid back.
//!
//! With `payback_h`, what is given up is a debt. No more may be owed than was reduced recently enough, which repays the
//! oldest debt first. What is not repaid by then is arrears, and counts as its load's unserved energy.

use std::any::Any;
use std::sync::Arc;

use super::kind::{Capacity, Element, Kind, KindTable, Origin, Reading};
use super::load::{Load, UNSERVED};
use crate::input::keys::Absent::{Nothing, Refused};
use crate::input::keys::Kind::{Table, Text};
use crate::input::keys::{AMOUNTS, Key, POSITIVE, PRICES, ZERO, key};
use crate::input::{Fields, Series, Time};
use crate::model::{
    self, Amount, Coefficient, Debt, Declaration, Flow, INSTANT_H, LoadId, Metric, Model, Output, ProfileId, Quantity,
    Response, Role, Row, Source, State, Steps, Variable, VariableId,
};

pub const KIND: Kind = Kind {
    noun: Some("demand response"),
    origin: Origin::Table(KindTable {
        name: "demand_response",
        doc: "Demand that may be given up, or put off, without counting as lost load.",
        keys: Table(&[KEYS]),
        is_buildable: false,
        read,
    }),
};

const KEYS: &[Key] = &[
    key("load", Text, Refused, "The name of the load that it reduces."),
    key("reduce_mw", AMOUNTS, Refused, "The most by which it does."),
    key("cost", PRICES, ZERO, "Per MWh of reduction.").set_aside_by_adequacy(),
    key("payback_h", POSITIVE, Nothing, "If set, the energy is owed within this long after the step of its reduction."),
    key("payback_mw", AMOUNTS, Nothing, "How fast it can be repaid; by default, without limit."),
];

const REDUCED: Quantity = Quantity::new("reduced_mw", "reduced");
const REPAID: Quantity = Quantity::new("repaid_mw", "repaid");
const OWED: Quantity = Quantity::new("owed_mwh", "owed");
const ARREARS: Quantity = Quantity::new("arrears_mw", "not repaid in time");

#[derive(Debug)]
struct DemandResponse {
    path: String,
    load_path: String,
    reduce_mw: Series,
    cost: Series,
    payback_h: Option<f64>,
    payback_mw: Series,
}

fn read(reading: &mut Reading, fields: &Fields) -> Arc<dyn Element> {
    reading.needs(fields, "payback_mw", "payback_h");
    let load_path = fields.text("load").map(|name| find_load(reading, fields, name)).unwrap_or_default();
    let (reader, payback_h) = (&mut *reading.reader, fields.optional("payback_h"));
    if payback_h.is_some_and(|payback_h| reader.time.hours.iter().all(|&hours| payback_h < hours - INSTANT_H)) {
        reader.warn(format!("`{}.payback_h` is shorter than a step, so nothing can be put off", fields.path));
    }
    Arc::new(DemandResponse {
        path: fields.path.clone(),
        load_path,
        reduce_mw: reader.amounts(fields, "reduce_mw"),
        cost: reader.series(fields, "cost"),
        payback_h,
        payback_mw: if fields.has("payback_mw") {
            reader.amounts(fields, "payback_mw")
        } else {
            Series::constant(f64::INFINITY)
        },
    })
}

/// Gives the path of the load that `name` stands for: `town`, `load.town` or `grid#18`.
fn find_load(reading: &mut Reading, fields: &Fields, name: &str) -> String {
    let loads =
        || reading.earlier.iter().filter(|element| (&***element as &dyn Any).is::<Load>()).map(|load| load.path());
    let count = |path: &str| loads().filter(|&other| other == path).count();
    let path = Some(format!("load.{name}")).filter(|path| count(path) > 0).unwrap_or_else(|| name.to_owned());
    let problem = match count(&path) {
        1 => return path,
        0 => fields
            .problem("load", format!("no load is named \"{name}\""))
            .with_choices(name, loads().map(|path| path.trim_start_matches("load."))),
        islands => {
            fields.problem("load", format!("`{path}` is spread over {islands} islands, and a reduction must be on one"))
        }
    };
    reading.reader.refuse(problem);
    path
}

/// For each step, the first step whose reduction may still be owed at its end. All is due when a period ends.
fn oldest_debts(time: &Time, payback_h: f64) -> Arc<[u32]> {
    // `payback_h` may be a multiple of a rounded step, or of the time that it stands for, so either is in time.
    let is_too_late = |reduced: usize, repaid: usize| {
        [&time.starts_h, &time.clock_h].iter().all(|at_h| at_h[reduced + 1] + payback_h < at_h[repaid + 1] - INSTANT_H)
    };
    let mut firsts = Vec::new();
    for period in &time.periods {
        let mut first = period.start;
        for step in period.clone() {
            while first <= step && (step + 1 == period.end || is_too_late(first, step + 1)) {
                first += 1;
            }
            firsts.push(first as u32);
        }
    }
    firsts.into()
}

/// With `firsts` from [`oldest_debts`]: the MWh of `mw` that may still be owed at each step's end, or if `is_due`,
/// that fall due in each step.
fn debt_mwh(model: &mut Declaration, mw: ProfileId, firsts: &Arc<[u32]>, is_due: bool) -> ProfileId {
    let (hours, firsts) = (model.hours(), firsts.clone());
    model.compute_across_steps(&[mw, hours], move |sources, debt_mwh, steps| {
        let first_before = |step: usize| step.checked_sub(1).map_or(0, |before| firsts[before] as usize);
        // What comes before each step, from the oldest that matters.
        let (oldest, mut sums) = (first_before(steps.start), vec![0.0]);
        (oldest..steps.end).for_each(|step| sums.push(sums[sums.len() - 1] + sources[0][step] * sources[1][step]));
        let until = |step: usize| sums[step - oldest];
        for step in steps {
            let first = firsts[step] as usize;
            debt_mwh[step] =
                if is_due { until(first) - until(first_before(step)) } else { until(step + 1) - until(first) };
        }
    })
}

/// What has been declared of a reduction.
struct Reduction {
    load_id: LoadId,
    load: model::Load,
    most_mw: ProfileId,
    cost: Amount,
    reduced: VariableId,
}

/// All the reductions of a load come out of what it would have been served.
pub(super) fn within_load(load: &model::Load) -> Row {
    Row::new("reductions", "has demand response").now(-1.0, load.served).at_most(0.0)
}

/// `variable` as `sign` MW more of the load.
fn as_demand(model: &Declaration, load: &model::Load, sign: f64, variable: Variable) -> Variable {
    let served = &model.model.variables[load.served];
    let into = served.injections[0];
    variable.injects(into.bus, sign * into.mw, sign * into.mvar).on_grid(served.on_grid).counts_times(
        sign,
        Metric::Income,
        load.price,
    )
}

/// What a MWh that is still owed at a window's end is worth, below 0. The window cannot see what it will cost, so it is
/// priced a little under lost load: a window then leaves a debt only to keep load on, and sheds no load to repay one.
fn value_of_debt(model: &mut Declaration, load: &model::Load, cost: Amount) -> Amount {
    /// The rest allows for losses on the way to the load that is kept on.
    const SHARE_OF_SHORTAGE: f64 = 0.9;
    /// A load that is worth less than this share of the debt's own, such as a dump load, gives way to repayment.
    const LEAST_WORTH: f64 = 0.1;
    // The reduction's cost, and then each load's price and shortage cost, with the debt's own load first.
    let mut rates = vec![[load.price, load.shortage_cost]];
    for other in &model.model.loads {
        let own = [other.price, other.shortage_cost];
        rates.extend((!rates.contains(&own)).then_some(own));
    }
    let amounts: Vec<Amount> = [cost].into_iter().chain(rates.concat()).collect();
    let value = |rates: &[f64]| {
        let (cost, price, own_worth) = (rates[0].max(0.0), rates[1], rates[1] + rates[2]);
        let worths = rates[1..].chunks(2).map(|two| two[0] + two[1]).filter(|&worth| worth >= LEAST_WORTH * own_worth);
        -(SHARE_OF_SHORTAGE * worths.fold(own_worth, f64::min) - price - cost).max(0.0)
    };
    if let Some(constants) = amounts.iter().map(|amount| amount.as_constant()).collect::<Option<Vec<f64>>>() {
        return value(&constants).into();
    }
    let sources: Vec<ProfileId> = amounts.into_iter().map(|amount| model.spread(amount)).collect();
    let each_step = model.compute_across_steps(&sources, move |sources, values, steps| {
        let mut rates = Vec::new();
        for step in steps {
            rates.clear();
            rates.extend(sources.iter().map(|source| source[step]));
            values[step] = value(&rates);
        }
    });
    each_step.into()
}

impl DemandResponse {
    fn declare_debt(&self, model: &mut Declaration, payback_h: f64, firsts: Arc<[u32]>, reduction: Reduction) -> Debt {
        let Reduction { load_id, load, most_mw, cost, reduced } = reduction;
        let (hours, payback_mw) = (model.hours(), model.amounts(&self.payback_mw));
        let [most_owed, most_due] = [false, true].map(|is_due| debt_mwh(model, most_mw, &firsts, is_due));
        let most_arrears = model.compute([most_due, hours], |[mwh, hours]| mwh / hours);
        let most_repaid = model
            .compute([payback_mw, most_owed, most_due, hours], |[mw, owed, due, hours]| mw.min((owed + due) / hours));
        let repaid = model.add(as_demand(model, &load, 1.0, Variable::new("Repaid", Role::Auxiliary, most_repaid)));
        let end_value = Some(value_of_debt(model, &load, cost));
        let owed = model.add(Variable { end_value, ..Variable::new("Owed", Role::Level, most_owed).starts_at(0.0) });
        let arrears = Variable::new("Arrears", Role::Arrears(load_id), most_arrears);
        let arrears = model.add(arrears.counts(Metric::ShortageCost, load.shortage_cost).counts(load.metric, 1.0));
        let repaid_early = model.add(Variable::new("RepaidEarly", Role::Auxiliary, most_owed));
        let flows = vec![(reduced, Flow::In(1.0)), (repaid, Flow::Out(1.0)), (arrears, Flow::Out(1.0))];
        model.state(State { level: owed, flows, retention_per_h: 1.0, per_period: false, precedence: Vec::new() });
        let deadline = Row::new("deadline", "is demand response").now(1.0, owed).now(1.0, repaid_early);
        model.row(
            deadline.over(Steps::Since(firsts.clone()), Coefficient::of_hours(|hours| -hours), reduced).equals(0.0),
        );
        // Reducing in order to repay would only move a debt's deadline.
        model.one_way(reduced, repaid, true);
        // Only a debt that is due can go unserved. The tie rule sees to that, unless an earlier shortage costs less.
        let is_weighted_alike = model
            .time
            .periods
            .iter()
            .all(|period| model.time.weights[period.clone()].windows(2).all(|two| two[0] == two[1]));
        model.one_way(arrears, repaid_early, !is_weighted_alike || matches!(load.shortage_cost, Amount::Profile(_)));
        model.output(REPAID, Source::Used(repaid), model.layer("demand repaid", load.bus, -1.0));
        model.output(OWED, Source::Used(owed), None);
        model.output(ARREARS, Source::Used(arrears), None);
        model.add_output(Output {
            owner: load.owner,
            quantity: UNSERVED,
            terms: vec![(1.0, Source::Used(arrears))],
            layer: None,
        });
        Debt { repaid, owed, arrears, payback_h, oldest: firsts }
    }
}

impl Element for DemandResponse {
    fn path(&self) -> &str {
        &self.path
    }

    fn declare(&self, model: &mut Declaration) {
        model.begin("demand_response", &self.path);
        let found = model.model.loads.position(|load| model.model.path(load.owner) == self.load_path);
        let load_id = found.expect("its load was found when it was read");
        let (load, cost) = (model.model.loads[load_id].clone(), model.rate(&self.cost));
        let firsts = self.payback_h.map(|payback_h| oldest_debts(model.time, payback_h));
        // A reduction that would fall due in its own step is none.
        let can_wait = |(step, &first): (u32, &u32)| f64::from(first <= step);
        let open = firsts.as_ref().map_or(Series::constant(1.0), |firsts| {
            Series::fixed((0..).zip(firsts.iter()).map(can_wait).collect::<Vec<_>>())
        });
        let offered_mw = model.amounts(&self.reduce_mw.times(&open));
        let most_mw = model.compute([offered_mw, load.demand_mw], |[offered_mw, demand_mw]| offered_mw.min(demand_mw));
        let reduced = Variable::new("Reduced", Role::Reduction, most_mw)
            .counts(Metric::DemandResponseMwh, 1.0)
            .counts(Metric::DemandResponseCost, cost);
        let reduced = model.add(as_demand(model, &load, -1.0, reduced));
        model.reports(Metric::DemandResponseCost);
        model.shared_row(load.owner, 0, within_load(&load), |row| row.now(1.0, reduced));
        model.output(REDUCED, Source::Used(reduced), model.layer("demand reduced", load.bus, 1.0));
        let reduction = Reduction { load_id, load, most_mw, cost, reduced };
        let debt = self.payback_h.zip(firsts).map(|(hours, firsts)| self.declare_debt(model, hours, firsts, reduction));
        model.model.responses.push(Response { load: load_id, reduced, debt });
    }

    fn capacity(&self, model: &Model, _: &Time) -> Option<Capacity> {
        let load = model.loads.iter().find(|load| model.path(load.owner) == self.load_path)?;
        Some(Capacity { bus: load.bus, mw: Capacity::of_limit(&self.reduce_mw) })
    }
}
