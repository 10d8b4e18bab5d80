//! The stated limits on input, set well above real use. Each is checked before anything of that size is allocated.

/// Steps in one sample: over a century of hours.
pub const STEPS: usize = 1_000_000;
/// Buses, plant, loads, links and random inputs in one system, counting each unit of a `count`.
pub const ELEMENTS: usize = 200_000;
/// Steps times elements, which sets the memory that one sample needs.
pub const STEP_ELEMENTS: usize = 50_000_000;
/// Bytes in a scenario file.
pub const SCENARIO_BYTES: u64 = 32 << 20;
/// Bytes in a table or a MATPOWER case.
pub const DATA_BYTES: u64 = 256 << 20;
/// Depth of nested lists, tables and brackets.
pub const NESTING: usize = 32;
/// Variants in one sweep.
pub const VARIANTS: usize = 10_000;
/// Designs evaluated in one plan.
pub const DESIGNS: u64 = 1_000_000;
/// Samples in one campaign.
pub const SAMPLES: u64 = 1_000_000_000_000;
/// Rows in `detail/`.
pub const DETAIL_ROWS: u64 = 500_000_000;
/// Random inputs joined by `[[correlation]]`.
pub const CORRELATED_INPUTS: usize = 1_000;
/// Worker threads.
pub const THREADS: usize = 1_024;
/// Shards of one campaign.
pub const SHARDS: u64 = 100_000;
