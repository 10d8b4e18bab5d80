//! What a table says of the zone of its rows' times.

use std::collections::{BTreeMap, BTreeSet};

use chrono::Datelike;

use super::classes::Class;
use super::columns::has_word;
use super::header::Layout;
use super::row_times::{RowTime, RowTimes, dates};
use super::stamps::DateOrder;
use super::stated_zone::{self, StatedZone};
use super::time_columns::names_an_end;
use crate::formats::zone::{HOUR, Zone};

impl RowTimes {
    /// Sets `zone`, and each row's offset where the rows give theirs. `used` are the columns that were read.
    pub(super) fn find_zone(&mut self, layout: &Layout, used: [Option<usize>; 2], order: Option<DateOrder>) {
        let said_of = |at: usize| {
            let column = &layout.columns[at];
            let in_unit_row = || stated_zone::in_text(&column.units.first()?.text);
            stated_zone::in_name(&column.name).or_else(|| layout.legend.zone_of(&column.name)).or_else(in_unit_row)
        };
        let used_columns = || used.into_iter().flatten();
        let others =
            || (0..layout.columns.len()).filter(|&at| layout.classes[at] == Class::Date && Some(at) != used[1]);
        self.local_zone = self.local_zone.take().or(others().filter_map(said_of).find_map(StatedZone::place));
        let is_local = used_columns().any(|at| has_word(&layout.columns[at].name, "local"));
        let of_file = || layout.legend.zone().filter(|zone| !(is_local && zone.is_utc()));
        let of_column = used_columns().find_map(said_of);
        let is_named_utc = of_column.as_ref().is_some_and(StatedZone::is_utc);
        self.zone = of_column.or_else(of_file).or_else(|| self.convention(layout, used[1]?));
        let zone_column = (0..layout.columns.len()).find(|&at| {
            ["timezone", "tz", "zeitzone", "aikavyöhyke", "utcoffset"].contains(&layout.columns[at].stem.as_str())
        });
        // Of `GMT` and `IST`, only one is known, and it alone would mislead.
        if self.rows.iter().filter(|row| row.time.offset.is_none()).count() * 100 > self.rows.len() {
            self.rows.iter_mut().for_each(|row| row.time.offset = None);
        }
        let in_rows = used_columns().next().filter(|_| self.rows[0].time.offset.is_some());
        if let Some(column) = zone_column.filter(|_| is_named_utc && in_rows.is_none()) {
            self.local_zone = stated_zone::in_field(layout.body[0].cell(column)).and_then(StatedZone::place);
        } else if let Some(column) = zone_column.filter(|_| in_rows.is_none()) {
            self.read_zone_column(layout, column);
        } else if let Some(column) = in_rows {
            // `EDT` says more than its offset does.
            let last_word = layout.body[0].cell(column).rsplit(' ').next().and_then(stated_zone::in_text);
            self.keep_offsets_if_they_differ(last_word);
        } else if !self.zone.as_ref().is_some_and(StatedZone::is_utc) {
            let is_end = |at: usize| names_an_end(&layout.columns[at].name);
            let is_twin = |&at: &usize| {
                said_of(at).is_some_and(|zone| zone.is_utc())
                    && is_end(at) == (!self.are_numbered && used_columns().any(is_end))
            };
            if let Some(Ok((in_utc, _))) = others().find(is_twin).map(|at| dates(layout, at, order)) {
                self.subtract(&in_utc);
            }
        }
    }

    /// The zone that a publisher always uses, where its columns give the publisher away.
    fn convention(&self, layout: &Layout, date: usize) -> Option<StatedZone> {
        let has = |stem: &str| layout.columns.iter().any(|column| column.stem == stem);
        match layout.columns[date].stem.as_str() {
            // The German weather service. Some of its older records are in CET.
            "messdatum" if self.rows[0].date.year() >= 2000 => Some(StatedZone::steady(0)),
            // Australia's market time.
            "settlementdate" if has("totaldemand") => Some(StatedZone::steady(10 * HOUR)),
            _ => None,
        }
    }

    fn read_zone_column(&mut self, layout: &Layout, column: usize) {
        let texts: BTreeSet<&str> = layout.body.iter().map(|row| row.cell(column)).collect();
        let stated: Option<BTreeMap<&str, StatedZone>> =
            texts.into_iter().map(|text| Some((text, stated_zone::in_field(text)?))).collect();
        let Some(stated) = stated else { return };
        if stated.len() == 1 {
            self.zone = stated.into_values().next();
            return;
        }
        for (time, row) in self.rows.iter_mut().zip(&layout.body) {
            time.time.offset = match &stated[row.cell(column)] {
                StatedZone::Zone(zone) => Some(time.wall() - zone.instant(time.wall())),
                StatedZone::Steady(steady) => steady.offset,
            };
        }
    }

    /// One offset for every row is the file's zone.
    fn keep_offsets_if_they_differ(&mut self, named: Option<StatedZone>) {
        let Some(offset) = self.rows[0].time.offset else { return };
        if self.rows.iter().all(|row| row.time.offset.is_none_or(|own| own == offset)) {
            let wall = self.rows[0].wall();
            let is_there = |zone: &Zone| wall - zone.instant(wall) == offset;
            let place = if let Some(StatedZone::Zone(zone)) = self.zone.take() { Some(zone) } else { None };
            self.local_zone = self.local_zone.take().or(place.filter(|zone| is_there(zone) && offset != 0));
            self.zone = named.or(Some(StatedZone::steady(offset)));
            self.rows.iter_mut().for_each(|row| row.time.offset = None);
        }
    }

    /// Takes the rows' offsets from a column of the same times in UTC.
    fn subtract(&mut self, in_utc: &[RowTime]) {
        let offsets: Vec<i64> = self.rows.iter().zip(in_utc).map(|(own, utc)| own.wall() - utc.wall()).collect();
        let is_offset =
            |offset: &i64| offset % 900 == 0 && offset.abs() <= 14 * HOUR && (offset - offsets[0]).abs() <= HOUR;
        if offsets.iter().all(is_offset) {
            self.rows.iter_mut().zip(&offsets).for_each(|(row, &offset)| row.time.offset = Some(offset));
        }
    }
}
