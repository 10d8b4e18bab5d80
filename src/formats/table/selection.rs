//! The rows of a table that are wanted, and the way from one of their columns to its measurements.

use std::sync::{Arc, OnceLock};

use indexmap::IndexSet;

use super::by_hour::{self, DayColumns};
use super::classes::Class;
use super::clock::{Basis, Placer};
use super::header::Layout;
use super::long::{self, Members};
use super::measurements::Measurements;
use super::reading::Reading;
use super::request::{Combine, RowChoice, Stamping, Wanted};
use super::row_times::{self, RowTime, RowTimes};
use super::time_columns::TimeColumns;
use super::timeline::Timeline;
use super::{Table, choice, footer, numbers, row_units};
use crate::bounds;
use crate::error::Problem;

/// Where the rows fall in time, if each has a time of its own. It serves every column that has no empty cell, as only
/// such a cell can show that a row is no hour at all.
struct Order {
    rows: Vec<usize>,
    timeline: Arc<Timeline>,
    notes: Vec<String>,
}

impl Order {
    fn of(times: &RowTimes, choice: &RowChoice) -> Option<Self> {
        let (mut placer, rows) = (Placer::new(times, choice).ok()?, (0..times.rows.len()).collect::<Vec<_>>());
        let row_numbers: Vec<f64> = rows.iter().map(|&row| row as f64).collect();
        let (readings, basis) =
            placer.place(&rows, &row_numbers).ok().filter(|(readings, _)| readings.len() == rows.len())?;
        let rows = readings.iter().map(|reading| reading.value as usize).collect();
        Some(Self { rows, timeline: Arc::new(placer.timeline(&readings, basis)), notes: placer.notes })
    }
}

pub struct Selection {
    pub layout: Layout,
    choice: RowChoice,
    time_columns: TimeColumns,
    /// The columns that `where` names.
    filtered: Vec<usize>,
    day_columns: Option<DayColumns>,
    /// The same with a row for each of the `day_columns`.
    unfolded: OnceLock<Result<Arc<Self>, Problem>>,
    times: OnceLock<Result<Option<RowTimes>, Problem>>,
    order: OnceLock<Option<Order>>,
}

impl Selection {
    pub fn new(whole: &Layout, choice: &RowChoice) -> Result<Self, Problem> {
        Self::of_kept(whole.with_body(long::keep(whole, &choice.filter)?), choice)
    }

    fn of_kept(layout: Layout, choice: &RowChoice) -> Result<Self, Problem> {
        let time_columns = TimeColumns::find(&layout, choice.time_column.as_deref())?;
        Ok(Self {
            filtered: choice.filter.iter().filter_map(|(name, _)| layout.column_named(name, "where").ok()).collect(),
            day_columns: DayColumns::find(&layout, &time_columns),
            layout,
            choice: choice.clone(),
            time_columns,
            unfolded: OnceLock::new(),
            times: OnceLock::new(),
            order: OnceLock::new(),
        })
    }

    /// The column that is `wanted`. If the table has one for each hour, that is the last of its unfolded rows.
    pub fn choose(self: Arc<Self>, wanted: &Wanted) -> Result<(Arc<Self>, usize), Problem> {
        let Some(day_columns) = self.day_columns.as_ref().filter(|_| wanted.column.is_none()) else {
            let not_data = [self.time_columns.indices(), self.filtered.clone()].concat();
            return Ok((self.clone(), choice::choose(&self.layout, &not_data, wanted)?));
        };
        let unfold = || {
            let too_long =
                || Problem::new(format!("the table's hours are past the limit of {} rows", bounds::TABLE_ROWS));
            let layout = day_columns.unfold(&self.layout, self.time_columns.has_dates()).ok_or_else(too_long)?;
            Self::of_kept(layout, &self.choice).map(Arc::new)
        };
        let unfolded = self.unfolded.get_or_init(unfold).clone()?;
        let last = unfolded.layout.columns.len() - 1;
        Ok((unfolded, last))
    }

    /// Signs that the column `at` does not go with the times that it is given.
    fn doubts(&self, at: usize) -> Vec<String> {
        let advice = match self.day_columns {
            Some(_) => "leave `column` out",
            None => "name them 1 to 24, and leave `column` out",
        };
        let one_hour = by_hour::may_be_one_hour(&self.layout, &self.time_columns, at)
            .then(|| format!("this looks like one hour of each day; to read all the hours, {advice}"));
        // Tables that stand side by side each have their own times.
        let nearer = self.time_columns.date.filter(|_| self.choice.time_column.is_none()).and_then(|used| {
            let is_twin = |&other: &usize| self.layout.columns[other].name == self.layout.columns[used].name;
            (used + 1..at).rev().find(is_twin)
        });
        let beside = nearer.map(|other| {
            format!(
                "a second column of times stands nearer to it; to use that, set `time_column` to \"#{}\"",
                other + 1
            )
        });
        one_hour.into_iter().chain(beside).collect()
    }

    pub fn measurements(&self, at: usize, wanted: &Wanted, table: &Table) -> Result<Measurements, Problem> {
        let mut notes = self.doubts(at);
        let values = self.values(at, wanted, table, &mut notes)?;
        let read_times = || row_times::read(&self.layout, &self.time_columns, &self.choice);
        let times = self.times.get_or_init(read_times).as_ref();
        let mut rows = values.len();
        let (values, timeline) = match times {
            Ok(Some(times)) if self.choice.times != Some(Stamping::Ignore) => {
                let (values, timeline) = self.in_time_order(at, times, &values, &mut notes)?;
                (values, Some(timeline))
            }
            Err(problem) if self.choice.times != Some(Stamping::Ignore) => return Err(problem.clone()),
            _ => {
                let mut values = self.in_file_order(at, values, &mut notes)?;
                if footer::ends_with_sum(&values) {
                    values.pop();
                    rows -= 1;
                    notes.push("the last row is the sum of the others, and is left out".into());
                }
                (values, None)
            }
        };
        let mut measurements = Measurements {
            column: row_units::with_unit_of_rows(&self.layout, at)?,
            rows,
            values,
            timeline,
            is_per_row: false,
            notes,
        };
        if measurements.is_running_total() {
            measurements
                .notes
                .push("it only rises, as a meter's register does; if so, take the differences first".into());
        }
        if measurements.valid().next().is_none() {
            let problem = Problem::new(format!("column \"{}\" holds no measurements", measurements.column()));
            return Err(measurements.notes.iter().fold(problem, Problem::with_help));
        }
        Ok(measurements)
    }

    /// One for each row, with NaN for a gap.
    fn values(&self, at: usize, wanted: &Wanted, table: &Table, notes: &mut Vec<String>) -> Result<Vec<f64>, Problem> {
        let column = &self.layout.columns[at];
        let mut texts: Vec<(usize, &str)> = self.layout.body.iter().map(|row| (row.line, row.cell(at))).collect();
        numbers::blank(&mut texts, &wanted.missing);
        numbers::blank(&mut texts, &self.layout.legend.gap_marks());
        let mut values = table.numbers(&texts).or_else(|problem| {
            let words = numbers::recurring_words(&texts);
            numbers::blank(&mut texts, &words);
            notes.extend(
                words
                    .iter()
                    .map(|word| format!("\"{word}\" is taken to mark a gap; to confirm that, list it in `missing`")),
            );
            // A column of words alone is refused as such.
            table
                .numbers(&texts)
                .and_then(|values| if values.iter().all(|value| value.is_nan()) { Err(problem) } else { Ok(values) })
        })?;
        column.blank_codes(&mut values, wanted.quantity.or(column.quantity()));
        if values.iter().all(|value| value.is_nan()) {
            return Err(Problem::new(format!("column \"{}\" holds no measurements", column.name)));
        }
        Ok(values)
    }

    fn members(&self, at: usize, times: &[i64]) -> Members {
        let is_time = |&at: &usize| matches!(self.layout.classes[at], Class::Date | Class::TimeOfDay);
        let mut not_labels: Vec<usize> = (0..self.layout.columns.len()).filter(is_time).collect();
        not_labels.extend(self.time_columns.indices().into_iter().chain([at]));
        Members::find(&self.layout, times, &not_labels)
    }

    fn in_time_order(
        &self,
        at: usize,
        times: &RowTimes,
        values: &[f64],
        notes: &mut Vec<String>,
    ) -> Result<(Vec<f64>, Arc<Timeline>), Problem> {
        let order = self.order.get_or_init(|| self.choice.combine.is_none().then(|| Order::of(times, &self.choice))?);
        if let Some(order) = order.as_ref().filter(|_| !values.iter().any(|value| value.is_nan())) {
            notes.extend_from_slice(&order.notes);
            return Ok((order.rows.iter().map(|&row| values[row]).collect(), order.timeline.clone()));
        }
        let members = || self.members(at, &times.rows.iter().map(RowTime::instant).collect::<Vec<_>>());
        let advise = |problem: Problem| problem.with_help(members().advice(&self.layout));
        let mut placer = Placer::new(times, &self.choice).map_err(advise)?;
        let (readings, basis): (Vec<Reading>, Basis) = match self.choice.combine {
            None => placer.place(&(0..values.len()).collect::<Vec<_>>(), values).map_err(advise)?,
            Some(how) => {
                let members = members();
                if let Some((name, _)) = members.series.iter().find(|(_, rows)| !placer.has_usual_interval(rows)) {
                    return Err(Problem::new(format!(
                        "`combine` joins rows of one time, and those of \"{name}\" are not spaced as the rest are"
                    ))
                    .with_help("read it as a series of its own, with `where`"));
                }
                let each = members.series.iter().map(|(_, rows)| placer.place(rows, values));
                let unsplit = |problem: Problem| {
                    problem.with_help("some series holds a time twice: narrow the rows with `where`")
                };
                let (placed, bases): (Vec<_>, Vec<_>) = each.collect::<Result<_, _>>().map_err(unsplit)?;
                (members.combine(&placed, how, notes), bases.into_iter().next().unwrap_or_default())
            }
        };
        notes.extend(std::mem::take(&mut placer.notes).into_iter().collect::<IndexSet<_>>().into_iter().take(5));
        if readings.is_empty() {
            return Err(Problem::new("no row is at a time that ever was"));
        }
        let timeline = placer.timeline(&readings, basis);
        let shared = order.as_ref().map(|order| order.timeline.clone()).filter(|shared| **shared == timeline);
        Ok((readings.iter().map(|reading| reading.value).collect(), shared.unwrap_or_else(|| Arc::new(timeline))))
    }

    /// Rows without times are taken in order. In a long table, those of one step share what counts the steps.
    fn in_file_order(&self, at: usize, values: Vec<f64>, notes: &mut Vec<String>) -> Result<Vec<f64>, Problem> {
        let mut counters = self.time_columns.indices();
        counters.extend(
            self.layout.columns.iter().position(|column| ["step", "t", "time"].contains(&column.stem.as_str())),
        );
        counters.retain(|&counter| counter != at);
        let has_labels = self.layout.classes.contains(&Class::Text);
        if counters.is_empty() || (self.choice.combine.is_none() && !has_labels) {
            let no_times = Problem::new("`combine` joins rows of one time, and these rows carry no times");
            return self.choice.combine.map_or(Ok(values), |_| {
                Err(no_times.with_help("name the column that counts the steps in `time_column`"))
            });
        }
        let mut known = IndexSet::new();
        let step =
            |row| known.insert_full(counters.iter().map(|&at| super::Row::cell(row, at)).collect::<Vec<_>>()).0 as i64;
        let steps: Vec<i64> = self.layout.body.iter().map(step).collect();
        let Some(how) = self.choice.combine else {
            let members = self.members(at, &steps);
            if members.are_labelled() && steps.windows(2).filter(|pair| pair[0] == pair[1]).count() * 3 > steps.len() {
                notes.push(format!(
                    "several rows share each time, and are taken one to a step; {}",
                    members.advice(&self.layout)
                ));
            }
            return Ok(values);
        };
        self.join_by_step(at, &steps, &values, how, notes)
    }

    fn join_by_step(
        &self,
        at: usize,
        steps: &[i64],
        values: &[f64],
        how: Combine,
        notes: &mut Vec<String>,
    ) -> Result<Vec<f64>, Problem> {
        let members = self.members(at, steps);
        let reading = |&row: &usize| Reading {
            time: steps[row],
            offset: 0,
            midnight: 0,
            value: values[row],
            line: self.layout.body[row].line,
        };
        let placed: Vec<Vec<Reading>> =
            members.series.iter().map(|(_, rows)| rows.iter().map(reading).collect()).collect();
        if placed
            .iter()
            .any(|series| series.iter().map(|reading| reading.time).collect::<IndexSet<_>>().len() < series.len())
        {
            return Err(Problem::new("`combine` cannot tell the steps apart, as one series holds the same time twice")
                .with_help("give the rows dates, or name a column that counts the steps in `time_column`"));
        }
        Ok(members.combine(&placed, how, notes).iter().map(|reading| reading.value).collect())
    }
}
