//! `--until` for a search: it is made again on more samples, until its answer is sure enough.
//!
//! Each round is one of a campaign's looks, and spends that look's share of the error allowed. So the interval holds at
//! whichever round the search stops.

use super::search::{Finding, Searched};
use super::subject::Subject;
use crate::campaign::StopReason;
use crate::error::Result;
use crate::stats::{Estimate, Until, looks};

/// A round has at most about this many times the samples of the last, whose interval may be a poor guide.
const MOST_GROWTH: f64 = 16.0;
/// And this many, if the last had no interval at all.
const GROWTH_WITH_NO_INTERVAL: f64 = 4.0;

/// How many times too wide the interval that `rule` watches is. `None` if there is no such interval yet.
fn times_too_wide(rule: Until, searched: &Searched) -> Option<f64> {
    let Finding::Found(root) = searched.finding else { return None };
    let (estimate, share) = match rule {
        Until::Answer(share) => {
            (Estimate { value: root.value, std_error: f64::NAN, low: root.low?, high: root.high? }, share)
        }
        Until::Tight(_, share) => {
            let distance = |value: f64| (value - root.value).abs();
            (searched.trials.iter().min_by(|a, b| distance(a.value).total_cmp(&distance(b.value)))?.figure, share)
        }
        Until::Decided => return None,
    };
    Some(estimate.half_width() / (share * estimate.value.abs())).filter(|times| times.is_finite())
}

/// How many times its samples the next round should have. `None` if every rule is met.
fn growth(rules: &[Until], searched: &Searched) -> Option<f64> {
    // An interval narrows with the square root of the samples.
    let needed = |&rule: &Until| times_too_wide(rule, searched).map_or(GROWTH_WITH_NO_INTERVAL, |times| times * times);
    let growth = rules.iter().map(needed).fold(0.0, f64::max);
    (growth >= 1.0 || searched.has_few_events()).then_some(growth.min(MOST_GROWTH))
}

/// Gives the last round that was finished, or else the first, and why there are no more. It leaves `subject` with that
/// round's samples and level.
pub fn search_until(
    subject: &mut Subject,
    rules: &[Until],
    mut search: impl FnMut(&Subject) -> Result<Searched>,
) -> Result<(Searched, StopReason)> {
    let (most_samples, alpha) = (subject.samples, subject.confidence.alpha);
    let has_rounds = !rules.is_empty() && !subject.confidence.is_exact;
    let (mut wanted, mut last_round) = (0, None);
    loop {
        let look = looks().find(|&(samples, _)| samples >= wanted).filter(|_| has_rounds);
        if let Some((samples, share)) = look {
            subject.set_sampling(samples.min(most_samples), 1.0 - alpha * share);
        }
        let searched = search(subject)?;
        match searched.finding {
            Finding::Unfinished(reason) => {
                let Some((searched, samples, level)) = last_round else { return Ok((searched, reason)) };
                subject.set_sampling(samples, level);
                return Ok((searched, reason));
            }
            Finding::Found(_) | Finding::TooFewEvents if look.is_some() => {}
            _ => return Ok((searched, StopReason::Samples)),
        }
        match growth(rules, &searched) {
            None => return Ok((searched, StopReason::Until)),
            Some(_) if subject.samples == most_samples => return Ok((searched, StopReason::Samples)),
            Some(growth) => {
                wanted = ((subject.samples as f64 * growth) as u64).clamp(subject.samples + 1, most_samples)
            }
        }
        last_round = Some((searched, subject.samples, subject.level));
    }
}
