//! A grid's buses along a chart's axis, in an order that makes a voltage profile readable.

use super::canvas::Point;
use super::chart::{Chart, GREY, Mark};
use crate::input::Grid;

/// A feeder with more buses than this has too many laterals to follow.
const MOST_FOLLOWED: usize = 150;

pub struct BusAxis<'a> {
    grid: &'a Grid,
    /// Each bus in turn, and whether a lateral starts at it.
    order: Vec<(usize, bool)>,
    follows_feeder: bool,
}

impl<'a> BusAxis<'a> {
    /// A feeder is followed outwards, lateral by lateral. Any other grid is ranked by `voltage`.
    pub fn new(grid: &'a Grid, voltage: impl Fn(usize) -> f64) -> Self {
        let (case, mut order) = (&grid.case, Vec::new());
        let follows_feeder = case.buses.len() <= MOST_FOLLOWED && case.is_radial();
        if follows_feeder {
            let tree = case.spanning_forest();
            let roots = (0..case.buses.len()).rev().filter(|&bus| tree.iter().all(|edge| edge.child != bus));
            let mut stack: Vec<(usize, bool)> = roots.map(|bus| (bus, true)).collect();
            while let Some((bus, starts_lateral)) = stack.pop() {
                order.push((bus, starts_lateral));
                let mut children: Vec<usize> =
                    tree.iter().filter(|edge| edge.parent == bus).map(|edge| edge.child).collect();
                children.sort_unstable();
                stack.extend(children.into_iter().enumerate().rev().map(|(at, child)| (child, at > 0)));
            }
        } else {
            order.extend((0..case.buses.len()).map(|bus| (bus, false)));
            order.sort_by(|a, b| voltage(b.0).total_cmp(&voltage(a.0)));
        }
        Self { grid, order, follows_feeder }
    }

    /// A line through each bus's value, broken where the next bus is not its neighbour.
    pub fn trace(&self, value: impl Fn(usize) -> f64) -> Vec<Point> {
        let mut points = Vec::new();
        for (at, &(bus, starts_lateral)) in self.order.iter().enumerate() {
            let ends_lateral = self.order.get(at + 1).is_none_or(|next| next.1);
            points.extend(
                starts_lateral.then_some([(at as f64, f64::NAN), (at as f64 - 0.35, value(bus))]).into_iter().flatten(),
            );
            points.push((at as f64, value(bus)));
            points.extend(ends_lateral.then_some((at as f64 + 0.35, value(bus))));
        }
        points
    }

    /// An empty chart of voltage, with the band marked.
    pub fn chart(&self, title: &str) -> Chart {
        let label = if self.follows_feeder {
            "bus, outwards along each lateral"
        } else {
            "bus, from the highest voltage to the lowest"
        };
        let mut chart = Chart::new(title, label, "voltage (p.u.)");
        let named = self.order.iter().enumerate().step_by(self.order.len().div_ceil(11));
        chart.x.names =
            named.map(|(at, &(bus, _))| (at as f64, self.grid.case.buses[bus].number.to_string())).collect();
        for (name, is_high) in [("limits", false), ("", true)] {
            let edge = |(low, high): (f64, f64)| {
                Some(if is_high { high } else { low }).filter(|edge| low < high && (0.7..1.3).contains(edge))
            };
            let points = self
                .order
                .iter()
                .enumerate()
                .filter_map(|(at, &(bus, _))| Some((at as f64, edge(self.grid.band_pu[bus])?)));
            chart.add(name, GREY, Mark::Line(points.collect(), 4.0));
        }
        chart
    }
}
