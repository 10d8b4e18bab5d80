//! One row of `samples/`.

use crate::dispatch::Failure;
use crate::model::Metrics;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Status {
    Ok,
    /// The dispatch stands, but some step has no AC solution.
    NoPowerFlow,
    Infeasible,
    Limit,
    Timeout,
    SolverError,
    Panic,
}

impl Status {
    pub const ALL: [Self; 7] =
        [Self::Ok, Self::NoPowerFlow, Self::Infeasible, Self::Limit, Self::Timeout, Self::SolverError, Self::Panic];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::NoPowerFlow => "no_power_flow",
            Self::Infeasible => "infeasible",
            Self::Limit => "limit",
            Self::Timeout => "timeout",
            Self::SolverError => "solver_error",
            Self::Panic => "panic",
        }
    }

    /// Ends the sentence "N samples ...".
    pub fn words(self) -> &'static str {
        match self {
            Self::Ok => "were solved",
            Self::NoPowerFlow => "had a step with no power-flow solution, which counts as breaking every grid limit",
            Self::Infeasible => {
                "failed as infeasible: output that must run, or a flow that the network forces, has nowhere to go"
            }
            Self::Limit => {
                "failed at the solver's limit: set a shorter `time.window`, or raise `campaign.max_nodes` or \
                 `campaign.mip_gap`"
            }
            Self::Timeout => {
                "failed at the time limit: set a shorter `time.window`, or raise `campaign.max_solve_seconds`"
            }
            Self::SolverError => "failed in the solver: look for numbers of very different sizes",
            Self::Panic => "failed on a fault in gridodds",
        }
    }

    pub fn has_dispatch(self) -> bool {
        matches!(self, Self::Ok | Self::NoPowerFlow)
    }
}

impl From<Failure> for Status {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Infeasible => Self::Infeasible,
            Failure::Limit => Self::Limit,
            Failure::Timeout => Self::Timeout,
            Failure::Solver => Self::SolverError,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub variant: u32,
    pub sample: u64,
    pub weight: f64,
    pub status: Status,
    pub metrics: Metrics,
}
