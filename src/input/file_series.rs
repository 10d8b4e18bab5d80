//! What was read from a file for one series, so that a planner can see a misread.

use crate::formats::table::Spread;

#[derive(Clone, Debug, PartialEq)]
pub struct FileSeries {
    /// Its path in the scenario: `load.town.demand_mw`.
    pub key: String,
    pub file: String,
    pub sheet: Option<String>,
    pub column: String,
    /// The rows that `where` and `combine` took, in words, if either is set.
    pub rows: Option<String>,
    /// As the file or the `unit` key writes it.
    pub unit: Option<String>,
    /// The file's numbers were multiplied by this, and then `unit_offset` was added.
    pub unit_factor: f64,
    pub unit_offset: f64,
    /// The unit that they were then in, if that is known.
    pub converted_to: Option<&'static str>,
    /// `None` if the rows carry no times.
    pub zone: Option<String>,
    /// When the first and the last step start, on the file's wall clock.
    pub first_and_last: Option<[String; 2]>,
    /// Measurements that are missing from the part that was used.
    pub gaps: usize,
    /// Of its steps, once converted, and before any factor.
    pub spread: Spread,
}
