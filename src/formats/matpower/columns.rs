//! The names that MATPOWER's `idx_*` functions give to columns, in the order in which they return them.

/// Each name with its value.
pub fn returned_by(function: &str) -> Option<Vec<(&'static str, f64)>> {
    let (names, values): (&'static str, Vec<u8>) = match function {
        "idx_bus" => (
            "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX \
             MU_VMIN",
            (1..=4).chain(1..=17).collect(),
        ),
        "idx_brch" => (
            "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF MU_ST \
             ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
            (1..=11).chain(14..=19).chain([12, 13, 20, 21]).collect(),
        ),
        "idx_gen" => (
            "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN \
             PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
            (1..=10).chain(22..=25).chain(11..=21).collect(),
        ),
        "idx_cost" => ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", (1..=2).chain(1..=5).collect()),
        _ => return None,
    };
    Some(names.split_whitespace().zip(values.into_iter().map(f64::from)).collect())
}

/// What `define_constants` defines.
pub fn all() -> impl Iterator<Item = (&'static str, f64)> {
    ["idx_bus", "idx_brch", "idx_gen", "idx_cost"].into_iter().filter_map(returned_by).flatten()
}
