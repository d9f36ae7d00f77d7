//! From references to ids.

use std::sync::Arc;

use emu_shaders::Shader;
use rustc_hash::FxHashMap;

use super::link::Attachments;
use crate::common::barrier::BarrierKind;
use crate::common::name::Name;
use crate::common::origin::{Origin, Site};
use crate::common::resource_info::ResourceInfo;
use crate::diagnostic::Diagnostic;
use crate::linked::{HostEvent, Linked, LinkedGraphics, LinkedShader, Recording};
use crate::root_signature::RootLayout;
use crate::stream::form::{Translate, Translator};
use crate::stream::plain::*;

pub(super) fn flatten(events: &[HostEvent]) -> (PlainStream, Attachments) {
    let mut flattener = Flattener::default();
    flattener.stream.events = events.iter().map(|event| event.translate(&mut flattener)).collect();
    (flattener.stream, flattener.attachments)
}

#[derive(Default)]
struct Flattener {
    stream: PlainStream,
    attachments: Attachments,
    texts: FxHashMap<String, TextId>,
    resources: FxHashMap<u32, ResourceId>,
    /// The ids of shared objects, by their addresses. The events keep them all alive, so none is used twice.
    known: FxHashMap<usize, u32>,
}

fn push<T>(table: &mut Vec<T>, entry: T) -> u32 {
    table.push(entry);
    table.len() as u32 - 1
}

impl Flattener {
    /// The id of the object at an address, which `define` gives it the first time.
    fn once(&mut self, address: usize, define: impl FnOnce(&mut Self) -> u32) -> u32 {
        self.known.get(&address).copied().unwrap_or_else(|| {
            let id = define(self);
            self.known.insert(address, id);
            id
        })
    }

    fn text(&mut self, text: &str) -> TextId {
        self.texts.get(text).copied().unwrap_or_else(|| {
            *self.texts.entry(text.into()).or_insert(TextId(push(&mut self.stream.texts, text.into())))
        })
    }

    fn origin(&mut self, origin: &Origin) -> PlainOrigin {
        let values = origin.values().map(|values| self.text(values));
        PlainOrigin { file: self.text(origin.file()), line: origin.line(), step: origin.step(), values }
    }

    fn shader(&mut self, shader: &Shader) -> ShaderId {
        ShaderId(self.once(shader.identity(), |this| {
            this.attachments.shaders.push(shader.clone());
            push(&mut this.stream.shaders, shader.source().cloned())
        }))
    }

    fn signature(&mut self, layout: &Arc<RootLayout>) -> SignatureId {
        SignatureId(self.once(address_of(layout), |this| push(&mut this.stream.signatures, layout.desc.clone())))
    }
}

fn address_of<T: ?Sized>(shared: &Arc<T>) -> usize {
    Arc::as_ptr(shared).addr()
}

impl Translator for Flattener {
    type From = Linked;
    type To = Plain;

    fn site(&mut self, site: &Arc<Site>) -> SiteId {
        SiteId(self.once(address_of(site), |this| {
            let bundle_call = site
                .bundle_call
                .as_ref()
                .map(|call| (this.once(address_of(call), |this| this.stream.sites.len() as u32), this.origin(call)));
            let [list, events] = [&site.list, &site.events].map(|text| text.as_ref().map(|text| this.text(text)));
            let origin = this.origin(&site.origin);
            push(
                &mut this.stream.sites,
                PlainSite { origin, call: site.call, list, position: site.position, events, bundle_call },
            )
        }))
    }

    fn name(&mut self, name: &Arc<Name>) -> NameId {
        NameId(self.once(address_of(name), |this| {
            let given = name.given().map(|given| this.text(&given));
            push(&mut this.stream.names, PlainName { kind: name.kind, number: name.number, given })
        }))
    }

    fn resource(&mut self, resource: &ResourceInfo) -> ResourceId {
        self.resources.get(&resource.id()).copied().unwrap_or_else(|| {
            let (name, site) = (resource.given_name().map(|name| self.text(&name)), self.site(resource.site()));
            self.stream.device = resource.device();
            let id = push(&mut self.stream.resources, PlainResource { spec: *resource.spec(), name, site });
            *self.resources.entry(resource.id()).or_insert(ResourceId(id))
        })
    }

    fn barrier(&mut self, barrier: &BarrierKind) -> PlainBarrier {
        let mut id = |resource: &ResourceInfo| self.resource(resource);
        match *barrier {
            BarrierKind::Transition { ref resource, subresource, before, after, flags } => {
                PlainBarrier::Transition { resource: id(resource), subresource, before, after, flags }
            }
            BarrierKind::Uav { ref resource } => PlainBarrier::Uav { resource: resource.as_ref().map(id) },
            BarrierKind::Aliasing { ref before, ref after } => {
                PlainBarrier::Aliasing { before: before.as_ref().map(&mut id), after: after.as_ref().map(id) }
            }
            BarrierKind::Global { sync, access } => PlainBarrier::Global { sync, access },
            BarrierKind::Buffer { ref resource, sync, access } => {
                PlainBarrier::Buffer { resource: id(resource), sync, access }
            }
            BarrierKind::Texture { ref resource, ref subresources, sync, access, layout, discard } => {
                let subresources = subresources.clone();
                PlainBarrier::Texture { resource: id(resource), subresources, sync, access, layout, discard }
            }
        }
    }

    fn graphics(&mut self, linked: &Arc<LinkedGraphics>) -> GraphicsId {
        GraphicsId(self.once(address_of(linked), |this| {
            let state = linked.pipeline.state();
            let plain = PlainGraphics {
                signature: this.signature(&linked.vertex.signature),
                vertex_shader: this.shader(&state.vertex_shader),
                pixel_shader: state.pixel_shader.as_ref().map(|shader| this.shader(shader)),
                input_layout: state.input_layout.clone(),
                stream_output: state.stream_output.clone(),
                blend: state.blend,
                sample_mask: state.sample_mask,
                rasterizer: state.rasterizer,
                depth_stencil: state.depth_stencil,
                strip_cut: state.strip_cut,
                target_formats: linked.target_formats.clone(),
                depth_format: linked.depth_format,
                sample_count: linked.sample_count,
            };
            push(&mut this.stream.graphics, plain)
        }))
    }

    fn compute(&mut self, linked: &Arc<LinkedShader>) -> ComputeId {
        ComputeId(self.once(address_of(linked), |this| {
            let plain = (this.shader(&linked.shader), this.signature(&linked.signature));
            push(&mut this.stream.compute, plain)
        }))
    }

    fn list(&mut self, list: &Arc<Recording>) -> ListId {
        ListId(self.once(address_of(list), |this| {
            let plain = list.translate(this);
            push(&mut this.stream.lists, plain)
        }))
    }

    fn bytes(&mut self, bytes: &Arc<[u8]>) -> BlobId {
        BlobId(push(&mut self.attachments.blobs, bytes.clone()))
    }

    fn diagnostic(&mut self, found: &Box<Diagnostic>) -> Box<Refusal> {
        Box::new(Refusal {
            code: found.code,
            severity: found.severity,
            d3d12_id: found.d3d12_id,
            message: found.message.clone(),
            resource: found.resource.as_ref().map(|resource| self.resource(resource)),
            site: self.site(&found.site),
            label: found.label.clone(),
            related: found.related.iter().map(|related| (self.site(&related.site), related.label.clone())).collect(),
            advice: found.fix.as_ref().map(ToString::to_string),
        })
    }
}
