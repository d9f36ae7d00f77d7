//! Why an output is wrong, from the machine's own record of a rerun.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fmt;
use std::sync::Arc;

use emu_core::{Actor, Caches, History, Hop, Trail};

use crate::driver::{Gpu, Look, Witnessed};
use crate::{
    Capture, DeviceDesc, Diagnostic, Error, ErrorKind, Profile, Replay, ReplayOutput, ResourceInfo, Result, Severity,
    Site,
};

/// Each of an investigation's two runs may note about this much.
const HISTORY_BYTES: u64 = 1 << 30;

/// How many reads one question follows, over all the elements that it asks about.
const MOST_HOPS: usize = 10_000_000;

/// Where the right bytes were when a read missed them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Cause {
    /// Their writer had not reached them.
    NotYetWritten,
    /// Another write had replaced them out of turn.
    Overwritten,
    /// In a colour cache, where the reader does not look.
    DirtyInColourCache,
    /// In a depth cache.
    DirtyInDepthCache,
    /// In L2, which the reader bypasses.
    DirtyInL2,
    /// In a compressed block, which the reader took for texels.
    Compressed,
    /// Only in the metadata of a fast clear.
    FastCleared,
    /// Behind an older line in a cache that the reader uses.
    StaleLine,
    /// In their block, whose metadata still said that it was cleared or compressed.
    StaleMetadata,
    /// Nowhere: nothing had defined them.
    Undefined,
    /// No read was wrong, as when a descriptor was overwritten; or the way back is too long to follow.
    Unknown,
}

impl Cause {
    fn of(cause: emu_core::Cause) -> Self {
        use emu_core::Cause as Core;
        match cause {
            Core::NotYetWritten => Self::NotYetWritten,
            Core::Overwritten => Self::Overwritten,
            Core::DirtyInCache(Caches::COLOUR) => Self::DirtyInColourCache,
            Core::DirtyInCache(Caches::DEPTH) => Self::DirtyInDepthCache,
            Core::DirtyInCache(_) => Self::DirtyInL2,
            Core::Compressed => Self::Compressed,
            Core::FastCleared => Self::FastCleared,
            Core::StaleLine => Self::StaleLine,
            Core::StaleMetadata => Self::StaleMetadata,
            Core::Undefined => Self::Undefined,
            Core::Unknown => Self::Unknown,
        }
    }

    /// A stable name, such as `not-yet-written`.
    pub fn name(self) -> &'static str {
        self.words().0
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::NotYetWritten => ("not-yet-written", "not yet written"),
            Self::Overwritten => ("overwritten", "overwritten out of turn"),
            Self::DirtyInColourCache => ("dirty-in-colour-cache", "dirty in a colour cache"),
            Self::DirtyInDepthCache => ("dirty-in-depth-cache", "dirty in a depth cache"),
            Self::DirtyInL2 => ("dirty-in-l2", "dirty in L2"),
            Self::Compressed => ("compressed", "compressed"),
            Self::FastCleared => ("fast-cleared", "fast-cleared"),
            Self::StaleLine => ("stale-line", "behind a stale line"),
            Self::StaleMetadata => ("stale-metadata", "under stale metadata"),
            Self::Undefined => ("undefined", "undefined"),
            Self::Unknown => ("unknown", "not traced"),
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.words().1)
    }
}

/// A read that got other bytes than on `ideal`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WrongRead {
    /// The command, or the host's call.
    pub site: Arc<Site>,
    /// The shader's file and line, unless a fixed function or the host read.
    pub shader_line: Option<(String, u32)>,
    /// What it read from.
    pub resource: ResourceInfo,
    /// 0 for a buffer.
    pub subresource: u32,
    /// The texel's column, row and layer; for a buffer, the byte offset and two zeros.
    pub position: [u32; 3],
    /// The bytes that it got.
    pub got: Vec<u8>,
    /// The bytes that it got on `ideal`.
    pub meant: Vec<u8>,
}

/// The way of some damage, from an output back to where it began.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// Never empty. It starts with the output's own read, and each got its wrong bytes from the next one's command.
    pub reads: Vec<WrongRead>,
    /// What went wrong at the last of them.
    pub cause: Cause,
    /// The call whose bytes that read should have got.
    pub writer: Option<Arc<Site>>,
    /// The call that overwrote them.
    pub intruder: Option<Arc<Site>>,
    /// The diagnostic whose fix would have prevented it.
    pub diagnostic: Option<Diagnostic>,
}

impl Explanation {
    /// The read at which the damage began.
    pub fn first_wrong_read(&self) -> &WrongRead {
        &self.reads[self.reads.len() - 1]
    }
}

/// The wrong elements of one output, grouped by the command and the cause that they go back to.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CauseMap {
    /// The explanation of each group's first element, with the group's size.
    pub groups: Vec<(Explanation, u64)>,
    /// For each texel, or byte of a buffer: its group's position plus one, or 0 if it is right.
    pub elements: Vec<u32>,
}

/// A capture's run on `ideal` and on another profile, with every wrong read of the latter noted.
pub struct Investigation {
    history: History,
    witnessed: Witnessed,
    actual: Replay,
    meant: Vec<ReplayOutput>,
}

impl Capture {
    /// Runs it twice, to find out why its outputs are wrong on this device. The bytes are those of any other run.
    ///
    /// ```
    #[doc = include_str!("analysis/example_frame.txt")]
    /// // Two copies, with no transition between them.
    /// let investigation = copy_through_a_buffer(&[])?.investigate(&Profile::strict().into())?;
    ///
    /// let last_byte = investigation.why(0, 65_535).expect("it is wrong");
    /// assert_eq!(last_byte.cause, Cause::NotYetWritten);
    /// assert_eq!(last_byte.first_wrong_read().meant[0], 7);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn investigate(&self, desc: &DeviceDesc) -> Result<Investigation> {
        let run = |desc: &DeviceDesc, reference| {
            let mut gpu = Gpu::new(desc, true);
            gpu.keep_history(History::new(reference, HISTORY_BYTES));
            let replay = self.replay_on(&mut gpu, desc)?;
            match gpu.take_history() {
                (history, witnessed) if history.is_whole() => Ok((history, witnessed, replay)),
                _ => Err(Error::new(
                    ErrorKind::OutOfMemory,
                    "the program's reads take more than 1 GiB to note; investigate fewer frames",
                )),
            }
        };
        let mut ideal = desc.clone().debug_layer(false).trace(false);
        ideal.profile = Profile::ideal();
        let (reference, _, meant) = run(&ideal, None)?;
        let (history, witnessed, actual) = run(&desc.clone().debug_layer(true), Some(Arc::new(reference)))?;
        Ok(Investigation { history, witnessed, actual, meant: meant.outputs })
    }
}

impl Investigation {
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
        let wrong =
            (0..count).filter(|&element| self.bytes(output, element).is_some_and(|[got, meant]| got != meant)).count();
        let most_hops = (MOST_HOPS / wrong.max(1)).max(16);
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
        let (ReplayOutput { resource, subresource, .. }, Look { start, .. }) =
            (&self.actual.outputs[output], &self.witnessed.looks[output]);
        resource.surface(*subresource).map_or(start + offset, |surface| surface.address_of_packed(offset))
    }

    fn trail(&self, output: usize, element: u64, most_hops: usize) -> Option<Trail<'_>> {
        let [got, meant] = self.bytes(output, element)?;
        let wrong = got.iter().zip(meant).position(|(got, meant)| got != meant)?;
        self.history.trail(
            self.witnessed.looks[output].actor,
            self.address(output, element * got.len() as u64 + wrong as u64),
            most_hops,
        )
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

    /// The id of an actor's submission, and its command's position and site.
    fn command(&self, actor: Actor) -> Option<(u64, usize, &Arc<Site>)> {
        let (ticket, packet) = self.history.packet_of(actor)?;
        let (submission, ends) = self.witnessed.submissions.get(&ticket)?;
        let position = ends.partition_point(|&end| end <= packet);
        Some((submission.id, position, &submission.commands().nth(position)?.site))
    }

    fn site(&self, actor: Actor) -> Option<Arc<Site>> {
        match actor {
            Actor::Host(number) => self.witnessed.host_calls.get(number as usize).cloned(),
            _ => self.command(actor).map(|(.., site)| site.clone()),
        }
    }

    fn read(&self, hop: &Hop) -> Option<WrongRead> {
        let (submission, command, site) = self.command(hop.actor)?;
        let uses = &self.actual.executions.get(&submission)?.commands[command].uses;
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
