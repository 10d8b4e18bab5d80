//! The `history` distribution: a file's column, cut into blocks to resample.

use chrono::Datelike;

use super::Builder;
use super::measured::{cut, interpolate};
use crate::scenario::fields::Fields;
use crate::scenario::system::{Distribution, History};

const DAY_S: i64 = 86_400;
const YEAR_DAYS: f64 = 365.0;
/// Bounds the steps cut from one file.
const MOST_STEPS: usize = 20 * crate::bounds::STEPS;

impl Builder<'_> {
    pub(super) fn history(&mut self, fields: &Fields) -> Option<History> {
        let measurements = self.measurements(fields, None).filter(|_| self.knows_time)?;
        let (file, block_hours) = (fields.text("file")?, fields.number("block_hours"));
        let Some(mut hours) = self.block_pattern(block_hours) else {
            self.refuse(fields.problem(
                "block_hours",
                format!("the steps must fill each block of {block_hours} hours in the same way"),
            ));
            return None;
        };
        let block_steps = hours.len();
        // A horizon shorter than a block uses the block's start.
        let rest_h = block_hours - hours.iter().sum::<f64>();
        let padding = if measurements.timeline.is_some() {
            usize::from(rest_h > 1e-9)
        } else {
            ((rest_h / hours[0]).round() as usize).min(MOST_STEPS)
        };
        hours.extend(std::iter::repeat_n(rest_h / padding as f64, padding));
        // Blocks start at midnight, as the horizon does.
        let midnight = measurements
            .timeline
            .as_ref()
            .map(|timeline| (timeline.span().start + DAY_S - 1).div_euclid(DAY_S) * DAY_S);
        let mut stepped = cut(&measurements, &hours, midnight, MOST_STEPS);
        if fields.text("gaps") == Some("interpolate") {
            interpolate(&mut stepped.values);
        }
        let blocks: Vec<&[f64]> = stepped.values.chunks_exact(hours.len()).map(|block| &block[..block_steps]).collect();
        let whole: Vec<u32> = (0..blocks.len() as u32)
            .filter(|&block| !blocks[block as usize].iter().any(|value| value.is_nan()))
            .collect();
        if whole.len() < blocks.len() {
            self.warn(format!(
                "{file}, column \"{}\": {} of {} blocks have gaps, and are never drawn",
                measurements.column,
                blocks.len() - whole.len(),
                blocks.len()
            ));
        }
        let day_of_year = |block: u32| match &measurements.timeline {
            Some(timeline) => f64::from(timeline.calendar(stepped.moments[block as usize * hours.len()]).ordinal0()),
            None => f64::from(block) * block_hours / 24.0,
        };
        let choices = match fields.optional("season_days") {
            None => vec![whole],
            Some(reach) => {
                let days: Vec<f64> = whole.iter().map(|&block| day_of_year(block)).collect();
                let near = |position: usize| {
                    let apart = |day: f64| (day - position as f64 * block_hours / 24.0).rem_euclid(YEAR_DAYS);
                    whole
                        .iter()
                        .zip(&days)
                        .filter(|&(_, &day)| apart(day).min(YEAR_DAYS - apart(day)) <= reach)
                        .map(|(&block, _)| block)
                        .collect()
                };
                (0..self.system.steps().div_ceil(block_steps)).map(near).collect()
            }
        };
        let (stream, file) = (fields.path.clone(), xxhash_rust::xxh3::xxh3_128(&self.files.bytes(file).ok()?));
        Some(History { stream, file, block_steps, values: blocks.concat().into(), choices: choices.into() })
    }

    /// The hours of the steps in one block, if every block is cut alike.
    fn block_pattern(&self, block_hours: f64) -> Option<Vec<f64>> {
        let time = &self.system.time;
        let count = time.starts_h[1..].partition_point(|&end| end <= block_hours + 1e-9);
        let fills = count == time.steps() || (time.starts_h[count] - block_hours).abs() < 1e-9;
        let pattern = &time.hours[..count];
        (count > 0 && fills && time.hours.chunks(count).all(|chunk| pattern.starts_with(chunk)))
            .then(|| pattern.to_vec())
    }

    /// The columns of one file must pick the same blocks, so they share a stream, and a gap in one rules a block out for all.
    pub(super) fn align_histories(&mut self, tables: &[Fields]) {
        let histories = |system: &crate::scenario::System| {
            let each = system.randoms.iter().enumerate();
            each.filter_map(|(at, input)| {
                if let Distribution::History(history) = &input.distribution {
                    Some((at, history.clone()))
                } else {
                    None
                }
            })
            .collect::<Vec<_>>()
        };
        let all = histories(&self.system);
        for (at, history) in &all {
            let (mut choices, mut stream) = (history.choices.to_vec(), &history.stream);
            for (other_at, other) in all.iter().filter(|(other_at, other)| other_at != at && other.file == history.file)
            {
                stream = stream.min(&other.stream);
                if ["block_hours", "season_days"]
                    .iter()
                    .any(|key| tables[*at].optional(key) != tables[*other_at].optional(key))
                {
                    let message = format!(
                        "`{}` and `{}` read one file, so they need the same `block_hours` and `season_days`",
                        tables[*at].path, tables[*other_at].path
                    );
                    self.problems.extend((at > other_at).then(|| tables[*at].problem("block_hours", message)));
                    continue;
                }
                choices
                    .iter_mut()
                    .zip(other.choices.iter())
                    .for_each(|(own, theirs)| own.retain(|block| theirs.binary_search(block).is_ok()));
            }
            if choices.iter().any(Vec::is_empty) {
                let problem = tables[*at]
                    .problem("file", format!("`{}` has no whole block without a gap to draw", tables[*at].path));
                self.refuse(
                    problem.with_help("shorten `block_hours`, widen `season_days`, or set `gaps = \"interpolate\"`"),
                );
            }
            self.system.randoms[*at].distribution =
                Distribution::History(History { choices: choices.into(), stream: stream.clone(), ..history.clone() });
        }
    }
}
