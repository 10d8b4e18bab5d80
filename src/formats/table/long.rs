//! Long tables, which hold several series with a row for each series and time: `where` and `combine`.

use std::collections::{BTreeMap, HashMap, HashSet};

use indexmap::{IndexMap, IndexSet};

use super::cells::Row;
use super::classes::Class;
use super::header::Layout;
use super::numbers::{self, Decimal};
use super::reading::Reading;
use super::request::Combine;
use crate::error::Problem;

fn group(layout: &Layout, column: usize) -> IndexMap<String, Vec<usize>> {
    let mut groups: IndexMap<&str, Vec<usize>> = IndexMap::new();
    layout.body.iter().enumerate().for_each(|(at, row)| groups.entry(row.cell(column)).or_default().push(at));
    groups.into_iter().map(|(text, rows)| (text.to_owned(), rows)).collect()
}

/// Whether a cell holds a value of `where`, but for letter case or the way a number is written.
pub fn is_same_value(cell: &str, value: &str) -> bool {
    let number = |text: &str| numbers::parse(text, Decimal::Point);
    cell.to_lowercase() == value.to_lowercase() || number(value).is_some_and(|value| number(cell) == Some(value))
}

/// The rows that `filter` keeps.
pub fn keep(layout: &Layout, filter: &[(String, Vec<String>)]) -> Result<Vec<Row>, Problem> {
    let mut is_kept = vec![true; layout.body.len()];
    for (name, values) in filter {
        let column = layout.column_named(name, "where")?;
        let groups = layout.groups.get(column, || Ok::<_, Problem>(group(layout, column).into()))?;
        let is_left = |(_, rows): &(&String, &Vec<usize>)| rows.iter().any(|&row| is_kept[row]);
        let present: IndexSet<&str> = groups.iter().filter(is_left).map(|(text, _)| text.as_str()).collect();
        let matching = |value: &str| {
            let is_alike = |text: &&str| is_same_value(text, value);
            let exact = present.get(value).map(|&text| vec![text]);
            exact
                .or(Some(present.iter().copied().filter(is_alike).collect::<Vec<_>>()))
                .filter(|found| !found.is_empty())
        };
        let mut kept = HashSet::new();
        for value in values.iter().map(|value| value.trim()) {
            // A flag lists its values with commas.
            let listed =
                || Some(value.split(',').map(|value| matching(value.trim())).collect::<Option<Vec<_>>>()?.concat());
            kept.extend(matching(value).or_else(listed).ok_or_else(|| {
                Problem::new(format!("`where` keeps no row with \"{value}\" under \"{}\"", layout.columns[column].name))
                    .with_choices(value, &present)
            })?);
        }
        let dropped = groups.iter().filter(|(text, _)| !kept.contains(text.as_str())).flat_map(|(_, rows)| rows);
        dropped.for_each(|&row| is_kept[row] = false);
    }
    Ok(layout.body.iter().zip(is_kept).filter(|&(_, is_kept)| is_kept).map(|(row, _)| row.clone()).collect())
}

/// The series of a long table.
pub struct Members {
    /// The columns that tell them apart. Empty if only the order of the rows does.
    columns: Vec<usize>,
    /// Each one's name and rows.
    pub series: Vec<(String, Vec<usize>)>,
}

impl Members {
    /// `times` has one for each row. No column of `not_labels` is taken to name a series.
    pub fn find(layout: &Layout, times: &[i64], not_labels: &[usize]) -> Self {
        let mut candidates: Vec<usize> = (0..layout.columns.len()).filter(|at| !not_labels.contains(at)).collect();
        candidates.sort_by_key(|&at| layout.classes[at] != Class::Text);
        let repeats = |series: &[usize]| times.len() - times.iter().zip(series).collect::<HashSet<_>>().len();
        let (mut columns, mut series) = (Vec::new(), vec![0; times.len()]);
        let mut left = repeats(&series);
        let mut per_time: HashMap<i64, usize> = HashMap::new();
        times.iter().for_each(|&time| *per_time.entry(time).or_default() += 1);
        let most_at_once = per_time.values().copied().max().unwrap_or(1);
        for at in candidates.into_iter().take(30) {
            // The few repeats that autumn's clock change makes are no series of their own.
            if left * 50 <= times.len() {
                break;
            }
            let mut known = IndexSet::new();
            let split: Vec<usize> = layout
                .body
                .iter()
                .zip(&series)
                .map(|(row, &so_far)| known.insert_full((so_far, row.cell(at))).0)
                .collect();
            // A column of other measurements also tells rows apart, but by a new value every time.
            let is_label =
                known.len() <= 2 * most_at_once && (layout.classes[at] == Class::Text || known.len() <= most_at_once);
            if is_label && (left - repeats(&split)) * 10 >= left {
                (left, series) = (repeats(&split), split);
                columns.push(at);
            }
        }
        if left * 50 > times.len() && columns.is_empty() {
            series = by_order(times, &per_time);
        }
        let mut rows: IndexMap<usize, Vec<usize>> = IndexMap::new();
        series.into_iter().enumerate().for_each(|(row, series)| rows.entry(series).or_default().push(row));
        let named = |(number, rows): (usize, Vec<usize>)| {
            let name = columns.iter().map(|&at| layout.body[rows[0]].cell(at)).collect::<Vec<_>>().join(" ");
            (if columns.is_empty() { format!("series {}", number + 1) } else { name }, rows)
        };
        Self { series: rows.into_iter().map(named).collect(), columns }
    }

    pub fn are_labelled(&self) -> bool {
        !self.columns.is_empty()
    }

    /// How to get one series from the table.
    pub fn advice(&self, layout: &Layout) -> String {
        let Some(&column) = self.columns.first() else {
            return "if another column holds the times, name it in `time_column`; if these are several series, pick one \
                    with `where`, or join them with `combine`"
                .into();
        };
        let values: IndexSet<&str> = layout.body.iter().map(|row| row.cell(column)).collect();
        let mut listed = values
            .iter()
            .take(12)
            .map(|value| format!("\"{}\"", &value[..value.floor_char_boundary(40)]))
            .collect::<Vec<_>>()
            .join(", ");
        listed.extend((values.len() > 12).then(|| format!(" and {} more", values.len() - 12)));
        if layout.classes[column] == Class::Number {
            return format!(
                "column \"{}\" tells apart {listed}: if it counts the hours, name it in `time_column`; if it names \
                 series, pick one with `where`, or join them with `combine`",
                layout.columns[column].name
            );
        }
        format!(
            "column \"{}\" tells apart {listed}: pick one with `where`; only if they are parts of one whole, \
             join them with `combine`, as \"sum\" or \"mean\"",
            layout.columns[column].name
        )
    }

    /// Joins the series' readings, which are in time order. A sum that lacks a member is a gap, and not a low sum.
    pub fn combine(&self, placed: &[Vec<Reading>], how: Combine, notes: &mut Vec<String>) -> Vec<Reading> {
        let mut totals: BTreeMap<i64, (Reading, usize)> = BTreeMap::new();
        for reading in placed.iter().flatten() {
            let (total, count) = totals.entry(reading.time).or_insert((Reading { value: 0.0, ..*reading }, 0));
            if !reading.value.is_nan() {
                (total.value, *count) = (total.value + reading.value, *count + 1);
            }
        }
        let valid = |series: &[Reading]| series.iter().filter(|reading| !reading.value.is_nan()).count();
        let partial = totals.values().filter(|(_, count)| (1..placed.len()).contains(count)).count();
        if let Some(shortest) = (0..placed.len()).min_by_key(|&at| valid(&placed[at])).filter(|_| partial > 0) {
            notes.push(format!(
                "{partial} times lack some of the {} series, most often \"{}\"; {}",
                placed.len(),
                self.series[shortest].0,
                if how == Combine::Sum { "their sums are gaps" } else { "their means are of the rest" }
            ));
        }
        let is_total = |series: &Vec<Reading>| {
            let is_half = |reading: &&Reading| {
                (totals[&reading.time].0.value - 2.0 * reading.value).abs() < 0.02 * reading.value.abs()
            };
            placed.len() > 2
                && series.iter().filter(is_half).count() * 10
                    > 9 * series.iter().filter(|reading| reading.value != 0.0).count()
        };
        let is_named_total = |at: usize| {
            placed.len() > 1 && ["total", "sum", "all"].contains(&self.series[at].0.to_lowercase().as_str())
        };
        if let Some(total) = (0..placed.len()).find(|&at| is_named_total(at) || is_total(&placed[at])) {
            let name = &self.series[total].0;
            notes.push(format!(
                "\"{name}\" looks like the total of the other series, and is counted with them: choose with `where`"
            ));
        }
        let joined = |(total, count): (Reading, usize)| match how {
            Combine::Sum if count == placed.len() => total,
            Combine::Sum => Reading { value: f64::NAN, ..total },
            Combine::Mean => Reading { value: total.value / count as f64, ..total },
        };
        totals.into_values().map(joined).collect()
    }
}

/// Numbers the rows of each time in turn, starting again after as many as most times have.
fn by_order(times: &[i64], per_time: &HashMap<i64, usize>) -> Vec<usize> {
    let mut counts: Vec<usize> = per_time.values().copied().collect();
    counts.sort_unstable();
    let (usual, most) = (counts[counts.len() / 2], counts[counts.len() - 1]);
    let is_autumn = most == 2 * usual && counts.iter().filter(|&&count| count > usual).count() * 50 <= counts.len();
    let mut seen: HashMap<i64, usize> = HashMap::new();
    let turn = |&time: &i64| {
        let count = seen.entry(time).or_default();
        *count += 1;
        (*count - 1) % if is_autumn { usual } else { most }
    };
    times.iter().map(turn).collect()
}
