//! Age replacement, Jin and Chen's second stage: a unit is renewed when it fails or reaches a set age, whichever is
//! first.

use statrs::function::gamma::{checked_gamma_lr, gamma};

use crate::model::Outages;

/// A Weibull lifetime, with what each kind of renewal costs and how long it takes.
#[derive(Clone, Copy, Debug)]
pub struct Replacement {
    pub shape: f64,
    pub scale_h: f64,
    pub failure_cost: f64,
    pub preventive_cost: f64,
    pub failure_h: f64,
    pub preventive_h: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// Infinite where it is cheapest to run to failure.
    pub interval_h: f64,
    pub cost_per_hour: f64,
    /// The mean time up and down in one cycle.
    pub cycle: Outages,
}

impl Replacement {
    fn policy(&self, interval_h: f64) -> Policy {
        let hazard = (interval_h / self.scale_h).powf(self.shape);
        let (fails, survives) = (-(-hazard).exp_m1(), (-hazard).exp());
        // ∫ R(t) dt up to the interval.
        let reached = if hazard < 1e-9 {
            hazard.powf(self.shape.recip()) / gamma(1.0 + self.shape.recip())
        } else {
            checked_gamma_lr(self.shape.recip(), hazard).unwrap_or(1.0)
        };
        let cycle = Outages {
            mttf_h: self.scale_h * gamma(1.0 + self.shape.recip()) * reached,
            mttr_h: self.failure_h * fails + self.preventive_h * survives,
        };
        Policy {
            interval_h,
            cost_per_hour: (self.failure_cost * fails + self.preventive_cost * survives)
                / (cycle.mttf_h + cycle.mttr_h),
            cycle,
        }
    }

    /// The interval with the least cost per hour: the best of a coarse scan, narrowed by thirds.
    pub fn best(&self) -> Policy {
        const STEP: f64 = 0.05;
        let at = |log_share: f64| self.policy(self.scale_h * log_share.exp());
        let scan = (-200..=80).map(|step| f64::from(step) * STEP);
        let start = scan.min_by(|&a, &b| at(a).cost_per_hour.total_cmp(&at(b).cost_per_hour)).unwrap_or(0.0);
        let (mut low, mut high) = (start - STEP, start + STEP);
        while high - low > 1e-9 {
            let third = (high - low) / 3.0;
            (low, high) = if at(low + third).cost_per_hour < at(high - third).cost_per_hour {
                (low, high - third)
            } else {
                (low + third, high)
            };
        }
        let (planned, to_failure) = (at(low), self.policy(f64::INFINITY));
        if planned.cost_per_hour < to_failure.cost_per_hour * (1.0 - 1e-9) { planned } else { to_failure }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TURBINE: Replacement = Replacement {
        shape: 2.5,
        scale_h: 6000.0,
        failure_cost: 30_000.0,
        preventive_cost: 4000.0,
        failure_h: 120.0,
        preventive_h: 12.0,
    };

    #[test]
    fn the_interval_equals_a_brute_force_minimum() {
        let survival = |hours: f64| (-(hours / 6000.0_f64).powf(2.5)).exp();
        let (mut up_h, mut best) = (0.0, (f64::INFINITY, 0.0, 0.0));
        for hours in (1..20_000).map(f64::from) {
            up_h += survival(hours - 0.5);
            let (survives, fails) = (survival(hours), 1.0 - survival(hours));
            let cycle_h = up_h + 120.0 * fails + 12.0 * survives;
            let rate = (30_000.0 * fails + 4000.0 * survives) / cycle_h;
            best = if rate < best.0 { (rate, hours, up_h / cycle_h) } else { best };
        }
        let policy = TURBINE.best();
        assert!(
            (policy.interval_h - best.1).abs() <= 1.0 && (policy.cost_per_hour / best.0 - 1.0).abs() < 1e-6,
            "{policy:?} {best:?}"
        );
        assert!((1.0 - policy.cycle.share_down() - best.2).abs() < 1e-5);
    }

    #[test]
    fn a_unit_that_does_not_wear_runs_to_failure() {
        let policy = Replacement { shape: 1.0, ..TURBINE }.best();
        assert!(policy.interval_h.is_infinite() && (policy.cost_per_hour - 30_000.0 / 6120.0).abs() < 1e-9);
    }
}
