//! A part of a resource, as a statement selects it.

use std::ops::Range;

use emu_api::{CopyBox, Format, Rect, Resource, SubresourceRange};

use crate::scenario::syntax::{Arg, Result};

/// What the brackets say.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Part {
    pub offset: Option<u64>,
    pub size: Option<u64>,
    pub format: Option<Format>,
    pub stride: Option<u32>,
    pub counter_offset: u64,
    /// The first mip, slice and plane, and how many of each.
    pub first: [Option<u32>; 3],
    pub count: [Option<u32>; 3],
    pub sub: Option<u32>,
    pub origin: [Option<u32>; 3],
    pub extent: [Option<u32>; 3],
    /// Depth, then stencil.
    pub read_only: [bool; 2],
}

#[derive(Clone)]
pub(super) struct View<'a> {
    pub arg: Arg<'a>,
    pub resource: Resource,
    /// As declared, unless the selection casts it.
    pub format: Format,
    pub counter: Option<Resource>,
    pub part: Part,
}

impl<'a> View<'a> {
    pub fn is_buffer(&self) -> bool {
        self.resource.desc().is_buffer()
    }

    /// Fails for a texture.
    pub fn buffer(self) -> Result<Self> {
        if self.is_buffer() { Ok(self) } else { Err(self.arg.expected("a buffer")) }
    }

    /// Fails for a buffer.
    pub fn texture(self) -> Result<Self> {
        if self.is_buffer() { Err(self.arg.expected("a texture")) } else { Ok(self) }
    }

    /// Fails if it names a region, which only copies and clears take.
    pub fn without_region(self) -> Result<Self> {
        match self.region() {
            None => Ok(self),
            Some(_) => Err(self.arg.mistake("only a copy or a clear takes a region of a texture")),
        }
    }

    pub fn offset(&self) -> u64 {
        self.part.offset.unwrap_or(0)
    }

    pub fn size(&self) -> u64 {
        self.part.size.unwrap_or(self.resource.desc().width.saturating_sub(self.offset()))
    }

    /// Its bytes, which must lie within the buffer.
    pub fn bytes(&self) -> Result<Range<u64>> {
        let width = self.resource.desc().width;
        let end = self.offset().checked_add(self.size()).filter(|&end| end <= width);
        Ok(self.offset()
            ..end.ok_or_else(|| self.arg.mistake(format!("this view reaches past the buffer's {width} bytes")))?)
    }

    /// The mips, slices and planes that it names; `None` for an axis that it leaves out.
    pub fn axes(&self) -> [Option<Range<u32>>; 3] {
        let Part { mut first, count, sub, .. } = self.part;
        if let Some(index) = sub {
            first = <[u32; 3]>::from(self.resource.desc().decompose(index)).map(Some);
        }
        [0, 1, 2].map(|axis| {
            let start = first[axis].or(count[axis].map(|_| 0))?;
            Some(start..start.saturating_add(count[axis].unwrap_or(1)))
        })
    }

    /// All that it names, where an axis that is left out means all. They need not exist.
    pub fn subresources(&self) -> SubresourceRange {
        let desc = self.resource.desc();
        match (self.part.sub, self.axes()) {
            (Some(index), _) => SubresourceRange::Index(index),
            (_, [None, None, None]) => SubresourceRange::All,
            (_, [mips, slices, planes]) => SubresourceRange::Box {
                mips: mips.unwrap_or(0..desc.mip_count()),
                slices: slices.unwrap_or(0..desc.array_size()),
                planes: planes.unwrap_or(0..desc.format.planes()),
            },
        }
    }

    /// The first that it names. One that does not exist has an index that does not either.
    pub fn subresource(&self) -> u32 {
        let desc = self.resource.desc();
        let [mip, slice, plane] = self.axes().map(|axis| axis.map_or(0, |range| range.start));
        let exists = mip < desc.mip_count() && slice < desc.array_size();
        let index = desc.subresource(mip, slice, plane).max(if exists { 0 } else { desc.subresource_count() });
        self.part.sub.unwrap_or(index.min(u32::MAX - 1))
    }

    /// The same, where the API has no diagnostic for one that does not exist.
    pub fn existing_subresource(&self) -> Result<u32> {
        let desc = self.resource.desc();
        let (mips, slices, planes) = (desc.mip_count(), desc.array_size(), desc.format.planes());
        let missing = || {
            self.arg.mistake(format!(
                "no such subresource: the texture has mips 0..{mips}, slices 0..{slices} and planes 0..{planes}"
            ))
        };
        Some(self.subresource()).filter(|&index| index < desc.subresource_count()).ok_or_else(missing)
    }

    /// The width, height and depth of its first subresource.
    pub fn mip_size(&self) -> [u32; 3] {
        self.resource.desc().mip_size(self.axes()[0].as_ref().map_or(0, |mips| mips.start))
    }

    /// The box that it names, which by default runs to the far corner.
    pub fn region(&self) -> Option<CopyBox> {
        let Part { origin, extent, .. } = self.part;
        origin.iter().chain(&extent).any(Option::is_some).then(|| {
            let (origin, whole) = (origin.map(Option::unwrap_or_default), self.mip_size());
            CopyBox {
                origin,
                size: [0, 1, 2].map(|axis| extent[axis].unwrap_or(whole[axis].saturating_sub(origin[axis]))),
            }
        })
    }

    pub fn rect(&self) -> Option<Rect> {
        let signed = |value: u32| value.min(i32::MAX as u32) as i32;
        self.region().map(|CopyBox { origin: [x, y, _], size: [width, height, _] }| {
            Rect::new(signed(x), signed(y), width, height)
        })
    }
}
