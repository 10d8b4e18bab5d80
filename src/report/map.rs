//! A system drawn as a network, with some of its buses and lines picked out.

use super::canvas::{self, Align, Canvas, Colour, GREY, INK, LINE, Point, TEXT, WIDTH, shortened, text_width, wrapped};
use super::numbers::percent;
use super::placement::place;
use crate::formats::matpower::BusKind;
use crate::model::{OnGrid, Variable, VariableId};
use crate::scenario::System;

const MARGIN: f64 = 26.0;
const QUIET: Colour = (190, 190, 190);
/// From light to dark, so that the order survives any colour blindness.
const HEAT: [Colour; 4] = [(254, 204, 92), (253, 141, 60), (215, 48, 31), (103, 0, 13)];

pub struct Map<'a> {
    system: &'a System,
    /// For each bus: how strongly it is picked out, from 0 to 1, and its label.
    pub buses: Vec<(f64, String)>,
    /// For each of the grid's branches.
    pub branches: Vec<f64>,
}

pub fn heat(strength: f64) -> Colour {
    let place = strength.clamp(0.0, 1.0) * (HEAT.len() - 1) as f64;
    let (from, to) = (HEAT[place as usize], HEAT[place.ceil() as usize]);
    let mix = |a: u8, b: u8| (f64::from(a) + place.fract() * (f64::from(b) - f64::from(a))) as u8;
    if strength > 0.0 { (mix(from.0, to.0), mix(from.1, to.1), mix(from.2, to.2)) } else { QUIET }
}

impl<'a> Map<'a> {
    pub fn new(system: &'a System) -> Self {
        let branches = system.grid.as_ref().map_or(0, |grid| grid.case.branches.len());
        Self {
            system,
            buses: system.buses.iter().map(|bus| (0.0, bus.name.clone())).collect(),
            branches: vec![0.0; branches],
        }
    }

    /// The grid's branches, and then links and converters.
    fn edges(&self) -> Vec<(usize, usize)> {
        let system = self.system;
        let branches = system.grid.iter().flat_map(|grid| &grid.case.branches).map(|branch| (branch.from, branch.to));
        let variables = &system.model.variables;
        // A two-way link is drawn once, and a tie between the grid's areas is drawn as its branches.
        let is_drawn = |&(id, variable): &(VariableId, &Variable)| {
            variable.on_grid == OnGrid::Injects && variable.opposite.is_none_or(|other| id < other)
        };
        let joins =
            variables.iter_enumerated().filter(is_drawn).filter_map(|(_, variable)| variable.injections.split_first());
        branches.chain(joins.flat_map(|(from, rest)| rest.iter().map(move |to| (from.bus, to.bus)))).collect()
    }

    /// `darkest` is the share that the darkest colour stands for, if the colours are a scale.
    pub fn svg(&self, title: &str, key: &str, darkest: Option<f64>) -> String {
        let slacks: Vec<usize> = self
            .system
            .grid
            .iter()
            .flat_map(|grid| (0..grid.case.buses.len()).filter(|&bus| grid.case.buses[bus].kind == BusKind::Slack))
            .collect();
        let (edges, key) = (self.edges(), wrapped(key, TEXT));
        let (shares, rows) = place(self.buses.len(), &edges, &slacks);
        let height = rows.map_or(330.0, |rows| (46.0 * (rows as f64 - 1.0)).clamp(20.0, 520.0));
        let radius = (45.0 / (self.buses.len() as f64).sqrt()).clamp(1.75, 5.0);
        let footer = LINE * (key.len() + usize::from(darkest.is_some())) as f64 + 8.0;
        canvas::figure(title, height + 2.0 * MARGIN + footer, |canvas, top| {
            let points: Vec<Point> =
                shares.iter().map(|&(x, y)| (MARGIN + x * (WIDTH - 2.0 * MARGIN), top + MARGIN + y * height)).collect();
            for (at, &(a, b)) in edges.iter().enumerate() {
                let strength = self.branches.get(at).copied().unwrap_or(0.0);
                let (near, far) =
                    if points[a].0 < points[b].0 { (points[a], points[b]) } else { (points[b], points[a]) };
                let elbow = rows.filter(|_| near.1 != far.1).map(|_| (near.0, far.1));
                canvas.line(
                    &[near].into_iter().chain(elbow).chain([far]).collect::<Vec<_>>(),
                    heat(strength),
                    if strength > 0.0 { 0.8 * radius } else { 1.0 },
                );
            }
            for &(x, y) in slacks.iter().map(|&bus| &points[bus]) {
                canvas.rectangle((x - radius - 2.0, y - radius - 2.0), (x + radius + 2.0, y + radius + 2.0), INK, 1.0);
            }
            for (&at, &(strength, _)) in points.iter().zip(&self.buses) {
                canvas.dot(at, if strength > 0.0 { radius } else { 0.7 * radius }, heat(strength));
            }
            self.label(canvas, &points, radius);
            let below = top + height + 2.0 * MARGIN + 8.0;
            key.iter()
                .enumerate()
                .for_each(|(at, line)| canvas.text(line, (8.0, below + LINE * at as f64), Align::Left, GREY));
            if let Some(darkest) = darkest {
                scale(canvas, below + LINE * key.len() as f64, darkest, QUIET);
            }
        })
    }

    /// The strongest buses first, and each only where there is room.
    fn label(&self, canvas: &Canvas, points: &[Point], radius: f64) {
        const MOST_LABELS: usize = 24;
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by(|&a, &b| self.buses[b].0.total_cmp(&self.buses[a].0));
        let mut taken: Vec<(Point, f64)> = Vec::new();
        for bus in order.into_iter().filter(|&bus| points.len() <= 80 || self.buses[bus].0 > 0.0).take(400) {
            let name = shortened(&self.buses[bus].1, TEXT, 150.0);
            let half = text_width(&name, TEXT) / 2.0 + 2.0;
            let is_free = |&(x, y): &Point| {
                let hides_bus = points.len() <= 150
                    && points
                        .iter()
                        .any(|point| (point.0 - x).abs() < half + radius && (point.1 - y).abs() < 6.0 + radius);
                !hides_bus
                    && taken
                        .iter()
                        .all(|&(other, reach)| (other.0 - x).abs() > half + reach || (other.1 - y).abs() > LINE - 1.0)
            };
            let sides = [-1.0, 1.0]
                .map(|side| (points[bus].0.clamp(half, WIDTH - half), points[bus].1 + side * (radius + 10.0)));
            if let Some(at) = sides
                .into_iter()
                .take(if self.buses[bus].0 > 0.0 || points.len() < 20 { 2 } else { 1 })
                .find(is_free)
                .filter(|_| taken.len() < MOST_LABELS)
            {
                canvas.text(&name, at, Align::Centre, if self.buses[bus].0 > 0.0 { INK } else { GREY });
                taken.push((at, half));
            }
        }
    }
}

/// The key to the colours. `none` is that of a share of 0.
pub fn scale(canvas: &Canvas, y: f64, darkest: f64, none: Colour) {
    const SHADES: u32 = 20;
    canvas.dot((14.0, y), 4.0, none);
    canvas.text("none", (24.0, y), Align::Left, INK);
    canvas.text("rare", (110.0, y), Align::Right, INK);
    for shade in (0..SHADES).map(f64::from) {
        canvas.rectangle(
            (116.0 + 6.0 * shade, y - 5.0),
            (122.25 + 6.0 * shade, y + 5.0),
            heat((shade + 1.0) / f64::from(SHADES)),
            1.0,
        );
    }
    canvas.text(&percent(darkest), (242.0, y), Align::Left, INK);
}
