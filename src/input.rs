//! What the tables of a scenario are made of: keys, series, files, time, random inputs, buses and the grid.
//!
//! It knows no kind of element. Each of those reads its own table, with a [`Reader`].

mod bus;
mod calendar;
mod correlation;
mod curve;
mod days;
mod fields;
mod file_series;
mod files;
mod grid;
pub mod keys;
mod node;
pub mod paths;
mod random;
mod reader;
mod series;
mod time;
pub mod validate;

pub use bus::{Bus, ELECTRICITY};
pub use correlation::Group;
pub use curve::{Curve, CurveForm};
pub use days::{DayCount, StepDays};
pub use fields::Fields;
pub use file_series::FileSeries;
pub use files::{FileRoot, Files, sha_256};
pub use grid::{DcBranch, Grid, NetworkModel, Rating};
pub use node::{Node, Value};
pub use random::{Distribution, Forecast, History, RandomInput};
pub use reader::Reader;
pub use series::{Series, common_period};
pub use time::Time;

/// The newest `format` of scenario file that this build reads.
pub const FORMAT: u64 = 2;
