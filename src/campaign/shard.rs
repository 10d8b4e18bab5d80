//! One machine's part of a campaign.

use std::ops::Range;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::bounds;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    /// From 0.
    pub index: u64,
    pub count: u64,
}

impl Shard {
    /// Its samples, in a campaign that has been run to each of `totals` in turn.
    pub fn samples(self, totals: &[u64]) -> Vec<Range<u64>> {
        let part = |(&from, &to): (&u64, &u64)| {
            let edge = |index: u64| {
                from + (u128::from(to.saturating_sub(from)) * u128::from(index) / u128::from(self.count.max(1))) as u64
            };
            edge(self.index)..edge(self.index + 1)
        };
        [0].iter().chain(totals).zip(totals).map(part).collect()
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = text
            .split_once('/')
            .and_then(|(index, count)| Some(Self { index: index.parse().ok()?, count: count.parse().ok()? }));
        match parsed.filter(|shard| shard.index < shard.count) {
            Some(shard) if shard.count > bounds::SHARDS => {
                Err(format!("N is past the limit of {} shards", bounds::SHARDS))
            }
            shard => shard.ok_or_else(|| "a shard is I/N, with I from 0 to N − 1".to_owned()),
        }
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}
