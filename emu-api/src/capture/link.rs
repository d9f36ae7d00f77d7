//! From ids to references.

use std::sync::Arc;

use emu_core::GraphicsState;
use emu_shaders::{Shader, ShaderSource};
use rustc_hash::FxHashMap;

use crate::common::barrier::BarrierKind;
use crate::common::error::{Error, Result};
use crate::common::name::Name;
use crate::common::origin::{Origin, Site};
use crate::common::resource_info::ResourceInfo;
use crate::diagnostic::{Diagnostic, Fix};
use crate::linked::{HostEvent, Linked, LinkedGraphics, LinkedShader, Recording};
use crate::root_signature::RootLayout;
use crate::stream::form::{Translate, Translator};
use crate::stream::plain::*;

/// What lies beside a plain stream, by its ids.
#[derive(Clone, Default)]
pub(super) struct Attachments {
    pub blobs: Vec<Arc<[u8]>>,
    /// They spare compiling the sources again, and a Rust closure has none.
    pub shaders: Vec<Shader>,
}

pub(super) fn link(stream: &PlainStream, attachments: &Attachments) -> Result<Vec<HostEvent>> {
    let mut linker = Linker { blobs: &attachments.blobs, ..Linker::default() };
    linker.link_names(stream);
    linker.link_pipelines(stream, &attachments.shaders)?;
    linker.lists = stream.lists.iter().map(|list| Arc::new(list.translate(&mut linker))).collect();
    Ok(stream.events.iter().map(|event| event.translate(&mut linker)).collect())
}

#[derive(Default)]
struct Linker<'a> {
    blobs: &'a [Arc<[u8]>],
    sites: Vec<Arc<Site>>,
    names: Vec<Arc<Name>>,
    resources: Vec<ResourceInfo>,
    graphics: Vec<Arc<LinkedGraphics>>,
    compute: Vec<Arc<LinkedShader>>,
    lists: Vec<Arc<Recording>>,
}

impl Linker<'_> {
    fn link_names(&mut self, stream: &PlainStream) {
        let texts: Vec<Arc<str>> = stream.texts.iter().map(|text| text.as_str().into()).collect();
        let text = |TextId(id): TextId| texts[id as usize].clone();
        let origin = |PlainOrigin { file, line, step, values }| {
            values.map(text).into_iter().fold(Origin::new(text(file), line).with_step(step), Origin::with_values)
        };
        let mut bundle_calls = FxHashMap::default();
        for &PlainSite { origin: own, call, list, position, events, bundle_call } in &stream.sites {
            let bundle_call = bundle_call
                .map(|(number, call)| Arc::clone(bundle_calls.entry(number).or_insert_with(|| Arc::new(origin(call)))));
            let (list, events) = (list.map(text), events.map(text));
            self.sites.push(Arc::new(Site { origin: origin(own), call, list, position, events, bundle_call }));
        }
        for &PlainName { kind, number, given } in &stream.names {
            let name = Name::new(kind, number);
            given.into_iter().for_each(|given| name.set(text(given)));
            self.names.push(Arc::new(name));
        }
        for PlainResource { spec, name, site } in &stream.resources {
            let resource = ResourceInfo::new(stream.device, *spec, self.site(site));
            name.iter().for_each(|&name| resource.0.name.set(text(name)));
            self.resources.push(resource);
        }
    }

    fn link_pipelines(&mut self, stream: &PlainStream, compiled: &[Shader]) -> Result<()> {
        let compile = |(id, source): (usize, &Option<ShaderSource>)| match (compiled.get(id), source) {
            (Some(shader), _) => Ok(shader.clone()),
            (None, Some(source)) => Ok(source.compile()?),
            (None, None) => Err(Error::invalid("a shader that is a Rust closure has no source to compile")),
        };
        let shaders = stream.shaders.iter().enumerate().map(compile).collect::<Result<Vec<_>>>()?;
        let signatures = stream.signatures.iter().map(|desc| RootLayout::new(desc).map(Arc::new));
        let signatures = signatures.collect::<Result<Vec<_>>>()?;
        let shader = |ShaderId(id): ShaderId| shaders[id as usize].clone();
        for plain in stream.graphics.iter().cloned() {
            let PlainGraphics {
                input_layout,
                stream_output,
                blend,
                sample_mask,
                rasterizer,
                depth_stencil,
                strip_cut,
                ..
            } = plain;
            let state = GraphicsState {
                vertex_shader: shader(plain.vertex_shader),
                pixel_shader: plain.pixel_shader.map(shader),
                input_layout,
                stream_output,
                blend,
                sample_mask,
                rasterizer,
                depth_stencil,
                strip_cut,
            };
            let signature = &signatures[plain.signature.0 as usize];
            let linked =
                LinkedGraphics::new(state, signature, plain.target_formats, plain.depth_format, plain.sample_count);
            self.graphics.push(Arc::new(linked?));
        }
        for &(id, SignatureId(signature)) in &stream.compute {
            self.compute.push(Arc::new(LinkedShader::new(&shader(id), &signatures[signature as usize])?));
        }
        Ok(())
    }
}

impl Translator for Linker<'_> {
    type From = Plain;
    type To = Linked;

    fn site(&mut self, id: &SiteId) -> Arc<Site> {
        self.sites[id.0 as usize].clone()
    }

    fn name(&mut self, id: &NameId) -> Arc<Name> {
        self.names[id.0 as usize].clone()
    }

    fn resource(&mut self, id: &ResourceId) -> ResourceInfo {
        self.resources[id.0 as usize].clone()
    }

    fn barrier(&mut self, barrier: &PlainBarrier) -> BarrierKind {
        let mut info = |id: ResourceId| self.resource(&id);
        match barrier.clone() {
            PlainBarrier::Transition { resource, subresource, before, after, flags } => {
                BarrierKind::Transition { resource: info(resource), subresource, before, after, flags }
            }
            PlainBarrier::Uav { resource } => BarrierKind::Uav { resource: resource.map(info) },
            PlainBarrier::Aliasing { before, after } => {
                BarrierKind::Aliasing { before: before.map(&mut info), after: after.map(info) }
            }
            PlainBarrier::Global { sync, access } => BarrierKind::Global { sync, access },
            PlainBarrier::Buffer { resource, sync, access } => {
                BarrierKind::Buffer { resource: info(resource), sync, access }
            }
            PlainBarrier::Texture { resource, subresources, sync, access, layout, discard } => {
                BarrierKind::Texture { resource: info(resource), subresources, sync, access, layout, discard }
            }
        }
    }

    fn graphics(&mut self, id: &GraphicsId) -> Arc<LinkedGraphics> {
        self.graphics[id.0 as usize].clone()
    }

    fn compute(&mut self, id: &ComputeId) -> Arc<LinkedShader> {
        self.compute[id.0 as usize].clone()
    }

    fn list(&mut self, id: &ListId) -> Arc<Recording> {
        self.lists[id.0 as usize].clone()
    }

    fn bytes(&mut self, id: &BlobId) -> Arc<[u8]> {
        self.blobs[id.0 as usize].clone()
    }

    fn diagnostic(&mut self, refusal: &Box<Refusal>) -> Box<Diagnostic> {
        let Refusal { code, severity, d3d12_id, message, resource, site, label, related, advice } = *refusal.clone();
        let (resource, fix) = (resource.map(|id| self.resource(&id)), advice.map(Fix::Advice));
        let bare = Diagnostic {
            severity,
            d3d12_id,
            resource,
            label,
            fix,
            ..Diagnostic::new(code, &self.site(&site), message)
        };
        Box::new(related.into_iter().fold(bare, |found, (site, label)| found.related(&self.site(&site), label)))
    }
}
