//! One self-contained page that shows a run.

pub(crate) mod chart;
mod commands;
mod figures;
pub(crate) mod page;
mod pictures;
mod sources;

use std::collections::BTreeMap;
use std::path::Path;

use emu_api::{Audit, AuditedBarrier, Capture, Comparison, DeviceDesc, Diagnostic, Replay, Verdict};
pub(crate) use figures::{cost_fields, counters};
use page::{COMMON_SCRIPT, Images, THEME};
pub(crate) use pictures::output;
use serde_json::{Value, json};
pub(crate) use sources::Sources;

use crate::error::InputError;
use crate::files;
use crate::scenario::{Output, Run, Scenario, find_causes, ideal_twin};
use crate::story::exceptions;
use crate::wording::{escape_markup, grouped};

const SCRIPT: &str = concat!(
    include_str!("web/model.js"),
    include_str!("web/source.js"),
    include_str!("web/timeline.js"),
    include_str!("web/details.js"),
    include_str!("web/report.js"),
);

/// A page that works offline: outputs with their causes, the source with diagnostics and costs, a timeline, and each
/// resource's states and blocks.
///
/// ```no_run
/// use emu12::{Device, DeviceDesc, Profile, Report};
///
/// let device = Device::new(DeviceDesc::default().capture(true));
/// // Render a frame here.
/// Report::new(device.capture().unwrap(), Profile::strict()).title("Shadows").save("report.html")?;
/// # Ok::<(), emu12::InputError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Report<'a> {
    capture: Capture,
    device: DeviceDesc,
    title: String,
    scenario: Option<(&'a Scenario, &'a Run)>,
    audit: Option<&'a Audit>,
    comparison: Option<&'a Comparison>,
}

impl<'a> Report<'a> {
    /// Of a capture's run on a device. The page quotes the source files that its calls came from, if they can be read.
    pub fn new(capture: Capture, device: impl Into<DeviceDesc>) -> Self {
        Self { capture, device: device.into(), title: "Report".into(), scenario: None, audit: None, comparison: None }
    }

    /// Of a scenario's run.
    pub fn of_run(scenario: &'a Scenario, run: &'a Run) -> Result<Self, InputError> {
        Ok(Self {
            scenario: Some((scenario, run)),
            ..Self::new(scenario.capture_of(run)?, run.device().clone()).title(scenario.name())
        })
    }

    /// With this heading.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// With an audit's verdicts beside their barriers.
    #[must_use]
    pub fn audit(self, audit: &'a Audit) -> Self {
        Self { audit: Some(audit), ..self }
    }

    /// With a comparison's table and chart above the run.
    #[must_use]
    pub fn comparison(self, comparison: &'a Comparison) -> Self {
        Self { comparison: Some(comparison), ..self }
    }

    /// Writes [`Self::html`] to a file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), InputError> {
        files::write(path.as_ref(), self.html()?.as_bytes())
    }

    /// Replays the capture, and makes the page.
    pub fn html(&self) -> Result<String, InputError> {
        let mut traced = self.device.clone().trace(true);
        traced.block_maps = true;
        let replay = self.capture.replay(&traced)?;
        let mut sources = Sources::new(self.scenario.map(|(scenario, _)| scenario));
        let mut data = commands::describe(&replay.timeline.clone().unwrap_or_default(), &mut sources);
        let mut images = Images::default();
        let outputs: Value =
            self.outputs(&replay)?.iter().map(|shown| output(shown, &mut images, &mut sources)).collect();
        let mut notes: Vec<Value> = replay
            .diagnostics
            .iter()
            .filter(|found| self.shows(found))
            .map(|found| note(found, &mut sources))
            .collect();
        let verdicts = self.audit.iter().flat_map(|audit| {
            audit
                .barriers
                .iter()
                .map(|line| (line, false))
                .chain(exceptions(audit).into_iter().map(|call| (call, true)))
        });
        notes.extend(verdicts.map(|(judged, is_call)| verdict(judged, is_call, &mut sources)));
        let profile = &self.device.profile;
        let fields = [
            ("profile", json!(profile.name())),
            ("seed", json!(self.device.seed.to_string())),
            ("cycles", json!(replay.cycles)),
            ("cores", json!(profile.cores())),
            ("counters", json!(counters(&replay.counters, replay.cycles, profile))),
            ("notes", notes.into()),
            ("outputs", outputs),
            ("images", images.urls.into()),
            ("comparison", self.comparison.map(table).into()),
            ("files", sources.files()),
        ];
        fields.into_iter().for_each(|(name, value)| data[name] = value);
        Ok(page::fill(
            include_str!("web/report.html"),
            &[
                ("title", &escape_markup(&self.title)),
                ("style", &[THEME, include_str!("web/report.css")].concat()),
                ("data", &page::embed(&data)),
                ("script", &[COMMON_SCRIPT, SCRIPT].concat()),
            ],
        ))
    }

    /// An audit says all that a performance note would.
    fn shows(&self, diagnostic: &Diagnostic) -> bool {
        self.audit.is_none() || diagnostic.severity > emu_api::Severity::Performance
    }

    fn outputs(&self, replay: &Replay) -> Result<Vec<Output>, InputError> {
        let mut outputs = match self.scenario {
            Some((_, run)) => run.outputs().to_vec(),
            None => last_outputs(replay, &self.capture.replay(&ideal_twin(&self.device))?),
        };
        // A program that is too long to investigate still gets its page.
        _ = find_causes(&mut outputs, &self.capture, &self.device);
        Ok(outputs)
    }
}

/// For each call and subresource that gave outputs, the last one that is corrupt, or else the last.
fn last_outputs(actual: &Replay, meant: &Replay) -> Vec<Output> {
    let mut chosen = BTreeMap::new();
    for (look, got) in actual.outputs.iter().enumerate() {
        let rank = (meant.outputs.get(look).is_some_and(|meant| meant.data != got.data), look);
        let best = chosen.entry((&got.site.origin, got.resource.id(), got.subresource)).or_insert(rank);
        *best = rank.max(*best);
    }
    chosen
        .into_values()
        .filter_map(|(_, look)| Output::of_replay(look, &actual.outputs[look], meant.outputs.get(look)))
        .collect()
}

fn note(diagnostic: &Diagnostic, sources: &mut Sources) -> Value {
    let related: Value = diagnostic
        .related
        .iter()
        .map(|other| json!({ "place": sources.place(&other.site), "label": other.label }))
        .collect();
    json!({
        "place": sources.place(&diagnostic.site),
        "severity": diagnostic.severity.to_string(),
        "title": format!("{}[{}]", diagnostic.severity, diagnostic.code),
        "message": diagnostic.message,
        "related": related,
        "fix": sources.voice().fix(diagnostic),
        "resource": diagnostic.resource.as_ref().and_then(|resource| sources.known_resource(resource)),
    })
}

fn verdict(line: &AuditedBarrier, is_call: bool, sources: &mut Sources) -> Value {
    let saving = line.saving.filter(|saving| saving.cycles > 0).map(|saving| {
        format!(
            "; saves {}{} cycles",
            if saving.is_measured { "" } else { "about " },
            grouped(saving.cycles.unsigned_abs())
        )
    });
    let fix = line.suggestion.as_ref().map(|suggestion| {
        let barriers = suggestion.barriers.iter().map(|barrier| format!("`{}`", sources.voice().barrier(barrier)));
        let barriers = barriers.collect::<Vec<_>>().join(" and ");
        format!("{}{}{barriers}", suggestion.advice, if barriers.is_empty() { "" } else { ": " })
    });
    json!({
        "place": sources.place(&line.site),
        "severity": if line.verdict == Verdict::Needed { "good" } else { "performance" },
        "title": format!("{}{}", line.verdict, saving.unwrap_or_default()),
        "message": if is_call { format!("{}: {}", sources.voice().one_call(line), line.reason) } else { line.reason.clone() },
        "related": [],
        "fix": fix,
        "resource": null,
    })
}

fn table(comparison: &Comparison) -> Value {
    let heading: Vec<String> =
        ["", "barriers"].map(String::from).into_iter().chain(comparison.profiles.iter().cloned()).collect();
    let rows = comparison.contestants.iter().map(|entry| {
        let cycles = match &entry.trials {
            Ok(trials) => trials.iter().map(|trial| grouped(trial.cycles)).collect(),
            Err(reason) => vec![format!("disqualified: {reason}")],
        };
        [vec![entry.name.clone(), grouped(entry.barriers)], cycles].concat()
    });
    json!({ "heading": heading, "rows": rows.collect::<Vec<_>>(), "chart": page::data_url("image/svg+xml", chart::render(comparison).as_bytes()) })
}
