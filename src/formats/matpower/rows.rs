//! From a case file's matrices to a checked [`Case`].

use std::collections::HashMap;
use std::sync::Arc;

use super::Purpose;
use super::case::{Branch, Bus, BusKind, Case, Cost, Generator};
use super::matrix::Matrix;
use crate::bounds;
use crate::error::{MOST_PER_FILE, Origin, Problem, Source};

const ISOLATED: f64 = 4.0;

struct Reader<'a> {
    source: &'a Arc<Source>,
    fields: &'a HashMap<&'static str, Matrix>,
    problems: Vec<Problem>,
    /// From a bus's number to its row.
    rows: HashMap<u64, usize>,
}

pub fn interpret(
    source: &Arc<Source>,
    fields: &HashMap<&'static str, Matrix>,
    purpose: Purpose,
) -> Result<Case, Vec<Problem>> {
    let mut reader = Reader { source, fields, problems: Vec::new(), rows: HashMap::new() };
    let base_mva = fields.get("baseMVA").and_then(Matrix::as_scalar).filter(|base| base.is_finite() && *base > 0.0);
    if !fields.contains_key("baseMVA") {
        reader.check_shape("baseMVA", 1);
    } else if base_mva.is_none() {
        reader.refuse("baseMVA", 0, "`mpc.baseMVA` must be a number above 0".into());
    }
    for (field, columns) in [("bus", 13), ("gen", 10), ("branch", 11)] {
        reader.check_shape(field, columns);
    }
    let Some(base_mva) = base_mva.filter(|_| reader.problems.is_empty()) else { return Err(reader.problems) };
    let buses = reader.buses();
    let mut case = Case {
        base_mva,
        buses,
        generators: reader.generators(),
        generator_names: super::names::of_generators(&source.text, fields["gen"].rows),
        branches: Vec::new(),
        open_branches: Vec::new(),
        warnings: Vec::new(),
    };
    reader.branches(&mut case);
    reader.dc_lines(&mut case);
    if reader.problems.is_empty() {
        match purpose {
            Purpose::Flow => case.choose_slacks(),
            Purpose::Dispatch => case.prepare_for_dispatch(),
        }
        reader.keep_what_is_energised(&mut case);
    }
    if reader.problems.is_empty() { Ok(case) } else { Err(reader.problems) }
}

impl<'a> Reader<'a> {
    fn refuse(&mut self, field: &str, row: usize, message: String) {
        if self.problems.len() < MOST_PER_FILE {
            let problem = Problem::new(message);
            self.problems.push(match self.fields.get(field).and_then(|matrix| matrix.row_spans.get(row)) {
                Some(span) => problem.at(&Origin::new(self.source, span.clone())),
                None => problem.in_file(&self.source.name),
            });
        }
    }

    fn check_shape(&mut self, field: &str, columns: usize) {
        let message = match self.fields.get(field) {
            None => format!("the case defines no `mpc.{field}`"),
            Some(matrix) if matrix.rows > bounds::ELEMENTS => {
                format!("`mpc.{field}` is past the limit of {} elements", bounds::ELEMENTS)
            }
            Some(matrix) if matrix.rows > 0 && matrix.columns < columns => {
                format!("a row of `mpc.{field}` needs {columns} columns, found {}", matrix.columns)
            }
            Some(_) => return,
        };
        self.refuse(field, 0, message);
    }

    fn each_row(&self, field: &str) -> impl Iterator<Item = (usize, &'a [f64])> + use<'a> {
        self.fields.get(field).into_iter().flat_map(|matrix| (0..matrix.rows).map(|row| (row, matrix.row_cells(row))))
    }

    /// The first `used` columns must be finite, apart from those in `unbounded`, which may be infinite.
    fn check_numbers(&mut self, field: &str, row: usize, cells: &[f64], used: usize, unbounded: &[usize]) {
        let bad =
            |&(column, cell): &(usize, &f64)| cell.is_nan() || (cell.is_infinite() && !unbounded.contains(&column));
        if let Some((column, cell)) = cells.iter().take(used).enumerate().find(bad) {
            self.refuse(field, row, format!("column {} of `mpc.{field}` is {cell}", column + 1));
        }
    }

    fn bus_row(&mut self, field: &str, row: usize, number: f64) -> Option<usize> {
        let found = self.rows.get(&(number as u64)).copied().filter(|_| number.fract() == 0.0 && number >= 0.0);
        if found.is_none() {
            self.refuse(field, row, format!("`mpc.{field}` names bus {number}, which is not in `mpc.bus`"));
        }
        found
    }

    fn is_isolated(&self, bus: usize) -> bool {
        self.fields["bus"].row_cells(bus)[1] == ISOLATED
    }

    fn buses(&mut self) -> Vec<Bus> {
        let mut buses = Vec::new();
        for (row, cells) in self.each_row("bus") {
            self.check_numbers("bus", row, cells, 13, &[11, 12]);
            if cells[0] < 0.0 || cells[0].fract() != 0.0 {
                self.refuse("bus", row, format!("a bus number must be a whole number, found {}", cells[0]));
            } else if self.rows.insert(cells[0] as u64, row).is_some() {
                self.refuse("bus", row, format!("bus {} is defined twice", cells[0]));
            }
            let kind = match cells[1] {
                1.0 | ISOLATED => BusKind::Pq,
                2.0 => BusKind::Pv,
                3.0 => BusKind::Slack,
                other => {
                    self.refuse("bus", row, format!("a bus's type must be 1, 2, 3 or 4, found {other}"));
                    BusKind::Pq
                }
            };
            buses.push(Bus {
                number: cells[0] as u64,
                kind,
                area: cells[6] as u64,
                load_mw: cells[2],
                load_mvar: cells[3],
                shunt_mw: cells[4],
                shunt_mvar: cells[5],
                voltage_pu: if cells[7] > 0.0 { cells[7] } else { 1.0 },
                angle_deg: cells[8],
                base_kv: cells[9],
                max_pu: cells[11],
                min_pu: cells[12],
            });
        }
        buses
    }

    fn generators(&mut self) -> Vec<Generator> {
        let costs: Vec<&[f64]> = self.each_row("gencost").map(|(_, cells)| cells).collect();
        if !costs.is_empty() && costs.len() < self.fields["gen"].rows {
            self.refuse(
                "gencost",
                0,
                format!("`mpc.gencost` has {} rows for {} generators", costs.len(), self.fields["gen"].rows),
            );
        }
        let mut generators = Vec::new();
        for (row, cells) in self.each_row("gen") {
            let Some(bus) = self.bus_row("gen", row, cells[0]) else { continue };
            if cells[7] <= 0.0 || self.is_isolated(bus) {
                continue;
            }
            self.check_numbers("gen", row, cells, 10, &[3, 4, 8, 9]);
            if cells[5] <= 0.0 {
                self.refuse("gen", row, format!("a generator's `Vg` must be above 0, found {}", cells[5]));
            }
            let (startup_cost, shutdown_cost, cost) = costs
                .get(row)
                .and_then(|cells| self.cost(row, cells))
                .unwrap_or((0.0, 0.0, Cost::Polynomial(Vec::new())));
            generators.push(Generator {
                row: row + 1,
                bus,
                output_mw: cells[1],
                output_mvar: cells[2],
                max_mvar: cells[3],
                min_mvar: cells[4],
                setpoint_pu: cells[5],
                max_mw: cells[8],
                min_mw: cells[9],
                startup_cost,
                shutdown_cost,
                cost,
                load_mvar_per_mw: None,
            });
        }
        generators
    }

    fn cost(&mut self, row: usize, cells: &[f64]) -> Option<(f64, f64, Cost)> {
        self.check_numbers("gencost", row, cells, cells.len(), &[]);
        let cost = match *cells {
            [2.0, _, _, count, ref rest @ ..] => {
                rest.get(..count as usize).map(|terms| Cost::Polynomial(terms.iter().rev().copied().collect()))
            }
            [1.0, _, _, count, ref rest @ ..] => rest
                .get(..(count as usize).saturating_mul(2))
                .map(|flat| flat.chunks(2).map(|point| (point[0], point[1])).collect::<Vec<_>>())
                .filter(|points| points.is_sorted_by(|a, b| a.0 < b.0 || a == b))
                .map(|mut points| {
                    // A unit with one fixed output has one point, which may be repeated.
                    points.dedup();
                    if points.len() > 1 {
                        Cost::Piecewise(points)
                    } else {
                        Cost::Polynomial(points.iter().map(|point| point.1).collect())
                    }
                }),
            _ => None,
        };
        if cost.is_none() {
            self.refuse(
                "gencost",
                row,
                "a cost must be model 1 with `n` points by rising output, or model 2 with `n` coefficients".into(),
            );
        }
        cost.map(|cost| (cells[1], cells[2], cost))
    }

    fn branches(&mut self, case: &mut Case) {
        let mut circuits: HashMap<(u64, u64), usize> = HashMap::new();
        // Past its status, a branch of version 1 has a solved case's flows, where version 2 has angle limits.
        let columns = if self.is_version_1() { 11 } else { 13 };
        for (row, cells) in self.each_row("branch") {
            let cells = &cells[..columns.min(cells.len())];
            let (Some(from), Some(to)) = (self.bus_row("branch", row, cells[0]), self.bus_row("branch", row, cells[1]))
            else {
                continue;
            };
            let ends = (case.buses[from].number, case.buses[to].number);
            if cells[10] <= 0.0 || self.is_isolated(from) || self.is_isolated(to) {
                case.open_branches.push(ends);
                continue;
            }
            self.check_numbers("branch", row, cells, 13, &[5, 6, 7, 11, 12]);
            let circuit = circuits.entry(ends).and_modify(|count| *count += 1).or_insert(1);
            let name =
                format!("{}-{}{}", ends.0, ends.1, if *circuit > 1 { format!("#{circuit}") } else { String::new() });
            if from == to {
                self.refuse("branch", row, format!("branch {name} joins a bus to itself"));
            } else if cells[2] == 0.0 && cells[3] == 0.0 {
                self.refuse(
                    "branch",
                    row,
                    format!("branch {name} has no impedance: give it a small reactance, or merge its buses"),
                );
            }
            let (low, high) = (cells.get(11).copied().unwrap_or(0.0), cells.get(12).copied().unwrap_or(0.0));
            let limited = low != 0.0 || high != 0.0;
            case.branches.push(Branch {
                name,
                has_failed: false,
                from,
                to,
                r_pu: cells[2],
                x_pu: cells[3],
                charging_pu: cells[4],
                rating_mva: if cells[5].is_finite() { cells[5].max(0.0) } else { 0.0 },
                tap: if cells[8] == 0.0 { 1.0 } else { cells[8] },
                shift_deg: cells[9],
                min_angle_deg: if limited && low > -360.0 { low } else { f64::NEG_INFINITY },
                max_angle_deg: if limited && high < 360.0 { high } else { f64::INFINITY },
            });
        }
    }

    fn dc_lines(&mut self, case: &mut Case) {
        for (row, cells) in self.each_row("dcline") {
            match *cells {
                [_, _, status, sent, received, ..] if status <= 0.0 || (sent == 0.0 && received == 0.0) => {
                    case.warnings.push(format!("row {} of `mpc.dcline` is idle, and is left out", row + 1));
                }
                _ => self.refuse(
                    "dcline",
                    row,
                    "this row of `mpc.dcline` schedules power, and DC lines are not modelled".into(),
                ),
            }
        }
    }

    /// Leaves out the buses that no slack can reach. Load on one is refused, unless the case marks it as isolated.
    fn keep_what_is_energised(&mut self, case: &mut Case) {
        let live = case.energised();
        if !live.contains(&true) {
            return self.refuse("bus", 0, "the case has no slack bus (type 3), and no PV bus with a generator".into());
        }
        let (loaded, empty): (Vec<usize>, Vec<usize>) = (0..live.len())
            .filter(|&row| !live[row])
            .partition(|&row| case.buses[row].load_mw != 0.0 || case.buses[row].load_mvar != 0.0);
        for &row in &loaded {
            if !self.is_isolated(row) {
                let bus = case.buses[row].number;
                self.refuse("bus", row, format!("bus {bus} has load, but no in-service path to a slack bus"));
            }
        }
        if !loaded.is_empty() {
            let mw: f64 = loaded.iter().map(|&row| case.buses[row].load_mw).sum();
            case.warnings.push(format!(
                "left out as isolated (type 4), with {} MW of load that counts in no figure: {}",
                mw as f32,
                case.name_buses(&loaded)
            ));
        }
        if !empty.is_empty() {
            case.warnings
                .push(format!("left out, with no load and no path to a slack bus: {}", case.name_buses(&empty)));
        }
        case.keep_buses(&live);
    }

    /// As MATPOWER's `loadcase` judges it, from the stated version or else the width of `gen`. But a `branch` of 13
    /// columns can only be version 2's, as version 1 adds its four flows together.
    fn is_version_1(&self) -> bool {
        match self.fields.get("version").and_then(Matrix::as_scalar) {
            Some(version) => version == 1.0,
            None => self.fields["gen"].columns < 21 && self.fields["branch"].columns != 13,
        }
    }
}
