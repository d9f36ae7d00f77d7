//! A descriptor that a scenario names.

use emu_api::{CpuDescriptorHandle, GpuDescriptorHandle, Origin, Resource};

use super::descriptors::{Content, Descriptors, Role};
use super::view::View;
use crate::scenario::syntax;
use crate::scenario::syntax::Arg;

/// What a statement last put in a named descriptor.
#[derive(Clone)]
pub(super) struct Written {
    /// `None` once its resource is released.
    pub content: Option<Content<View<'static>>>,
    /// The kind of view, if the statement fixed it.
    pub role: Option<Role>,
    pub origin: Origin,
}

/// Only a shader says what kind of view it needs, so a name has a slot for each role that it has been bound in.
pub(super) struct NamedDescriptor {
    pub written: Written,
    pub slots: Vec<(Role, CpuDescriptorHandle, GpuDescriptorHandle)>,
}

impl Written {
    pub(super) fn content(&self, at: Arg) -> syntax::Result<&Content<View<'static>>> {
        self.content.as_ref().ok_or_else(|| at.mistake("this descriptor's resource was released"))
    }

    pub(super) fn role_for(&self, bound: Role) -> Role {
        self.role.filter(|own| std::mem::discriminant(own) != std::mem::discriminant(&bound)).unwrap_or(bound)
    }
}

impl NamedDescriptor {
    pub fn bind(&mut self, role: Role, descriptors: &mut Descriptors, at: Arg) -> syntax::Result<GpuDescriptorHandle> {
        if let Some(&(.., table)) = self.slots.iter().find(|(known, ..)| *known == role) {
            return Ok(table);
        }
        let (_origin, (slot, table)) = (self.written.origin.clone().enter(), descriptors.own_slot(None, at)?);
        descriptors.write(self.written.role_for(role), self.written.content(at)?, slot, at)?;
        self.slots.push((role, slot, table));
        Ok(table)
    }

    /// Lets go of a resource, which it would otherwise keep alive.
    pub fn forget(&mut self, resource: &Resource) {
        self.written.content.take_if(|content| {
            matches!(content, Content::View(view) if view.resource == *resource || view.counter.as_ref() == Some(resource))
        });
    }
}
