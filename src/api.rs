//! The library's public types. Everything behind them is private, and free to change.

mod sizing;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

pub use sizing::{Answer, Credit};

use crate::campaign::{self, Event, RunSettings, Saved, StopReason};
use crate::dispatch::Solver;
use crate::error::Error;
use crate::frames::{self, DataFrame};
use crate::input::FileRoot;
use crate::sample::Method;
use crate::scenario::ScenarioFile;

/// A scenario file, with any changes made to it. It is checked in full when it is run.
#[derive(Clone)]
pub struct Scenario(ScenarioFile);

impl Scenario {
    /// Reads a scenario file. The paths in it are relative to the file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        ScenarioFile::read(path.as_ref(), frames::read_cells).map(Self)
    }

    /// Builds a scenario from TOML text. The paths in it are relative to `folder`.
    ///
    /// ```
    /// let text = "format = 2\ntime.steps = 1\nbus.town = {}\nload.town = { bus = 'twon', demand_mw = 5 }";
    /// let Err(gridodds::Error::Input(problems)) = gridodds::Scenario::from_toml(text, ".")?.check() else { panic!() };
    /// assert_eq!((problems[0].line(), problems[0].key()), (Some(4), Some("load.town.bus")));
    /// # Ok::<(), gridodds::Error>(())
    /// ```
    pub fn from_toml(text: &str, folder: impl AsRef<Path>) -> Result<Self, Error> {
        ScenarioFile::parse("scenario", text, FileRoot::Disk(folder.as_ref().to_owned()), frames::read_cells).map(Self)
    }

    /// One of the scenarios that `gridodds example` lists.
    pub fn example(name: &str) -> Result<Self, Error> {
        crate::study::examples::find(name)?.scenario().map(Self)
    }

    /// Replaces or adds a value, as `--set PATH=VALUE` does. `value` is TOML, and `*` in `path` matches a name.
    /// A mistake is reported with the scenario's others, by [`check`](Self::check) or [`run`](Self::run).
    pub fn set(&mut self, path: &str, value: &str) -> &mut Self {
        self.0.set(&format!("{path}={value}"));
        self
    }

    /// Finds every mistake. If there is none, gives any warnings.
    pub fn check(&self) -> Result<Vec<String>, Error> {
        Ok(self.0.system()?.warnings)
    }

    /// Runs a campaign in the folder `out`, or resumes or extends the one that is there.
    ///
    /// `on_event` is called on this thread, with progress and warnings. A campaign that is cancelled saves its work,
    /// and is returned with [`Campaign::is_complete`] false.
    pub fn run(
        &self,
        out: impl AsRef<Path>,
        options: &Options,
        on_event: impl FnMut(Event),
    ) -> Result<Campaign, Error> {
        self.campaign(out.as_ref(), None, options, on_event)
    }

    /// Like [`run`](Self::run), over every combination of the named `[sweep]` axes, or of all if `axes` is empty.
    pub fn sweep(
        &self,
        out: impl AsRef<Path>,
        axes: &[&str],
        options: &Options,
        on_event: impl FnMut(Event),
    ) -> Result<Campaign, Error> {
        self.campaign(out.as_ref(), Some(axes.iter().map(|&axis| axis.to_owned()).collect()), options, on_event)
    }

    fn campaign(
        &self,
        out: &Path,
        axes: Option<Vec<String>>,
        options: &Options,
        mut on_event: impl FnMut(Event),
    ) -> Result<Campaign, Error> {
        let (file, settings) = options.applied_to(self)?;
        campaign::run(&file, out, &RunSettings { axes, ..settings }, &mut on_event)?;
        Campaign::open(out)
    }
}

impl std::fmt::Debug for Scenario {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Scenario").finish_non_exhaustive()
    }
}

/// How to run a campaign. Each method matches the command's flag of the same name.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    settings: RunSettings,
    overrides: Vec<String>,
    until: Vec<String>,
}

impl Options {
    fn applied_to(&self, scenario: &Scenario) -> Result<(ScenarioFile, RunSettings), Error> {
        let mut file = scenario.0.clone();
        self.overrides.iter().for_each(|assignment| file.set(assignment));
        let until = self.until.iter().map(|rule| rule.parse()).collect::<Result<_, _>>()?;
        Ok((file, RunSettings { until, ..self.settings.clone() }))
    }

    /// The scenario's own samples and seed, on every core.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many samples to draw; with [`until`](Self::until), the most.
    pub fn samples(mut self, samples: u64) -> Self {
        self.overrides.push(format!("campaign.samples={samples}"));
        self
    }

    /// Fixes every draw.
    pub fn seed(mut self, seed: u64) -> Self {
        self.overrides.push(format!("campaign.seed={seed}"));
        self
    }

    /// How many threads solve samples. It changes no result.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = Some(threads);
        self
    }

    /// Keeps step-by-step rows for this many of the first samples.
    pub fn detail(mut self, samples: u64) -> Self {
        self.settings.detail = samples;
        self
    }

    /// Lists every loss-of-load event.
    pub fn events(mut self, events: bool) -> Self {
        self.settings.events = events;
        self
    }

    /// Which solver paths may be used.
    pub fn solver(mut self, solver: Solver) -> Self {
        self.settings.solver = solver;
        self
    }

    /// How samples are drawn.
    pub fn method(mut self, method: Method) -> Self {
        self.settings.method = method;
        self
    }

    /// Adds a stopping rule: `"decided"`, or a metric and a relative half-width, such as `"unserved_mwh=0.05"`.
    /// [`Scenario::size`] and [`Scenario::credit`] take `"answer=0.05"`.
    pub fn until(mut self, rule: &str) -> Self {
        self.until.push(rule.to_owned());
        self
    }

    /// Saves the work and stops after this long.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.settings.max_time = Some(time);
        self
    }

    /// Replaces whatever campaign the folder holds.
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.settings.overwrite = overwrite;
        self
    }

    /// Lets `cancel` stop the campaign.
    pub fn cancel(mut self, cancel: &Cancel) -> Self {
        self.settings.cancel = cancel.0.clone();
        self
    }
}

/// Stops a campaign, from any thread or from its own callback. Clones share one switch.
///
/// ```
/// use gridodds::{Cancel, Event, Options, Scenario, StopReason};
///
/// # let out = tempfile::tempdir().unwrap();
/// let cancel = Cancel::new();
/// let options = Options::new().samples(1_000_000_000).cancel(&cancel);
/// let campaign = Scenario::example("ridge")?.run(&out, &options, |event| {
///     if let Event::Progress { done: 100.., .. } = event {
///         cancel.cancel();
///     }
/// })?;
/// assert_eq!(campaign.stop_reason(), StopReason::Signal);
/// assert!(campaign.samples_done() >= 100);
/// # Ok::<(), gridodds::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A switch that has not been thrown.
    pub fn new() -> Self {
        Self::default()
    }

    /// The campaign saves its work, writes its summary and returns.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// A campaign's folder. Each table is read from its Parquet file when it is asked for.
pub struct Campaign(Saved);

impl Campaign {
    /// Opens a folder that this or an earlier release wrote.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        Saved::open(folder.as_ref()).map(Self)
    }

    /// Where it is saved.
    pub fn folder(&self) -> &Path {
        &self.0.folder.path
    }

    /// The samples that every variant has finished.
    pub fn samples_done(&self) -> u64 {
        self.0.manifest.samples_done
    }

    /// Whether it has all its samples, or has met its stopping rules.
    pub fn is_complete(&self) -> bool {
        self.0.manifest.is_complete()
    }

    /// Why it stopped.
    pub fn stop_reason(&self) -> StopReason {
        self.0.manifest.stop_reason
    }

    fn table(&self, name: &str) -> Result<DataFrame, Error> {
        frames::read_all(&[self.folder().join(name)])
    }

    /// Each metric's mean, quantiles and tail mean, with intervals.
    pub fn summary(&self) -> Result<DataFrame, Error> {
        self.table("summary.parquet")
    }

    /// Each element's chance of violation, with its interval and verdict.
    pub fn constraints(&self) -> Result<DataFrame, Error> {
        self.table("constraints.parquet")
    }

    /// The chance of each kind of violation, by month and hour of the day.
    pub fn risk(&self) -> Result<DataFrame, Error> {
        // A folder from release 0.1.0 has no such file, and its rows do not say when they were in violation.
        match self.0.manifest.format {
            1 => Ok(frames::risk(&[])),
            _ => self.table("risk.parquet"),
        }
    }

    /// The loss-of-load events that [`Options::events`] asked for. Empty if it asked for none.
    pub fn events(&self) -> Result<DataFrame, Error> {
        frames::read_all(&self.0.event_files()?)
    }

    /// A sweep's variants, with each axis's level.
    pub fn variants(&self) -> Result<DataFrame, Error> {
        self.table("variants.parquet")
    }

    /// A sweep's paired differences from its base variant.
    pub fn differences(&self) -> Result<DataFrame, Error> {
        self.table("differences.parquet")
    }

    /// A row for each sample of each variant, all in memory at once. It is an error if any have been lost.
    pub fn samples(&self) -> Result<DataFrame, Error> {
        let samples = frames::read_all(&self.0.sample_files())?;
        self.0.check_none_lost(samples.height() as u64)?;
        Ok(samples)
    }

    /// The step-by-step rows that [`Options::detail`] asked for. Empty if it asked for none.
    pub fn detail(&self) -> Result<DataFrame, Error> {
        frames::read_all(&self.0.detail_files())
    }
}

impl std::fmt::Debug for Campaign {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Campaign")
            .field("folder", &self.folder())
            .field("samples_done", &self.samples_done())
            .finish_non_exhaustive()
    }
}
