//! What watches a GPU: the debug layer, and the measurements.

mod costs;
mod progress;
mod recorder;
mod timeline;

use std::sync::Arc;

pub use costs::BarrierTotal;
use costs::Costs;
use emu_core::FencePoint;
use progress::Listeners;
pub use progress::Progress;
use recorder::TimelineRecorder;
pub use timeline::*;

use crate::common::origin::Site;
use crate::diagnostic::Diagnostic;
use crate::gpu::{DeviceDesc, Finished, Observer};
use crate::layer::Layer;
use crate::linked::{HostEvent, Submission};

/// Those that a [`DeviceDesc`] asks for.
pub(crate) struct Observers {
    layer: Option<Layer>,
    pub costs: Costs,
    recorder: Option<TimelineRecorder>,
    pub listeners: Listeners,
}

impl Observers {
    pub fn new(desc: &DeviceDesc) -> Self {
        Self {
            layer: desc.debug_layer.then(Layer::default),
            costs: Costs::new(desc.costs_by_call),
            recorder: desc.trace.then(TimelineRecorder::default),
            listeners: Listeners::default(),
        }
    }

    /// All that the debug layer has found so far. Entries are only ever added at the end.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        self.layer.as_ref().map_or(&[], Layer::diagnostics)
    }

    pub fn timeline(&self) -> Option<Timeline> {
        self.recorder.clone().map(TimelineRecorder::into_timeline)
    }

    pub fn into_timeline(self) -> Option<Timeline> {
        self.recorder.map(TimelineRecorder::into_timeline)
    }

    fn each(&mut self, tell: impl FnMut(&mut dyn Observer)) {
        let all: [Option<&mut dyn Observer>; 4] = [
            self.layer.as_mut().map(|layer| layer as _),
            Some(&mut self.costs),
            self.recorder.as_mut().map(|recorder| recorder as _),
            Some(&mut self.listeners),
        ];
        all.into_iter().flatten().for_each(tell);
    }
}

impl Observer for Observers {
    fn event(&mut self, event: &HostEvent) {
        self.each(|observer| observer.event(event));
    }

    fn started(&mut self, submission: &Submission, site: &Arc<Site>) {
        self.each(|observer| observer.started(submission, site));
    }

    fn finished(&mut self, finished: &Finished) {
        self.each(|observer| observer.finished(finished));
    }

    fn met_fence(&mut self, point: FencePoint, is_wait: bool) {
        self.each(|observer| observer.met_fence(point, is_wait));
    }
}
