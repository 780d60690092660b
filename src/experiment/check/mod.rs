//! `check`: whether an experiment can run on a model of radio, on this host, and on a bench.

mod bench;
mod bug_report;
mod ear;
mod finding;
mod fit;
mod flags;
mod paths;

pub(crate) use finding::{Finding, Verdict};

use crate::Result;
use crate::pipeline::{Plan, Role};
use crate::radio::device::ReadBack;
use ear::Recording;

/// All that a check found.
#[derive(Default)]
pub(crate) struct Report {
    pub findings: Vec<Finding>,
    /// What to run the link with, unless a step failed.
    pub flags: Option<String>,
    transmitters: Vec<ReadBack>,
    receivers: Vec<ReadBack>,
    /// For each receiving radio.
    recordings: Vec<Recording>,
}

impl Report {
    pub fn failures(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(|finding| finding.verdict == Verdict::Fail)
    }
}

/// Goes through the steps, and tells `on_finding` of each as it is done.
/// It radiates only if the plan has a device, a frequency and a transmit gain.
pub(crate) fn run(plan: &Plan, mut on_finding: impl FnMut(&Finding) -> Result<()>) -> Result<Report> {
    plan.check(Role::Loopback)?;
    let (mut report, mut findings) = (Report::default(), Vec::new());
    let mut note = |finding: Finding| {
        on_finding(&finding)?;
        findings.push(finding);
        Ok(())
    };

    if let Some(profile) = plan.hardware.as_ref().filter(|_| !plan.radio.names_device()) {
        fit::model(plan, profile).into_iter().try_for_each(&mut note)?;
    }
    note(fit::processor(plan)?)?;
    let mut radio = plan.radio.clone();
    if plan.radio.names_device() {
        bench::run(plan, &mut radio, &mut report, &mut note)?;
    }
    report.findings = findings;
    let has_passed = report.failures().next().is_none();
    report.flags = has_passed.then(|| flags::to_run_with(plan, &radio));
    Ok(report)
}
