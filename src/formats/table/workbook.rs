//! One sheet of an `.xlsx`, `.xls` or `.ods` workbook, as cells.

use std::collections::HashMap;
use std::io::{self, BufReader, Cursor, Read};

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsx};
use chrono::{NaiveDate, NaiveDateTime};
use quick_xml::events::{BytesStart, Event};

use super::cells::{Cells, Row};
use super::numbers;
use crate::bounds::{UNPACKED_BYTES, WORKBOOK_CELLS};
use crate::error::Problem;
use crate::formats::zone::{DAY, midnight, written};

const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

/// A cell's row and column, from 0, and what it holds.
type Cell = ((u32, u32), Data);
type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

fn unreadable(reason: impl std::fmt::Display) -> Problem {
    Problem::new(format!("cannot read this workbook: {reason}"))
        .with_help("save it again as .xlsx or CSV, with no password")
}

fn too_many_cells() -> Problem {
    Problem::new(format!("the workbook is past the limit of {WORKBOOK_CELLS} cells"))
}

fn too_large() -> Problem {
    Problem::new(format!("the workbook is past the limit of {} MiB once unpacked", UNPACKED_BYTES >> 20))
}

/// `sheet` is a name, or a place from 1. Without it, the only sheet that holds numbers is read.
pub fn read(bytes: &[u8], sheet: Option<&str>) -> Result<Cells, Problem> {
    let read = std::panic::catch_unwind(|| choose(&mut open(bytes)?, sheet));
    let rows = read.map_err(|_| unreadable("it is damaged"))??;
    if rows.is_empty() { Err(Problem::new("the sheet is empty")) } else { Ok(Cells { rows, separator: None }) }
}

fn open(bytes: &[u8]) -> Result<Workbook<'_>, Problem> {
    if bytes.starts_with(COMPOUND_FILE) {
        let mut options = XlsOptions::default();
        options.max_cells = WORKBOOK_CELLS;
        return Xls::new_with_options(Cursor::new(bytes), options).map(Sheets::Xls).map_err(unreadable);
    }
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let is_ods = archive.index_for_name("content.xml").is_some();
    if !is_ods && archive.index_for_name("[Content_Types].xml").is_none() {
        return Err(Problem::new("this is a zip archive, and no workbook").with_help("unpack it"));
    }
    // The sizes that an archive declares need not be true, so its content is measured.
    let mut left = UNPACKED_BYTES;
    for at in 0..archive.len() {
        let size = io::copy(&mut archive.by_index(at).map_err(unreadable)?.take(left + 1), &mut io::sink());
        left = left.checked_sub(size.map_err(unreadable)?).ok_or_else(too_large)?;
    }
    if is_ods {
        check_repeats(archive.by_name("content.xml").map_err(unreadable)?)?;
        return Ods::new(Cursor::new(bytes)).map(Sheets::Ods).map_err(unreadable);
    }
    Xlsx::new(Cursor::new(bytes)).map(Sheets::Xlsx).map_err(unreadable)
}

/// In an `.ods` file a few bytes can repeat a cell millions of times, and calamine would fill them all in.
fn check_repeats(content: impl Read) -> Result<(), Problem> {
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(BufReader::new(content)), Vec::new());
    let repeats = |tag: &BytesStart, name| {
        tag.try_get_attribute(name)
            .ok()
            .flatten()
            .and_then(|count| count.value.parse::<u32>().ok())
            .map_or(1.0, f64::from)
    };
    let (mut in_earlier_sheets, mut bytes) = (0.0, 0.0);
    let (mut row, mut column, mut height, mut width, mut row_copies, mut copies) = (0.0, 0.0, 0.0, 0.0_f64, 1.0, 1.0);
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(unreadable)? {
            Event::Eof => return Ok(()),
            Event::Start(tag) | Event::Empty(tag) => match tag.name().0 {
                "table:table" => {
                    (in_earlier_sheets, row, height, width) = (in_earlier_sheets + height * width, 0.0, 0.0, 0.0)
                }
                "table:table-row" => {
                    row_copies = repeats(&tag, "table:number-rows-repeated");
                    (row, column) = (row + row_copies, 0.0);
                }
                "table:table-cell" | "table:covered-table-cell" => {
                    let across = repeats(&tag, "table:number-columns-repeated");
                    (column, copies) = (column + across, across * row_copies);
                    if tag.contains("office:") || tag.contains("table:formula") {
                        (height, width, bytes) =
                            (row, width.max(column), bytes + copies * (tag.len() as f64 - 100.0).max(0.0));
                    }
                }
                "text:s" => bytes += copies * repeats(&tag, "text:c"),
                _ => {}
            },
            Event::Text(text) => bytes += copies * text.trim().len() as f64,
            _ => {}
        }
        if in_earlier_sheets + height * width > WORKBOOK_CELLS as f64 {
            return Err(too_many_cells());
        } else if bytes > UNPACKED_BYTES as f64 {
            return Err(too_large());
        }
    }
}

fn choose(workbook: &mut Workbook, sheet: Option<&str>) -> Result<Vec<Row>, Problem> {
    let sheets: Vec<_> =
        workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned().collect();
    let names = || sheets.iter().map(|sheet| sheet.name.as_str());
    if let Some(wanted) = sheet {
        let name = names()
            .find(|name| *name == wanted)
            .or_else(|| names().find(|name| super::columns::same_name(name, wanted)))
            .or_else(|| names().nth(wanted.parse::<usize>().ok()?.checked_sub(1)?))
            .ok_or_else(|| {
                Problem::new(format!("`sheet` is \"{wanted}\", and no sheet is called that"))
                    .with_choices(wanted, names())
            })?;
        return rows(workbook, name);
    }
    // A cover sheet may have a number or two.
    let size = |rows: &[Row]| rows.iter().filter(|row| row.texts().any(numbers::is_number)).take(3).count();
    let mut best = Vec::new();
    for sheet in sheets.iter().filter(|sheet| sheet.visible == SheetVisible::Visible) {
        let rows = rows(workbook, &sheet.name)?;
        if size(&rows) == 3 && size(&best) == 3 {
            return Err(
                Problem::new("several sheets of the workbook hold numbers: set `sheet`").with_choices("", names())
            );
        } else if best.is_empty() || size(&rows) > size(&best) {
            best = rows;
        }
    }
    Ok(best)
}

/// The cells that hold anything, row by row.
fn filled(workbook: &mut Workbook, name: &str) -> Result<Vec<Cell>, Problem> {
    let Sheets::Xlsx(workbook) = workbook else {
        let range = workbook.worksheet_range(name).map_err(unreadable)?;
        let (top, left) = range.start().unwrap_or_default();
        return Ok(range
            .used_cells()
            .map(|(row, column, data)| ((top + row as u32, left + column as u32), data.clone()))
            .collect());
    };
    // Cell by cell, as one stray cell far away would make the sheet's whole range too large.
    let (mut reader, mut cells, mut bytes) =
        (workbook.worksheet_cells_reader(name).map_err(unreadable)?, Vec::new(), 0);
    while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(unreadable)? {
        let data = match Data::from(cell.value) {
            // A formula that was never worked out has failed, and is no empty cell.
            Data::Empty if cell.formula.is_some() => Data::String("#UNCALCULATED!".into()),
            data => data,
        };
        bytes += if let Data::String(text) = &data { text.len() as u64 } else { 0 };
        cells.extend((data != Data::Empty).then_some((cell.pos, data)));
        if cells.len() > WORKBOOK_CELLS {
            return Err(too_many_cells());
        } else if bytes > UNPACKED_BYTES {
            return Err(too_large());
        }
    }
    cells.sort_by_key(|&(position, _)| position);
    Ok(cells)
}

fn rows(workbook: &mut Workbook, name: &str) -> Result<Vec<Row>, Problem> {
    let cells = filled(workbook, name)?;
    // Filling a column of times down adds a few milliseconds to each. So times that are minutes apart are rounded to
    // the minute. This holds each column's last time, and whether any two were closer.
    let mut spacing: HashMap<u32, (f64, bool)> = HashMap::new();
    for ((_, column), data) in &cells {
        let Some((seconds, _)) = time(data) else { continue };
        let (last, is_fine) = spacing.entry(*column).or_insert((seconds, false));
        *is_fine |= (0.5..55.0).contains(&(seconds - *last).abs());
        *last = seconds;
    }
    let by_row = || cells.chunk_by(|a, b| a.0.0 == b.0.0);
    let left = cells.iter().map(|((_, column), _)| *column).min().unwrap_or(0);
    let width = |row: &[Cell]| (row[row.len() - 1].0.1 - left) as usize + 1;
    if by_row().map(width).sum::<usize>() > WORKBOOK_CELLS {
        return Err(too_many_cells());
    }
    // As in a CSV file, a row has its empty cells, up to the width that most rows have.
    let mut widths: Vec<usize> = by_row().map(width).collect();
    widths.sort_unstable();
    let usual = widths.get(widths.len() * 9 / 10).copied().unwrap_or(0);
    let row = |cells: &[Cell]| {
        let mut texts = vec![String::new(); width(cells).max(usual)];
        for ((_, column), data) in cells {
            let is_fine = spacing.get(column).is_some_and(|&(_, is_fine)| is_fine);
            texts[(column - left) as usize] = text(data, if is_fine { 1 } else { 60 });
        }
        Row::new(cells[0].0.0 as usize + 1, texts)
    };
    Ok(by_row().map(row).filter(|row| row.width() > 0).collect())
}

/// A cell's time in seconds, and whether it has a date. Those count from 1970, and the rest from midnight.
fn time(data: &Data) -> Option<(f64, bool)> {
    let since_1970 = |moment: NaiveDateTime| (moment.and_utc().timestamp_millis() as f64 / 1e3, true);
    match data {
        Data::DateTime(time) if time.is_duration() || time.as_f64() < 2.0 => Some((time.as_f64() * DAY as f64, false)),
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let date = NaiveDate::from_ymd_opt(year.into(), month.into(), day.into())?;
            let seconds =
                f64::from(hour) * 3600.0 + f64::from(minute) * 60.0 + f64::from(second) + f64::from(milli) / 1e3;
            Some((midnight(date) as f64 + seconds, true))
        }
        Data::DateTimeIso(text) => text.parse().ok().map(since_1970),
        // `PT13H30M00S`.
        Data::DurationIso(text) => {
            let parts = text.trim_start_matches("PT").split(['H', 'M', 'S']).zip([3600.0, 60.0, 1.0]);
            Some((parts.map(|(count, size)| Some(count.parse::<f64>().ok()? * size)).sum::<Option<f64>>()?, false))
        }
        _ => None,
    }
}

/// A cell as a CSV file would have it. Times are rounded to `grain` seconds.
fn text(data: &Data, grain: i64) -> String {
    if let Some((seconds, is_dated)) = time(data) {
        let seconds = (seconds.clamp(-1e12, 1e12) / grain as f64).round() as i64 * grain;
        return match is_dated {
            true => written(seconds).trim_end_matches(" 00:00").to_owned(),
            false => format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60),
        };
    }
    let text = data.to_string();
    match data {
        // `1.020` could be taken for a thousand and twenty, and `1.0200` cannot.
        Data::Float(_) if text.split_once('.').is_some_and(|(_, places)| places.len() == 3) => text + "0",
        _ => text.replace(['\r', '\n'], " "),
    }
}
