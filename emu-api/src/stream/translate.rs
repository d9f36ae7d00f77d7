//! Changes the form of each part of the stream. No match has a last arm, so a new command must be added here.

use super::command::{
    Calls, Command, CopyEnd, Dispatch, Draw, FixedState, Indirect, Op, RecordedBarrier, Recording, RootArgument,
    Setting, TextureCopy,
};
use super::descriptor::{BufferSlice, Descriptor, ResourceView, ViewShape};
use super::event::{HostEvent, HostOp, Submission};
use super::form::{Translate, Translator};

/// `impl Translate` for a type of the stream, given its value and the translator.
macro_rules! translate {
    ($type:ident, |$value:pat_param, $to:ident| $body:expr) => {
        impl<T: Translator> Translate<T> for $type<T::From> {
            type Output = $type<T::To>;

            fn translate(&self, $to: &mut T) -> Self::Output {
                let $value = self;
                $body
            }
        }
    };
}

impl<T: Translator, Part: Translate<T>> Translate<T> for Option<Part> {
    type Output = Option<Part::Output>;

    fn translate(&self, to: &mut T) -> Self::Output {
        self.as_ref().map(|part| part.translate(to))
    }
}

fn each<T: Translator, Part: Translate<T>, All: FromIterator<Part::Output>>(parts: &[Part], to: &mut T) -> All {
    parts.iter().map(|part| part.translate(to)).collect()
}

translate!(HostEvent, |HostEvent { site, op }, to| HostEvent { site: to.site(site), op: op.translate(to) });

translate!(HostOp, |op, to| match *op {
    HostOp::CreateQueue { kind, ref name } => HostOp::CreateQueue { kind, name: to.name(name) },
    HostOp::CreateFence { value, ref name } => HostOp::CreateFence { value, name: to.name(name) },
    HostOp::ReleaseFence(fence) => HostOp::ReleaseFence(fence),
    HostOp::Allocate { ref range, backing } => HostOp::Allocate { range: range.clone(), backing },
    HostOp::Free { ref range } => HostOp::Free { range: range.clone() },
    HostOp::CreateResource { ref resource, initial } =>
        HostOp::CreateResource { resource: to.resource(resource), initial },
    HostOp::ReleaseResource(ref resource) => HostOp::ReleaseResource(to.resource(resource)),
    HostOp::ReleaseDescriptorHeap(heap) => HostOp::ReleaseDescriptorHeap(heap),
    HostOp::Release(object) => HostOp::Release(object),
    HostOp::PromiseStaticData => HostOp::PromiseStaticData,
    HostOp::WriteDescriptor { slot, serial, ref descriptor } => {
        HostOp::WriteDescriptor { slot, serial, descriptor: descriptor.as_ref().map(|held| held.translate(to).into()) }
    }
    HostOp::Initialize { ref resource, subresource, offset_bytes, ref data, serial } => {
        HostOp::Initialize { resource: to.resource(resource), subresource, offset_bytes, data: to.bytes(data), serial }
    }
    HostOp::Write { ref resource, offset_bytes, ref data, ref mask, serial } => {
        let mask = mask.as_ref().map(|mask| to.bytes(mask));
        HostOp::Write { resource: to.resource(resource), offset_bytes, data: to.bytes(data), mask, serial }
    }
    HostOp::Read { ref resource, ref bytes } => HostOp::Read { resource: to.resource(resource), bytes: bytes.clone() },
    HostOp::Inspect { ref resource, subresource } => HostOp::Inspect { resource: to.resource(resource), subresource },
    HostOp::Execute(Submission { id, serial, queue, ref lists }) => {
        HostOp::Execute(Submission { id, serial, queue, lists: lists.iter().map(|list| to.list(list)).collect() })
    }
    HostOp::Signal { queue, fence, value } => HostOp::Signal { queue, fence, value },
    HostOp::QueueWait { queue, fence, value } => HostOp::QueueWait { queue, fence, value },
    HostOp::HostWait { fence, value } => HostOp::HostWait { fence, value },
    HostOp::Step => HostOp::Step,
    HostOp::FenceSeen { fence, value } => HostOp::FenceSeen { fence, value },
    HostOp::WaitIdle { queue } => HostOp::WaitIdle { queue },
    HostOp::CatchUp => HostOp::CatchUp,
    HostOp::Present { queue, ref buffer, ref next } => {
        HostOp::Present { queue, buffer: to.resource(buffer), next: to.resource(next) }
    }
    HostOp::MapTiles { queue, ref resource, ref mappings } => {
        HostOp::MapTiles { queue, resource: to.resource(resource), mappings: mappings.clone() }
    }
    HostOp::ResetAllocator { allocator, ref name } => HostOp::ResetAllocator { allocator, name: to.name(name) },
    HostOp::Rejected(ref diagnostic) => HostOp::Rejected(to.diagnostic(diagnostic)),
});

translate!(Recording, |Recording { id, name, objects, commands }, to| {
    Recording { id: *id, name: to.name(name), objects: objects.clone(), commands: each(commands, to) }
});

translate!(Command, |Command { site, op }, to| Command { site: to.site(site), op: op.translate(to) });

translate!(Op, |op, to| match *op {
    Op::Barriers(ref barriers) => Op::Barriers(each(barriers, to)),
    Op::Draw(ref draw) => Op::Draw(Box::new(draw.translate(to))),
    Op::Dispatch(ref dispatch) => Op::Dispatch(Box::new(dispatch.translate(to))),
    Op::ClearTarget { ref view, color, ref rects } =>
        Op::ClearTarget { view: view.translate(to), color, rects: rects.clone() },
    Op::ClearDepth { ref view, depth, stencil, ref rects } => {
        Op::ClearDepth { view: view.translate(to), depth, stencil, rects: rects.clone() }
    }
    Op::ClearUav { ref view, element, ref rects } =>
        Op::ClearUav { view: view.translate(to), element, rects: rects.clone() },
    Op::Discard { ref resource, ref subresources } => {
        Op::Discard { resource: to.resource(resource), subresources: subresources.clone() }
    }
    Op::CopyBuffer { ref source, ref target } =>
        Op::CopyBuffer { source: source.translate(to), target: target.translate(to) },
    Op::CopyTexture(ref copies) => Op::CopyTexture(each(copies, to)),
    Op::Resolve { ref source, ref target, format } => {
        Op::Resolve { source: (to.resource(&source.0), source.1), target: (to.resource(&target.0), target.1), format }
    }
    Op::WriteImmediate { ref target, value } => Op::WriteImmediate { target: target.translate(to), value },
    Op::SetPredication(ref predicate) => {
        Op::SetPredication(predicate.as_ref().map(|(value, skips_if_zero)| (value.translate(to), *skips_if_zero)))
    }
    Op::BeginQuery { address } => Op::BeginQuery { address },
    Op::EndQuery { address, query } => Op::EndQuery { address, query },
    Op::ResolveQueries { address, first, ref target } =>
        Op::ResolveQueries { address, first, target: target.translate(to) },
});

translate!(RecordedBarrier, |RecordedBarrier { kind, site }, to| RecordedBarrier {
    kind: to.barrier(kind),
    site: to.site(site)
});

translate!(TextureCopy, |TextureCopy { source, target, extent }, to| {
    TextureCopy { source: source.translate(to), target: target.translate(to), extent: *extent }
});

translate!(CopyEnd, |&CopyEnd { ref resource, subresource, corner }, to| {
    CopyEnd { resource: to.resource(resource), subresource, corner }
});

translate!(Draw, |draw, to| Draw {
    pipeline: to.graphics(&draw.pipeline),
    arguments: each(&draw.arguments, to),
    fixed: draw.fixed.translate(to).into(),
    indexed: draw.indexed,
    calls: draw.calls.translate(to),
    commands_before: draw.commands_before,
});

translate!(Dispatch, |dispatch, to| Dispatch {
    shader: to.compute(&dispatch.shader),
    arguments: each(&dispatch.arguments, to),
    calls: dispatch.calls.translate(to),
    commands_before: dispatch.commands_before,
});

impl<T: Translator, Arguments: Copy> Translate<T> for Calls<T::From, Arguments> {
    type Output = Calls<T::To, Arguments>;

    fn translate(&self, to: &mut T) -> Self::Output {
        match self {
            Self::Direct(arguments) => Calls::Direct(*arguments),
            Self::Indirect(indirect) => Calls::Indirect(Box::new(indirect.translate(to))),
        }
    }
}

translate!(Indirect, |indirect, to| Indirect {
    records: indirect.records.translate(to),
    count: indirect.count.translate(to),
    max_count: indirect.max_count,
    stride_bytes: indirect.stride_bytes,
    layout: indirect.layout.iter().copied().collect(),
});

translate!(RootArgument, |argument, to| match argument {
    RootArgument::Unset => RootArgument::Unset,
    RootArgument::Constants(words) => RootArgument::Constants(words.iter().copied().collect()),
    RootArgument::Buffer(slice, setting) => RootArgument::Buffer(slice.translate(to), setting.translate(to)),
    RootArgument::Table(slot, setting) => RootArgument::Table(*slot, setting.translate(to)),
});

translate!(Setting, |&Setting { ref site, serial, commands_before }, to| Setting {
    site: to.site(site),
    serial,
    commands_before
});

translate!(FixedState, |fixed, to| {
    let mut strided =
        |bound: &Option<(BufferSlice<_>, u32)>| bound.as_ref().map(|(slice, size)| (slice.translate(to), *size));
    let (vertex_buffers, index_buffer) =
        (fixed.vertex_buffers.iter().map(&mut strided).collect(), strided(&fixed.index_buffer));
    let streams =
        fixed.stream_buffers.iter().map(|bound| bound.as_ref().map(|(a, b)| (a.translate(to), b.translate(to))));
    let FixedState { topology, viewport, scissor, blend_factor, stencil_ref, .. } = *fixed;
    FixedState {
        vertex_buffers,
        index_buffer,
        stream_buffers: streams.collect(),
        targets: each(&fixed.targets, to),
        depth: fixed.depth.translate(to),
        topology,
        viewport,
        scissor,
        blend_factor,
        stencil_ref,
    }
});

translate!(Descriptor, |descriptor, to| match descriptor {
    Descriptor::Null => Descriptor::Null,
    Descriptor::Shader(class, view) => Descriptor::Shader(*class, view.translate(to)),
    Descriptor::Sampler(sampler) => Descriptor::Sampler(*sampler),
    Descriptor::RenderTarget(view) => Descriptor::RenderTarget(view.translate(to)),
    Descriptor::DepthStencil(view) => Descriptor::DepthStencil(view.translate(to)),
});

translate!(ResourceView, |ResourceView { resource, format, shape }, to| {
    let shape = match shape.clone() {
        ViewShape::Buffer { range, counter, is_guess } => {
            ViewShape::Buffer { range, counter: counter.translate(to), is_guess }
        }
        ViewShape::Texture { dimension, mips, slices, plane, read_only } => {
            ViewShape::Texture { dimension, mips, slices, plane, read_only }
        }
    };
    ResourceView { resource: to.resource(resource), format: *format, shape }
});

translate!(BufferSlice, |BufferSlice { resource, range, is_guess }, to| {
    BufferSlice { resource: to.resource(resource), range: range.clone(), is_guess: *is_guess }
});
