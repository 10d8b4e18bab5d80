//! Which buses are slack buses, island by island, and which buses no slack can reach.

use std::collections::BTreeMap;

use super::case::{BusKind, Case, Generator};

impl Case {
    /// Each island's buses, in the case's order.
    fn buses_by_island(&self) -> Vec<Vec<usize>> {
        let mut islands: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        self.islands().into_iter().enumerate().for_each(|(bus, island)| islands.entry(island).or_default().push(bus));
        islands.into_values().collect()
    }

    /// The generators that can hold a voltage: all but the dispatchable loads.
    pub fn machines(&self) -> impl Iterator<Item = &Generator> {
        self.generators.iter().filter(|unit| unit.load_mvar_per_mw.is_none())
    }

    /// For each bus, whether it has one of those.
    pub fn has_generator(&self) -> Vec<bool> {
        let mut has_generator = vec![false; self.buses.len()];
        self.machines().for_each(|unit| has_generator[unit.bus] = true);
        has_generator
    }

    /// "bus 3", or "buses 1, 4 and 7".
    pub fn name_buses(&self, buses: &[usize]) -> String {
        const MOST_NAMED: usize = 20;
        let mut names: Vec<String> =
            buses.iter().take(MOST_NAMED).map(|&bus| self.buses[bus].number.to_string()).collect();
        names.extend((buses.len() > MOST_NAMED).then(|| format!("{} more", buses.len() - MOST_NAMED)));
        match names.split_last() {
            Some((last, rest)) if !rest.is_empty() => format!("buses {} and {last}", rest.join(", ")),
            _ => format!("bus {}", names.concat()),
        }
    }

    /// MATPOWER's rule, for each island: a slack bus with no generator in service is a PQ bus, and if that leaves no
    /// slack, the first PV bus with a generator takes over. With no such heir, the idle slack stays, since a scenario
    /// may put its own supply there.
    pub(super) fn choose_slacks(&mut self) {
        let has_generator = self.has_generator();
        let has_any_slack = self.buses.iter().any(|bus| bus.kind == BusKind::Slack);
        for island in self.buses_by_island() {
            let of_kind = |kind| island.iter().copied().filter(|&bus| self.buses[bus].kind == kind).collect::<Vec<_>>();
            let (running, idle): (Vec<usize>, Vec<usize>) =
                of_kind(BusKind::Slack).into_iter().partition(|&bus| has_generator[bus]);
            let has_load = island.iter().any(|&bus| self.buses[bus].load_mw != 0.0 || self.buses[bus].load_mvar != 0.0);
            let needs_heir = running.is_empty() && (has_load || !idle.is_empty() || !has_any_slack);
            let heir = of_kind(BusKind::Pv).into_iter().find(|&bus| needs_heir && has_generator[bus]);
            let named = self.name_buses(&idle);
            let warning = match heir.map(|bus| self.buses[bus].number) {
                Some(heir) if idle.is_empty() => format!("bus {heir} is the slack, as its island has no bus of type 3"),
                Some(heir) => format!("the slack bus has no generator in service, so bus {heir} is the slack"),
                None if running.is_empty() || idle.is_empty() => continue,
                None => format!("with no generator in service, slack {named} cannot supply: solved as PQ"),
            };
            self.warnings.push(warning);
            idle.into_iter().for_each(|bus| self.buses[bus].kind = BusKind::Pq);
            heir.into_iter().for_each(|bus| self.buses[bus].kind = BusKind::Slack);
        }
    }

    /// The slack buses of each island that has more than one.
    pub fn rival_slacks(&self) -> Vec<Vec<usize>> {
        let mut islands = self.buses_by_island();
        islands.iter_mut().for_each(|buses| buses.retain(|&bus| self.buses[bus].kind == BusKind::Slack));
        islands.retain(|slacks| slacks.len() > 1);
        islands
    }

    /// For each bus, whether it has a path to a slack bus.
    pub(super) fn energised(&self) -> Vec<bool> {
        let mut live: Vec<bool> = self.buses.iter().map(|bus| bus.kind == BusKind::Slack).collect();
        self.spanning_forest().iter().for_each(|edge| live[edge.child] = true);
        live
    }

    /// Leaves out the other buses, with their generators and branches.
    pub(super) fn keep_buses(&mut self, kept: &[bool]) {
        let index: Vec<usize> =
            kept.iter().scan(0, |count, &kept| Some(std::mem::replace(count, *count + usize::from(kept)))).collect();
        self.generators.retain(|generator| kept[generator.bus]);
        self.generators.iter_mut().for_each(|generator| generator.bus = index[generator.bus]);
        self.branches.retain(|branch| kept[branch.from]);
        self.branches.iter_mut().for_each(|branch| (branch.from, branch.to) = (index[branch.from], index[branch.to]));
        let mut kept = kept.iter();
        self.buses.retain(|_| kept.next() == Some(&true));
    }
}
