//! A metric's distribution in bounded memory, for quantiles, tail means and histograms.
//!
//! Values that share their leading bits share a bin. While there is room every value has its own, and results are
//! exact. After that bits are dropped whenever the bins fill, and each bin's width is added to the intervals.

use rustc_hash::FxHashMap;

use super::interval::{Confidence, Estimate, Mean};

#[derive(Clone, Copy, Debug)]
pub struct Bin {
    pub low: f64,
    pub high: f64,
    pub weight: f64,
    weight_squares: f64,
    /// Σ w x.
    sum: f64,
}

impl Bin {
    fn absorb(&mut self, other: &Self) {
        (self.low, self.high) = (self.low.min(other.low), self.high.max(other.high));
        self.weight += other.weight;
        self.weight_squares += other.weight_squares;
        self.sum += other.sum;
    }

    pub fn mean(&self) -> f64 {
        (self.sum / self.weight).max(self.low).min(self.high)
    }
}

#[derive(Clone)]
pub struct Sketch {
    bins: FxHashMap<u64, Bin>,
    room: usize,
    dropped_bits: u32,
    count: u64,
    /// The latest run of equal values, not yet in a bin. Most metrics are the same in most samples.
    run: Option<Bin>,
}

impl Sketch {
    pub fn new(room: usize) -> Self {
        Self { bins: FxHashMap::default(), room, dropped_bits: 0, count: 0, run: None }
    }

    #[inline]
    pub fn add(&mut self, weight: f64, value: f64) {
        if value.is_nan() {
            return;
        }
        self.count += 1;
        let bin = Bin { low: value, high: value, weight, weight_squares: weight * weight, sum: weight * value };
        match &mut self.run {
            Some(run) if run.low == value => run.absorb(&bin),
            run => {
                if let Some(ended) = run.replace(bin) {
                    self.file(ended);
                }
            }
        }
    }

    fn file(&mut self, bin: Bin) {
        let key = (bin.low + 0.0).to_bits() >> self.dropped_bits;
        self.bins.entry(key).and_modify(|known| known.absorb(&bin)).or_insert(bin);
        if self.bins.len() > self.room {
            self.coarsen();
        }
    }

    /// Drops the fewest bits that free a quarter of the room.
    #[cold]
    fn coarsen(&mut self) {
        let mut bins: Vec<(u64, Bin)> = self.bins.drain().collect();
        bins.sort_unstable_by_key(|&(key, _)| key);
        let needed = |bits: u32| bins.windows(2).filter(|pair| pair[0].0 >> bits != pair[1].0 >> bits).count();
        self.dropped_bits += (1..63).find(|&bits| 4 * needed(bits) < 3 * self.room).unwrap_or(63);
        bins.into_iter().for_each(|(_, bin)| self.file(bin));
    }

    /// With `mirrored`, of minus the values.
    pub fn sorted(&self, mirrored: bool) -> Distribution {
        let mut whole = self.clone();
        if let Some(run) = self.run {
            whole.file(run);
        }
        let mirror =
            |bin: &Bin| if mirrored { Bin { low: -bin.high, high: -bin.low, sum: -bin.sum, ..*bin } } else { *bin };
        let mut bins: Vec<Bin> = whole.bins.values().map(mirror).collect();
        bins.sort_by(|a, b| a.low.total_cmp(&b.low));
        let seen = bins.first().zip(bins.last()).map_or((0.0, 0.0), |(first, last)| (first.low, last.high));
        let extent = (2.0 * seen.0 - seen.1, 2.0 * seen.1 - seen.0);
        Distribution { total: bins.iter().map(|bin| bin.weight).sum(), bins, count: self.count, extent }
    }
}

pub struct Distribution {
    pub bins: Vec<Bin>,
    pub total: f64,
    count: u64,
    /// Stands in for an interval's end where there are too few samples for any to bound it: as far again as they span.
    extent: (f64, f64),
}

impl Distribution {
    /// For a metric that is never negative, and is at most about `ceiling`.
    pub fn up_to(mut self, ceiling: f64) -> Self {
        self.extent = (0.0, self.bins.last().map_or(ceiling, |last| ceiling.max(last.high)));
        self
    }

    /// The bin at a cumulative weight, and how far through it that is.
    fn locate(&self, mut weight: f64) -> (&Bin, f64) {
        for bin in &self.bins {
            if weight < bin.weight {
                return (bin, (weight / bin.weight).max(0.0));
            }
            weight -= bin.weight;
        }
        (&self.bins[self.bins.len() - 1], 1.0)
    }

    /// Between the two nearest samples, as NumPy and pandas do by default.
    fn value(&self, probability: f64) -> f64 {
        let rank = probability * (self.count - 1) as f64;
        let [below, above] = [rank.floor(), rank.floor() + 1.0].map(|rank| {
            let (bin, through) = self.locate((rank + 0.5) * self.total / self.count as f64);
            bin.low + through * (bin.high - bin.low)
        });
        below + rank.fract() * (above - below)
    }

    /// Woodruff's interval: that of the share of samples below the quantile, read back through the distribution.
    pub fn quantile(&self, probability: f64, confidence: Confidence) -> Estimate {
        if self.count == 0 || confidence.is_exact {
            return Estimate::exact(self.bins.first().map_or(f64::NAN, |bin| bin.low));
        }
        let (mut below, mut spread) = (0.0, 0.0);
        for bin in &self.bins {
            let share = ((probability * self.total - below) / bin.weight).clamp(0.0, 1.0);
            spread += bin.weight_squares * (share * (1.0 - probability).powi(2) + (1.0 - share) * probability.powi(2));
            below += bin.weight;
        }
        let reach = confidence.z() * spread.sqrt() + 0.5 * self.total / self.count as f64;
        let value = self.value(probability);
        // The chance that every sample falls on one side of the quantile.
        let could_miss = |side: f64| side.powf(self.count as f64) > confidence.alpha / 2.0;
        let low = if could_miss(1.0 - probability) {
            self.extent.0
        } else {
            self.locate(probability * self.total - reach).0.low
        };
        let high =
            if could_miss(probability) { self.extent.1 } else { self.locate(probability * self.total + reach).0.high };
        let (low, high) = (low.min(value), high.max(value));
        Estimate { value, std_error: (high - low) / (2.0 * confidence.z()), low, high }
    }

    /// The mean of the highest `share`: the quantile plus the mean excess over it, as Rockafellar and Uryasev write it.
    pub fn tail_mean(&self, share: f64, confidence: Confidence) -> Estimate {
        if self.count == 0 || confidence.is_exact {
            return self.quantile(0.5, confidence);
        }
        let (edge, through) = self.locate((1.0 - share) * self.total);
        let mut estimate = self.excess_over(edge, through, share, confidence);
        // Where the tail is one repeated value, no excess is seen over it. The quantile may yet be the value below.
        let quantile = self.quantile(1.0 - share, confidence);
        let below = &self.bins[self.bins.partition_point(|bin| bin.high < quantile.low).min(self.bins.len() - 1)];
        let other = self.excess_over(below, 0.0, share, confidence);
        estimate.std_error = estimate.std_error.max(other.std_error);
        estimate.low =
            estimate.low.min(estimate.value - (other.value - other.low)).max(quantile.low.min(estimate.value));
        estimate.high = estimate.high.max(estimate.value + (other.high - other.value)).max(quantile.high);
        estimate
    }

    /// The same, taking the quantile to be `through` the bin `edge`.
    fn excess_over(&self, edge: &Bin, through: f64, share: f64, confidence: Confidence) -> Estimate {
        let threshold = edge.low + through * (edge.high - edge.low);
        let excess = |bin: &Bin| {
            let over = if std::ptr::eq(bin, edge) {
                (1.0 - through) * (edge.high - threshold) / 2.0
            } else {
                (bin.mean() - threshold).max(0.0)
            };
            over / share
        };
        let value = self.bins.iter().map(|bin| bin.weight * excess(bin)).sum::<f64>() / self.total;
        let moment = |power: i32| {
            self.bins
                .iter()
                .map(|bin| {
                    bin.weight_squares
                        * (bin.weight_squares / bin.weight).powi(power - 2)
                        * (excess(bin) - value).powi(power)
                })
                .sum::<f64>()
        };
        let variance = moment(2) / self.total.powi(2) * self.count as f64 / (self.count - 1) as f64;
        let mean = Mean {
            samples: self.count,
            value: threshold + value,
            variance,
            skewness: moment(3) / moment(2).powf(1.5),
            sum: 0.0,
            sum_of_squares: 0.0,
        };
        let estimate = confidence.unbounded(mean);
        let blur = (edge.high - edge.low) * edge.weight / (share * self.total);
        Estimate { low: estimate.low - blur, high: estimate.high + blur, ..estimate }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sample::Method;

    const CONFIDENCE: Confidence = Confidence { alpha: 0.05, method: Method::Plain, is_exact: false };

    fn of_whole_numbers(count: u64, room: usize) -> Sketch {
        let mut sketch = Sketch::new(room);
        (0..count).for_each(|at| sketch.add(1.0, (at * 7919 % count + 1) as f64));
        sketch
    }

    #[test]
    fn few_values_give_exact_quantiles_and_tail_means() {
        let sketch = of_whole_numbers(200, 1000);
        assert!((sketch.sorted(false).quantile(0.95, CONFIDENCE).value - 190.05).abs() < 1e-9);
        assert!((sketch.sorted(false).tail_mean(0.05, CONFIDENCE).value - 195.5).abs() < 1e-9);
        assert!((sketch.sorted(true).tail_mean(0.05, CONFIDENCE).value + 5.5).abs() < 1e-9);
    }

    #[test]
    fn a_tail_of_one_repeated_value_or_of_few_samples_is_not_taken_for_exact() {
        let mut events = Sketch::new(100);
        (0..500).for_each(|at| events.add(1.0, f64::from(at % 20 == 0)));
        // 25 events in 500 cannot rule out a chance of 4%, whose worst twentieth has a mean of 0.8.
        assert!(events.sorted(false).tail_mean(0.05, CONFIDENCE).low < 0.8);
        // Ten samples all fall below the 95th percentile 60% of the time.
        let few = of_whole_numbers(10, 100).sorted(false);
        assert!(few.quantile(0.95, CONFIDENCE).high > 10.0 && few.tail_mean(0.05, CONFIDENCE).high > 10.0);
    }

    #[test]
    fn many_values_stay_in_bounded_room_and_within_the_stated_interval() {
        let sketch = of_whole_numbers(200_000, 256);
        let (quantile, tail) =
            (sketch.sorted(false).quantile(0.95, CONFIDENCE), sketch.sorted(false).tail_mean(0.05, CONFIDENCE));
        assert!(sketch.bins.len() <= 256);
        assert!(
            quantile.low <= 190_000.0 && 190_000.0 <= quantile.high && (quantile.value - 190_000.0).abs() < 5.0,
            "{quantile:?}"
        );
        assert!((tail.value - 195_000.5).abs() < 5.0, "{tail:?}");
    }
}
