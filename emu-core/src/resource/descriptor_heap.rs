//! Descriptor heaps, which shaders index as they run.

use std::collections::BTreeSet;
use std::sync::Arc;

use emu_shaders::RegisterClass;

use super::view::View;
use crate::support::sparse_array::SparseArray;

/// The views of a heap, each with the class of register that may use it. A clone is a snapshot, and costs nothing.
#[derive(Clone, Debug, Default)]
pub struct DescriptorHeap {
    views: SparseArray<(RegisterClass, View)>,
    has_had_compressible_uav: bool,
}

impl DescriptorHeap {
    /// Puts a view in a slot, or makes it null.
    pub fn write(&mut self, index: u32, view: Option<(RegisterClass, View)>) {
        self.has_had_compressible_uav |=
            matches!(&view, Some((RegisterClass::UnorderedAccess, view)) if view.is_compressible());
        self.views.set(index, view);
    }
}

/// A run of a heap's slots. Each one that a shader uses is reported, tracked or not; the others cost nothing.
#[derive(Clone, Debug)]
pub struct DescriptorArray {
    /// The heap.
    pub heap: DescriptorHeap,
    /// The slot of element 0.
    pub first: u32,
    /// Its length.
    pub count: u32,
    /// Views of another class are null.
    pub class: RegisterClass,
    /// The resources whose views count as having `track` and `track_order`.
    pub also_tracked: Arc<BTreeSet<u32>>,
}

impl DescriptorArray {
    /// Beyond this length, looking at every element before each command would cost more than the command.
    const MOST_LISTED: u32 = 64;

    /// An element, unless the array ends before it.
    #[inline]
    pub(crate) fn get(&self, element: u32) -> Option<&View> {
        let found = self.heap.views.get(self.first.saturating_add(element)).filter(|(class, _)| *class == self.class);
        (element < self.count).then_some(found.map_or(&View::Null, |(_, view)| view))
    }

    /// Its elements, if they are few.
    pub(crate) fn listed(&self) -> Option<impl Iterator<Item = &View>> {
        let length = self.count.min(self.heap.views.end().saturating_sub(self.first));
        (length <= Self::MOST_LISTED).then(|| (0..length).filter_map(|element| self.get(element)))
    }

    pub(crate) fn may_write_compressible(&self) -> bool {
        self.listed().map_or(self.heap.has_had_compressible_uav, |mut views| views.any(View::is_compressible))
    }
}

/// One for each entry of a shader's `Reflection::bindings`. A missing one, or a view of the wrong kind, is null.
pub type Bindings = Vec<Bound>;

/// What one binding of a shader is given.
#[derive(Clone, Debug)]
pub enum Bound {
    /// One resource, sampler or set of root constants.
    View(View),
    /// The elements of a resource array.
    Array(DescriptorArray),
}
