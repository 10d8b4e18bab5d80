//! The power flow's Jacobian and its sparse LU factors.
//!
//! Bus i has rows 2i (P) and 2i + 1 (Q), and columns 2i (angle) and 2i + 1 (relative change of magnitude). A quantity
//! that is held keeps its place, as a row of the identity, so one symbolic analysis serves whichever units are on.

use faer::c64;

use super::network::Network;
use crate::lu::{Factors, Lu};

pub struct Jacobian {
    values: Vec<f64>,
    lu: Lu,
}

impl Jacobian {
    pub fn new(network: &Network) -> Self {
        let size = 2 * network.buses();
        Self { values: vec![0.0; network.pattern().starts()[size]], lu: Lu::new(size) }
    }

    pub fn factors(&self) -> &Factors {
        &self.lu.factors
    }

    /// `held` marks the unknowns that do not move. Says whether the matrix could be factorised.
    pub fn factorise(&mut self, network: &Network, voltages: &[c64], held: &[bool]) -> bool {
        let pattern = network.pattern();
        let starts = pattern.starts();
        for (i, row) in network.admittance.iter().enumerate() {
            for &(j, admittance) in row {
                let mutual = voltages[i] * (admittance * voltages[j]).conj();
                let own = if i == j { network.power_at(i, voltages) } else { c64::default() };
                let place = 2 * network.admittance[j].partition_point(|&(bus, _)| bus < i);
                for (column, slope) in [(2 * j, c64::I * (own - mutual)), (2 * j + 1, own + mutual)] {
                    for (part, value) in [slope.re, slope.im].into_iter().enumerate() {
                        let row = 2 * i + part;
                        self.values[starts[column] + place + part] =
                            if held[row] || held[column] { f64::from(row == column) } else { value };
                    }
                }
            }
        }
        self.lu.factorise(pattern, &self.values)
    }
}
