//! `size` and `credit`, for programs.

use std::path::Path;

use super::{Options, Scenario};
use crate::campaign::Event;
use crate::error::Error;
use crate::frames::DataFrame;
use crate::study::sizing::{self, CreditKind, Question};

impl Scenario {
    /// Finds the value of the key `vary` at which a figure meets `target`, such as `"loss_of_load_days=0.1"`.
    ///
    /// It resumes, and reports to `on_event`, as [`run`](Self::run) does. It takes no detail or events, and
    /// its stopping rule is such as `"answer=5%"`.
    ///
    /// ```
    /// use gridodds::{Options, Scenario};
    ///
    /// # let out = tempfile::tempdir().unwrap();
    /// let mut scenario = Scenario::example("rts79")?;
    /// scenario.set("generator.firm", "{ bus = 'system', capacity_mw = 0 }");
    /// let (vary, options) = ("generator.firm.capacity_mw", Options::new().samples(1000));
    /// let firm = scenario.size(&out, vary, (0.0, 500.0), "loss_of_load_hours=2.4", &options, |_| {})?;
    /// assert!(firm.ci_low() < firm.value() && firm.value() < firm.ci_high(), "{}", firm.conclusion());
    /// # Ok::<(), gridodds::Error>(())
    /// ```
    pub fn size(
        &self,
        out: impl AsRef<Path>,
        vary: &str,
        between: (f64, f64),
        target: &str,
        options: &Options,
        on_event: impl FnMut(Event),
    ) -> Result<Answer, Error> {
        self.search(out.as_ref(), Question::size(vary, between.into(), target)?, options, on_event)
    }

    /// Finds a resource's capacity credit in MW, by the same search as [`size`](Self::size).
    pub fn credit(
        &self,
        out: impl AsRef<Path>,
        credit: &Credit,
        options: &Options,
        on_event: impl FnMut(Event),
    ) -> Result<Answer, Error> {
        let Credit { of, kind, metric, at } = credit.clone();
        self.search(out.as_ref(), Question::Credit { of, kind, metric, at }, options, on_event)
    }

    fn search(
        &self,
        out: &Path,
        question: Question,
        options: &Options,
        mut on_event: impl FnMut(Event),
    ) -> Result<Answer, Error> {
        let (file, settings) = options.applied_to(self)?;
        let sizing = sizing::run(&file, question, out, &settings, &mut on_event)?;
        Ok(Answer {
            figures: sizing.answer(),
            capacity_mw: sizing.subject.capacity_mw().filter(|mw| mw.is_finite()),
            conclusion: sizing.conclusion(),
            is_complete: sizing.manifest.is_complete(),
            trials: sizing.table(),
        })
    }
}

/// Which capacity credit to find, and of what. Each method matches the command's flag of the same name.
#[derive(Clone, Debug)]
#[must_use]
pub struct Credit {
    of: Vec<String>,
    kind: CreditKind,
    metric: String,
    at: Option<String>,
}

impl Credit {
    fn new(kind: CreditKind, of: &[&str]) -> Self {
        Self {
            of: of.iter().map(|&path| path.to_owned()).collect(),
            kind,
            metric: Question::USUAL_METRIC.into(),
            at: None,
        }
    }

    /// The flat load that the elements at these paths, such as `wind.*`, let the system carry at the same risk.
    pub fn elcc(of: &[&str]) -> Self {
        Self::new(CreditKind::Elcc, of)
    }

    /// The plant that never fails which could take their place.
    pub fn efc(of: &[&str]) -> Self {
        Self::new(CreditKind::Efc, of)
    }

    /// What the risk is judged by, in place of `unserved_mwh`.
    pub fn metric(self, name: &str) -> Self {
        Self { metric: name.to_owned(), ..self }
    }

    /// Where the load or the plant is added, in place of the resource's own bus.
    pub fn at(self, bus: &str) -> Self {
        Self { at: Some(bus.to_owned()), ..self }
    }
}

/// What [`Scenario::size`] or [`Scenario::credit`] found.
#[derive(Clone, Debug)]
pub struct Answer {
    figures: [f64; 3],
    capacity_mw: Option<f64>,
    conclusion: String,
    is_complete: bool,
    trials: DataFrame,
}

impl Answer {
    fn figure(&self, at: usize) -> Option<f64> {
        Some(self.figures[at]).filter(|figure| !figure.is_nan())
    }

    /// The key's value, or the credit in MW. If there is none, [`conclusion`](Self::conclusion) says why.
    pub fn value(&self) -> Option<f64> {
        self.figure(0)
    }

    /// The low end of the value's interval, if it is between the bounds.
    pub fn ci_low(&self) -> Option<f64> {
        self.figure(1)
    }

    /// The high end, likewise.
    pub fn ci_high(&self) -> Option<f64> {
        self.figure(2)
    }

    /// For a credit, the resource's installed capacity, unless that is drawn.
    pub fn capacity_mw(&self) -> Option<f64> {
        self.capacity_mw
    }

    /// The answer in words, or why there is none.
    pub fn conclusion(&self) -> &str {
        &self.conclusion
    }

    /// If not, it was cancelled or ran out of time, and the same call resumes it.
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// The rows of `trials.parquet`.
    pub fn trials(&self) -> &DataFrame {
        &self.trials
    }
}
