//! The one namespace of all that a scenario declares.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::rc::Rc;

use emu_api::{
    CommandAllocator, CommandQueue, Fence, Format, GraphicsCommandList, Heap, QueryHeap, Resource, SwapChain,
};

use super::named_descriptors::NamedDescriptor;
use super::pipeline::Pipeline;
use crate::scenario::shader_key::Source;
use crate::scenario::syntax::{Arg, Mistake, Result};

pub(super) enum Object {
    Source(Source),
    Queue(CommandQueue),
    Fence(Fence),
    Heap(Heap),
    /// With its format as declared, which for a depth buffer is not the one that it was made with.
    Resource(Resource, Format),
    SwapChain(SwapChain),
    /// Its slot in the sampler heap, and what is there.
    Sampler(u32, emu_api::SamplerDesc),
    Pipeline(Rc<Pipeline>),
    Queries(QueryHeap),
    Allocator(CommandAllocator),
    Descriptor(NamedDescriptor),
    List(GraphicsCommandList),
}

impl Object {
    fn noun(&self) -> &'static str {
        match self {
            Self::Source(_) => "shader source",
            Self::Queue(_) => "queue",
            Self::Fence(_) => "fence",
            Self::Heap(_) => "heap",
            Self::Resource(..) => "resource",
            Self::SwapChain(_) => "swap chain",
            Self::Sampler(..) => "sampler",
            Self::Pipeline(_) => "pipeline",
            Self::Queries(_) => "query heap",
            Self::Allocator(..) => "command allocator",
            Self::Descriptor(_) => "descriptor",
            Self::List(_) => "command list",
        }
    }
}

#[derive(Default)]
pub(super) struct Names {
    /// Each with the line that declared it.
    objects: HashMap<String, (Object, u32)>,
    /// The line that last released each name.
    released: BTreeMap<Box<str>, u32>,
    /// The descriptors that have held each resource, by its id.
    holders: HashMap<u32, HashSet<String>>,
}

/// Looks a name up as one kind of [`Object`].
macro_rules! lookup {
    ($names:expr, $name:expr, $noun:literal, $pattern:pat => $value:expr) => {{
        let name = $name;
        match $names.find(name.text) {
            Some($pattern) => Ok($value),
            _ => Err($names.not_a(name, $noun)),
        }
    }};
}
pub(super) use lookup;

impl Names {
    pub fn find(&self, name: &str) -> Option<&Object> {
        self.objects.get(name).map(|(object, _)| object)
    }

    pub fn find_mut(&mut self, name: &str) -> Option<&mut Object> {
        self.objects.get_mut(name).map(|(object, _)| object)
    }

    /// Fails unless `name` is well formed and free.
    pub fn check_free(&self, name: Arg) -> Result<()> {
        if name.text.is_empty() || name.text.contains(['[', ']', '{', '}', ':', '|', ',']) || name.is("->") {
            return Err(name.expected("a name"));
        }
        if ["cpu", "null", "global"].iter().any(|word| name.is(word)) {
            return Err(name.mistake(format!("`{}` is a keyword, and cannot be a name", name.text)));
        }
        match self.objects.get(name.text) {
            None => Ok(()),
            Some((object, line)) => {
                Err(name.mistake(format!("`{}` is already the {} of line {line}", name.text, object.noun())))
            }
        }
    }

    pub fn set(&mut self, name: &str, line: u32, object: Object) {
        self.objects.insert(name.to_owned(), (object, line));
    }

    /// Frees a name, and gives what had it.
    pub fn release(&mut self, name: Arg, line: u32) -> Result<Object> {
        let Some((object, _)) = self.objects.remove(name.text) else {
            let unknown = || name.unknown("object", self.objects.keys().map(String::as_str));
            return Err(if self.released.contains_key(name.text) { self.not_a(name, "object") } else { unknown() });
        };
        self.released.insert(name.text.into(), line);
        Ok(object)
    }

    pub fn note_holder(&mut self, descriptor: &str, resource: &Resource) {
        self.holders.entry(resource.id()).or_default().insert(descriptor.to_owned());
    }

    /// A named descriptor holds its resource, which would otherwise outlive its `release`.
    pub fn forget_descriptors_of(&mut self, resource: &Resource) {
        for name in self.holders.remove(&resource.id()).into_iter().flatten() {
            if let Some(Object::Descriptor(named)) = self.find_mut(&name) {
                named.forget(resource);
            }
        }
    }

    pub fn not_a(&self, name: Arg, noun: &str) -> Mistake {
        let is_kin =
            |object: &Object| object.noun() == noun || (noun == "resource" && matches!(object, Object::SwapChain(_)));
        match self.objects.get(name.text) {
            None if let Some(line) = self.released.get(name.text) => {
                name.mistake(format!("`{}` was released on line {line}", name.text))
            }
            Some((object, line)) => {
                name.mistake(format!("`{}` is the {} of line {line}, not a {noun}", name.text, object.noun()))
            }
            None => name.unknown(
                noun,
                self.objects.iter().filter(|(_, (object, _))| is_kin(object)).map(|(name, _)| name.as_str()),
            ),
        }
    }
}
