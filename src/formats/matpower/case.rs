//! A power-system case, checked: buses are indices, and what is out of service is gone.

use std::collections::HashMap;

#[derive(Clone, Debug)]
pub struct Case {
    pub base_mva: f64,
    pub buses: Vec<Bus>,
    pub generators: Vec<Generator>,
    /// For each row of `mpc.gen`, in service or not: its `mpc.gen_name`, or nothing.
    pub generator_names: Vec<String>,
    pub branches: Vec<Branch>,
    /// The ends of each branch that is out of service, by bus number.
    pub open_branches: Vec<(u64, u64)>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BusKind {
    Pq,
    Pv,
    Slack,
}

#[derive(Clone, Debug)]
pub struct Bus {
    pub number: u64,
    pub kind: BusKind,
    pub area: u64,
    pub load_mw: f64,
    pub load_mvar: f64,
    /// Drawn at 1 p.u.
    pub shunt_mw: f64,
    /// Injected at 1 p.u.
    pub shunt_mvar: f64,
    pub voltage_pu: f64,
    pub angle_deg: f64,
    /// 0 where the case does not say.
    pub base_kv: f64,
    pub max_pu: f64,
    pub min_pu: f64,
}

#[derive(Clone, Debug)]
pub struct Generator {
    /// Its row of `mpc.gen`, counted from 1.
    pub row: usize,
    pub bus: usize,
    pub output_mw: f64,
    pub output_mvar: f64,
    pub max_mvar: f64,
    pub min_mvar: f64,
    pub setpoint_pu: f64,
    pub max_mw: f64,
    pub min_mw: f64,
    pub startup_cost: f64,
    pub shutdown_cost: f64,
    pub cost: Cost,
    /// Set for a dispatchable load in a case that is dispatched: the MVAr that it takes with each MW. It holds no
    /// voltage.
    pub load_mvar_per_mw: Option<f64>,
}

/// Cost per hour against output in MW.
#[derive(Clone, Debug)]
pub enum Cost {
    /// Coefficients from the constant term up.
    Polynomial(Vec<f64>),
    /// At least two (MW, cost) points, by rising MW.
    Piecewise(Vec<(f64, f64)>),
}

impl Cost {
    pub fn times(self, factor: f64) -> Self {
        match self {
            Self::Polynomial(coefficients) => Self::Polynomial(coefficients.into_iter().map(|c| c * factor).collect()),
            Self::Piecewise(points) => {
                Self::Piecewise(points.into_iter().map(|(mw, cost)| (mw, cost * factor)).collect())
            }
        }
    }

    pub fn per_hour(&self, mw: f64) -> f64 {
        match self {
            Self::Polynomial(coefficients) => coefficients.iter().rev().fold(0.0, |sum, c| sum * mw + c),
            Self::Piecewise(points) => {
                let next = points.partition_point(|point| point.0 < mw).clamp(1, points.len() - 1);
                let ((x0, y0), (x1, y1)) = (points[next - 1], points[next]);
                y0 + (y1 - y0) * (mw - x0) / (x1 - x0)
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Branch {
    /// `6-26`, or `6-26#2` for a second circuit.
    pub name: String,
    pub from: usize,
    pub to: usize,
    pub r_pu: f64,
    pub x_pu: f64,
    pub charging_pu: f64,
    /// 0 is unlimited.
    pub rating_mva: f64,
    /// 1 for a line.
    pub tap: f64,
    pub shift_deg: f64,
    /// Infinite where there is no limit.
    pub min_angle_deg: f64,
    pub max_angle_deg: f64,
    /// Only in a copy of the case for a step in which it has failed. It then keeps its place, and joins nothing.
    pub has_failed: bool,
}

impl Branch {
    /// As results name it.
    pub fn path(&self) -> String {
        format!("branch.{}", self.name)
    }
}

impl Case {
    /// Each branch's place, by its name. It also answers to its ends reversed, unless that is another's name.
    pub fn branch_places(&self) -> HashMap<String, usize> {
        let reversed = |branch: &Branch| {
            let circuit = branch.name.find('#').map_or("", |at| &branch.name[at..]);
            format!("{}-{}{circuit}", self.buses[branch.to].number, self.buses[branch.from].number)
        };
        let names = self.branches.iter().map(|branch| branch.name.clone()).zip(0..);
        self.branches.iter().map(reversed).zip(0..).chain(names).collect()
    }

    /// Whether a branch that is out of service joins the two buses of `name`, whichever circuit that is.
    pub fn has_open_branch(&self, name: &str) -> bool {
        let ends = name.split('#').next().unwrap_or_default();
        self.open_branches.iter().any(|(a, b)| ends == format!("{a}-{b}") || ends == format!("{b}-{a}"))
    }

    /// The rows of `mpc.gen`, counted from 1, that answer to a row's number or to a name of `mpc.gen_name`.
    pub fn generator_rows(&self, name: &str) -> Vec<usize> {
        let rows = 1..=self.generator_names.len();
        match name.parse::<usize>().ok().filter(|row| rows.contains(row)) {
            Some(row) => vec![row],
            None => rows.filter(|row| self.generator_names[row - 1] == name).collect(),
        }
    }

    /// For each bus, its branches with the bus at their other end.
    pub fn neighbours(&self) -> Vec<Vec<(usize, usize)>> {
        let mut neighbours = vec![Vec::new(); self.buses.len()];
        for (index, branch) in self.branches.iter().enumerate().filter(|(_, branch)| !branch.has_failed) {
            neighbours[branch.from].push((index, branch.to));
            neighbours[branch.to].push((index, branch.from));
        }
        neighbours
    }

    /// For each bus, the first bus of its island.
    pub fn islands(&self) -> Vec<usize> {
        let (neighbours, mut islands) = (self.neighbours(), vec![usize::MAX; self.buses.len()]);
        for first in 0..islands.len() {
            let mut reached = vec![first];
            while let Some(bus) = reached.pop() {
                if islands[bus] == usize::MAX {
                    islands[bus] = first;
                    reached.extend(neighbours[bus].iter().map(|&(_, other)| other));
                }
            }
        }
        islands
    }

    /// Breadth first from the slack buses: each other bus that can be reached, after its parent.
    pub fn spanning_forest(&self) -> Vec<TreeEdge> {
        let neighbours = self.neighbours();
        let mut reached: Vec<bool> = self.buses.iter().map(|bus| bus.kind == BusKind::Slack).collect();
        let mut queue: std::collections::VecDeque<usize> = (0..reached.len()).filter(|&bus| reached[bus]).collect();
        let mut edges = Vec::new();
        while let Some(parent) = queue.pop_front() {
            for &(branch, child) in &neighbours[parent] {
                if !std::mem::replace(&mut reached[child], true) {
                    edges.push(TreeEdge { parent, child, branch });
                    queue.push_back(child);
                }
            }
        }
        edges
    }

    /// For each bus, the sum of the phase shifts on its path from a slack, as an angle in degrees from that slack's.
    pub fn angles_along_forest(&self) -> Vec<f64> {
        let mut angles_deg = vec![0.0; self.buses.len()];
        for edge in self.spanning_forest() {
            let branch = &self.branches[edge.branch];
            let turn = if edge.parent == branch.from { -branch.shift_deg } else { branch.shift_deg };
            angles_deg[edge.child] = angles_deg[edge.parent] + turn;
        }
        angles_deg
    }

    /// Whether every bus has exactly one path to a slack bus.
    pub fn is_radial(&self) -> bool {
        self.spanning_forest().len() == self.branches.len()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct TreeEdge {
    pub parent: usize,
    pub child: usize,
    pub branch: usize,
}
