//! Which bytes are undefined, and which targets have garbage for compression metadata.
//!
//! Contents belong to memory, not to resources. All buffers at an address see the same bytes, and so do twins: textures
//! of one description at one address. So a write need only visit the aliases that still have something to lose, however
//! many there are, and a released resource leaves its data to the next.

use std::ops::Range;
use std::sync::Arc;

use emu_core::{Format, RangeSet};
use rangemap::RangeMap;
use rustc_hash::FxHashMap;

use super::tiles::TileMaps;
use crate::common::interval_index::IntervalIndex;
use crate::common::origin::Site;
use crate::common::resource_desc::{ResourceDimension, ResourceFlags};
use crate::common::resource_info::ResourceInfo;

/// The call that made something undefined, and how.
pub(super) type Spoiler = (Arc<Site>, &'static str);

pub(super) const NEW_MEMORY: &str = "created here, in memory that holds anything";

/// The bytes of a subresource that hold data, without padding or metadata.
pub(super) fn data_of(resource: &ResourceInfo, index: u32) -> RangeSet {
    resource.surface(index).map_or_else(|| resource.range().into(), |surface| surface.texel_bytes())
}

/// Whether a resource may have compression metadata, which no alias can pass on to it.
fn needs_initializing(resource: &ResourceInfo) -> bool {
    resource.desc().is_target() && !resource.desc().is_simultaneous()
}

/// A texture's subresource.
#[derive(Clone, Debug)]
pub(super) struct Texels {
    pub undefined: RangeSet,
    /// Its compression metadata is garbage.
    pub is_uninitialized: bool,
    pub spoiler: Spoiler,
    /// Nothing has written it since it was spoiled.
    is_lost: bool,
}

#[derive(Debug)]
struct TextureContents {
    /// The first of its twins.
    texture: ResourceInfo,
    subresources: Vec<Texels>,
    /// How many of them are not lost.
    intact: usize,
    living_twins: usize,
}

type TwinKey = (u64, ResourceDimension, [u32; 3], [u32; 3], Format, ResourceFlags);

fn twin_key(texture: &ResourceInfo) -> Option<TwinKey> {
    let desc = texture.desc();
    let (counts, is_placed) =
        ([desc.array_size(), desc.mip_count(), desc.sample_count], texture.can_alias() && !texture.is_reserved());
    (is_placed && !needs_initializing(texture))
        .then(|| (texture.address(), desc.dimension, desc.mip_size(0), counts, desc.format, desc.flags))
}

#[derive(Debug, Default)]
pub(super) struct Definedness {
    /// The memory that is undefined to buffers; with no spoiler, since it was allocated.
    bytes: RangeMap<u64, Option<Spoiler>>,
    /// By the id of the first twin. A texture that has always been defined has none.
    textures: FxHashMap<u32, TextureContents>,
    twins: FxHashMap<TwinKey, u32>,
    /// The placed ones that are not wholly lost.
    intact: IntervalIndex<u32>,
}

impl Definedness {
    pub fn allocate_undefined(&mut self, memory: Range<u64>) {
        self.bytes.insert(memory, None);
    }

    pub fn free(&mut self, memory: Range<u64>) {
        self.bytes.remove(memory.clone());
        for (_, key) in self.intact.overlapping(memory).collect::<Vec<_>>() {
            self.forget(key);
        }
    }

    fn key(&self, texture: &ResourceInfo) -> u32 {
        twin_key(texture).and_then(|key| self.twins.get(&key).copied()).unwrap_or(texture.id())
    }

    pub fn create(&mut self, texture: &ResourceInfo) {
        // A reserved resource reads as zeros until it is given tiles.
        if texture.desc().is_buffer() || !texture.starts_undefined() || texture.is_reserved() {
            return;
        }
        match self.textures.get_mut(&self.key(texture)) {
            Some(twins) => twins.living_twins += 1,
            None => {
                self.twins.extend(twin_key(texture).map(|key| (key, texture.id())));
                (0..texture.desc().subresource_count())
                    .for_each(|index| self.spoil_texels(texture, index, (texture.site().clone(), NEW_MEMORY)));
            }
        }
    }

    pub fn release(&mut self, texture: &ResourceInfo) {
        let key = self.key(texture);
        if let Some(contents) = self.textures.get_mut(&key) {
            contents.living_twins -= 1;
            if contents.living_twins == 0 && (contents.intact == 0 || twin_key(texture).is_none()) {
                self.forget(key);
            }
        }
    }

    fn forget(&mut self, key: u32) {
        if let Some(TextureContents { texture, .. }) = self.textures.remove(&key) {
            self.intact.remove(&texture.range(), key);
            twin_key(&texture).map(|twin| self.twins.remove(&twin));
        }
    }

    /// A texture's subresource, unless all of the texture has always been defined.
    pub fn texels(&self, texture: &ResourceInfo, index: u32) -> Option<&Texels> {
        self.textures.get(&self.key(texture))?.subresources.get(index as usize)
    }

    /// Changes a texture's subresource, which is lost afterwards or not.
    fn change(&mut self, texture: &ResourceInfo, index: u32, is_lost: bool, change: impl FnOnce(&mut Texels)) {
        let (key, count) = (self.key(texture), texture.desc().subresource_count() as usize);
        let contents = self.textures.entry(key).or_insert_with(|| {
            let spoiler = (texture.site().clone(), "created here");
            let defined = Texels { undefined: RangeSet::default(), is_uninitialized: false, spoiler, is_lost: false };
            TextureContents {
                texture: texture.clone(),
                subresources: vec![defined; count],
                intact: count,
                living_twins: 1,
            }
        });
        let (texels, had_any) = (&mut contents.subresources[index as usize], contents.intact > 0);
        change(texels);
        contents.intact =
            contents.intact + usize::from(std::mem::replace(&mut texels.is_lost, is_lost)) - usize::from(is_lost);
        match (had_any, contents.intact, contents.living_twins) {
            (true, 0, 0) => self.forget(key),
            (true, 0, _) => self.intact.remove(&texture.range(), key),
            (false, 1.., _) if texture.can_alias() && !texture.is_reserved() => {
                self.intact.insert(texture.range(), key)
            }
            _ => {}
        }
    }

    /// Makes a texture's subresource undefined, metadata included.
    pub fn spoil_texels(&mut self, texture: &ResourceInfo, index: u32, spoiler: Spoiler) {
        self.change(texture, index, true, |texels| {
            if !texels.is_lost {
                (texels.undefined, texels.is_uninitialized) = (data_of(texture, index), needs_initializing(texture));
            }
            texels.spoiler = spoiler;
        });
    }

    /// Makes a subresource undefined, with valid metadata.
    pub fn discard(&mut self, tiles: &TileMaps, resource: &ResourceInfo, index: u32, site: &Arc<Site>) {
        let spoiler = (site.clone(), "discarded here");
        if resource.desc().is_buffer() {
            tiles
                .runs(resource, &[resource.range()])
                .for_each(|(memory, _)| self.bytes.insert(memory, Some(spoiler.clone())));
        } else {
            self.spoil_texels(resource, index, spoiler);
            self.change(resource, index, false, |texels| texels.is_uninitialized = false);
        }
    }

    /// Whether a subresource may have undefined bytes.
    pub fn is_in_doubt(&self, resource: &ResourceInfo, index: u32) -> bool {
        match resource.desc().is_buffer() {
            true => resource.is_reserved() || self.bytes.overlaps(&resource.range()),
            false => self.texels(resource, index).is_some_and(|texels| !texels.undefined.is_empty()),
        }
    }

    /// Takes some bytes of a subresource, or all and its metadata, as written.
    pub fn define(&mut self, tiles: &TileMaps, resource: &ResourceInfo, index: u32, bytes: Option<&RangeSet>) {
        match bytes {
            _ if !self.is_in_doubt(resource, index) => {}
            _ if resource.desc().is_buffer() => {
                let whole = [resource.range()];
                tiles
                    .runs(resource, bytes.map_or(&whole, RangeSet::ranges))
                    .for_each(|(memory, _)| self.bytes.remove(memory));
            }
            Some(bytes) => self.change(resource, index, false, |texels| texels.undefined.subtract(bytes)),
            None => self.change(resource, index, false, |texels| {
                (texels.undefined, texels.is_uninitialized) = Default::default()
            }),
        }
    }

    /// The first undefined bytes among these, or anywhere in the subresource.
    pub fn first_undefined(
        &self,
        tiles: &TileMaps,
        resource: &ResourceInfo,
        index: u32,
        bytes: Option<&RangeSet>,
    ) -> Option<(Range<u64>, Spoiler)> {
        if !resource.desc().is_buffer() {
            let Texels { undefined, spoiler, .. } = self.texels(resource, index)?;
            let first =
                bytes.map_or_else(|| undefined.ranges().first().cloned(), |bytes| undefined.first_overlap(bytes));
            return Some((first?, spoiler.clone()));
        }
        tiles.runs(resource, bytes.map_or(&[resource.range()], RangeSet::ranges)).find_map(|(memory, shift)| {
            let (run, spoiler) = self.bytes.overlapping(&memory).next()?;
            let own = run.start.max(memory.start).wrapping_sub(shift)..run.end.min(memory.end).wrapping_sub(shift);
            Some((own, spoiler.clone().unwrap_or_else(|| (resource.site().clone(), NEW_MEMORY))))
        })
    }

    /// A reserved texture's subresource has had these bytes mapped anew, and `fresh` are those that got memory. The
    /// others read as zeros.
    pub fn remap(&mut self, texture: &ResourceInfo, index: u32, bytes: &RangeSet, fresh: &RangeSet, site: &Arc<Site>) {
        self.change(texture, index, false, |texels| {
            texels.undefined.subtract(bytes);
            texels.undefined.add(fresh);
            if !fresh.is_empty() {
                (texels.is_uninitialized, texels.spoiler) =
                    (needs_initializing(texture), (site.clone(), "given new tiles here"));
            }
        });
    }

    /// A resource has written this memory, which is garbage to buffers and to placed textures that are not its like.
    pub fn overwrite(&mut self, writer: &ResourceInfo, memory: &RangeSet, spoiler: &Spoiler) {
        let Some(bounds) = memory.bounds() else { return };
        if !writer.desc().is_buffer() {
            let defined: RangeSet = self.bytes.gaps(&bounds).collect();
            defined
                .intersection(memory)
                .ranges()
                .iter()
                .for_each(|range| self.bytes.insert(range.clone(), Some(spoiler.clone())));
        }
        let own = (!writer.desc().is_buffer()).then(|| self.key(writer));
        let others = self.intact.overlapping(bounds).filter(|(_, key)| Some(*key) != own);
        for texture in others.map(|(_, key)| self.textures[&key].texture.clone()).collect::<Vec<_>>() {
            self.overwrite_texture(&texture, memory, spoiler);
        }
    }

    /// Spoils the subresources that hold any of these addresses of a texture.
    pub fn overwrite_texture(&mut self, texture: &ResourceInfo, addresses: &RangeSet, spoiler: &Spoiler) {
        let key = self.key(texture);
        for index in texture.subresources_within(addresses) {
            let is_lost =
                self.textures.get(&key).map_or(!texture.is_reserved(), |all| all.subresources[index as usize].is_lost);
            if !is_lost {
                self.spoil_texels(texture, index, spoiler.clone());
            }
        }
    }
}
