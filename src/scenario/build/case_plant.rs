//! The loads and generators that a grid's case brings.

use super::Builder;
use crate::formats::matpower::{BusKind, Case, Cost};
use crate::scenario::fields::Fields;
use crate::scenario::series::Series;
use crate::scenario::system::{Generator, Grid, Load, LoadOrigin, Market, NetworkModel, Segment, Site};

/// Stands in for a `Pmax` of `Inf`.
const UNLIMITED_MW: f64 = 1e7;
/// A curved cost is cut into segments until no chord is further from it than this share of the cost at full output.
const CHORD_ERROR: f64 = 1e-4;
const MOST_SEGMENTS: usize = 32;

impl Builder<'_> {
    pub(super) fn case_loads(&mut self, grid: &Grid, price: &Series, shortage_cost: &Series) {
        let load = |name: String, bus: usize, mw: f64, mvar: f64, origin| Load {
            site: Site { path: format!("load.grid#{name}"), bus, mvar_per_mw: mvar / mw },
            demand_mw: grid.load_factor.times(&Series::constant(mw)),
            price: price.clone(),
            shortage_cost: shortage_cost.clone(),
            origin,
        };
        let buses = &grid.case.buses;
        if grid.model == NetworkModel::Unconstrained {
            let (islands, mut net_mw) = (grid.case.islands(), vec![0.0; buses.len()]);
            buses.iter().zip(&islands).for_each(|(bus, &island)| net_mw[island] += bus.load_mw);
            let slacks = (0..buses.len()).filter(|&bus| buses[bus].kind == BusKind::Slack);
            for (slack, island) in slacks.map(|slack| (slack, islands[slack])) {
                if net_mw[island] > 0.0 {
                    self.system.loads.push(load("all".into(), island, net_mw[island], 0.0, LoadOrigin::WholeCase));
                } else if net_mw[island] < 0.0 {
                    self.system.markets.insert(0, surplus(grid, slack, -net_mw[island]));
                }
            }
        } else {
            let loaded = buses.iter().enumerate().filter(|(_, bus)| bus.load_mw > 0.0);
            self.system
                .loads
                .extend(loaded.map(|(at, bus)| {
                    load(bus.number.to_string(), at, bus.load_mw, bus.load_mvar, LoadOrigin::CaseBus)
                }));
        }
    }

    pub(super) fn case_generators(&mut self, fields: &Fields, case: &Case) {
        for (index, unit) in case.generators.iter().enumerate() {
            let (min_mw, max_mw) = (unit.min_mw.max(-UNLIMITED_MW), unit.max_mw.min(UNLIMITED_MW));
            if min_mw > max_mw {
                self.refuse(fields.problem(
                    "case",
                    format!("generator {} of the case has `Pmin` {min_mw} above `Pmax` {max_mw}", unit.row),
                ));
                continue;
            }
            let (points, is_convex) = chords(&unit.cost, min_mw, max_mw);
            if !is_convex {
                self.warn(format!(
                    "the cost of the case's generator {} is not convex: \
                     it is dispatched on its convex hull, and charged as given",
                    unit.row
                ));
            }
            let slope = |pair: &[(f64, f64)]| {
                if pair[1].0 > pair[0].0 { (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0) } else { 0.0 }
            };
            let segment = |(at, pair): (usize, &[(f64, f64)])| Segment {
                max_mw: pair[1].0 - if at == 0 { 0.0 } else { pair[0].0 },
                cost: Series::constant(slope(pair)),
            };
            let can_idle_for_free = min_mw <= 0.0 && max_mw >= 0.0 && unit.cost.per_hour(0.0) <= 0.0;
            let mvar_per_mw = unit.load_mvar_per_mw.unwrap_or(0.0);
            self.system.generators.push(Generator {
                site: Site { path: format!("generator.grid#{}", unit.row), bus: unit.bus, mvar_per_mw },
                units: 0..1,
                min_mw,
                segments: points.windows(2).enumerate().map(segment).collect(),
                no_load_cost: points[0].1 - slope(&points) * min_mw,
                startup_cost: unit.startup_cost.max(0.0),
                shutdown_cost: unit.shutdown_cost.max(0.0),
                initially_on: true,
                committed: !fields.flag("must_run") && !can_idle_for_free,
                min_up_h: 0.0,
                min_down_h: 0.0,
                ramp_mw_per_h: None,
                outages: None,
                case: Some((index, unit.cost.clone())),
            });
        }
    }
}

/// What an island's negative loads give beyond its other loads. It is already in the power flow, so it is offered at
/// the slack bus, where it adds to no flow.
fn surplus(grid: &Grid, slack: usize, mw: f64) -> Market {
    let nothing = || Series::constant(0.0);
    Market {
        site: Site { path: "market.grid#surplus".into(), bus: slack, mvar_per_mw: 0.0 },
        buy_mw: grid.load_factor.times(&Series::constant(mw)),
        sell_mw: nothing(),
        buy_price: nothing(),
        sell_price: nothing(),
    }
}

/// Two or more (MW, cost per hour) points on the lower convex hull of `cost`, and whether that left none out.
fn chords(cost: &Cost, min_mw: f64, max_mw: f64) -> (Vec<(f64, f64)>, bool) {
    let even = |count: usize| (0..=count).map(move |at| min_mw + (max_mw - min_mw) * at as f64 / count as f64);
    let outputs: Vec<f64> = match cost {
        Cost::Piecewise(points) => [min_mw]
            .into_iter()
            .chain(points.iter().map(|point| point.0).filter(|&mw| mw > min_mw && mw < max_mw))
            .chain([max_mw])
            .collect(),
        Cost::Polynomial(_) => {
            let allowed = CHORD_ERROR * cost.per_hour(max_mw).abs().max(cost.per_hour(min_mw).abs());
            let is_close = |&count: &usize| {
                let mut ends = even(count).zip(even(count).skip(1));
                ends.all(|(a, b)| {
                    ((cost.per_hour(a) + cost.per_hour(b)) / 2.0 - cost.per_hour((a + b) / 2.0)).abs() <= allowed
                })
            };
            even((1..MOST_SEGMENTS).find(is_close).unwrap_or(MOST_SEGMENTS)).collect()
        }
    };
    let (mut hull, mut is_convex): (Vec<(f64, f64)>, bool) = (Vec::new(), true);
    for point in outputs.into_iter().map(|mw| (mw, cost.per_hour(mw))) {
        while let [.., a, b] = hull[..] {
            let above = b.1 - (a.1 + (point.1 - a.1) * (b.0 - a.0) / (point.0 - a.0));
            if above < 0.0 {
                break;
            }
            is_convex &= above <= 1e-9 * b.1.abs();
            hull.pop();
        }
        hull.push(point);
    }
    (hull, is_convex)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chords_stay_within_their_stated_error_of_a_quadratic() {
        let cost = Cost::Polynomial(vec![150.0, 5.0, 0.11]);
        let chords = Cost::Piecewise(chords(&cost, 10.0, 250.0).0);
        let worst = (10..=250).map(f64::from).map(|mw| chords.per_hour(mw) - cost.per_hour(mw)).fold(0.0, f64::max);
        // With 32 equal segments, the gap to a parabola is a × width² / 4.
        assert!(worst > 0.0 && worst <= 0.11 * (240.0_f64 / 32.0).powi(2) / 4.0, "{worst}");
    }
}
