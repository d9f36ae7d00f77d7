//! The barriers that a strategy chooses, and the capture that they make.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::workload::{Workload, WorkloadSubmission};
use crate::analysis::replay::LinkedCapture;
use crate::capture::Capture;
use crate::common::barrier::BarrierKind;
use crate::common::error::{Error, ErrorKind, Result, require};
use crate::common::origin::Site;
use crate::common::resource_desc::InitialState;
use crate::common::resource_info::ResourceInfo;
use crate::linked::{Command, HostOp, Op, RecordedBarrier, Recording};
use crate::rules::check_barrier;

/// Barrier calls, each placed before a step of a [`Workload`].
#[derive(Debug, Default)]
pub struct BarrierPlan {
    calls: BTreeMap<(usize, usize), Vec<Vec<BarrierKind>>>,
    initial: BTreeMap<u32, InitialState>,
    as_written: bool,
}

impl BarrierPlan {
    /// Adds one call before a step of a submission, after any added there already. A `step` equal to the number of
    /// steps is the submission's end. No barriers make no call; legacy and enhanced ones make one each.
    pub fn insert(&mut self, submission: usize, step: usize, barriers: impl IntoIterator<Item = BarrierKind>) {
        let (enhanced, legacy): (Vec<_>, Vec<_>) = barriers.into_iter().partition(BarrierKind::is_enhanced);
        for call in [legacy, enhanced].into_iter().filter(|call| !call.is_empty()) {
            self.calls.entry((submission, step)).or_default().push(call);
        }
    }

    /// Has a texture created in this state or layout instead of its own.
    pub fn create_in(&mut self, texture: &ResourceInfo, initial: impl Into<InitialState>) {
        if !texture.desc().is_buffer() {
            self.initial.insert(texture.id(), initial.into());
        }
    }

    pub(super) fn keep_as_written(&mut self) {
        self.as_written = true;
    }
}

impl Workload {
    /// The capture with a strategy's barriers in place of its own. It fails if the runtime would refuse one.
    pub fn apply(&self, strategy: &dyn BarrierStrategy) -> Result<Capture> {
        self.planned_by(strategy).map(|capture| capture.to_capture())
    }

    pub(in crate::analysis) fn planned_by(&self, strategy: &dyn BarrierStrategy) -> Result<LinkedCapture> {
        let mut plan = BarrierPlan::default();
        strategy.plan(self, &mut plan);
        let mut capture = self.capture.clone();
        if plan.as_written {
            return Ok(capture);
        }
        let mut submissions = self.submissions.iter().enumerate();
        let mut known = Vec::new();
        for event in &mut capture.events {
            match &mut event.op {
                HostOp::CreateResource { resource, initial } => {
                    *initial = plan.initial.get(&resource.id()).copied().unwrap_or(*initial);
                    known.push(resource.clone());
                }
                HostOp::Execute(submission) => {
                    let Some((index, work)) = submissions.next() else { continue };
                    let calls_at = |step| plan.calls.remove(&(index, step)).unwrap_or_default();
                    let lists = rewrite(work, submission.lists.len(), &known, calls_at)?;
                    for (list, commands) in submission.lists.iter_mut().zip(lists) {
                        *list = Arc::new(Recording {
                            id: list.id,
                            name: list.name.clone(),
                            objects: list.objects.clone(),
                            commands,
                        });
                    }
                }
                _ => {}
            }
        }
        match plan.calls.keys().next() {
            Some((submission, step)) => {
                Err(Error::invalid(format!("the workload has no step {step} in submission {submission}")))
            }
            None => Ok(capture),
        }
    }
}

/// The commands of each of a submission's lists. `known` holds the resources created so far, by id.
fn rewrite(
    work: &WorkloadSubmission,
    list_count: usize,
    known: &[ResourceInfo],
    mut calls_at: impl FnMut(usize) -> Vec<Vec<BarrierKind>>,
) -> Result<Vec<Vec<Command>>> {
    let mut lists = vec![Vec::new(); list_count];
    let mut follows_kept = false;
    for position in 0..=work.steps.len() {
        let step = work.steps.get(position);
        let Some(list) = lists.get_mut(step.map_or(list_count.saturating_sub(1), |step| step.list)) else { break };
        for call in calls_at(position) {
            // A planned barrier takes the line of the command that it serves.
            let name = if call[0].is_enhanced() { "barrier" } else { "resource_barrier" };
            let site = Arc::new(Site { call: name, ..(**step.map_or(&work.site, |step| &step.site)).clone() });
            let record = |kind: BarrierKind| {
                for resource in kind.resources() {
                    require!(
                        known.get(resource.id() as usize) == Some(resource),
                        "{resource} does not exist at {site}"
                    );
                }
                check_barrier(&kind, work.queue_type)
                    .map_err(|violation| Error::diagnosed(ErrorKind::InvalidArgument, violation.at(&site)))?;
                Ok(RecordedBarrier { kind, site: site.clone() })
            };
            let op = Op::Barriers(call.into_iter().map(record).collect::<Result<_>>()?);
            push(list, Command { site, op }, std::mem::take(&mut follows_kept));
        }
        if let Some(step) = step {
            follows_kept = !step.kept.is_empty();
            push(list, step.command.clone(), follows_kept);
        }
    }
    Ok(lists)
}

/// A call that stays as written joins its neighbours of the same model, so that no strategy pays twice for it.
fn push(list: &mut Vec<Command>, command: Command, joins: bool) {
    match (list.last_mut().map(|last| &mut last.op), command.op) {
        (Some(Op::Barriers(last)), Op::Barriers(next))
            if joins && last[0].kind.is_enhanced() == next[0].kind.is_enhanced() =>
        {
            last.extend(next)
        }
        (_, op) => list.push(Command { site: command.site, op }),
    }
}

/// Decides which barriers a workload gets, as a render graph does.
///
/// [`compare`](crate::compare) takes a capture's barriers out, puts the strategy's in, and checks the result.
pub trait BarrierStrategy {
    /// Its name in a comparison.
    fn name(&self) -> &str;

    /// Adds the barriers that meet every [`Need`] of the workload.
    fn plan(&self, workload: &Workload, plan: &mut BarrierPlan);
}
