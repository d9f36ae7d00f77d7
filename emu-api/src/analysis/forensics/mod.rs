//! Why an output is wrong, from the machine's own record of a rerun.

mod explanation;
mod window;

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use emu_core::{Actor, History, Hop, Obstacle, Trail};
pub use explanation::{Cause, CauseMap, Explanation, WrongRead};
use window::{Ran, RunPair, Submissions, run_twice};

use super::replay::{LinkedCapture, Replay, ReplayOutput};
use crate::capture::Capture;
use crate::common::error::{Error, ErrorKind, Result};
use crate::common::origin::Site;
use crate::common::resource_info::ResourceInfo;
use crate::diagnostic::{Diagnostic, Severity};
use crate::gpu::DeviceDesc;
use crate::linked::{CommandRun, HostOp};

/// How many submissions before its outputs a search starts, and by what factor it goes further back.
const FIRST_REACH: usize = 4;
const WIDENING: usize = 8;
/// How many of an output's wrong elements tell whether it must.
const SAMPLES: usize = 256;

/// How many reads one question follows, over all the elements that it asks about.
const MOST_HOPS: usize = 10_000_000;

/// A capture's run on `ideal` and on another profile, with every wrong read of the latter noted.
pub struct Investigation {
    capture: Arc<LinkedCapture>,
    /// The position of each output's event.
    outputs: Vec<usize>,
    /// Submissions came before those that it noted.
    is_partial: bool,
    history: History,
    submissions: Submissions,
    actual: Replay,
    meant: Vec<ReplayOutput>,
}

impl Capture {
    /// Runs it twice, to find out why its outputs are wrong on this device. The bytes are those of any other run.
    ///
    /// ```
    #[doc = include_str!("../example_frame.txt")]
    /// // Two copies, with no transition between them.
    /// let investigation = copy_through_a_buffer(&[])?.investigate(&Profile::strict().into())?;
    ///
    /// let last_byte = investigation.why(0, 65_535).expect("it is wrong");
    /// assert_eq!(last_byte.cause, Cause::NotYetWritten);
    /// assert_eq!(last_byte.first_wrong_read().meant[0], 7);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn investigate(&self, desc: &DeviceDesc) -> Result<Investigation> {
        let capture = Arc::new(LinkedCapture::of(self)?);
        Investigation::new(&capture, desc, 0..u64::MAX, &|_| true)?.ok_or_else(too_large)
    }

    /// As [`investigate`](Self::investigate), for some of the [`Replay::outputs`] alone; the others have no data. It
    /// notes only as many of the submissions before them as their damage goes back through, so the frames before those
    /// take no memory.
    pub fn investigate_outputs(&self, desc: &DeviceDesc, outputs: &[usize]) -> Result<Investigation> {
        let (capture, wanted) = (Arc::new(LinkedCapture::of(self)?), BTreeSet::from_iter(outputs.iter().copied()));
        let events = output_events(&capture);
        let event_of = |output: Option<&usize>| output.and_then(|&output| events.get(output).copied());
        let (Some(first), Some(last)) = (event_of(wanted.first()), event_of(wanted.last())) else {
            return Err(Error::invalid(format!(
                "name at least one of the capture's {} outputs, and no other",
                events.len()
            )));
        };
        let within = |reach| {
            Investigation::new(&capture, desc, window::around(&capture.events, first, last, reach), &|output| {
                wanted.contains(&output)
            })
        };
        let (mut reach, mut found) = (FIRST_REACH, within(FIRST_REACH)?.ok_or_else(too_large)?);
        while found.is_partial && wanted.iter().any(|&output| found.loses_a_trail(output)) {
            reach *= WIDENING;
            let Some(wider) = within(reach)? else { break };
            found = wider;
        }
        Ok(found)
    }
}

fn too_large() -> Error {
    Error::new(ErrorKind::OutOfMemory, "the program's reads take more than 1 GiB to note; investigate fewer frames")
}

fn output_events(LinkedCapture { events }: &LinkedCapture) -> Vec<usize> {
    (0..events.len()).filter(|&position| events[position].op.output().is_some()).collect()
}

impl Investigation {
    fn new(
        capture: &Arc<LinkedCapture>,
        desc: &DeviceDesc,
        window: Range<u64>,
        keeps: &dyn Fn(usize) -> bool,
    ) -> Result<Option<Self>> {
        let (is_partial, outputs) = (window.start > 0, output_events(capture));
        Ok(run_twice(capture, desc, window, keeps)?.map(|RunPair { history, submissions, actual, meant }| Self {
            capture: capture.clone(),
            outputs,
            is_partial,
            history,
            submissions,
            actual,
            meant,
        }))
    }

    /// Whether some of an output's damage goes back to bytes whose writer it has not noted.
    fn loses_a_trail(&self, output: usize) -> bool {
        let step = self.wrong_elements(output).count().div_ceil(SAMPLES).max(1);
        let mut trails = self
            .wrong_elements(output)
            .step_by(step)
            .filter_map(|element| self.trail(output, element, MOST_HOPS / SAMPLES));
        trails.any(|trail| trail.writer.is_none())
    }

    fn wrong_elements(&self, output: usize) -> impl Iterator<Item = u64> {
        let (got, meant) = (&self.actual.outputs[output], &self.meant[output]);
        let pairs = got.data.chunks(element_bytes(got)).zip(meant.data.chunks(element_bytes(got)));
        (0..).zip(pairs).filter(|(_, (got, meant))| got != meant).map(|(element, _)| element)
    }
    /// The run that it explains.
    pub fn replay(&self) -> &Replay {
        &self.actual
    }

    /// The outputs on `ideal`.
    pub fn meant(&self) -> &[ReplayOutput] {
        &self.meant
    }

    /// Explains an element of one of the [`Replay::outputs`]: a texel, counted row by row, or a byte of a buffer.
    /// `None` if it is right, or does not exist.
    pub fn why(&self, output: usize, element: u64) -> Option<Explanation> {
        self.explain(output, element, &self.trail(output, element, MOST_HOPS)?)
    }

    /// Explains all of an output.
    pub fn causes(&self, output: usize) -> CauseMap {
        let Some(found) = self.actual.outputs.get(output) else { return CauseMap::default() };
        let (mut groups, mut positions) = (Vec::<(Explanation, u64)>::new(), HashMap::new());
        let count = (found.data.len() / element_bytes(found)) as u64;
        let most_hops = (MOST_HOPS / self.wrong_elements(output).count().max(1)).max(16);
        let mut group_of = |element: u64| {
            let trail = self.trail(output, element, most_hops)?;
            let key = (trail.cause, trail.hops.last().map(|hop| hop.actor), trail.writer, trail.intruder);
            let position = match positions.entry(key) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(new) => {
                    groups.push((self.explain(output, element, &trail)?, 0));
                    *new.insert(groups.len())
                }
            };
            groups[position - 1].1 += 1;
            Some(position as u32)
        };
        let elements = (0..count).map(|element| group_of(element).unwrap_or(0)).collect();
        CauseMap { groups, elements }
    }

    /// The element's bytes as they came out and as they were meant.
    fn bytes(&self, output: usize, element: u64) -> Option<[&[u8]; 2]> {
        let (got, meant) = (self.actual.outputs.get(output)?, self.meant.get(output)?);
        let (size, element) = (element_bytes(got), usize::try_from(element).ok()?);
        Some([got.data.chunks(size).nth(element)?, meant.data.chunks(size).nth(element)?])
    }

    /// The address of an output's byte.
    fn address(&self, output: usize, offset: u64) -> u64 {
        let ReplayOutput { resource, subresource, .. } = &self.actual.outputs[output];
        let start = if let HostOp::Read { bytes, .. } = &self.capture.events[self.outputs[output]].op {
            bytes.start
        } else {
            0
        };
        resource
            .surface(*subresource)
            .map_or(resource.address() + start + offset, |surface| surface.address_of_packed(offset))
    }

    fn trail(&self, output: usize, element: u64, most_hops: usize) -> Option<Trail<'_>> {
        let [got, meant] = self.bytes(output, element)?;
        let wrong = got.iter().zip(meant).position(|(got, meant)| got != meant)?;
        let event = self.outputs[output];
        let reader = if self.capture.events[event].op.queue().is_some() { Actor::Display } else { Actor::Host };
        let address = self.address(output, element * got.len() as u64 + wrong as u64);
        let mut trail = self.history.trail(reader(event as u64), address, most_hops)?;
        if self.is_partial && (trail.writer, trail.cause) == (None, Obstacle::Undefined) {
            trail.cause = Obstacle::Unknown;
        }
        Some(trail)
    }

    fn explain(&self, output: usize, element: u64, trail: &Trail) -> Option<Explanation> {
        let ([got, meant], found) = (self.bytes(output, element)?, &self.actual.outputs[output]);
        let (subresource, position) = locate(&found.resource, self.address(output, element * got.len() as u64));
        let (site, resource) = (found.site.clone(), found.resource.clone());
        let own = WrongRead {
            site,
            shader_line: None,
            resource,
            subresource,
            position,
            got: got.into(),
            meant: meant.into(),
        };
        let reads: Vec<_> = [own].into_iter().chain(trail.hops.iter().filter_map(|hop| self.read(hop))).collect();
        let [writer, intruder] = [trail.writer, trail.intruder].map(|actor| self.site(actor?));
        let diagnostic = self.remedy(&reads[reads.len() - 1], [&writer, &intruder]).cloned();
        Some(Explanation { reads, cause: Cause::of(trail.cause), writer, intruder, diagnostic })
    }

    /// The site of an actor's command, and what that did.
    fn command(&self, actor: Actor) -> Option<(&Arc<Site>, &CommandRun)> {
        let (ticket, packet) = self.history.packet_of(actor)?;
        let Ran { submission, execution, packet_ends } = self.submissions.by_event.get(&ticket)?;
        let position = packet_ends.partition_point(|&end| end <= packet);
        Some((&submission.command(position)?.site, execution.commands.get(position)?))
    }

    fn site(&self, actor: Actor) -> Option<Arc<Site>> {
        match actor {
            Actor::Host(event) => self.capture.events.get(event as usize).map(|event| event.site.clone()),
            _ => self.command(actor).map(|(site, _)| site.clone()),
        }
    }

    fn read(&self, hop: &Hop) -> Option<WrongRead> {
        let (site, CommandRun { uses, .. }) = self.command(hop.actor)?;
        let resource =
            uses.iter().map(|used| &used.resource).find(|resource| resource.range().contains(&hop.address))?;
        let (subresource, position) = locate(resource, hop.address);
        let shader_line = hop.shader_line.map(|(file, line)| (file.to_owned(), line));
        let (got, meant) = (hop.got.into(), hop.meant.into());
        Some(WrongRead {
            site: site.clone(),
            shader_line,
            resource: resource.clone(),
            subresource,
            position,
            got,
            meant,
        })
    }

    /// The diagnostic that has the most in common with a wrong read and the writes around it.
    fn remedy(&self, read: &WrongRead, writes: [&Option<Arc<Site>>; 2]) -> Option<&Diagnostic> {
        let kinship = |found: &Diagnostic| {
            let names = |site: &Arc<Site>| {
                found.site.origin == site.origin || found.related.iter().any(|other| other.site.origin == site.origin)
            };
            let shares_memory = |resource: &ResourceInfo| {
                *resource == read.resource || resource.can_alias() && read.resource.can_alias()
            };
            3 * usize::from(found.resource.as_ref().is_some_and(shares_memory))
                + 2 * usize::from(names(&read.site))
                + writes.into_iter().flatten().filter(|site| names(site)).count()
        };
        let grave = self.actual.diagnostics.iter().filter(|found| found.severity > Severity::Performance);
        grave.rev().max_by_key(|found| kinship(found)).filter(|found| kinship(found) > 0)
    }
}

impl fmt::Debug for Investigation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Investigation").field("outputs", &self.actual.outputs).finish_non_exhaustive()
    }
}

fn element_bytes(output: &ReplayOutput) -> usize {
    output.resource.surface(output.subresource).map_or(1, |surface| surface.element_bytes() as usize)
}

/// The subresource and the position of an address within a resource.
fn locate(resource: &ResourceInfo, address: u64) -> (u32, [u32; 3]) {
    let side = resource.desc().format.element_side();
    let texel =
        |index| Some((index, resource.surface(index)?.element_at(address).map(|[x, y, z]| [x * side, y * side, z])?));
    (0..resource.desc().subresource_count())
        .find_map(texel)
        .unwrap_or((0, [(address - resource.address()) as u32, 0, 0]))
}
