//! The product as its users meet it: through the command and the files that it writes. One binary, so it links once.

mod architecture;
mod bad_input;
mod cases;
mod conformance;
mod dispatch;
mod grid;
mod interface;
mod intervals;
mod library;
mod limits;
mod manual;
mod overnight;
mod papers;
mod periods;
mod plans;
mod repeatability;
mod saved_folders;
mod series;
mod sharing;
mod slurm;
mod support;
mod sweeps;
mod terminal;
