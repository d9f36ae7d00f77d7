//! Command queues.

use std::ops::Range;
use std::sync::Arc;

use super::fence::Fence;
use super::heap::Heap;
use super::list::GraphicsCommandList;
use super::named::named;
use super::resource::Resource;
use super::shared::{Device, Shared};
use crate::common::error::{ErrorKind, Result, require};
use crate::common::name::Name;
use crate::common::origin::Site;
use crate::common::resource_desc::{ALL_SUBRESOURCES, HeapType, TILE_SIZE_BYTES};
use crate::linked::{HostOp, Submission};
use crate::rules::CommandListType;
use crate::stream::event::TileRun;

/// Runs command lists, concurrently with the device's other queues.
#[doc(alias = "ID3D12CommandQueue")]
#[derive(Clone)]
pub struct CommandQueue {
    pub(super) device: Arc<Shared>,
    pub(super) index: usize,
    kind: CommandListType,
    name: Arc<Name>,
}

/// Gives some tiles of a reserved resource their memory, or takes it away.
#[derive(Clone, Debug)]
pub struct TileMapping<'a> {
    tiles: Range<u32>,
    backing: Option<(&'a Heap, u32)>,
}

impl<'a> TileMapping<'a> {
    /// These tiles share the heap's, from `first_heap_tile` on.
    pub fn to_heap(tiles: Range<u32>, heap: &'a Heap, first_heap_tile: u32) -> Self {
        Self { tiles, backing: Some((heap, first_heap_tile)) }
    }

    /// These tiles read zero and take no writes.
    #[doc(alias = "D3D12_TILE_RANGE_FLAG_NULL")]
    pub fn null(tiles: Range<u32>) -> Self {
        Self { tiles, backing: None }
    }
}

impl Device {
    /// A direct, compute or copy queue.
    #[track_caller]
    pub fn create_command_queue(&self, kind: CommandListType) -> Result<CommandQueue> {
        require!(kind != CommandListType::Bundle, "a queue is direct, compute or copy; direct lists execute bundles");
        let site = Site::host("create_command_queue");
        Ok(self.0.with(|host| {
            let index = host.queues;
            host.queues += 1;
            let name = Arc::new(Name::new("queue", index));
            host.note(&site, HostOp::CreateQueue { kind, name: name.clone() });
            CommandQueue { device: self.0.clone(), index, kind, name }
        }))
    }
}

named!(CommandQueue, name);

impl CommandQueue {
    /// The type of list that it runs.
    pub fn kind(&self) -> CommandListType {
        self.kind
    }

    /// Submits closed lists. They may overlap one another as the commands of one list do; the call's end finishes all
    /// their work, flushes every cache and lets states decay. If one list is refused, none is run.
    #[track_caller]
    pub fn execute_command_lists(&self, lists: &[&GraphicsCommandList]) -> Result<()> {
        let site = Site::host("execute_command_lists");
        let recording = |list: &&GraphicsCommandList| {
            self.device.owns(list.device(), "list")?;
            if let Some(violation) = list.lost_state() {
                self.device.report(violation.at(&site));
            }
            list.executable_on(self.kind)
                .map_err(|violation| self.device.reject(ErrorKind::InvalidArgument, violation.at(&site)))
        };
        let lists = lists.iter().map(recording).collect::<Result<_>>()?;
        self.device.with(|host| {
            // First, so that the submission's serial follows theirs.
            host.take_pointer_writes();
            host.submissions += 1;
            let (id, serial) = (host.submissions - 1, host.next_serial());
            host.push(&site, HostOp::Execute(Submission { id, serial, queue: self.index, lists })).map(drop)
        })
    }

    /// Sets a fence once all earlier work on this queue has finished.
    #[track_caller]
    pub fn signal(&self, fence: &Fence, value: u64) -> Result<()> {
        self.device.owns(&fence.0.device, "fence")?;
        self.push(Site::host("signal"), HostOp::Signal { queue: Some(self.index), fence: fence.0.index, value })
    }

    /// Holds later work on this queue until the fence is at least `value`. The host does not wait.
    #[track_caller]
    pub fn wait(&self, fence: &Fence, value: u64) -> Result<()> {
        self.device.owns(&fence.0.device, "fence")?;
        self.push(Site::host("wait"), HostOp::QueueWait { queue: self.index, fence: fence.0.index, value })
    }

    /// The host waits until this queue has finished all that it was given.
    #[track_caller]
    pub fn wait_idle(&self) -> Result<()> {
        self.push(Site::host("wait_idle"), HostOp::WaitIdle { queue: Some(self.index) })
    }

    /// Changes a reserved resource's mappings once earlier work on this queue has finished.
    #[track_caller]
    pub fn update_tile_mappings(&self, resource: &Resource, mappings: &[TileMapping]) -> Result<()> {
        self.device.owns(resource.device(), "resource")?;
        let info = resource.info();
        require!(info.is_reserved(), "{info} is not a reserved resource");
        let bytes = |tile: u32| u64::from(tile) * TILE_SIZE_BYTES;
        let count = resource.tiles(ALL_SUBRESOURCES).end;
        let mapping = |TileMapping { tiles, backing }: &TileMapping| {
            require!(
                tiles.start <= tiles.end && tiles.end <= count,
                "{info} has tiles 0..{count}, and a mapping names {tiles:?}"
            );
            let backing = backing.map(|(heap, first)| {
                self.device.owns(&heap.memory.device, "heap")?;
                require!(heap.heap_type() == HeapType::Default, "tiles come from a default heap");
                let (length, room) = (tiles.end - tiles.start, heap.size_bytes() / TILE_SIZE_BYTES);
                require!(
                    u64::from(first) + u64::from(length) <= room,
                    "{length} tiles from tile {first} do not fit a heap of {room}"
                );
                Ok(heap.memory.range.start + bytes(first))
            });
            let pages = info.address() + bytes(tiles.start)..info.address() + bytes(tiles.end);
            Ok(TileRun { pages, backing: backing.transpose()? })
        };
        let mappings = mappings.iter().map(mapping).collect::<Result<_>>()?;
        self.push(
            Site::host("update_tile_mappings"),
            HostOp::MapTiles { queue: self.index, resource: info.clone(), mappings },
        )
    }

    fn push(&self, site: Arc<Site>, op: HostOp) -> Result<()> {
        self.device.with(|host| host.push(&site, op)).map(drop)
    }
}
