//! Recording and submitting lists, and fences.

use emu_api::{CommandListType, CommandQueue, GraphicsCommandList, SubresourceRange, TILE_SIZE_BYTES, TileMapping};

use super::halt::Result;
use super::names::{Object, lookup};
use super::player::Player;
use super::recorder::{Purpose, Recorder};
use super::words;
use crate::scenario::syntax::{Arg, Args, Verb};

impl Player<'_> {
    pub(super) fn commands(&mut self) -> &mut GraphicsCommandList {
        &mut self.recorder.as_mut().expect("the parser lets commands stand only in a list").list
    }

    fn named_queue(&self, name: Arg) -> Result<CommandQueue> {
        Ok(lookup!(self.names, name, "queue", Object::Queue(queue) => queue.clone())?)
    }

    pub(super) fn execute(&mut self, args: &mut Args) -> Result {
        let name = args.word("a queue")?;
        let queue = self.named_queue(name)?;
        self.open(name.text, queue.kind(), args, Purpose::Execute(queue, Vec::new()))
    }

    pub(super) fn list(&mut self, args: &mut Args) -> Result {
        let name = args.word("a name")?;
        // Recording a list again under its name is D3D12's `Reset`.
        if !matches!(self.names.find(name.text), Some(Object::List(_))) {
            self.names.check_free(name)?;
        }
        let kind = words::list_type(args.word("a type")?)?;
        let closes = !args.keyword("open");
        self.open(name.text, kind, args, Purpose::Keep { closes })
    }

    fn open(&mut self, name: &str, kind: CommandListType, args: &Args, purpose: Purpose) -> Result {
        let allocator = match args.option("allocator") {
            Some(name) => {
                lookup!(self.names, name, "command allocator", Object::Allocator(allocator) => allocator.clone())?
            }
            None => self.device.create_command_allocator(kind),
        };
        let list = self.needed(self.device.create_command_list(kind, &allocator), args)?;
        list.set_name(name);
        self.recorder = Some(Recorder {
            list,
            batch: None,
            has_heaps: false,
            has_streams: false,
            name: name.into(),
            allocator,
            purpose,
        });
        Ok(())
    }

    /// Whether the list closed without an error.
    fn close(&mut self, list: &mut GraphicsCommandList, args: &Args) -> Result<bool> {
        list.close().map(|()| true).or_else(|error| self.refused(error, args.statement).map(|()| false))
    }

    pub(super) fn next_list(&mut self, args: &Args) -> Result {
        let Some(mut recorder) = self.recorder.take() else { return Ok(()) };
        let is_closed = self.close(&mut recorder.list, args)?;
        let next = self.needed(self.device.create_command_list(recorder.list.kind(), &recorder.allocator), args)?;
        next.set_name(&recorder.name);
        let last = std::mem::replace(&mut recorder.list, next);
        if let Purpose::Execute(_, lists) = &mut recorder.purpose {
            lists.extend(is_closed.then_some(last));
        }
        self.recorder = Some(Recorder { has_heaps: false, has_streams: false, ..recorder });
        Ok(())
    }

    pub(super) fn end_block(&mut self, args: &Args) -> Result {
        match args.statement.verb {
            Verb::Batch => self.end_batch(),
            Verb::Event => self.commands().end_event(),
            _ => return self.recorder.take().map_or(Ok(()), |recorder| self.end_list(recorder, args)),
        }
        Ok(())
    }

    fn end_list(&mut self, Recorder { mut list, name, purpose, .. }: Recorder, args: &Args) -> Result {
        match purpose {
            Purpose::Execute(queue, mut lists) => {
                if self.close(&mut list, args)? {
                    lists.push(list);
                }
                let lists: Vec<_> = lists.iter().collect();
                if lists.is_empty() { Ok(()) } else { self.check(queue.execute_command_lists(&lists), args) }
            }
            Purpose::Keep { closes } => {
                if closes {
                    self.close(&mut list, args)?;
                }
                self.names.set(&name, args.statement.line, Object::List(list));
                Ok(())
            }
        }
    }

    pub(super) fn check(&mut self, result: emu_api::Result<()>, args: &Args) -> Result {
        result.or_else(|error| self.refused(error, args.statement))
    }

    pub(super) fn submit(&mut self, args: &mut Args) -> Result {
        let (queue, first) = (self.named_queue(args.word("a queue")?)?, args.word("a list")?);
        let names = [first].into_iter().chain(std::iter::from_fn(|| args.optional_word()));
        let lists = names.map(|name| lookup!(self.names, name, "command list", Object::List(list) => list));
        let result = queue.execute_command_lists(&lists.collect::<std::result::Result<Vec<_>, _>>()?);
        self.check(result, args)
    }

    pub(super) fn reset(&mut self, args: &mut Args) -> Result {
        let allocator = lookup!(self.names, args.word("an allocator")?, "command allocator", Object::Allocator(allocator) => allocator)?;
        self.check(allocator.reset(), args)
    }

    pub(super) fn fence_operation(&mut self, args: &mut Args) -> Result {
        let party = args.word("a queue, or `cpu`")?;
        let queue = (!party.is("cpu")).then(|| self.named_queue(party)).transpose()?;
        let fence = lookup!(self.names, args.word("a fence")?, "fence", Object::Fence(fence) => fence)?;
        let value = args.word("a value")?.integer()?;
        let result = match (args.statement.verb, queue) {
            (Verb::Signal, Some(queue)) => queue.signal(fence, value),
            (Verb::Signal, None) => {
                fence.signal(value);
                Ok(())
            }
            (_, Some(queue)) => queue.wait(fence, value),
            (_, None) => fence.wait(value),
        };
        self.check(result, args)
    }

    pub(super) fn map_tiles(&mut self, args: &mut Args) -> Result {
        let queue = self.named_queue(args.word("a queue")?)?;
        let (view, heap) = args.pair("a view", "a heap, or `null`")?;
        let view = self.view(view)?.without_region()?;
        let tile = |bytes: u64, at: Arg| {
            let tile = u32::try_from(bytes / TILE_SIZE_BYTES).ok().filter(|_| bytes.is_multiple_of(TILE_SIZE_BYTES));
            tile.ok_or_else(|| at.mistake("tiles start at multiples of 64K"))
        };
        let tiles = match view.subresources() {
            _ if view.is_buffer() => tile(view.offset(), view.arg)?..view.bytes()?.end.div_ceil(TILE_SIZE_BYTES) as u32,
            SubresourceRange::All => view.resource.tiles(emu_api::ALL_SUBRESOURCES),
            range => {
                let first = view.resource.tiles(view.existing_subresource()?);
                let all = range.indices(view.resource.desc()).map(|index| view.resource.tiles(index));
                all.fold(first, |all, tiles| all.start.min(tiles.start)..all.end.max(tiles.end))
            }
        };
        let mapping = if heap.is("null") {
            TileMapping::null(tiles)
        } else {
            let first = args.or("offset", 0, |arg| tile(arg.integer()?, arg))?;
            TileMapping::to_heap(tiles, lookup!(self.names, heap, "heap", Object::Heap(heap) => heap)?, first)
        };
        let result = queue.update_tile_mappings(&view.resource, &[mapping]);
        self.check(result, args)
    }
}
