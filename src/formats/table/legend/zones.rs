//! The time zones that a legend gives.

use super::{Legend, has_word};
use crate::formats::table::stated_zone::{self, StatedZone, Steady};
use crate::formats::zone::{HOUR, Zone, parse_offset};

impl Legend {
    /// The zone that it gives for the column `name`.
    pub fn zone_of(&self, name: &str) -> Option<StatedZone> {
        let stated =
            |text| stated_zone::in_text(text).filter(|zone| !zone.is_utc() || !has_word(text, "local not converted"));
        self.descriptions(name).find_map(stated)
    }

    /// The zone that it gives for the whole file.
    pub fn zone(&self) -> Option<StatedZone> {
        let in_seconds = self.values("utcoffsetseconds").find_map(|text| text.parse::<i32>().ok());
        let named = "timezone tz zeitzone timereference timestandard timebase utcoffset timezoneoffset";
        let about_times = |line: &&String| {
            has_word(line, "time times timestamps date dates hours")
                && !has_word(line, "created generated downloaded exported issued updated retrieved printed")
        };
        let in_prose = |line: &String| {
            let (_, rest) = line.rsplit_once(" in ").or(line.rsplit_once(" are "))?;
            // `Converted from UTC to local time` gives no zone.
            stated_zone::in_text(rest).filter(|zone| !zone.is_utc() || !has_word(line, "local not converted"))
        };
        let stated = (self.convention.clone())
            .or(in_seconds.map(i64::from).filter(|offset| offset.abs() <= 14 * HOUR).map(StatedZone::steady))
            .or_else(|| self.values(named).find_map(stated_zone::in_field))
            .or_else(|| self.lines.iter().filter(about_times).find_map(in_prose))?;
        match stated {
            StatedZone::Steady(Steady { offset: None, .. }) => {
                self.solar_offset().map(StatedZone::steady).or(Some(stated))
            }
            _ => Some(stated),
        }
    }

    /// NASA POWER's local solar time is that of the nearest meridian of a whole hour.
    fn solar_offset(&self) -> Option<i64> {
        self.lines.iter().find(|line| line.contains("NASA/POWER"))?;
        let after =
            |line: &String| line.to_lowercase().split_once("longitude")?.1.split_whitespace().next()?.parse().ok();
        let longitude: f64 = self.lines.iter().find_map(after).filter(|degrees: &f64| degrees.abs() <= 180.0)?;
        Some((longitude / 15.0).round() as i64 * HOUR)
    }

    /// The zone of the place that was measured, which need not be that of the file's times.
    pub fn local_zone(&self) -> Option<Zone> {
        let by_name = self.values("timezone localtime").filter(|name| name.contains('/')).find_map(Zone::parse);
        self.values("localtimezone").find_map(parse_offset).map(Zone::fixed).or(by_name)
    }
}
