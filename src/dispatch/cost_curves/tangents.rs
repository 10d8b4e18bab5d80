//! A curved cost as its tangents at some outputs. They never overstate a convex cost, so a dispatch that they price
//! rightly is the true optimum, whichever units are on.

/// Past the outermost tangent, the next is at most this many times further out than all of them span.
const FURTHEST: f64 = 8.0;
/// Drawing the points together in one place thins them in another, to which the unit may then return. So after this
/// many times, they also stay around every output that it has given since.
const FREE_GATHERINGS: usize = 8;

pub struct Tangents<'a> {
    /// From the constant term up.
    coefficients: &'a [f64],
    min_mw: f64,
    max_mw: f64,
    /// Rising, and one for each of the unit's segments.
    points_mw: Vec<f64>,
    gatherings: usize,
    /// The least and the most output that the points must stay around, if any.
    kept_mw: Vec<f64>,
}

fn evenly(low: f64, high: f64, count: usize) -> impl Iterator<Item = f64> {
    (0..count - 1).map(move |at| low + (high - low) * at as f64 / (count - 1) as f64).chain([high])
}

pub fn marginal_cost(coefficients: &[f64], mw: f64) -> f64 {
    coefficients.iter().enumerate().skip(1).rev().fold(0.0, |sum, (power, c)| sum * mw + power as f64 * c)
}

impl<'a> Tangents<'a> {
    /// `count` of them, spread evenly over `spread`, for a unit that can give any output in `range`.
    pub fn new(coefficients: &'a [f64], range: (f64, f64), spread: (f64, f64), count: usize) -> Self {
        let points_mw = evenly(spread.0, spread.1, count).collect();
        Self { coefficients, min_mw: range.0, max_mw: range.1, points_mw, gatherings: 0, kept_mw: Vec::new() }
    }

    fn cost(&self, mw: f64) -> f64 {
        self.coefficients.iter().rev().fold(0.0, |sum, c| sum * mw + c)
    }

    fn along_tangent(&self, point_mw: f64, mw: f64) -> f64 {
        self.cost(point_mw) + marginal_cost(self.coefficients, point_mw) * (mw - point_mw)
    }

    /// Each segment's `max_mw` and cost, and the no-load cost. A segment ends where its tangent crosses the next.
    pub fn segments(&self) -> (Vec<(f64, f64)>, f64) {
        let (mut segments, mut start_mw, mut slope) = (Vec::new(), 0.0, f64::NEG_INFINITY);
        for (at, &point) in self.points_mw.iter().enumerate() {
            // Where a curve sags the wrong way, its segments must still come in order.
            slope = slope.max(marginal_cost(self.coefficients, point));
            let end_mw = self.points_mw.get(at + 1).map_or(self.max_mw, |&next| {
                let above_next = self.cost(point) - self.along_tangent(next, point);
                let crossing = point + above_next / (marginal_cost(self.coefficients, next) - slope);
                if crossing.is_finite() { crossing.clamp(point, next) } else { next }
            });
            segments.push((end_mw - std::mem::replace(&mut start_mw, end_mw), slope));
        }
        (segments, self.along_tangent(self.points_mw[0], 0.0))
    }

    /// The points on each side of `mw`; the same one twice, if `mw` is beyond them all.
    fn around(&self, mw: f64) -> [f64; 2] {
        let next = self.points_mw.partition_point(|&point| point < mw);
        [next.saturating_sub(1), next.min(self.points_mw.len() - 1)].map(|at| self.points_mw[at])
    }

    /// By how much they understate the cost of an hour at `mw`.
    pub fn shortfall(&self, mw: f64) -> f64 {
        let [below, above] = self.around(mw).map(|point| self.along_tangent(point, mw));
        self.cost(mw) - below.max(above)
    }

    /// Draws two thirds of the points together around `outputs`. Says whether that could make them much closer there.
    pub fn gather(&mut self, outputs: &[f64]) -> bool {
        let (count, first, last) = (self.points_mw.len(), self.points_mw[0], self.points_mw[self.points_mw.len() - 1]);
        let (least, most) =
            outputs.iter().chain(&self.kept_mw).fold((self.max_mw, self.min_mw), |(a, b), &mw| (a.min(mw), b.max(mw)));
        self.gatherings += 1;
        if self.gatherings > FREE_GATHERINGS {
            self.kept_mw = vec![least, most];
        }
        let reach = FURTHEST * (last - first);
        let low = if least < first { least.max(first - reach) } else { self.around(least)[0] };
        let high = if most > last { most.min(last + reach) } else { self.around(most)[1] };
        let mut outside: Vec<f64> = self.points_mw.iter().copied().filter(|&mw| mw < low || mw > high).collect();
        let inside = count - outside.len().min(count / 3);
        let widest = outputs.iter().map(|&mw| self.around(mw)).map(|[below, above]| above - below).fold(0.0, f64::max);
        let spacing = (high - low) / (inside - 1) as f64;
        let is_within = first - 1e-6 * spacing <= least && most <= last + 1e-6 * spacing;
        if is_within && spacing >= 0.5 * widest {
            return false;
        }
        // The rest thin out with distance, and the outermost stay.
        while outside.len() > count - inside {
            let crowding = |at: usize| {
                let distance = (low - outside[at]).max(outside[at] - high);
                let [before, after] = [outside[at - 1], outside[at + 1]];
                let gap = if outside[at] < low { after.min(low) - before } else { after - before.max(high) };
                gap / distance
            };
            let crowded = (1..outside.len() - 1).min_by(|&a, &b| crowding(a).total_cmp(&crowding(b)));
            outside.remove(crowded.unwrap_or(0));
        }
        self.points_mw = outside.into_iter().chain(evenly(low, high, inside)).collect();
        self.points_mw.sort_by(f64::total_cmp);
        true
    }
}
