//! Clears, copies, queries and predication.

use emu_api::{CopyBox, PlacedFootprint, PredicationOp, TextureCopyLocation};

use super::descriptors::Role;
use super::halt::Result;
use super::names::{Object, lookup};
use super::player::Player;
use super::view::View;
use super::words;
use crate::scenario::syntax::{Arg, Args, Verb};

impl Player<'_> {
    pub(super) fn view<'a>(&self, arg: Arg<'a>) -> crate::scenario::syntax::Result<View<'a>> {
        View::read(&self.names, arg)
    }

    pub(super) fn event(&mut self, args: &mut Args) -> Result {
        self.commands().begin_event(args.word("a name")?.text);
        Ok(())
    }

    pub(super) fn clear(&mut self, args: &mut Args) -> Result {
        let (view, value) = (self.view(args.word("a view")?)?, args.word("a value")?);
        let rect = view.rect();
        match args.statement.verb {
            Verb::Clear => {
                let handle = self.descriptors.cpu(Role::Target, &view)?;
                self.commands().clear_render_target_view(handle, words::colour(value)?, rect.as_slice());
            }
            Verb::ClearDepth => {
                let handle = self.descriptors.cpu(Role::Depth, &view)?;
                let depth = (!value.is("keep")).then(|| value.float()).transpose()?;
                let stencil = args.option("stencil").map(Arg::integer).transpose()?;
                self.commands().clear_depth_stencil_view(handle, depth, stencil, rect.as_slice());
            }
            _ => {
                let (handle, data) = (self.descriptors.cpu(Role::Unordered(None), &view)?, value.data()?);
                if data.numbers.len() > 4 {
                    return Err(value.expected("at most four values").into());
                }
                let values = [0, 1, 2, 3].map(|channel| data.numbers[channel % data.numbers.len()]);
                // A buffer with no format takes a float's bits.
                if data.has_floats() && (!view.is_buffer() || view.part.format.is_some()) {
                    self.commands().clear_unordered_access_view_float(
                        handle,
                        values.map(|value| value.to_f32()),
                        rect.as_slice(),
                    );
                } else {
                    self.commands().clear_unordered_access_view_uint(
                        handle,
                        values.map(|value| value.bits() as u32),
                        rect.as_slice(),
                    );
                }
            }
        }
        Ok(())
    }

    pub(super) fn discard(&mut self, args: &mut Args) -> Result {
        let view = self.view(args.word("a view")?)?.without_region()?;
        self.commands().discard_resource(&view.resource, view.subresources());
        Ok(())
    }

    pub(super) fn copy(&mut self, args: &mut Args) -> Result {
        let (source, target) = args.pair("a source", "a target")?;
        let (source, target) = (self.view(source)?, self.view(target)?);
        let list = self.commands();
        let corner = target.region().map_or([0; 3], |region| region.origin);
        match (source.is_buffer(), target.is_buffer()) {
            (true, true) => list.copy_buffer_region(
                &target.resource,
                target.offset(),
                &source.resource,
                source.offset(),
                source.size(),
            ),
            (true, false) => list.copy_texture_region(subresource(&target), corner, rows(&source, &target), None),
            (false, true) => {
                list.copy_texture_region(rows(&target, &source), [0; 3], subresource(&source), source.region())
            }
            (false, false) => {
                list.copy_texture_region(subresource(&target), corner, subresource(&source), source.region())
            }
        }
        Ok(())
    }

    pub(super) fn resolve(&mut self, args: &mut Args) -> Result {
        let (source, target) = args.pair("a source", "a target")?;
        let (source, target) = (self.view(source)?.without_region()?, self.view(target)?.without_region()?);
        let format = source.part.format.unwrap_or(target.format);
        self.commands().resolve_subresource(
            &target.resource,
            target.subresource(),
            &source.resource,
            source.subresource(),
            format,
        );
        Ok(())
    }

    pub(super) fn predicate(&mut self, args: &mut Args) -> Result {
        let first = args.word("a view, or `off`")?;
        if first.is("off") && args.peek().is_none() {
            self.commands().set_predication(None);
            return Ok(());
        }
        let conditions = [("equal_zero", PredicationOp::EqualZero), ("not_equal_zero", PredicationOp::NotEqualZero)];
        let condition =
            args.word("a condition")?.without_prefix(&["D3D12_PREDICATION_OP_"]).choice("condition", &conditions)?;
        let view = self.view(first)?;
        self.commands().set_predication(Some((&view.resource, view.offset(), condition)));
        Ok(())
    }

    pub(super) fn query(&mut self, args: &mut Args) -> Result {
        let heap =
            lookup!(self.names, args.word("a query heap")?, "query heap", Object::Queries(heap) => heap.clone())?;
        let index = args.word("an index")?.integer()?;
        match args.statement.verb {
            Verb::BeginQuery => self.commands().begin_query(&heap, index),
            _ => self.commands().end_query(&heap, index),
        }
        Ok(())
    }

    pub(super) fn resolve_queries(&mut self, args: &mut Args) -> Result {
        let (heap, target) = args.pair("a query heap", "a buffer")?;
        let (heap, target) = (
            lookup!(self.names, heap, "query heap", Object::Queries(heap) => heap.clone())?,
            self.view(target)?.buffer()?,
        );
        let first = args.or("first", 0, Arg::integer)?;
        let count = args.or("count", heap.count().saturating_sub(first), Arg::integer)?;
        self.commands().resolve_query_data(&heap, first, count, &target.resource, target.offset());
        Ok(())
    }
}

fn subresource<'a>(texture: &'a View) -> TextureCopyLocation<'a> {
    TextureCopyLocation::Subresource(&texture.resource, texture.subresource())
}

/// The rows in `buffer` that hold the region of `texture`.
fn rows<'a>(buffer: &'a View, texture: &View) -> TextureCopyLocation<'a> {
    let plane = texture.axes()[2].as_ref().map_or(0, |planes| planes.start);
    let size = texture.region().map_or(texture.mip_size(), |CopyBox { size, .. }| size);
    TextureCopyLocation::Footprint(
        &buffer.resource,
        PlacedFootprint::new(buffer.offset(), texture.resource.desc().format.plane_format(plane), size),
    )
}
