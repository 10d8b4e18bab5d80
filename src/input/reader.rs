//! Reads checked tables: resolves names, reads files, and gathers every problem and warning.

mod buses;
mod correlation;
mod curve;
mod file_checks;
mod file_clocks;
mod forecast;
mod grid;
mod history;
mod measured;
mod purposes;
mod random;
mod series;
mod shared_history;
mod stepping;
mod time;
mod weather_years;
mod window;

use std::collections::{HashMap, HashSet};

use self::file_checks::Use;
use super::{Bus, FORMAT, Fields, FileSeries, Files, Grid, Group, RandomInput, Time};
use crate::error::Problem;
use crate::formats::table::Purpose;

pub struct Reader<'a> {
    files: &'a Files,
    /// Whether `[time]` is sound, so that lengths can be checked against it.
    knows_time: bool,
    /// Whether every bus is known, which it is not if the grid's case cannot be read.
    knows_buses: bool,
    bus_index: HashMap<String, usize>,
    random_index: HashMap<String, usize>,
    /// The random inputs that any series has named.
    used_randoms: HashSet<usize>,
    /// Those that any series has named with no forecast beside them, and whether the series in hand has one.
    unpaired_randoms: HashSet<usize>,
    is_in_pair: bool,
    /// The path of the first series or input that is given a forecast.
    first_forecast: Option<String>,
    /// What each random input is used for, by its path.
    input_purposes: HashMap<String, Purpose>,
    /// Whether a unit that a file states is converted, and files in different zones are refused.
    takes_files_at_their_word: bool,
    /// One for each of `file_series`.
    uses: Vec<Use>,
    /// When each block of each `history` starts, by its path.
    block_starts: HashMap<String, Vec<i64>>,
    pub format: u64,
    /// Whether costs bear on the dispatch, and so are worth a warning.
    pub heeds_costs: bool,
    /// Whether the policy is `day-ahead`. If not, a forecast is checked and then dropped.
    heeds_forecasts: bool,
    /// Whether a plan may add elements.
    pub has_plan: bool,
    pub time: Time,
    /// An input comes after any that its parameters use.
    pub randoms: Vec<RandomInput>,
    pub groups: Vec<Group>,
    /// A grid's buses come first, in the case's order.
    pub buses: Vec<Bus>,
    pub grid: Option<Grid>,
    pub file_series: Vec<FileSeries>,
    pub warnings: Vec<String>,
    pub problems: Vec<Problem>,
}

impl<'a> Reader<'a> {
    /// Reads `[time]`. `problems` are those that have been found so far.
    pub fn new(root: &Fields, files: &'a Files, mut problems: Vec<Problem>) -> Self {
        let format = root.whole("format").unwrap_or(FORMAT);
        let time = root.table("time").and_then(|fields| time::read(&fields, format, &mut problems));
        let policy = root.table("operation").and_then(|operation| operation.text("policy"));
        Self {
            files,
            knows_time: time.is_some(),
            knows_buses: true,
            bus_index: HashMap::new(),
            random_index: HashMap::new(),
            used_randoms: HashSet::new(),
            unpaired_randoms: HashSet::new(),
            is_in_pair: false,
            first_forecast: None,
            input_purposes: purposes::of_inputs(root.node),
            takes_files_at_their_word: format > 1,
            uses: Vec::new(),
            block_starts: HashMap::new(),
            format,
            heeds_costs: policy != Some("adequacy"),
            heeds_forecasts: policy == Some("day-ahead"),
            has_plan: root.has("plan"),
            time: time.unwrap_or_else(time::placeholder),
            randoms: Vec::new(),
            groups: Vec::new(),
            buses: Vec::new(),
            grid: None,
            file_series: Vec::new(),
            warnings: Vec::new(),
            problems,
        }
    }

    pub fn refuse(&mut self, problem: Problem) {
        self.problems.push(problem);
    }

    pub fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Refuses `low` above `high`, or equal to it if `strictly`.
    pub fn check_order(&mut self, fields: &Fields, low: &str, high: &str, strictly: bool) {
        let (a, b) = (fields.number(low), fields.number(high));
        if a > b || (strictly && a == b) {
            let relation = if strictly { "below" } else { "at most" };
            self.refuse(
                fields.problem(low, format!("`{}.{low}` must be {relation} `{high}`, {b}, found {a}", fields.path)),
            );
        }
    }
}
