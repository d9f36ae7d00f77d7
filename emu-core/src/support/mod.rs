//! General containers and arithmetic, which know nothing of a GPU.

pub(crate) mod random;
pub(crate) mod range_set;
pub(crate) mod rect;
pub(crate) mod sparse_array;
pub(crate) mod wide;
