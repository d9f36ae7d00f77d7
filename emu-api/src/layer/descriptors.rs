//! What shaders find in the descriptors that they reach.
//!
//! The layer keeps its own copy of the heaps: what the machine found in a slot that is overwritten in flight depends
//! on the profile.

use std::sync::Arc;

use emu_core::Format;
use emu_shaders::{Binding, BindingKind, Dimension, RegisterClass};

use super::holds::DescriptorWrite;
use super::scope::Scope;
use crate::common::origin::Site;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::linked::{CommandRun, Descriptor, Op, Reach, RootArgument, ViewShape};
use crate::root_signature::location::Location;
use crate::stream::descriptor::DescriptorSlot;

/// A raw view starts at a multiple of this many bytes.
const RAW_ALIGNMENT: u64 = 16;

impl Scope<'_> {
    /// `trusts_indices` unless the command may have read them from corrupt memory.
    pub fn check_descriptors(&mut self, site: &Arc<Site>, op: &Op, run: &CommandRun, trusts_indices: bool) {
        for &Reach { binding, element, is_certain } in &run.reached {
            let Some((binding, location, argument)) = op.binding(binding) else { continue };
            let name = || match binding.count {
                Some(1) => format!("'{}'", binding.name),
                _ => format!("'{}[{element}]'", binding.name),
            };
            let invalid = |id, cause: &str| {
                Diagnostic::new(Code::InvalidDescriptor, site, format!("the shader uses {}, {cause}", name())).id(id)
            };
            let is_judged = is_certain && (trusts_indices || binding.count == Some(1));
            let found = match (*location, argument) {
                (_, Some(RootArgument::Buffer(None, _))) if is_judged => Some(
                    invalid(935, "whose root descriptor is the null address")
                        .advice("give it a buffer: only a table can hold a null view"),
                ),
                (Location::Table { count, .. }, _) if element >= count => is_judged.then(|| {
                    invalid(937, &format!("but the array has {count} elements")).advice("keep the index within it")
                }),
                (Location::Table { offset, promises, .. }, Some(RootArgument::Table(table, setting))) => {
                    let index = table.index.saturating_add(offset).saturating_add(element);
                    let slot = DescriptorSlot { index, ..*table };
                    let setting = setting.as_ref().filter(|_| promises.static_descriptors);
                    if is_certain || setting.is_some() {
                        self.holds.hold_descriptor(slot, self.stamp, site);
                    }
                    match (self.holds.descriptors.get(&slot.heap).and_then(|heap| heap.get(index)), setting) {
                        (Some(write), Some(setting)) if write.serial > setting.serial => {
                            let message =
                                format!("the static descriptor of {} is written after its table is set", name());
                            let diagnostic = Diagnostic::new(Code::StaticDescriptorChanged, &write.site, message)
                                .label("written here")
                                .related(&setting.site, "its table is set here")
                                .advice("write it before the list is recorded, or make its range DESCRIPTORS_VOLATILE");
                            Some(diagnostic)
                        }
                        _ if !is_judged => None,
                        (None | Some(DescriptorWrite { descriptor: None, .. }), _) => Some(
                            invalid(938, &format!("but descriptor {index} of its heap was never written"))
                                .advice("write a view there, or a null view"),
                        ),
                        (Some(write @ DescriptorWrite { descriptor: Some(found), .. }), _) => {
                            mismatch(binding, found, site, &name)
                                .map(|diagnostic| diagnostic.related(&write.site, "the descriptor is written here"))
                        }
                    }
                }
                _ => None,
            };
            self.reports.extend(found);
        }
    }
}

/// Why a written descriptor does not suit the binding that reaches it.
fn mismatch(binding: &Binding, found: &Descriptor, site: &Arc<Site>, name: &dyn Fn() -> String) -> Option<Diagnostic> {
    let diagnostic = |code, cause: String| Diagnostic::new(code, site, format!("the shader uses {} {cause}", name()));
    let other_kind = |id, declared: &str, held: &str| {
        diagnostic(Code::InvalidDescriptor, format!("as {declared}, but its descriptor is {held}"))
            .id(id)
            .advice("write the kind of view that the shader declares, or check the table's offset")
    };
    let Descriptor::Shader(class, view) = found else { return None };
    let resource = &view.resource;
    let id = if binding.class == RegisterClass::UnorderedAccess { 941 } else { 940 };
    let found = match (binding.kind, &view.shape) {
        _ if *class != binding.class => {
            other_kind(939, noun(binding.class), &format!("{} of {resource}", noun(*class)))
        }
        (BindingKind::Texture(declared, _), &ViewShape::Texture { dimension, .. }) if declared != dimension => {
            let found = other_kind(id, &format!("a {declared:?}"), &format!("a {dimension:?} view of {resource}"));
            let severity = if family(declared) == family(dimension) { Severity::Warning } else { Severity::Error };
            Diagnostic { severity, ..found }
        }
        (BindingKind::Texture(..), ViewShape::Texture { .. }) => return None,
        (BindingKind::Texture(..), _) => other_kind(id, "a texture", &format!("a view of the buffer {resource}")),
        (_, ViewShape::Texture { .. }) => other_kind(id, "a buffer", &format!("a view of the texture {resource}")),
        (BindingKind::Typed(_), _) if view.format == Format::Unknown => {
            other_kind(id, "a typed buffer", &format!("a view of {resource} with no format"))
        }
        (_, ViewShape::Buffer { counter: None, .. }) if binding.counter => {
            diagnostic(Code::MissingCounter, format!("with its counter, but the UAV of {resource} has none"))
                .advice("give the view a counter")
        }
        (BindingKind::Raw, ViewShape::Buffer { range, .. })
            if (range.start - resource.address()) % RAW_ALIGNMENT != 0 =>
        {
            let offset = range.start - resource.address();
            diagnostic(
                Code::InvalidView,
                format!("as a raw buffer, but its view starts at byte {offset} of {resource}"),
            )
            .id(if id == 941 { 345 } else { 31 })
            .advice(format!("start it at a multiple of {RAW_ALIGNMENT} bytes, and add the rest in the shader"))
        }
        _ => return None,
    };
    Some(found.about(resource))
}

fn noun(class: RegisterClass) -> &'static str {
    match class {
        RegisterClass::ConstantBuffer => "a CBV",
        RegisterClass::ShaderResource => "an SRV",
        RegisterClass::UnorderedAccess => "a UAV",
        RegisterClass::Sampler => "a sampler",
    }
}

/// Shapes whose descriptors most GPUs can read as each other.
fn family(dimension: Dimension) -> Dimension {
    use Dimension::*;
    match dimension {
        Texture1DArray => Texture1D,
        Texture2DArray | TextureCube | TextureCubeArray => Texture2D,
        Texture2DMsArray => Texture2DMs,
        other => other,
    }
}
