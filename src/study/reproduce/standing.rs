//! The one rule that turns comparisons with a paper into a standing.

use std::fmt;

use crate::report::whole;

/// [`Tally::standing`] in words, for every output that shows a standing.
pub const STANDING_RULE: &str = "A claim holds if all its parts agree within the tolerance, holds in part if at least \
    half do, and otherwise does not hold. In place of holds, a claim is marked calibrated if we tuned an input to it, \
    and reconstruction if we assumed much of the system. A standing is for our inputs: none shows that a paper is \
    wrong.";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Holds,
    Calibrated,
    Reconstruction,
    HoldsInPart,
    DoesNotHold,
}

impl Standing {
    /// As `claims.parquet` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::Calibrated => "calibrated",
            Self::Reconstruction => "reconstruction",
            Self::HoldsInPart => "holds in part",
            Self::DoesNotHold => "does not hold",
        }
    }
}

/// What our side of a comparison rests on. It limits what agreement proves, and never excuses a gap.
#[derive(Clone, Copy)]
pub enum Basis {
    /// The paper's own system, as printed or as its results force it.
    PapersSystem,
    /// An input that was tuned to the very result compared.
    TunedInput,
    /// A system that is in large part our assumption.
    AssumedSystem,
}

/// How many of a claim's parts, such as a table's cells or a figure's curves, agree with the paper.
#[derive(Clone, Copy)]
pub struct Tally {
    pub agreeing: usize,
    pub parts: usize,
}

impl Tally {
    pub fn of(agreements: impl IntoIterator<Item = bool>) -> Self {
        agreements.into_iter().fold(Self { agreeing: 0, parts: 0 }, |tally, agrees| Self {
            agreeing: tally.agreeing + usize::from(agrees),
            parts: tally.parts + 1,
        })
    }

    pub fn standing(self, basis: Basis) -> Standing {
        if self.parts == 0 || 2 * self.agreeing < self.parts {
            Standing::DoesNotHold
        } else if self.agreeing < self.parts {
            Standing::HoldsInPart
        } else {
            match basis {
                Basis::PapersSystem => Standing::Holds,
                Basis::TunedInput => Standing::Calibrated,
                Basis::AssumedSystem => Standing::Reconstruction,
            }
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} of {}", whole(self.agreeing as u64), whole(self.parts as u64))
    }
}

/// False if any of the three is NaN, so a number that could not be computed agrees with nothing.
pub fn is_within(ours: f64, theirs: f64, tolerance: f64) -> bool {
    (ours - theirs).abs() <= tolerance
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_claim_holds_in_part_from_half_of_its_parts_to_all_but_one() {
        let standing = |agreeing| Tally { agreeing, parts: 75 }.standing(Basis::PapersSystem).name();
        assert_eq!([0, 1, 37].map(standing), ["does not hold"; 3]);
        assert_eq!([38, 74].map(standing), ["holds in part"; 2]);
        assert_eq!(standing(75), "holds");
    }

    #[test]
    fn tuned_or_assumed_inputs_weaken_agreement_and_excuse_no_gap() {
        for (basis, at_best) in [(Basis::TunedInput, "calibrated"), (Basis::AssumedSystem, "reconstruction")] {
            let standing = |parts: [bool; 2]| Tally::of(parts).standing(basis).name();
            assert_eq!(standing([true, true]), at_best);
            assert_eq!(standing([false, true]), "holds in part");
            assert_eq!(standing([false, false]), "does not hold");
        }
    }

    #[test]
    fn a_claim_with_nothing_to_compare_does_not_hold() {
        assert_eq!(Tally { agreeing: 0, parts: 0 }.standing(Basis::PapersSystem), Standing::DoesNotHold);
    }
}
