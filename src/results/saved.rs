//! A tally to and from the bytes of its file in `state/`.
//!
//! After [`MAGIC`], each record is the length of its name, the name, its number of entries, and the entries. Lengths
//! take four bytes, and all numbers are little-endian.

use super::recorder::Slot;
use super::records::{ENTRY_BYTES, OWN_COUNTS, Records, read_entry};
use super::tally::{Counter, Exact, Key, Subject, Tally};
use super::{Recorders, format1};

/// No format 1 file starts so, as these bytes would name a replicate that does not exist.
const MAGIC: &[u8] = b"gridodds tally 2";

/// `recorders` has those of each variant.
pub fn to_bytes(tally: &Tally, recorders: &[Recorders]) -> Vec<u8> {
    let mut records = Records::new();
    for (&Key { variant, replicate, subject }, &sums) in &tally.sums {
        let list = &recorders[usize::from(variant)].list;
        let mut enter = |name, scale, cell, sums| {
            records.entry(name).or_default().entry((variant, replicate, scale, cell)).or_default().absorb(sums)
        };
        let own_cell = |counter| OWN_COUNTS.iter().find(|&&(_, other)| other == counter).map(|&(cell, _)| cell);
        match subject {
            Subject::Slot(slot, scale) => enter(list[slot.recorder].name(), scale, slot.cell, sums),
            Subject::Counter(counter) => {
                enter(counter.name(), 0, 0, sums);
                if let Some(cell) = own_cell(counter) {
                    list.iter().for_each(|recorder| enter(recorder.name(), 0, cell, sums));
                }
            }
            Subject::Unrecorded(recorder, counter) => {
                own_cell(counter).into_iter().for_each(|cell| enter(list[recorder].name(), 0, cell, sums.negated()))
            }
        }
    }
    write(&records)
}

fn write(records: &Records) -> Vec<u8> {
    let mut bytes = MAGIC.to_vec();
    for (name, entries) in records {
        bytes.extend((name.len() as u32).to_le_bytes());
        bytes.extend(name.as_bytes());
        bytes.extend((entries.len() as u32).to_le_bytes());
        for (&(variant, replicate, scale, cell), sums) in entries {
            let place =
                u64::from(variant) << 48 | u64::from(replicate) << 40 | u64::from(scale) << 32 | u64::from(cell);
            bytes.extend(place.to_le_bytes());
            bytes.extend(sums.0.iter().flat_map(|sum| sum.to_le_bytes()));
        }
    }
    bytes
}

fn read(mut bytes: &[u8]) -> Option<Records> {
    /// A length, and that many items of `size` bytes.
    fn counted<'a>(bytes: &mut &'a [u8], size: usize) -> Option<&'a [u8]> {
        let length = u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?) as usize;
        bytes.split_off(..length.checked_mul(size)?)
    }
    let mut records = Records::new();
    while !bytes.is_empty() {
        let name = String::from_utf8(counted(&mut bytes, 1)?.to_vec()).ok()?;
        let entry = |(place, sums): (u64, Exact)| {
            (((place >> 48) as u16, (place >> 40) as u8, (place >> 32) as u8, place as u32), sums)
        };
        let entries = counted(&mut bytes, ENTRY_BYTES)?.chunks(ENTRY_BYTES).map(|bytes| read_entry(bytes).map(entry));
        records.insert(name, entries.collect::<Option<_>>()?);
    }
    Some(records)
}

/// From either format. A record that this build does not know is passed over.
pub fn from_bytes(bytes: &[u8], recorders: &[Recorders]) -> Option<Tally> {
    let records = bytes.strip_prefix(MAGIC).map_or_else(|| format1::read(bytes, recorders), read)?;
    let mut tally = Tally::default();
    for (name, entries) in &records {
        let counter = Counter::all().find(|counter| counter.name() == *name);
        let mut known = None;
        for (&(variant, replicate, scale, cell), &sums) in entries {
            let own = recorders.get(usize::from(variant))?;
            let mut enter = |subject, sums| tally.enter(Key { variant, replicate, subject }, sums);
            if let Some(counter) = counter {
                enter(Subject::Counter(counter), sums);
                // Each recorder lacks these samples, until its own count says that it has them.
                if OWN_COUNTS.iter().any(|&(_, other)| other == counter) {
                    own.list.indices().for_each(|recorder| enter(Subject::Unrecorded(recorder, counter), sums));
                }
                continue;
            }
            known.take_if(|&mut (of_variant, _)| of_variant != variant);
            let (_, Some(recorder)) = *known.get_or_insert_with(|| (variant, own.named(name))) else { continue };
            match OWN_COUNTS.iter().find(|&&(other, _)| other == cell) {
                Some(&(_, counter)) => enter(Subject::Unrecorded(recorder, counter), sums.negated()),
                None => enter(Subject::Slot(Slot { recorder, cell }, scale), sums),
            }
        }
    }
    tally.sums.retain(|_, sums| *sums != Exact::default());
    Some(tally)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::{Outcome, Status};
    use crate::model::Metrics;
    use crate::sample::Method;

    fn recorders() -> [Recorders; 1] {
        [Recorders::new(&crate::scenario::from_text(
            "time.steps = 1\nbus.a = {}\nload.l = { bus = 'a', demand_mw = 1 }",
        ))]
    }

    fn tally_of(slot: Slot, values: &[f64]) -> Tally {
        let mut tally = Tally::default();
        for (sample, &value) in (0..).zip(values) {
            let outcome = Outcome { variant: 0, sample, weight: 1.0, status: Status::Ok, metrics: Metrics::NULL };
            tally.count_status(Method::Plain, &outcome);
            tally.add(Method::Plain, &outcome, slot, value);
        }
        tally
    }

    #[test]
    fn negative_and_large_values_are_saved_whole_and_in_any_order() {
        let recorders = recorders();
        let slot = recorders[0].constraints[0].slot;
        let tally = tally_of(slot, &[-3e15, 0.25, 1e15, -7.0]);
        assert_eq!(to_bytes(&tally, &recorders), to_bytes(&tally_of(slot, &[-7.0, 1e15, 0.25, -3e15]), &recorders));
        let sums = from_bytes(&to_bytes(&tally, &recorders), &recorders).unwrap().values(0, 0, slot);
        assert_eq!((sums.sum, sums.count), (-2e15 - 6.75, 4));
        assert!((sums.squares / 1e31 - 1.0).abs() < 1e-14);
    }

    #[test]
    fn a_recorder_that_older_rows_lack_counts_only_the_newer() {
        let recorders = recorders();
        let (kept, new) = (recorders[0].constraints[0].slot, recorders[0].load_figures[0].slot);
        let mut older = read(&to_bytes(&tally_of(kept, &[1.0; 5]), &recorders)[MAGIC.len()..]).unwrap();
        let renamed = older.remove("by_load/unserved_mwh").unwrap();
        older.insert("from/a_later_build".into(), renamed);
        let mut all = from_bytes(&write(&older), &recorders).unwrap();
        all.absorb(&tally_of(new, &[0.5; 2]));
        let counts = |tally: &Tally| [kept, new].map(|slot| tally.weights(0, 0, slot, Counter::Dispatched).count);
        assert_eq!((counts(&all), all.values(0, 0, new).sum), ([7, 2], 1.0));
        assert_eq!(counts(&from_bytes(&to_bytes(&all, &recorders), &recorders).unwrap()), [7, 2]);
    }
}
