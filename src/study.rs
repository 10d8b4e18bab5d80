//! Work that is built on campaigns: plans, fits, the bundled examples, and reproducing the papers.

pub mod examples;
pub mod fit;
pub mod plan;
pub mod reproduce;
