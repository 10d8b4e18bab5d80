//! Reads a tally of folder format 1, which numbered its slots through all the recorders and named none.

use super::Recorders;
use super::records::{ENTRY_BYTES, OWN_COUNTS, Records, read_entry};

const KINDS: [&str; 3] = ["loss_of_load", "voltage", "thermal"];

/// Counters were numbered down from the largest slot.
const COUNTERS: [(u32, &str); 12] = [
    (0, "count/dispatched"),
    (1, "count/failed"),
    (2, "count/negative_draw"),
    (3, "path/merit_order"),
    (4, "path/min_cost_flow"),
    (5, "path/warm_lp"),
    (6, "path/milp"),
    (7, "path/reference"),
    (32, "caveat/shared_by_name"),
    (33, "caveat/spilled_by_name"),
    (34, "caveat/event_across_weights"),
    (35, "caveat/slack_past_reactive_limit"),
];

/// The runs of slots in their order. Each has the recorders that took turns in it, and the cells that each had.
fn runs(recorders: &Recorders) -> Vec<(Vec<String>, usize)> {
    let cells = |name: &str| recorders.named(name).map_or(0, |recorder| recorders.list[recorder].cells());
    let mut runs: Vec<_> =
        KINDS.map(|kind| format!("violations/{kind}")).map(|name| (vec![name.clone()], cells(&name))).into();
    let by_load =
        ["unserved_mwh", "loss_of_load_hours", "loss_of_load_events"].map(|metric| format!("by_load/{metric}"));
    runs.push((by_load.to_vec(), cells(&by_load[0])));
    for profile in ["by_hour", "by_time"] {
        // Every kind had its bins, with a grid or without.
        runs.extend(KINDS.map(|kind| (vec![format!("{profile}/{kind}")], cells(&format!("{profile}/loss_of_load")))));
    }
    runs.push((vec!["voltages".into()], cells("voltages")));
    runs
}

pub fn read(bytes: &[u8], recorders: &[Recorders]) -> Option<Records> {
    let (mut records, mut known) = (Records::new(), None);
    for entry in bytes.chunks(ENTRY_BYTES) {
        let (key, sums) = read_entry(entry)?;
        let (variant, replicate, mut slot) = ((key >> 48) as u16, (key >> 32) as u8, key as u32);
        let own = recorders.get(usize::from(variant))?;
        known.take_if(|&mut (of_variant, _)| of_variant != variant);
        let (_, runs) = known.get_or_insert_with(|| (variant, runs(own)));
        let mut enter =
            |name: &str, cell| records.entry(name.to_owned()).or_default().insert((variant, replicate, 0, cell), sums);
        if let Some(&(_, counter)) = COUNTERS.iter().find(|&&(number, _)| u32::MAX - number == slot) {
            enter(counter, 0);
            // Every recorder of format 1 saw every sample.
            for &(cell, _) in OWN_COUNTS.iter().filter(|(_, counted)| counted.name() == counter) {
                runs.iter().flat_map(|(names, _)| names).for_each(|name| _ = enter(name, cell));
            }
            continue;
        }
        let (names, _) = runs.iter().find(|(names, cells)| {
            slot.checked_sub((names.len() * cells) as u32).map(|beyond| slot = beyond).is_none()
        })?;
        enter(&names[slot as usize % names.len()], slot / names.len() as u32);
    }
    Some(records)
}
