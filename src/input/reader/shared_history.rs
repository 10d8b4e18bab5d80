//! Makes the `history` inputs that read one file draw the same blocks.

use std::collections::HashMap;

use super::Reader;
use crate::input::fields::Fields;
use crate::input::{Distribution, History};

impl Reader<'_> {
    /// Series of one long table or workbook may begin on different dates. Their blocks are numbered from the latest.
    fn start_together(&mut self, all: &mut [(usize, History)], tables: &[Fields]) {
        let mut latest: HashMap<(u128, u64), i64> = HashMap::new();
        let group = |at: usize, history: &History| (history.file, tables[at].number("block_hours").to_bits());
        for (at, history) in all.iter() {
            let Some(&first) = self.block_starts[&tables[*at].path].first() else { continue };
            latest.entry(group(*at, history)).and_modify(|start| *start = first.max(*start)).or_insert(first);
        }
        for (at, history) in all {
            let (fields, starts) = (&tables[*at], &self.block_starts[&tables[*at].path]);
            let Some(common) = latest.get(&group(*at, history)).filter(|_| !starts.is_empty()) else { continue };
            let Some(skipped) = starts.iter().position(|start| start == common) else {
                let message = format!(
                    "`{}` shares no block with another input that reads its file, and they must draw the same",
                    fields.path
                );
                self.refuse(
                    fields.problem("file", message).with_help("to draw them apart, keep them in separate files"),
                );
                continue;
            };
            let renumbered =
                |blocks: &Vec<u32>| blocks.iter().filter_map(|block| block.checked_sub(skipped as u32)).collect();
            history.choices = history.choices.iter().map(renumbered).collect();
            history.values = history.values[skipped * history.block_steps..].into();
        }
    }

    /// They share a stream, and a gap in one rules a block out for all.
    pub(super) fn align_histories(&mut self, tables: &[Fields]) {
        let histories = |randoms: &[crate::input::RandomInput]| {
            let each = randoms.iter().enumerate();
            each.filter_map(|(at, input)| {
                if let Distribution::History(history) = &input.distribution {
                    Some((at, history.clone()))
                } else {
                    None
                }
            })
            .collect::<Vec<_>>()
        };
        let mut all = histories(&self.randoms);
        self.start_together(&mut all, tables);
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
            self.randoms[*at].distribution =
                Distribution::History(History { choices: choices.into(), stream: stream.clone(), ..history.clone() });
        }
    }
}
