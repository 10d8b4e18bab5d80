//! Bayatloo et al.'s claims, each tested on what we compute.

use super::Finding;
use super::bayatloo::{CONSERVING, PAPER, curve, day};
use crate::campaign::Finished;
use crate::checks::Metric;
use crate::error::Result;
use crate::report::number;

pub const LEVELS: [&str; 3] = ["low", "medium", "high"];

pub fn standing(holds: bool, holds_in_part: bool) -> &'static str {
    if holds {
        "holds"
    } else if holds_in_part {
        "holds in part"
    } else {
        "does not hold"
    }
}

/// One of the nine scenarios' profit against expansion.
struct Hill {
    demand: usize,
    wind: usize,
    peak_percent: f64,
    gain: f64,
    /// Whether it rises to its peak, and falls at every step after it.
    rises_then_falls: bool,
}

impl Hill {
    fn new(nine: &Finished, demand: usize, wind: usize) -> Self {
        let profit: Vec<(f64, f64)> =
            curve(nine, demand, wind, Metric::Profit).into_iter().map(|(x, estimate)| (x, estimate.value)).collect();
        let peak = (0..profit.len()).max_by(|&a, &b| profit[a].1.total_cmp(&profit[b].1)).unwrap_or(0);
        let is_single = profit[..=peak].is_sorted_by(|a, b| a.1 < b.1) && profit[peak..].is_sorted_by(|a, b| a.1 > b.1);
        Self {
            demand,
            wind,
            peak_percent: profit[peak].0,
            gain: profit[peak].1 - profit[0].1,
            rises_then_falls: is_single && peak > 0 && peak + 1 < profit.len(),
        }
    }

    fn name(&self) -> String {
        format!("{} demand and {} wind", LEVELS[self.demand], LEVELS[self.wind])
    }
}

/// The least expansion, in percent, that serves all the demand.
fn shortage_ends(overrides: &[&str]) -> Result<f64> {
    let (mut short, mut enough) = (1.0, 2.0);
    while enough - short > 1e-6 {
        let middle = (short + enough) / 2.0;
        *(if day(middle, overrides)?.outcome.metrics[Metric::UnservedMwh] > 1e-6 { &mut short } else { &mut enough }) =
            middle;
    }
    Ok(100.0 * (enough - 1.0))
}

pub fn all(nine: &Finished, penalty: &Finished) -> Result<Vec<Finding>> {
    let finding =
        |claim: &str, ours: String, standing| Finding { paper: PAPER, claim: claim.to_owned(), ours, standing };
    let hills: Vec<Hill> = (0..9).map(|at| Hill::new(nine, at / 3, at % 3)).collect();
    let by = |key: fn(&Hill) -> f64| hills.iter().max_by(|a, b| key(a).total_cmp(&key(b))).unwrap_or(&hills[0]);
    let (middle, windiest, most, earliest, latest) =
        (&hills[4], &hills[8], by(|hill| hill.gain), by(|hill| -hill.peak_percent), by(|hill| hill.peak_percent));
    let millions = |hill: &Hill| format!("{:.2} M$", hill.gain / 1e6);
    let on_grid = curve(nine, 1, 1, Metric::UnservedMwh)
        .into_iter()
        .find(|(_, unserved)| unserved.value < 1e-6)
        .map_or(f64::NAN, |(percent, _)| percent);
    let least_at_low =
        (0..3).filter(|&wind| hills[wind].gain <= hills[3 + wind].gain.min(hills[6 + wind].gain)).count();
    let peaked = hills.iter().filter(|hill| hill.rises_then_falls).count();
    let slopes = (0..9).map(|at| {
        let (profit, is_short) = (
            curve(penalty, at / 3, at % 3, Metric::Profit),
            curve(penalty, at / 3, at % 3, Metric::UnservedMwh)[0].1.value > 1e-6,
        );
        (profit.is_sorted_by(|a, b| a.1.value > b.1.value + 1e-3), is_short)
    });
    let (falling, short) = (slopes.clone().filter(|slope| slope.0).count(), slopes.filter(|slope| slope.1).count());
    Ok(vec![
        finding(
            "Fig. 4: profit is concave, and peaks at 20% expansion",
            format!("it peaks at {}%, to which the expansion cost was tuned", middle.peak_percent),
            if middle.rises_then_falls && middle.peak_percent == 20.0 { "calibrated" } else { standing(false, false) },
        ),
        finding(
            "Fig. 5: shortage ends at 15% expansion",
            format!("it ends at {:.2}%, so at {on_grid}% in steps of 5%", shortage_ends(&[])?),
            standing(on_grid == 15.0, false),
        ),
        finding(
            "Fig. 7: expansion gains least at low demand",
            format!("so at {least_at_low} of the 3 wind speeds"),
            standing(least_at_low == 3, least_at_low > 0),
        ),
        finding(
            "Fig. 7: it gains most at high demand and high wind",
            format!(
                "most at {}: {}, against {} at {}",
                most.name(),
                millions(most),
                millions(windiest),
                windiest.name()
            ),
            standing((most.demand, most.wind) == (2, 2), most.demand == 2 || most.wind == 2),
        ),
        finding(
            "Fig. 7: each scenario peaks, and then falls",
            format!(
                "{peaked} of 9 do; peaks run from {}% at {} to {}% at {}",
                earliest.peak_percent,
                earliest.name(),
                latest.peak_percent,
                latest.name()
            ),
            standing(peaked == 9, peaked > 0),
        ),
        finding(
            "Fig. 8: profit falls as the shortage penalty rises",
            format!("it falls in {falling} of 9; {short} have a shortage, and the rest are flat"),
            standing(falling == 9, falling > 0),
        ),
    ])
}

pub fn batteries() -> Result<String> {
    let profit = |overrides: &[&str]| day(1.0, overrides).map(|day| day.outcome.metrics[Metric::Profit]);
    let (printed, conserving, without) = (profit(&[])?, profit(&[CONSERVING])?, profit(&["storage.*.energy_mwh=0"])?);
    Ok(format!(
        "The paper's storage equation leaves out the length of a period, so its batteries take in 6 hours of power \
         and give back 12. With energy conserved, profit is {} instead of {}, the batteries earn {} instead of {}, \
         and shortage ends at {:.0}% expansion.",
        number(conserving),
        number(printed),
        number(conserving - without),
        number(printed - without),
        shortage_ends(&[CONSERVING])?
    ))
}
