//! The excess harm of each unit and branch that can fail.

use super::recorder::{Recorder, RecorderId, RecorderList, Slot};
use crate::checks::{Findings, Harm, ranked_elements, rated_branches};
use crate::scenario::System;

#[derive(Clone)]
pub struct Ranked {
    pub path: String,
    /// The share of time that a unit is down, or 1 where its rate of failure changes.
    pub most_share_down: f64,
    /// For one that is seldom out: 1 in each sample in which it is.
    pub was_out: Option<Slot>,
}

/// It has a cell for each of this many ranked elements.
struct SeldomOut(usize);

impl Recorder for SeldomOut {
    fn name(&self) -> String {
        "ranking/seldom_out".into()
    }

    fn cells(&self) -> usize {
        self.0
    }

    fn record(&self, findings: &Findings, add: &mut dyn FnMut(usize, f64)) {
        findings.seldom_out.iter().for_each(|&element| add(element, 1.0));
    }
}

/// Its first cell is the harm itself, and each other is an element's excess.
#[derive(Clone)]
pub struct Ranking {
    pub harm: Harm,
    pub elements: Vec<Ranked>,
    /// What the values have been divided by, to be near 1 at their worst.
    pub scale: f64,
    recorder: RecorderId,
}

impl Ranking {
    pub fn whole_harm(&self) -> Slot {
        Slot::new(self.recorder, 0)
    }

    pub fn excess(&self, element: usize) -> Slot {
        Slot::new(self.recorder, 1 + element)
    }
}

impl Recorder for Ranking {
    fn name(&self) -> String {
        format!("ranking/{}", self.harm.name())
    }

    fn cells(&self) -> usize {
        1 + self.elements.len()
    }

    fn record(&self, findings: &Findings, add: &mut dyn FnMut(usize, f64)) {
        let excess = &findings.excesses[self.harm as usize];
        [&excess.total]
            .into_iter()
            .chain(&excess.by_element)
            .enumerate()
            .for_each(|(cell, own)| add(cell, own / self.scale));
    }
}

/// `demand_mwh` is about the most that can go unserved.
pub fn register(list: &mut RecorderList, system: &System, demand_mwh: f64) -> Vec<Ranking> {
    let (elements, seldom_out) = (ranked_elements(system).0, list.next_idx());
    if elements.is_empty() {
        return Vec::new();
    }
    list.push(Box::new(SeldomOut(elements.len())));
    let elements: Vec<Ranked> = (elements.iter().enumerate())
        .map(|(at, element)| Ranked {
            path: element.path.to_owned(),
            most_share_down: element.steady_share.unwrap_or(1.0),
            was_out: element.is_seldom_out.then(|| Slot::new(seldom_out, at)),
        })
        .collect();
    let applies = |harm: &Harm| *harm != Harm::Overload || !rated_branches(system).is_empty();
    let ranking = |harm: Harm| {
        let scale = if harm == Harm::Overload { system.time.total_hours() } else { demand_mwh.max(1e-3) };
        let ranking = Ranking { harm, elements: elements.clone(), scale, recorder: list.next_idx() };
        list.push(Box::new(ranking.clone()));
        ranking
    };
    Harm::ALL.into_iter().filter(applies).map(ranking).collect()
}
