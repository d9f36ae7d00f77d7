//! What every part of the crate speaks of: resources, barriers, and the calls that name them.

pub(crate) mod barrier;
pub(crate) mod error;
pub(crate) mod identity;
pub(crate) mod interval_index;
pub(crate) mod name;
pub(crate) mod origin;
mod resource_check;
pub(crate) mod resource_desc;
pub(crate) mod resource_info;
pub(crate) mod sides;
