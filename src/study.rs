//! Work that is built on campaigns: plans, sizing and credit, fits, the bundled examples, and the comparison with the papers.

pub mod examples;
pub mod fit;
pub mod plan;
pub mod reproduce;
pub mod sizing;
