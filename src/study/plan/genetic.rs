//! Deb et al.'s NSGA-II, with half of each generation spent on untried neighbours of the best designs.
//!
//! It never asks for a design twice, and its choices depend only on the seed and on the evaluations so far.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rustc_hash::FxHashSet;

use super::front::{costs, undominated};
use super::space::{Space, units};
use super::{Evaluation, Planner};
use crate::error::Result;
use crate::scenario::Design;

/// The search ends once this many generations in a row have left the front as it was, with its neighbours all tried.
const PATIENCE: usize = 60;
/// Tries at a child that has not been seen.
const ATTEMPTS: usize = 60;

struct Search<'a> {
    space: &'a Space,
    maximized: Vec<bool>,
    random: Xoshiro256PlusPlus,
    designs: Vec<(Design, Evaluation)>,
    seen: FxHashSet<Design>,
    /// The best first.
    population: Vec<usize>,
    front: Vec<usize>,
    /// Designs whose neighbours have all been tried.
    explored: FxHashSet<usize>,
}

/// `evaluate` gives fewer results than it was asked for only when the search must stop.
pub fn search(
    planner: &Planner,
    mut evaluate: impl FnMut(Vec<Design>) -> Result<Vec<(Design, Evaluation)>>,
) -> Result<Vec<(Design, Evaluation)>> {
    let (size, budget) = (planner.evaluator.plan.population, planner.budget() as usize);
    let mut search = Search {
        space: &planner.space,
        maximized: planner.evaluator.maximized(),
        random: Xoshiro256PlusPlus::seed_from_u64(planner.evaluator.base.settings.seed),
        designs: Vec::new(),
        seen: FxHashSet::default(),
        population: Vec::new(),
        front: Vec::new(),
        explored: FxHashSet::default(),
    };
    let mut quiet = 0;
    while search.designs.len() < budget && quiet < PATIENCE {
        let mut brood = search.neighbours(size / 2);
        let is_exploring = !brood.is_empty();
        brood.extend((brood.len()..size).filter_map(|_| search.child()).collect::<Vec<_>>());
        brood.truncate(budget - search.designs.len());
        let (first, asked) = (search.designs.len(), brood.len());
        search.designs.extend(evaluate(brood)?);
        if search.designs.len() < first + asked {
            break;
        }
        quiet = if search.select(first, size) || is_exploring { 0 } else { quiet + 1 };
    }
    Ok(search.designs)
}

impl Search<'_> {
    fn claim(&mut self, design: &Design) -> bool {
        self.space.allows(design) && !self.seen.contains(design) && self.seen.insert(design.clone())
    }

    fn neighbours(&mut self, wanted: usize) -> Vec<Design> {
        let mut centres: Vec<usize> = self
            .front
            .iter()
            .chain(self.population.first())
            .copied()
            .filter(|centre| !self.explored.contains(centre))
            .collect();
        centres.shuffle(&mut self.random);
        let (share, mut found) = (wanted.div_ceil(centres.len().max(1)).max(4), Vec::new());
        for centre in centres {
            let mut moves = self.moves(&self.designs[centre].0);
            moves.shuffle(&mut self.random);
            let (room, before) = (share.min(wanted - found.len()), found.len());
            let start = self.designs[centre].0.clone();
            let moved = moves.into_iter().map(|changes| {
                let mut design = start.clone();
                changes.into_iter().for_each(|(site, choice)| design[site] = choice);
                design
            });
            found.extend(moved.filter(|design| self.claim(design)).take(room));
            if found.len() - before < room {
                self.explored.insert(centre);
            }
            if found.len() == wanted {
                break;
            }
        }
        found
    }

    /// One site a size up or down, or emptied; two sites exchanged; and one a size up with another a size down.
    fn moves(&self, design: &Design) -> Vec<[(usize, u16); 2]> {
        let (mut moves, has_room) = (Vec::new(), units(design) < self.space.max_units);
        for (site, &choice) in design.iter().enumerate().filter(|&(_, &choice)| choice > 0 || has_room) {
            let sizes = [0]
                .iter()
                .chain(&self.space.choices[site])
                .filter(|&&other| other != choice && (other == 0 || other.abs_diff(choice) <= 6));
            moves.extend(sizes.map(|&other| [(site, other); 2]));
            for (other, &theirs) in design.iter().enumerate().filter(|&(other, _)| choice > 0 && other != site) {
                moves.extend((theirs < choice).then_some([(site, theirs), (other, choice)]));
                moves.extend((theirs > 0 || has_room).then_some([(site, choice - 1), (other, theirs + 1)]));
            }
        }
        moves
    }

    fn child(&mut self) -> Option<Design> {
        if self.claim(&vec![0; self.space.choices.len()]) {
            return Some(vec![0; self.space.choices.len()]);
        }
        (0..ATTEMPTS).find_map(|attempt| {
            let design = if self.population.is_empty() || attempt >= ATTEMPTS - 5 {
                self.at_random()
            } else {
                self.bred(1 + attempt / 10)
            };
            self.claim(&design).then_some(design)
        })
    }

    fn any_choice(&mut self, site: usize) -> u16 {
        self.space.choices[site].choose(&mut self.random).copied().unwrap_or(0)
    }

    fn at_random(&mut self) -> Design {
        let mut design: Design = (0..self.space.choices.len()).map(|site| self.any_choice(site)).collect();
        let most = self.random.random_range(0..=self.space.max_units);
        self.thin(&mut design, most.max(1));
        design
    }

    fn thin(&mut self, design: &mut Design, most: usize) {
        let mut built: Vec<usize> = (0..design.len()).filter(|&site| design[site] > 0).collect();
        built.shuffle(&mut self.random);
        built.into_iter().skip(most).for_each(|site| design[site] = 0);
    }

    /// Two binary tournaments, uniform crossover, and up to `mutations` changes.
    fn bred(&mut self, mutations: usize) -> Design {
        let mut parent = || {
            self.population[self
                .random
                .random_range(0..self.population.len())
                .min(self.random.random_range(0..self.population.len()))]
        };
        let (mother, father) = (&self.designs[parent()].0, &self.designs[parent()].0);
        let mut design: Design =
            mother.iter().zip(father).map(|(&a, &b)| if self.random.random() { a } else { b }).collect();
        for _ in 0..self.random.random_range(0..=mutations).min(design.len()) {
            let built: Vec<usize> = (0..design.len()).filter(|&site| design[site] > 0).collect();
            let site = self.random.random_range(0..design.len());
            match (built.choose(&mut self.random).copied(), self.random.random_range(0..5)) {
                (Some(unit), 0) => design.swap(unit, site),
                (Some(unit), 1) => design[unit] = self.any_choice(unit),
                (Some(unit), 2) => design[unit] = (design[unit] + 2 * self.random.random_range(0..2)).saturating_sub(1),
                (Some(unit), 3) => design[unit] = 0,
                _ => design[site] = self.any_choice(site),
            }
        }
        self.thin(&mut design, self.space.max_units);
        design
    }

    /// Takes in the designs from `first` on. Says whether the front changed.
    fn select(&mut self, first: usize, size: usize) -> bool {
        let with_costs = |members: &[usize]| {
            members.iter().map(|&design| (design, costs(&self.designs[design].1, &self.maximized))).collect::<Vec<_>>()
        };
        let newcomers = first..self.designs.len();
        let is_feasible = |design: &usize| self.designs[*design].1.is_feasible();
        let front = undominated(with_costs(
            &self.front.iter().copied().chain(newcomers.clone().filter(is_feasible)).collect::<Vec<_>>(),
        ));
        let (mut feasible, mut others): (Vec<usize>, Vec<usize>) =
            self.population.iter().copied().chain(newcomers).partition(is_feasible);
        let mut population = Vec::new();
        while !feasible.is_empty() && population.len() < size {
            let rank = undominated(with_costs(&feasible));
            feasible.retain(|design| !rank.contains(design));
            population.extend(by_crowding(with_costs(&rank)));
        }
        others.sort_by(|&a, &b| self.designs[a].1.excess.total_cmp(&self.designs[b].1.excess));
        self.population = population.into_iter().chain(others).take(size).collect();
        std::mem::replace(&mut self.front, front) != self.front
    }
}

/// The designs with the most room about them first.
fn by_crowding(rank: Vec<(usize, Vec<f64>)>) -> Vec<usize> {
    let (mut room, mut order) = (vec![0.0; rank.len()], (0..rank.len()).collect::<Vec<_>>());
    for goal in 0..rank[0].1.len() {
        let cost = |at: usize| rank[at].1[goal];
        order.sort_by(|&a, &b| cost(a).total_cmp(&cost(b)));
        let span = (cost(order[order.len() - 1]) - cost(order[0])).max(f64::MIN_POSITIVE);
        order.windows(3).for_each(|three| room[three[1]] += (cost(three[2]) - cost(three[0])) / span);
        (room[order[0]], room[order[order.len() - 1]]) = (f64::INFINITY, f64::INFINITY);
    }
    order.sort_by(|&a, &b| room[b].total_cmp(&room[a]));
    order.into_iter().map(|at| rank[at].0).collect()
}
