//! Barrier statements, alone or in a `batch`.

use emu_api::{Barrier, Resource, ResourceBarrier, SubresourceRange};

use super::halt::Result;
use super::player::Player;
use super::recorder::Call;
use super::words;
use crate::scenario::syntax::{Arg, Args};

impl Player<'_> {
    pub(super) fn batch(&mut self) -> Result {
        self.recorder.iter_mut().for_each(|recorder| recorder.batch = Some(Vec::new()));
        Ok(())
    }

    pub(super) fn end_batch(&mut self) {
        for call in self.recorder.as_mut().and_then(|recorder| recorder.batch.take()).unwrap_or_default() {
            self.add(call);
        }
    }

    fn add(&mut self, call: Call) {
        let Some(recorder) = &mut self.recorder else { return };
        let Some(batch) = &mut recorder.batch else {
            return match call {
                Call::Legacy(barriers) => recorder.list.resource_barrier(&barriers),
                Call::Enhanced(barriers) => recorder.list.barrier(&barriers),
            };
        };
        match (batch.last_mut(), call) {
            (Some(Call::Legacy(all)), Call::Legacy(more)) => all.extend(more),
            (Some(Call::Enhanced(all)), Call::Enhanced(more)) => all.extend(more),
            (_, call) => batch.push(call),
        }
    }

    pub(super) fn transition(&mut self, args: &mut Args) -> Result {
        let view = self.view(args.word("a resource")?)?.without_region()?;
        let (before, after) = args.pair("the state before", "the state after")?;
        let mut barrier = ResourceBarrier::transition(&view.resource, words::states(before)?, words::states(after)?);
        while let Some(flags) = args.peek().and_then(|word| words::split_flags(word).ok()) {
            barrier = barrier.flags(flags);
            args.optional_word();
        }
        let desc = view.resource.desc();
        let barriers = match view.subresources() {
            SubresourceRange::All => vec![barrier],
            SubresourceRange::Index(index) => vec![barrier.subresource(index)],
            range if range.fits(desc) => range.indices(desc).map(|index| barrier.clone().subresource(index)).collect(),
            _ => vec![barrier.subresource(view.subresource().max(desc.subresource_count()))],
        };
        self.add(Call::Legacy(barriers));
        Ok(())
    }

    fn resource_or_null(&self, arg: Arg) -> Result<Option<Resource>> {
        Ok((!arg.is("null")).then(|| self.view(arg)).transpose()?.map(|view| view.resource))
    }

    pub(super) fn uav_barrier(&mut self, args: &mut Args) -> Result {
        let resource = self.resource_or_null(args.word("a resource, or `null`")?)?;
        self.add(Call::Legacy(vec![ResourceBarrier::uav(resource.as_ref())]));
        Ok(())
    }

    pub(super) fn alias_barrier(&mut self, args: &mut Args) -> Result {
        let (before, after) = args.pair("the resource before, or `null`", "the resource after, or `null`")?;
        let (before, after) = (self.resource_or_null(before)?, self.resource_or_null(after)?);
        self.add(Call::Legacy(vec![ResourceBarrier::aliasing(before.as_ref(), after.as_ref())]));
        Ok(())
    }

    pub(super) fn enhanced_barrier(&mut self, args: &mut Args) -> Result {
        let subject = args.word("a resource, or `global`")?;
        let layout = args.option("layout").map(|arg| words::change(arg, words::layout)).transpose()?;
        let mut barrier = if subject.is("global") {
            Barrier::global()
        } else {
            // As in D3D12, the kind of barrier is the program's to get wrong: a layout makes it a texture's.
            match self.view(subject)?.without_region()? {
                view if layout.is_some() => Barrier::texture(&view.resource).subresources(view.subresources()),
                view if view.part.offset.or(view.part.size).is_some() => {
                    Barrier::buffer(&view.resource).bytes(view.offset(), view.size())
                }
                view if view.is_buffer() || !view.resource.desc().is_simultaneous() => Barrier::buffer(&view.resource),
                view => Barrier::texture(&view.resource).subresources(view.subresources()),
            }
        };
        let (sync, access) = (
            words::change(args.required("sync")?, words::sync)?,
            words::change(args.required("access")?, words::access)?,
        );
        barrier = barrier.sync(sync.0, sync.1).access(access.0, access.1);
        if let Some((before, after)) = layout {
            barrier = barrier.layout(before, after);
        }
        if args.keyword("discard") {
            barrier = barrier.discard();
        }
        self.add(Call::Enhanced(vec![barrier]));
        Ok(())
    }
}
