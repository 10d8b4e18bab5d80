//! The odds of lost load, bad voltage and overloaded lines, with honest error bars.
//!
//! A [`Scenario`] describes a power system and its weather. Running it draws samples, dispatches each by a MILP,
//! checks each step by AC power flow, and saves a [`Campaign`] whose tables are Polars frames.
//!
//! ```
//! use gridodds::{Options, Scenario};
//!
//! # let out = tempfile::tempdir().unwrap();
//! let mut scenario = Scenario::example("ridge")?;
//! scenario.set("link.feeder.capacity_mw", "50");
//! let campaign = scenario.run(&out, &Options::new().samples(200), |_event| {})?;
//!
//! assert_eq!(campaign.samples()?.height(), 200);
//! assert!(campaign.constraints()?.column("violation_probability").is_ok());
//! # Ok::<(), gridodds::Error>(())
//! ```

// In the order of the pipeline: each stage imports only those before it.
mod bounds;

mod error;

mod simd;

mod lu;

mod formats;

mod input;

mod model;

mod elements;

mod scenario;

mod sample;

mod dispatch;

mod grid;

mod checks;

mod results;

mod stats;

mod frames;

mod report;

mod campaign;

mod study;

mod api;

mod cli;

pub use api::{Answer, Campaign, Cancel, Credit, Options, Scenario};
pub use campaign::{Event, StopReason};
/// For this package's own binary. Not part of the API.
#[doc(hidden)]
pub use cli::main as command_line;
pub use dispatch::Solver;
pub use error::{Error, Problem};
pub use frames::polars;
pub use sample::Method;
