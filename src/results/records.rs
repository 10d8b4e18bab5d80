//! A tally as a folder holds it: a record for each recorder and counter, by name.

use std::collections::BTreeMap;

use super::tally::{Counter, Exact};

/// (variant, replicate, scale, cell).
pub type Place = (u16, u8, u8, u32);
pub type Records = BTreeMap<String, BTreeMap<Place, Exact>>;

/// A recorder's record counts its own samples, in these cells.
pub const OWN_COUNTS: [(u32, Counter); 2] = [(u32::MAX, Counter::Dispatched), (u32::MAX - 1, Counter::Failed)];

/// Eight bytes of place, and four sums.
pub const ENTRY_BYTES: usize = 8 + 4 * 16;

pub fn read_entry(bytes: &[u8]) -> Option<(u64, Exact)> {
    let (place, sums) = bytes.split_first_chunk::<8>()?;
    let sums: [[u8; 16]; 4] = sums.as_chunks().0.try_into().ok()?;
    Some((u64::from_le_bytes(*place), Exact(sums.map(i128::from_le_bytes))))
}
