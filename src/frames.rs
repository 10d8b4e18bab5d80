//! Polars frames and Parquet files. No other stage imports Polars.

mod foreign;
mod parquet;
mod samples;
mod table;
mod tables;

pub use foreign::read_cells;
pub use parquet::{GROUP_ROWS, GroupWriter, count_rows, read_all, to_bytes};
pub use polars::prelude::DataFrame;
pub use samples::{metrics_in, outcomes_in, read_outcomes, samples};
pub use table::FrameBuilder;
pub use tables::{EventRow, constraints, detail, differences, events, risk, summary, variants};

/// The Polars that this crate's frames belong to.
pub use polars;
