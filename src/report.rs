//! Results for people: figures as SVG, and one HTML page that opens offline.

mod adequacy;
mod bars;
mod bus_axis;
mod canvas;
pub mod chart;
mod dispatch;
mod failures;
mod forecast;
mod headline;
mod heat_map;
pub mod inputs;
mod labels;
pub mod map;
mod numbers;
pub mod page;
mod placement;
mod prices;
mod risk;
mod scale;
mod sections;
pub mod sweep;

pub use bus_axis::BusAxis;
pub use canvas::is_own_figure;
pub use dispatch::STEPS_DRAWN;
pub use failures::saifi_caveat;
pub use headline::{Headline, headlines, horizon, profit_gap};
pub use labels::{capitalised, unit_of};
pub use numbers::{counted, interval, number, percent, plus_minus, short, whole, with_unit};
pub use page::{Provenance, Report};
pub use sections::campaign;
