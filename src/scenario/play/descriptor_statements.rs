//! The `descriptor` and `copy_descriptor` statements.

use emu_api::{CpuDescriptorHandle, Origin};

use super::descriptors::{Content, Descriptors, Role};
use super::halt::Result;
use super::named_descriptors::{NamedDescriptor, Written};
use super::names::{Object, lookup};
use super::player::Player;
use super::view::View;
use crate::scenario::syntax;
use crate::scenario::syntax::{Arg, Args};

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
        self.store(name, args, Written { content: Some(content), role, origin: Origin::caller() }, Descriptors::write)?;
        if let (index @ Some(_), Some(Object::Descriptor(named))) =
            (args.option("index"), self.names.find_mut(name.text))
        {
            let (role, (slot, table)) = (role.unwrap_or(Role::Read(None)), self.descriptors.own_slot(index, name)?);
            self.descriptors.write(role, named.written.content(name)?, slot, name)?;
            named.slots.push((role, slot, table));
        }
        Ok(())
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
        if let Some(Content::View(view)) = &written.content {
            view.counter
                .iter()
                .chain([&view.resource])
                .for_each(|resource| self.names.note_holder(name.text, resource));
        }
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
