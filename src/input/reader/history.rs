//! The `history` distribution: a file's column, cut into blocks to resample.

use chrono::Datelike;

use super::Reader;
use super::measured::{Request, subject};
use super::stepping::{Alignment, Blocks, MOST_STEPS, Stepped, in_year, interpolate, one_to_a_step, seconds};
use super::weather_years::whole_years;
use crate::formats::table::{Cycle, Measurements, Moment, Timeline};
use crate::formats::zone::{DAY, Zone, calendar};
use crate::input::History;
use crate::input::fields::Fields;

const YEAR_DAYS: f64 = 365.0;

/// From 0, in a year with no 29 February.
fn day_of_common_year(wall: i64) -> f64 {
    f64::from(calendar(in_year(wall, 2001)).ordinal0())
}

impl Reader<'_> {
    pub(super) fn history(&mut self, fields: &Fields) -> Option<History> {
        let purpose = self.input_purposes.get(&fields.path).copied().unwrap_or_default();
        let converted =
            self.measurements(fields, Request { purpose, ..Request::default() }).filter(|_| self.knows_time)?;
        let (measurements, block_hours) = (&converted.measurements, fields.number("block_hours"));
        let Some(hours) = self.block_pattern(block_hours) else {
            self.refuse(fields.problem(
                "block_hours",
                format!("the steps must fill each block of {block_hours} hours in the same way"),
            ));
            return None;
        };
        let (block_steps, timeline) = (hours.len(), measurements.timeline.as_deref());
        let years = timeline.filter(|timeline| timeline.cycle != Cycle::Day).zip(whole_years(block_hours));
        let Blocks { stepped, starts } = match years {
            Some((timeline, years)) => {
                let mut blocks = self.weather_years(fields, measurements, timeline, &hours, years);
                fill(fields, &mut blocks.stepped);
                blocks
            }
            None => self.consecutive_blocks(fields, measurements, hours),
        };
        let blocks: Vec<&[f64]> = stepped.values.chunks_exact(block_steps).collect();
        let whole: Vec<u32> = (0..blocks.len() as u32)
            .filter(|&block| !blocks[block as usize].iter().any(|value| value.is_nan()))
            .collect();
        if whole.len() < blocks.len() {
            let (subject, broken) = (subject(fields, measurements), blocks.len() - whole.len());
            self.warn(format!("{subject}: {broken} of {} blocks have gaps, and are never drawn", blocks.len()));
        }
        let choices = match fields.optional("season_days").filter(|_| years.is_none()) {
            None => vec![whole],
            Some(reach) => self.in_season(&whole, (timeline, &stepped), block_steps, block_hours, reach),
        };
        self.record_use(fields, &converted, &stepped, measurements.missing());
        self.block_starts.insert(fields.path.clone(), starts);
        let (stream, file) =
            (fields.path.clone(), xxhash_rust::xxh3::xxh3_128(&self.files.bytes(fields.text("file")?).ok()?));
        Some(History { stream, file, block_steps, values: stepped.values.into(), choices: choices.into() })
    }

    /// The file's date for step 0, in the study's year. `unstated` stands in for `time.start`.
    pub(super) fn history_start(&self, timeline: &Timeline, unstated: Moment) -> i64 {
        let study = &self.time.calendar;
        match study.start_moment() {
            _ if study.zone.is_some() && timeline.clock.offset.is_some() => {
                study.date_in(timeline, study.start_moment().unwrap_or(unstated))
            }
            None => unstated.wall,
            Some(Moment { wall, .. }) => {
                // Whether the file's clocks are ahead on that day is seen in its own first year.
                let first = timeline.dates[0];
                let same_day = [0, 1]
                    .map(|later| in_year(wall, calendar(first).year() + later))
                    .into_iter()
                    .find(|&day| day >= first);
                same_day.map_or(wall, |day| wall + timeline.clock.date(day) - day)
            }
        }
    }

    /// The file's first date at the time of day of step 0.
    pub(super) fn first_block_start(&self, timeline: &Timeline) -> i64 {
        let first = timeline.dates[0];
        let new_year = first.div_euclid(DAY) * DAY - i64::from(calendar(first).ordinal0()) * DAY;
        first + (self.history_start(timeline, Moment { wall: new_year, offset: None }) - first).rem_euclid(DAY)
    }

    /// `hours` are the steps of one block. A horizon shorter than a block uses the block's start.
    fn consecutive_blocks(&self, fields: &Fields, measurements: &Measurements, mut hours: Vec<f64>) -> Blocks {
        let (block_steps, timeline) = (hours.len(), measurements.timeline.as_deref());
        let rest_h = fields.number("block_hours") - hours.iter().sum::<f64>();
        let padding = match timeline {
            Some(_) => usize::from(rest_h > 1e-9),
            None => ((rest_h / hours[0]).round() as usize).min(MOST_STEPS),
        };
        hours.extend(std::iter::repeat_n(rest_h / padding as f64, padding));
        let mut padded = match timeline {
            Some(timeline) => self.cut_blocks(measurements, timeline, &hours),
            None => one_to_a_step(measurements, &hours, MOST_STEPS),
        };
        fill(fields, &mut padded);
        let stepped = Stepped {
            values: padded.values.chunks_exact(hours.len()).flat_map(|block| &block[..block_steps]).copied().collect(),
            moments: padded
                .moments
                .chunks_exact(hours.len())
                .flat_map(|block| &block[..block_steps])
                .copied()
                .collect(),
            ..Stepped::default()
        };
        let start = |&moment: &i64| timeline.map(|timeline| timeline.date(moment) - timeline.clock.offset.unwrap_or(0));
        Blocks { starts: stepped.moments.iter().step_by(block_steps).filter_map(start).collect(), stepped }
    }

    /// Days follow the study's wall clock. But a horizon that has a clock change of its own runs in elapsed time, and
    /// then so do the days that fill it. `hours` are the steps of a whole block.
    fn cut_blocks(&self, measurements: &Measurements, timeline: &Timeline, hours: &[f64]) -> Stepped {
        let (time, first, length) = (&self.time, self.first_block_start(timeline), seconds(hours.iter().sum()));
        let has_no_change = |zone: &&Zone| {
            let start = time.calendar.start.unwrap_or_else(|| in_year(0, calendar(first).year()));
            let end = seconds(time.starts_h[time.steps()]);
            (0..end)
                .step_by(7 * DAY as usize)
                .chain([end - 1])
                .all(|elapsed| zone.offset(start + elapsed) == zone.offset(start))
        };
        if time.calendar.zone.as_ref().filter(has_no_change).is_none()
            || timeline.clock.offset.is_none()
            || length % DAY != 0
            || length == 0
        {
            return Alignment::from_date(timeline, first).cut_to_end(measurements, hours, MOST_STEPS);
        }
        let (study, mut all) = (&time.calendar, Stepped::default());
        let (file_begins, time_of_day) = (study.wall_of(timeline, timeline.dates[0]), study.wall(0).unwrap_or(0));
        let mut wall = file_begins + (time_of_day - file_begins).rem_euclid(DAY);
        while all.values.len() < MOST_STEPS {
            let date = study.date_in(timeline, Moment { wall, offset: None });
            wall += length;
            if timeline.omits(date) && length == DAY {
                continue;
            }
            let mut block = Alignment::from_date(timeline, date).cut_to_end(measurements, hours, hours.len());
            if block.values.len() < hours.len() {
                break;
            }
            all.values.append(&mut block.values);
            all.moments.append(&mut block.moments);
        }
        all
    }

    /// For each block of the horizon, those of `whole` that lie within `reach` days of its place in the year.
    fn in_season(
        &self,
        whole: &[u32],
        (timeline, stepped): (Option<&Timeline>, &Stepped),
        block_steps: usize,
        block_hours: f64,
        reach: f64,
    ) -> Vec<Vec<u32>> {
        let study = &self.time.calendar;
        // An hour's daylight saving must not move a block into another day.
        let start = study.wall(0).map(|wall| wall - wall.rem_euclid(DAY) + DAY / 2);
        let to_noon = DAY / 2 - study.wall(0).map_or(0, |wall| wall.rem_euclid(DAY));
        let day_of_block = |block: u32| {
            let Some(timeline) = timeline else { return f64::from(block) * block_hours / 24.0 };
            let date = timeline.date(stepped.moments[block as usize * block_steps]);
            match (start, &study.zone) {
                (None, None) => f64::from(calendar(date).ordinal0()),
                _ => day_of_common_year(study.wall_of(timeline, date) + if block_hours < 24.0 { 0 } else { to_noon }),
            }
        };
        let days: Vec<f64> = whole.iter().map(|&block| day_of_block(block)).collect();
        let near = |position: usize| {
            let elapsed_h = position as f64 * block_hours;
            let own = match start {
                Some(noon) => {
                    day_of_common_year(noon + seconds(elapsed_h) - if block_hours < 24.0 { to_noon } else { 0 })
                }
                None => elapsed_h / 24.0,
            };
            let apart = |day: f64| (day - own).rem_euclid(YEAR_DAYS);
            let is_near = |&(_, &day): &(&u32, &f64)| apart(day).min(YEAR_DAYS - apart(day)) <= reach;
            whole.iter().zip(&days).filter(is_near).map(|(&block, _)| block).collect()
        };
        (0..self.time.steps().div_ceil(block_steps)).map(near).collect()
    }

    /// The hours of the steps in one block, if every block is cut alike.
    fn block_pattern(&self, block_hours: f64) -> Option<Vec<f64>> {
        let time = &self.time;
        let count = time.starts_h[1..].partition_point(|&end| end <= block_hours + 1e-9);
        let fills = count == time.steps() || (time.starts_h[count] - block_hours).abs() < 1e-9;
        let pattern = &time.hours[..count];
        (count > 0 && fills && time.hours.chunks(count).all(|chunk| pattern.starts_with(chunk)))
            .then(|| pattern.to_vec())
    }
}

fn fill(fields: &Fields, stepped: &mut Stepped) {
    if fields.text("gaps") == Some("interpolate") {
        interpolate(&mut stepped.values);
    }
}
