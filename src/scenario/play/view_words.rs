//! Reads a resource's name with its selection.

use super::names::{Names, Object, lookup};
use super::view::{Part, View};
use super::words;
use crate::scenario::syntax::{Arg, Result, Selection};

const BUFFER_KEYS: &[&str] = &["offset", "size", "format", "stride", "counter", "counter_offset", "sub"];
const TEXTURE_KEYS: &[&str] =
    &["mip", "mips", "slice", "slices", "plane", "sub", "format", "x", "y", "z", "w", "h", "d", "read_only", "buffer"];

impl<'a> View<'a> {
    pub fn read(names: &Names, arg: Arg<'a>) -> Result<Self> {
        let (name, selection) = Selection::split(arg)?;
        let (resource, format, chain) = match names.find(name.text) {
            Some(Object::Resource(resource, format)) => (resource, *format, None),
            Some(Object::SwapChain(chain)) => {
                (chain.current_buffer(), chain.current_buffer().desc().format, Some(chain))
            }
            _ => return Err(names.not_a(name, "resource")),
        };
        let mut view = Self { arg, resource: resource.clone(), format, counter: None, part: Part::default() };
        let (keys, what) = if resource.desc().is_buffer() {
            (BUFFER_KEYS, "buffer selection")
        } else {
            (TEXTURE_KEYS, "texture selection")
        };
        for (key, value) in selection.items() {
            let known =
                keys.iter().find(|known| key.is(known)).ok_or_else(|| key.unknown(what, keys.iter().copied()))?;
            let part = &mut view.part;
            let slot = match *known {
                "mip" => &mut part.first[0],
                "slice" => &mut part.first[1],
                "plane" => &mut part.first[2],
                "mips" => &mut part.count[0],
                "slices" => &mut part.count[1],
                "x" => &mut part.origin[0],
                "y" => &mut part.origin[1],
                "z" => &mut part.origin[2],
                "w" => &mut part.extent[0],
                "h" => &mut part.extent[1],
                "d" => &mut part.extent[2],
                "sub" => &mut part.sub,
                "stride" => &mut part.stride,
                "buffer" => {
                    let buffers =
                        chain.ok_or_else(|| key.mistake(format!("`{}` is no swap chain", name.text)))?.buffers();
                    view.resource = buffers[words::within(value, 0..=buffers.len() as u32 - 1)? as usize].clone();
                    continue;
                }
                other => {
                    view.set(names, other, value)?;
                    continue;
                }
            };
            *slot = Some(value.integer()?);
        }
        Ok(view)
    }

    fn set(&mut self, names: &Names, key: &str, value: Arg) -> Result<()> {
        match key {
            "offset" => self.part.offset = Some(value.integer()?),
            "size" => self.part.size = Some(value.integer()?),
            "counter_offset" => self.part.counter_offset = value.integer()?,
            "counter" => {
                self.counter = Some(lookup!(names, value, "resource", Object::Resource(buffer, _) => buffer.clone())?)
            }
            "format" => {
                self.format = words::format(value)?;
                self.part.format = Some(self.format);
            }
            _ if value.text.is_empty() => self.part.read_only = [true; 2],
            _ => {
                for plane in value.split('|') {
                    self.part.read_only[plane.choice("plane", &[("depth", 0), ("stencil", 1)])?] = true;
                }
            }
        }
        Ok(())
    }
}
