//! A stream of random numbers for each input and sample, keyed by the input's name.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Sampling;

/// Draws made for one purpose are independent of those made for another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Campaign,
    /// One round of tuning a tilt.
    Pilot(u32),
    /// Checking a plan's chosen designs.
    Confirmation,
}

#[derive(Clone, Copy)]
pub struct Stream(u64);

impl Stream {
    /// The words hashed here are part of the folder format: to change one changes every saved campaign's draws.
    pub fn new(sampling: &Sampling, kind: &str, name: &str) -> Self {
        let purpose = match sampling.purpose {
            Purpose::Campaign => "campaign".to_owned(),
            Purpose::Pilot(round) => format!("pilot {round}"),
            Purpose::Confirmation => "confirmation".to_owned(),
        };
        Self(xxh3_64_with_seed(format!("{purpose}\0{kind}\0{name}").as_bytes(), sampling.seed))
    }

    pub fn key(self, index: u64) -> u64 {
        xxh3_64_with_seed(&index.to_le_bytes(), self.0)
    }

    pub fn open(self, index: u64) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::seed_from_u64(self.key(index))
    }
}
