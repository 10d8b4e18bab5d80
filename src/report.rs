//! Results for people: figures as SVG, and one HTML page that opens offline.

mod canvas;
pub mod chart;
mod dispatch;
mod headline;
pub mod map;
mod numbers;
pub mod page;
mod placement;
mod risk;
mod sections;
pub mod sweep;

pub use canvas::is_own_figure;
pub use headline::{Headline, headlines, horizon};
pub use numbers::{interval, number, percent, plus_minus, whole, with_unit};
pub use page::{Figure, Provenance, Report};
pub use risk::by_bus;
pub use sections::{campaign, capitalised};
