//! A basis for the LP to start from, in terms that outlast one compact problem. It need not be whole or sound.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashSet, FxHasher};

use super::compact::Compact;
use super::lp::Lp;
use super::problem::Problem;

pub struct Start {
    /// The window's columns that are basic, and a point near the optimum.
    basic: Vec<usize>,
    x: Vec<f64>,
    /// The inequalities that bind, each known by the window's columns that are in it.
    binding: FxHashSet<u64>,
}

fn name_of_row(compact: &Compact, terms: &[(u32, f64)]) -> u64 {
    let mut hasher = FxHasher::default();
    terms.iter().for_each(|&(place, value)| (compact.column(place as usize), value > 0.0).hash(&mut hasher));
    hasher.finish()
}

impl Start {
    /// Where no inequality binds.
    pub fn of_flow(basic: Vec<usize>, x: Vec<f64>) -> Self {
        Self { basic, x, binding: FxHashSet::default() }
    }

    /// Where `lp` now stands.
    pub fn of_lp(compact: &Compact, lp: &Lp) -> Self {
        let columns = lp.x().len();
        let binding = lp.problem().rows.terms.iter().enumerate().filter(|&(row, _)| !lp.is_basic(columns + row));
        Self {
            basic: (0..columns).filter(|&place| lp.is_basic(place)).filter_map(|place| compact.column(place)).collect(),
            x: compact.expand(lp.x()),
            binding: binding.map(|(_, terms)| name_of_row(compact, terms)).collect(),
        }
    }

    /// The basic variables and the point, as `problem` numbers them.
    pub fn for_problem(&self, compact: &Compact, problem: &Problem) -> (Vec<usize>, Vec<f64>) {
        let is_slack = |(terms, (least, most)): (&[(u32, f64)], (f64, f64))| {
            least < most && (self.binding.is_empty() || !self.binding.contains(&name_of_row(compact, terms)))
        };
        let slacks =
            problem.rows.iter().enumerate().filter(|&(_, row)| is_slack(row)).map(|(row, _)| problem.cost.len() + row);
        (self.basic.iter().filter_map(|&column| compact.place(column)).chain(slacks).collect(), compact.pick(&self.x))
    }
}
