//! Query heaps.

use std::fmt;
use std::sync::Arc;

use super::lifetime::{Lifetime, released};
use super::shared::{Allocation, Device};
use crate::common::error::{Result, require};
use crate::common::origin::Site;
use crate::stream::event::{Backing, ObjectKind};
use crate::stream::query::QueryType;

/// An array of queries of one type.
#[doc(alias = "ID3D12QueryHeap")]
#[derive(Clone)]
pub struct QueryHeap {
    pub(super) lifetime: Arc<Lifetime>,
    pub(super) memory: Arc<Allocation>,
    kind: QueryType,
    count: u32,
}

released!(QueryHeap);

impl Device {
    /// A heap of queries. Each has a result once it has ended.
    #[track_caller]
    pub fn create_query_heap(&self, kind: QueryType, count: u32) -> Result<QueryHeap> {
        require!(count > 0, "a query heap cannot be empty");
        let size_bytes = u64::from(count) * kind.size_bytes();
        let site = Site::host("create_query_heap");
        let memory = Allocation::new(&self.0, &site, size_bytes, Backing::Zeros)?;
        Ok(QueryHeap { lifetime: Lifetime::new(&self.0, ObjectKind::QueryHeap, site), memory, kind, count })
    }
}

impl QueryHeap {
    /// What its queries measure.
    pub fn kind(&self) -> QueryType {
        self.kind
    }

    /// How many it has.
    pub fn count(&self) -> u32 {
        self.count
    }
}

impl fmt::Debug for QueryHeap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "QueryHeap({:?}, {})", self.kind, self.count)
    }
}
