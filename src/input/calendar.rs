//! The study's place on the calendar: `time.start` and `time.zone`.

use crate::formats::table::{Moment, Timeline};
use crate::formats::zone::Zone;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Calendar {
    pub zone: Option<Zone>,
    /// When step 0 starts: an instant in UTC if there is a `zone`, and else a wall time.
    pub start: Option<i64>,
}

impl Calendar {
    /// What the study's clocks show `elapsed_s` after step 0 starts.
    pub fn wall(&self, elapsed_s: i64) -> Option<i64> {
        let moment = self.start? + elapsed_s;
        Some(self.zone.as_ref().map_or(moment, |zone| zone.wall(moment)))
    }

    /// When step 0 starts, as the user would type it.
    pub fn start_moment(&self) -> Option<Moment> {
        Some(Moment {
            wall: self.wall(0)?,
            offset: self.zone.as_ref().zip(self.start).map(|(zone, at)| zone.offset(at)),
        })
    }

    /// The file's date at `moment`. That is on the study's wall clock, or without a zone on the file's.
    pub fn date_in(&self, timeline: &Timeline, moment: Moment) -> i64 {
        let in_zone = || Some(self.zone.as_ref()?.instant(moment.wall));
        match moment.offset.map(|offset| moment.wall - offset).or_else(in_zone).zip(timeline.clock.offset) {
            Some((instant, offset)) => instant + offset,
            None => timeline.clock.date(moment.wall),
        }
    }

    /// The other way round: the wall time at one of the file's dates.
    pub fn wall_of(&self, timeline: &Timeline, date: i64) -> i64 {
        match self.zone.as_ref().zip(timeline.clock.offset) {
            Some((zone, offset)) => zone.wall(date - offset),
            None => timeline.clock.wall(date),
        }
    }
}
