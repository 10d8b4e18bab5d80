//! Reads MATPOWER case files as they are published, statements that convert units included.

mod case;
mod columns;
mod dispatched;
mod expression;
mod lexer;
mod matrix;
mod names;
mod rows;
mod script;
mod slack;

pub use case::{Branch, Bus, BusKind, Case, Cost, TreeEdge};

use crate::error::{Problem, Source};

/// What a case is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// One power flow, as published.
    Flow,
    /// A dispatch that chooses its outputs: see [`Case::prepare_for_dispatch`].
    Dispatch,
}

/// `name` is the file's, for messages.
pub fn read(name: &str, bytes: &[u8], purpose: Purpose) -> Result<Case, Vec<Problem>> {
    let source = Source::new(name, super::text::decode(bytes, None).map_err(|problem| vec![problem.in_file(name)])?);
    let lower = source.text.to_ascii_lowercase();
    if !["bus", "gen", "branch"].iter().any(|field| lower.contains(field)) || !lower.contains('=') {
        return Err(vec![Problem::new("this is not a MATPOWER case: it defines no `mpc.bus`").in_file(name)]);
    }
    rows::interpret(&source, &script::Script::run(&source)?, purpose)
}

#[cfg(test)]
mod tests {
    use super::*;

    const CASE: &str = "function mpc = tiny
mpc.baseMVA = 10;
mpc.bus = [ % kW
  1 3 0 0 0 0 1 1 0 20/sqrt(4) 1 1.1 0.9
  7, 1, 500 -50 0 0 1 1 0 10 1 1.1 ...
  0.9;
];
mpc.gen = [1 0 0 9 -9 1.02 10 1 9 0];
mpc.branch = [1 7 2 1 - 0.5 0 0 0 0 0 0 1 -360 360];
mpc.bus_name = {'it''s; 1%'; 'b'};
%{
mpc.baseMVA = 1;
%}
";

    fn with(statements: &str) -> Result<Case, Vec<Problem>> {
        read("tiny.m", format!("{CASE}{statements}").as_bytes(), Purpose::Flow)
    }

    #[test]
    fn closing_statements_convert_units() {
        let case = with(
            "define_constants;\nVbase = mpc.bus(1, BASE_KV) * 1e3;\n\
             mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / (mpc.baseMVA * 1e6));\n\
             mpc.bus(2:end, PD:QD) = mpc.bus(2:end, PD:QD) ./ 1e3;",
        )
        .unwrap();
        assert_eq!((case.base_mva, case.branches[0].r_pu, case.branches[0].x_pu), (10.0, 0.2, 0.05));
        assert_eq!((case.buses[1].number, case.buses[1].load_mw, case.buses[1].load_mvar), (7, 0.5, -0.05));
    }

    #[test]
    fn a_statement_that_is_not_understood_is_refused_with_its_line() {
        for statement in [
            "mpc = scale_load(2, mpc);",
            "mpc.bus(:, 3) = rand(2, 1);",
            "if 1, mpc.bus(2, 3) = 0; end",
            "tweak;",
            "mpc.bus(mpc.bus(:, 2) == 1, 3) = 0;",
            "k = rand(1); mpc.bus(2, 3) = k;",
        ] {
            assert_eq!(with(statement).unwrap_err()[0].line(), Some(14), "{statement}");
        }
    }

    #[test]
    fn a_loaded_bus_with_no_path_to_a_slack_is_refused() {
        assert!(with("mpc.branch(1, 11) = 0;").unwrap_err()[0].message().contains("bus 7"));
    }

    #[test]
    fn only_a_dc_line_that_schedules_power_is_refused() {
        let line = |mw| format!("mpc.dcline = [1 7 1 {mw} {mw} 0 0 1 1 0 9 0 0 0 0 0 0];");
        assert!(with(&line(2)).unwrap_err()[0].message().contains("dcline"));
        assert!(with(&line(0)).unwrap().warnings[0].contains("dcline"));
    }
}
