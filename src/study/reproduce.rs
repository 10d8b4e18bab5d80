//! Three papers' claims, each tested against what we compute from a file of `scenario_defs/`.

mod bayatloo;
mod jin_chen;
mod pazouki;
mod standing;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use rayon::prelude::*;

pub use self::standing::STANDING_RULE;
use self::standing::Standing;
use super::examples;
use super::plan::{self, Evaluation, Evaluator, Planned};
use crate::campaign::{self, Event, Finished, Folder, Listener, RunSettings, StopSignal};
use crate::error::{Error, Problem, Result};
use crate::frames::FrameBuilder;
use crate::report::page::Page;
use crate::sample::Purpose;
use crate::scenario::{Design, ScenarioFile};

/// One line of the outcome, with a paper's word beside ours.
pub struct Finding {
    pub paper: &'static str,
    pub claim: String,
    pub ours: String,
    /// How near ours must come to agree, and why.
    pub tolerance: String,
    pub standing: Standing,
}

/// The work in hand.
struct Reproduction<'a> {
    folder: Folder,
    page: Page,
    findings: Vec<Finding>,
    cancel: Arc<AtomicBool>,
    listener: Listener<'a>,
}

pub fn reproduce(out: &Path, cancel: Arc<AtomicBool>, listener: Listener) -> Result<Vec<Finding>> {
    if campaign::Saved::open(out).is_ok() {
        return Err(Problem::new(format!("{} holds a campaign, whose report would be written over", out.display()))
            .with_help("choose another --out")
            .into());
    }
    let mut work = Reproduction {
        folder: Folder::unlocked(out),
        page: Page::new("Three papers' claims, beside our results"),
        findings: Vec::new(),
        cancel,
        listener,
    };
    work.folder.lock()?;
    work.page.paragraph(
        "None of the papers prints all its inputs. Each of ours is published, recovered (forced by the published \
         results), assumed, or calibrated (tuned to a published result, which then proves nothing). The scenario \
         files are in scenarios/, to copy and change, and each figure's data is beside it in figures/.",
    );
    work.page.paragraph(STANDING_RULE);
    bayatloo::reproduce(&mut work)?;
    pazouki::reproduce(&mut work)?;
    jin_chen::reproduce(&mut work)?;
    let each = || work.findings.iter();
    let table = FrameBuilder::default()
        .texts("paper", each().map(|finding| finding.paper))
        .texts("claim", each().map(|finding| &finding.claim));
    work.folder.write_frame(
        "claims.parquet",
        &table
            .texts("ours", each().map(|finding| &finding.ours))
            .texts("standing", each().map(|finding| finding.standing.name()))
            .texts("tolerance", each().map(|finding| &finding.tolerance))
            .frame(),
    )?;
    work.folder.write_report(&work.page.finish())?;
    Ok(work.findings)
}

fn scenario(example: &str, overrides: &[&str]) -> Result<ScenarioFile> {
    let mut file = examples::find(example)?.scenario()?;
    overrides.iter().for_each(|assignment| file.set(assignment));
    Ok(file)
}

impl Reproduction<'_> {
    fn settings(&self, axes: &[&str]) -> RunSettings {
        let axes = (!axes.is_empty()).then(|| axes.iter().map(|&axis| axis.to_owned()).collect());
        RunSettings { axes, overwrite: true, cancel: self.cancel.clone(), ..RunSettings::default() }
    }

    /// Runs `work` in `campaigns/NAME`, which is then a folder like any other.
    fn within<T>(&mut self, name: &str, work: impl FnOnce(&Path, Listener) -> Result<T>) -> Result<T> {
        (self.listener)(Event::Note(&format!("running campaigns/{name}")));
        let done = work(&self.folder.path.join("campaigns").join(name), self.listener)?;
        if self.cancel.load(std::sync::atomic::Ordering::Relaxed) {
            Err(Error::Failed("interrupted".into()))
        } else {
            Ok(done)
        }
    }

    fn sweep(&mut self, name: &str, file: &ScenarioFile, axes: &[&str]) -> Result<Finished> {
        let settings = self.settings(axes);
        self.within(name, |out, listener| campaign::run(file, out, &settings, listener))
    }

    fn plan(&mut self, name: &str, file: &ScenarioFile) -> Result<Planned> {
        let settings = self.settings(&[]);
        self.within(name, |out, listener| plan::run(file, out, &settings, listener))
    }

    fn evaluate(&self, evaluator: &Evaluator, designs: &[Design], purpose: Purpose) -> Result<Vec<Evaluation>> {
        let stop_signal = StopSignal::new(&self.settings(&[]));
        let evaluations: Option<_> =
            designs.par_iter().map(|design| evaluator.evaluate(design, purpose, &stop_signal)).collect();
        evaluations.ok_or_else(|| Error::Failed("interrupted".into()))
    }

    fn link(&mut self, name: &str) {
        self.page.link("Its own report:", &format!("campaigns/{name}/report.html"));
    }

    fn figure(&mut self, name: &str, svg: String, caption: &str, data: FrameBuilder) -> Result<()> {
        self.page.figure(name, svg, caption);
        self.folder.write_frame(format!("figures/{name}.parquet"), &data.frame())
    }

    /// Adds findings, and shows them.
    fn conclude(&mut self, findings: Vec<Finding>) {
        let rows: Vec<Vec<String>> = findings
            .iter()
            .map(|finding| {
                vec![
                    finding.claim.clone(),
                    finding.ours.clone(),
                    finding.tolerance.clone(),
                    finding.standing.name().to_owned(),
                ]
            })
            .collect();
        self.page.table(&["The paper says", "We compute", "Tolerance", "Standing"], &rows);
        self.findings.extend(findings);
    }

    /// A copy that the user has edited is left as it is.
    fn copy(&self, example: &str) -> Result<()> {
        match examples::find(example)?.write(&self.folder.path.join("scenarios"), false) {
            Ok(_) | Err(Error::Input(_)) => Ok(()),
            Err(other) => Err(other),
        }
    }

    /// Copies an example, and lists its inputs by the labels in its opening comment.
    fn inputs(&mut self, example: &str) -> Result<()> {
        self.copy(example)?;
        let example = examples::find(example)?;
        let labelled = example.text.lines().filter_map(|line| line.strip_prefix("# ")?.split_once(": "));
        let known = labelled.filter(|(kind, _)| ["published", "recovered", "assumed", "calibrated"].contains(kind));
        self.page.table(
            &["Kind", &format!("Inputs of {}", example.file_name())],
            &known.map(|(kind, inputs)| vec![kind.to_owned(), inputs.to_owned()]).collect::<Vec<_>>(),
        );
        Ok(())
    }
}
