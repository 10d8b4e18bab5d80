//! Charts with axes, laid out so that no label can overlap another or leave the figure.

use super::canvas::{self, Align, Canvas, FAINT, LINE, Point, TEXT, WIDTH, shortened, text_width, wrapped};
pub use super::canvas::{Colour, GREY, INK, PALETTE};
use super::scale::{Axis, Scale};
use crate::stats::Estimate;

const PLOT_HEIGHT: f64 = 190.0;
const SWATCH: f64 = 24.0;
/// Dash lengths that tell lines of one colour apart; 0 is solid.
pub const DASHES: [f64; 3] = [0.0, 8.0, 2.0];

pub enum Mark {
    /// With its dash length. A point that is not finite breaks the line.
    Line(Vec<Point>, f64),
    /// (x, low, high), with its opacity.
    Band(Vec<(f64, f64, f64)>, f64),
    /// (left, right, height).
    Bars(Vec<(f64, f64, f64)>),
    /// With their radius.
    Dots(Vec<Point>, f64),
    /// A dashed line across the chart.
    Rule(f64),
}

struct Layer {
    /// Empty for none in the legend.
    name: String,
    colour: Colour,
    mark: Mark,
}

pub struct Chart {
    title: String,
    pub x: Axis,
    pub y: Axis,
    layers: Vec<Layer>,
}

impl Mark {
    fn points(&self) -> Vec<Point> {
        match self {
            Self::Line(points, _) | Self::Dots(points, _) => points.clone(),
            Self::Band(points, _) => points.iter().flat_map(|&(x, low, high)| [(x, low), (x, high)]).collect(),
            Self::Bars(bars) => bars.iter().flat_map(|&(left, right, height)| [(left, 0.0), (right, height)]).collect(),
            Self::Rule(y) => vec![(f64::NAN, *y)],
        }
    }
}

impl Chart {
    pub fn new(title: impl Into<String>, x: impl Into<String>, y: impl Into<String>) -> Self {
        let axis = |label: String| Axis { label, ..Axis::default() };
        Self { title: title.into(), x: axis(x.into()), y: axis(y.into()), layers: Vec::new() }
    }

    pub fn add(&mut self, name: impl Into<String>, colour: Colour, mark: Mark) -> &mut Self {
        self.layers.push(Layer { name: name.into(), colour, mark });
        self
    }

    /// A line inside the band of its interval.
    pub fn estimates(
        &mut self,
        name: impl Into<String>,
        colour: Colour,
        dash: f64,
        points: &[(f64, Estimate)],
    ) -> &mut Self {
        if points.iter().any(|(_, estimate)| estimate.half_width() > 0.0) {
            self.add(
                "",
                colour,
                Mark::Band(points.iter().map(|&(x, estimate)| (x, estimate.low, estimate.high)).collect(), 0.2),
            );
        }
        self.add(name, colour, Mark::Line(points.iter().map(|&(x, estimate)| (x, estimate.value)).collect(), dash))
    }

    /// Each named layer with its place, in rows that fit.
    fn legend(&self) -> Vec<(&Layer, String, Point)> {
        let (mut x, mut row) = (8.0, 0.0);
        let place = |layer: &Layer| {
            let name = shortened(&layer.name, TEXT, WIDTH - SWATCH - 24.0);
            let width = SWATCH + 14.0 + text_width(&name, TEXT);
            (x, row) = if x + width > WIDTH && x > 8.0 { (8.0 + width, row + LINE) } else { (x + width, row) };
            (name, (x - width, row))
        };
        let named = self.layers.iter().filter(|layer| !layer.name.is_empty());
        named.clone().zip(named.map(place)).map(|(layer, (name, at))| (layer, name, at)).collect()
    }

    pub fn svg(&self) -> String {
        let points: Vec<Point> = self.layers.iter().flat_map(|layer| layer.mark.points()).collect();
        let has_dots = self.layers.iter().any(|layer| matches!(layer.mark, Mark::Dots(..))) || !self.x.names.is_empty();
        let x = Scale::new(&self.x, points.iter().map(|point| point.0), if has_dots { 0.04 } else { 0.0 }, 8);
        let y = Scale::new(&self.y, points.iter().map(|point| point.1), 0.05, 7);
        let (legend, above, below) = (self.legend(), wrapped(&y.label, TEXT), wrapped(&x.label, TEXT));
        let legend_height = legend.last().map_or(0.0, |(_, _, at)| at.1 + LINE + 4.0);
        let height = LINE * (above.len() + below.len() + 1) as f64 + PLOT_HEIGHT + legend_height + 26.0;
        canvas::figure(&self.title, height, |canvas, top| {
            above
                .iter()
                .enumerate()
                .for_each(|(at, line)| canvas.text(line, (8.0, top + 6.0 + LINE * at as f64), Align::Left, GREY));
            let left = 14.0 + y.ticks.iter().map(|(_, label)| text_width(label, TEXT)).fold(12.0, f64::max);
            let (right, bottom) = (WIDTH - 16.0, top + 8.0 + LINE * above.len() as f64 + PLOT_HEIGHT);
            let place =
                |(across, up): Point| (left + x.share(across) * (right - left), bottom - y.share(up) * PLOT_HEIGHT);
            for (value, label) in &y.ticks {
                let level = place((1.0, *value)).1;
                canvas.line(&[(left, level), (right, level)], FAINT, 1.0);
                canvas.text(label, (left - 6.0, level), Align::Right, INK);
            }
            self.layers.iter().for_each(|layer| layer.draw(canvas, &place, (left, right)));
            canvas.line(&[(left, bottom), (right, bottom)], GREY, 1.0);
            let mut free_from = 0.0;
            for (value, label) in &x.ticks {
                let (label, across) = (shortened(label, TEXT, 120.0), place((*value, 1.0)).0);
                let half = text_width(&label, TEXT) / 2.0;
                let centre = across.clamp(half + 2.0, WIDTH - half - 2.0);
                canvas.line(&[(across, bottom), (across, bottom + 4.0)], GREY, 1.0);
                if centre - half >= free_from {
                    canvas.text(&label, (centre, bottom + 14.0), Align::Centre, INK);
                    free_from = centre + half + 6.0;
                }
            }
            below.iter().enumerate().for_each(|(at, line)| {
                canvas.text(line, (WIDTH / 2.0, bottom + 15.0 + LINE * (at + 1) as f64), Align::Centre, GREY)
            });
            let legend_top = bottom + 19.0 + LINE * (below.len() + 1) as f64;
            legend.iter().for_each(|(layer, name, at)| layer.key(canvas, name, (at.0, legend_top + at.1)));
        })
    }
}

fn stroke(canvas: &Canvas, points: &[Point], colour: Colour, width: f64, dash: f64) {
    match points {
        [only] => canvas.dot(*only, 3.0, colour),
        _ if dash > 0.0 => canvas.dashed(points, colour, width, dash),
        _ => canvas.line(points, colour, width),
    }
}

impl Layer {
    fn draw(&self, canvas: &Canvas, place: &dyn Fn(Point) -> Point, (left, right): (f64, f64)) {
        let colour = self.colour;
        match &self.mark {
            Mark::Line(points, dash) => {
                for piece in points.split(|point| !(point.0 + point.1).is_finite()).filter(|piece| !piece.is_empty()) {
                    stroke(canvas, &piece.iter().copied().map(place).collect::<Vec<_>>(), colour, 1.75, *dash);
                }
            }
            Mark::Band(points, opacity) => {
                for piece in
                    points.split(|point| !(point.0 + point.1 + point.2).is_finite()).filter(|piece| !piece.is_empty())
                {
                    let outline = piece
                        .iter()
                        .map(|&(x, low, _)| (x, low))
                        .chain(piece.iter().rev().map(|&(x, _, high)| (x, high)));
                    canvas.polygon(&outline.map(place).collect::<Vec<_>>(), colour, *opacity);
                }
            }
            Mark::Bars(bars) => bars.iter().filter(|bar| bar.2 != 0.0).for_each(|&(from, to, height)| {
                let (top, foot) = (place((from, height)), place((to, 0.0)));
                canvas.rectangle((top.0 + 0.25, top.1.min(foot.1 - 0.75)), (foot.0 - 0.25, foot.1), colour, 0.85);
            }),
            Mark::Dots(points, radius) => {
                // Of many dots in one place, one is drawn.
                let mut taken = std::collections::HashSet::new();
                let placed = points.iter().filter(|point| (point.0 + point.1).is_finite()).map(|&point| place(point));
                placed
                    .filter(|at| taken.insert(((at.0 / radius) as i32, (at.1 / radius) as i32)))
                    .take(4000)
                    .for_each(|at| canvas.dot(at, *radius, colour));
            }
            Mark::Rule(y) => {
                canvas.dashed(&[(left, place((1.0, *y)).1), (right, place((1.0, *y)).1)], colour, 1.0, 4.0)
            }
        }
    }

    fn key(&self, canvas: &Canvas, name: &str, (x, y): Point) {
        let ends = [(x, y), (x + SWATCH - 2.0, y)];
        match self.mark {
            Mark::Line(_, dash) => stroke(canvas, &ends, self.colour, 1.75, dash),
            Mark::Rule(_) => stroke(canvas, &ends, self.colour, 1.0, 4.0),
            Mark::Band(_, opacity) => canvas.rectangle((x + 8.0, y - 5.0), (ends[1].0, y + 5.0), self.colour, opacity),
            Mark::Bars(_) => canvas.rectangle((x + 8.0, y - 5.0), (ends[1].0, y + 5.0), self.colour, 0.85),
            Mark::Dots(_, radius) => canvas.dot((x + SWATCH - 8.0, y), radius.max(2.5), self.colour),
        }
        canvas.text(name, (x + SWATCH + 2.0, y), Align::Left, INK);
    }
}

/// A value held through each of the intervals that `edges` bound.
pub fn staircase<T: Copy>(edges: &[f64], values: impl IntoIterator<Item = T>) -> Vec<(f64, T)> {
    edges.windows(2).zip(values).flat_map(|(ends, value)| [(ends[0], value), (ends[1], value)]).collect()
}

/// (left, right, share in percent) for each of about forty bins, from weighted values in rising order.
pub fn histogram(values: &[(f64, f64)]) -> Vec<(f64, f64, f64)> {
    const BINS: usize = 40;
    let (Some(&(low, _)), Some(&(high, _))) = (values.first(), values.last()) else { return Vec::new() };
    let width = if high > low { (high - low) / BINS as f64 } else { low.abs().max(1.0) / BINS as f64 };
    let mut bars: Vec<(f64, f64, f64)> =
        (0..BINS).map(|bin| (low + width * bin as f64, low + width * (bin + 1) as f64, 0.0)).collect();
    values.iter().for_each(|(value, share)| bars[(((value - low) / width) as usize).min(BINS - 1)].2 += 100.0 * share);
    bars
}
