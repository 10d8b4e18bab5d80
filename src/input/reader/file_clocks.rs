//! Checks that a scenario's files agree on what time it is at step 0.

use super::Reader;
use crate::error::Problem;
use crate::formats::table::{Cycle, Timeline};
use crate::formats::zone::{DAY, HOUR, calendar, written};
use crate::input::calendar::Calendar;
use crate::input::fields::Fields;

/// What put a file's step 0 where it is.
#[derive(Clone, Copy, PartialEq)]
enum Placing {
    /// Nothing in its table.
    Unstated,
    /// A count of steps.
    Counted,
    Dated,
    /// Its rows are days, and have no hour to be out by.
    Daily,
    /// It is a `history`.
    Drawn,
}

/// Where step 0 is on a file's clock.
pub struct Start {
    zone: Option<String>,
    /// Of its wall clock from UTC, if the file says.
    offset: Option<i64>,
    is_summer_time: bool,
    /// On the study's wall clock, if that has a zone.
    wall: i64,
    cycle: Cycle,
    placing: Placing,
}

impl Start {
    /// `first` is the file's moment for step 0.
    pub fn new(fields: &Fields, timeline: &Timeline, first: i64, study: &Calendar) -> Self {
        let (date, clock) = (timeline.date(first), &timeline.clock);
        let placing = match (fields.has("start"), fields.text("start")) {
            _ if fields.has("distribution") => Placing::Drawn,
            _ if timeline.interval >= DAY => Placing::Daily,
            (false, _) => Placing::Unstated,
            (true, None) => Placing::Counted,
            (true, Some(_)) => Placing::Dated,
        };
        Self {
            zone: clock.name.clone(),
            offset: clock.offset.map(|offset| offset + clock.wall(date) - date),
            is_summer_time: clock.wall(date) > date,
            wall: study.wall_of(timeline, date),
            cycle: timeline.cycle,
            placing,
        }
    }

    fn hour(&self) -> i64 {
        self.wall.rem_euclid(DAY) / HOUR
    }

    /// Files of different years may stand side by side.
    fn is_in_step_with(&self, other: &Self) -> bool {
        let day = |start: &Self| calendar(start.wall).format("%m-%d").to_string();
        self.hour() == other.hour()
            && (self.cycle == Cycle::Day || other.cycle == Cycle::Day || day(self) == day(other))
    }
}

impl Reader<'_> {
    pub fn compare_clocks(&mut self) {
        let study = self.time.calendar.clone();
        if study.zone.is_none() {
            self.compare_zones();
        }
        if study.start.is_none() {
            self.compare_first_rows(study.zone.is_some());
        }
        if study.zone.is_some() || study.start.is_some() {
            self.compare_counted_starts();
        }
        if study.start.is_none() {
            self.take_start_from_files();
        }
    }

    fn begins(&self, (at, start): (usize, &Start)) -> String {
        let time = if start.cycle == Cycle::Day { format!("hour {}", start.hour()) } else { written(start.wall) };
        format!("{} begins at {time}", self.file_series[at].file)
    }

    fn compare_first_rows(&mut self, has_zone: bool) {
        let is_unstated = |start: &Start| start.placing == Placing::Unstated;
        let Some([first, second]) = self.pair(is_unstated, |a, b| is_unstated(b) && !a.is_in_step_with(b)) else {
            return;
        };
        let message = format!("{} and {}, and both are taken as step 0", self.begins(first), self.begins(second));
        let help = "set `time.start` to line them up, or give each a `start`";
        if has_zone && first.1.hour() != second.1.hour() {
            self.refuse_use(second.0, message, help);
        } else {
            self.warn(format!("{message}: {help}"));
        }
    }

    /// A file that begins at a count of steps, or at its first row, takes no notice of when step 0 is.
    fn compare_counted_starts(&mut self) {
        let others = || self.starts().filter(|(_, start)| ![Placing::Drawn, Placing::Daily].contains(&start.placing));
        let surest =
            others().min_by_key(|(_, start)| (start.placing != Placing::Dated, start.placing == Placing::Counted));
        let Some(step_0) = self.time.wall(0).or(surest.map(|(_, start)| start.wall)) else { return };
        let hour = step_0.rem_euclid(DAY) / HOUR;
        let off = others().find(|(_, start)| start.placing != Placing::Dated && start.hour() != hour);
        if let Some(off) = off.map(|off| self.begins(off)) {
            self.warn(format!(
                "{off}, and step 0 is at hour {hour}: to line it up, set `time.start`, and no count for its `start`"
            ));
        }
    }

    /// With a zone and no `time.start`, hours of the day follow the zone from where the dated files put step 0.
    fn take_start_from_files(&mut self) {
        let dated = || {
            self.starts()
                .map(|(_, start)| start)
                .filter(|start| start.cycle == Cycle::None && start.placing != Placing::Drawn)
        };
        let wall = dated().next().map(|start| start.wall).filter(|&wall| dated().all(|start| start.wall == wall));
        let Some((zone, wall)) = self.time.calendar.zone.clone().zip(wall) else { return };
        let time = &mut self.time;
        time.calendar.start = Some(zone.instant(wall));
        let has_change = (0..time.steps())
            .step_by(24)
            .any(|step| time.wall(step).is_some_and(|later| zone.instant(later) - later != zone.instant(wall) - wall));
        let typical_day = self
            .starts()
            .find(|(_, start)| start.cycle == Cycle::Day && start.placing == Placing::Unstated)
            .map(|(at, _)| at);
        if let Some(at) = typical_day.filter(|_| has_change) {
            let file = &self.file_series[at].file;
            self.warn(format!(
                "{file} repeats every 24 hours, through the clock changes: set `time.start` to keep it \
                 on the wall clock"
            ));
        }
    }

    fn compare_zones(&mut self) {
        let named = |reader: &Self, (at, start): (usize, &Start)| {
            let file = &reader.file_series[at].file;
            start
                .zone
                .as_ref()
                .map_or_else(|| format!("{file} states no time zone"), |zone| format!("{file} is in {zone}"))
        };
        let differs = |a: &Start, b: &Start| b.offset.is_some() && a.offset != b.offset && a.zone != b.zone;
        let may_differ = |known: &Start, other: &Start| {
            other.offset.is_none()
                && (known.zone.as_deref() == Some("UTC") || (other.is_summer_time && !known.is_summer_time))
        };
        if let Some([first, second]) = self.pair(|start| start.offset.is_some(), differs) {
            let message = format!("{}, and {}", named(self, first), named(self, second));
            if self.takes_files_at_their_word {
                self.refuse_use(
                    second.0,
                    message,
                    "set `time.zone` to the study's own zone, and both are lined up on it",
                );
            } else {
                self.warn(format!("{message}, and format 1 reads them side by side: set `time.zone` to line them up"));
            }
        } else if let Some([first, second]) = self.pair(|start| start.offset.is_some(), may_differ) {
            let (a, b) = (named(self, first), named(self, second));
            self.warn(format!("{a}, and {b}, so they are read side by side: set `time.zone` to line them up"));
        }
    }

    fn starts(&self) -> impl Iterator<Item = (usize, &Start)> {
        self.uses.iter().enumerate().filter_map(|(at, used)| Some((at, used.clock.as_ref()?)))
    }

    /// The first file that `is_first`, and another that `differs` from it.
    fn pair(
        &self,
        is_first: impl Fn(&Start) -> bool,
        differs: impl Fn(&Start, &Start) -> bool,
    ) -> Option<[(usize, &Start); 2]> {
        let first = self.starts().find(|(_, start)| is_first(start))?;
        Some([first, self.starts().find(|(_, other)| differs(first.1, other))?])
    }

    fn refuse_use(&mut self, at: usize, message: String, help: &str) {
        let key = format!("{}.file", self.file_series[at].key);
        self.refuse(Problem::new(message).at(&self.uses[at].origin).with_key(key).with_help(help));
    }
}
