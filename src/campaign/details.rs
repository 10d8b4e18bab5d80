//! The files of `detail/`. A sample can be replayed at any time, so they are written apart from the samples' own rows.

use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;

use super::folder::{DETAIL, Folder, range_name};
use super::{Event, Job, Listener, StopSignal, disk, sample_loop};
use crate::checks::Replay;
use crate::error::Result;
use crate::frames;

/// About how many rows go in one file.
const FILE_ROWS: u64 = 1_000_000;
/// At most this many samples are replayed between two looks at the stop signal.
const FILE_SAMPLES: u64 = 2_000;

/// Writes the detail of whichever of `rows` lacks it.
pub fn write(
    job: &Job,
    folder: &Folder,
    rows: Range<u64>,
    pool: &rayon::ThreadPool,
    stop_signal: &StopSignal,
    listener: Listener,
) -> Result<()> {
    let mut saved = Vec::new();
    for (held, path) in folder.ranges(DETAIL, "parquet") {
        if frames::count_rows(&path).is_ok() {
            saved.push(held);
        } else {
            listener(Event::Warning(&format!(
                "{} is damaged, and is removed; --detail writes it again",
                path.display()
            )));
            disk::remove(&path)?;
        }
    }
    let per_file = (FILE_ROWS / (1 + Replay::rows(job.base()))).clamp(1, FILE_SAMPLES);
    let mut row = rows.start;
    while row < rows.end && stop_signal.reason().is_none() {
        if let Some(held) = saved.iter().find(|held| held.contains(&row)) {
            row = held.end;
            continue;
        }
        let end = saved
            .iter()
            .map(|held| held.start)
            .filter(|&start| start > row)
            .fold(rows.end.min(row + per_file), u64::min);
        let replay = |row: u64| {
            stop_signal.reason().is_none().then(|| sample_loop::replay(job, job.locate(row).0, job.locate(row).1))
        };
        let Some(replays) = pool.install(|| (row..end).into_par_iter().map(replay).collect::<Option<Vec<_>>>()) else {
            break;
        };
        let replays: Vec<Replay> = replays.into_iter().flatten().collect();
        folder.write_frame(Path::new(DETAIL).join(range_name(&(row..end), "parquet")), &frames::detail(&replays))?;
        row = end;
    }
    Ok(())
}
