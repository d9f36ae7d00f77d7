//! The `descriptor` and `copy_descriptor` statements.

use emu_api::{CpuDescriptorHandle, GpuDescriptorHandle, Origin, Resource};

use super::descriptors::{Content, Descriptors, Role};
use super::names::{Object, lookup};
use super::view::View;
use super::{Player, Result};
use crate::scenario::syntax::{self, Arg, Args};

/// What a statement last put in a named descriptor.
#[derive(Clone)]
struct Written {
    /// `None` once its resource is released.
    content: Option<Content<View<'static>>>,
    /// The kind of view, if the statement fixed it.
    role: Option<Role>,
    origin: Origin,
}

/// Only a shader says what kind of view it needs, so a name has a slot for each role that it has been bound in.
pub(super) struct NamedDescriptor {
    written: Written,
    slots: Vec<(Role, CpuDescriptorHandle, GpuDescriptorHandle)>,
}

impl Written {
    fn content(&self, at: Arg) -> syntax::Result<&Content<View<'static>>> {
        self.content.as_ref().ok_or_else(|| at.mistake("this descriptor's resource was released"))
    }

    fn role_for(&self, bound: Role) -> Role {
        self.role.filter(|own| std::mem::discriminant(own) != std::mem::discriminant(&bound)).unwrap_or(bound)
    }
}

impl NamedDescriptor {
    pub fn bind(&mut self, role: Role, descriptors: &mut Descriptors, at: Arg) -> syntax::Result<GpuDescriptorHandle> {
        if let Some(&(.., table)) = self.slots.iter().find(|(known, ..)| *known == role) {
            return Ok(table);
        }
        let (_origin, (slot, table)) = (self.written.origin.clone().enter(), descriptors.own_slot(at)?);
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

impl Player<'_> {
    pub(super) fn descriptor(&mut self, args: &mut Args) -> Result {
        let name = args.word("a name")?;
        let content = match args.optional_word() {
            None => Content::Unwritten,
            Some(arg) if arg.is("null") => Content::Null,
            Some(arg) => {
                let View { arg, resource, format, counter, part } = self.view(arg)?.without_region()?;
                Content::View(View { arg: Arg { text: "", span: arg.span }, resource, format, counter, part })
            }
        };
        let classes = [("cbv", Role::Constants), ("srv", Role::Read(None)), ("uav", Role::Unordered(None))];
        let role = args.option("class").map(|arg| arg.choice("class of view", &classes)).transpose()?;
        if matches!(content, Content::Unwritten) {
            self.names.check_free(name)?;
        }
        self.store(name, args, Written { content: Some(content), role, origin: Origin::caller() }, Descriptors::write)
    }

    pub(super) fn copy_descriptor(&mut self, args: &mut Args) -> Result {
        let (source, target) = args.pair("a descriptor", "a name")?;
        let written = lookup!(self.names, source, "descriptor", Object::Descriptor(named) => named.written.clone())?;
        written.content(source)?;
        self.store(target, args, Written { origin: Origin::caller(), ..written }, Descriptors::copy)
    }

    /// Declares a descriptor, or overwrites all its slots at once.
    fn store(
        &mut self,
        name: Arg,
        args: &Args,
        written: Written,
        write: fn(&Descriptors, Role, &Content<View>, CpuDescriptorHandle, Arg) -> syntax::Result<()>,
    ) -> Result {
        let Some(Object::Descriptor(named)) = self.names.find_mut(name.text) else {
            self.names.check_free(name)?;
            return self.declare(name, args, Object::Descriptor(NamedDescriptor { written, slots: Vec::new() }));
        };
        for &(role, slot, _) in &named.slots {
            write(&self.descriptors, written.role_for(role), written.content(name)?, slot, name)?;
        }
        named.written = written;
        Ok(())
    }
}
