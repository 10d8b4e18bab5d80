//! What the operator knows, and so what a model must hold.

use super::metric::Metric;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Policy {
    /// The most profitable dispatch, with each window known in advance.
    #[default]
    Foresight,
    /// Only whether load can be served: step by step, with no foresight and no costs.
    Adequacy,
    /// Each window is committed on its forecast, and then dispatched as it turns out.
    DayAhead,
}

impl Policy {
    pub const ALL: [Self; 3] = [Self::Foresight, Self::Adequacy, Self::DayAhead];

    /// As `operation.policy` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Foresight => "foresight",
            Self::Adequacy => "adequacy",
            Self::DayAhead => "day-ahead",
        }
    }

    /// If not, the metric is null in every sample.
    pub fn measures(self, metric: Metric) -> bool {
        match self {
            Self::Foresight | Self::DayAhead => true,
            Self::Adequacy => metric.is_of_lost_load() || metric == Metric::DemandResponseMwh,
        }
    }
}
