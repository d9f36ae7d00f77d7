//! The one namespace of all that a scenario declares.

use std::collections::HashMap;
use std::rc::Rc;

use emu_api::{
    CommandAllocator, CommandQueue, Fence, Format, GraphicsCommandList, Heap, QueryHeap, Resource, SwapChain,
};

use super::named_descriptors::NamedDescriptor;
use super::pipeline::Pipeline;
use super::shaders::Source;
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
    Released,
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
            Self::Released => "released object",
        }
    }
}

/// Each object, with the line that declared or released it.
#[derive(Default)]
pub(super) struct Names(HashMap<String, (Object, u32)>);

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
        self.0.get(name).map(|(object, _)| object)
    }

    pub fn find_mut(&mut self, name: &str) -> Option<&mut Object> {
        self.0.get_mut(name).map(|(object, _)| object)
    }

    /// Fails unless `name` is well formed and free.
    pub fn check_free(&self, name: Arg) -> Result<()> {
        if name.text.is_empty() || name.text.contains(['[', ']', '{', '}', ':', '|', ',']) || name.is("->") {
            return Err(name.expected("a name"));
        }
        if ["cpu", "null", "global"].iter().any(|word| name.is(word)) {
            return Err(name.mistake(format!("`{}` is a keyword, and cannot be a name", name.text)));
        }
        match self.0.get(name.text) {
            None | Some((Object::Released, _)) => Ok(()),
            Some((object, line)) => {
                Err(name.mistake(format!("`{}` is already the {} of line {line}", name.text, object.noun())))
            }
        }
    }

    pub fn set(&mut self, name: &str, line: u32, object: Object) {
        self.0.insert(name.to_owned(), (object, line));
    }

    /// Frees a name, and gives what had it.
    pub fn release(&mut self, name: Arg, line: u32) -> Result<Object> {
        match self.0.get_mut(name.text) {
            Some((Object::Released, _)) => Err(self.not_a(name, "object")),
            Some(entry) => Ok(std::mem::replace(entry, (Object::Released, line)).0),
            None => Err(name.unknown("object", self.0.keys().map(String::as_str))),
        }
    }

    /// A named descriptor holds its resource, which would otherwise outlive its `release`.
    pub fn forget_descriptors_of(&mut self, resource: &Resource) {
        for (object, _) in self.0.values_mut() {
            if let Object::Descriptor(named) = object {
                named.forget(resource);
            }
        }
    }

    pub fn not_a(&self, name: Arg, noun: &str) -> Mistake {
        let is_kin =
            |object: &Object| object.noun() == noun || (noun == "resource" && matches!(object, Object::SwapChain(_)));
        match self.0.get(name.text) {
            Some((Object::Released, line)) => name.mistake(format!("`{}` was released on line {line}", name.text)),
            Some((object, line)) => {
                name.mistake(format!("`{}` is the {} of line {line}, not a {noun}", name.text, object.noun()))
            }
            None => name
                .unknown(noun, self.0.iter().filter(|(_, (object, _))| is_kin(object)).map(|(name, _)| name.as_str())),
        }
    }
}
