//! Work that is built on campaigns: the bundled examples, and reproducing the papers.

pub mod examples;
