//! Query heaps.

use std::fmt;
use std::sync::Arc;

use emu_core::Query;

use super::lifetime::{Lifetime, released};
use super::shared::Allocation;
use crate::error::require;
use crate::stream::{Backing, ObjectKind};
use crate::{Device, Result, Site};

/// What a query measures. Results are 64-bit words, laid out as D3D12's.
#[doc(alias = "D3D12_QUERY_TYPE")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum QueryType {
    /// Samples that passed the depth and stencil tests.
    Occlusion,
    /// 1 if any did.
    BinaryOcclusion,
    /// The simulated clock, in cycles, once earlier work has finished. It has no beginning.
    Timestamp,
    /// The eleven words of `D3D12_QUERY_DATA_PIPELINE_STATISTICS`.
    PipelineStatistics,
    /// Primitives streamed out, then those that there should have been room for.
    StreamOutputStatistics,
}

impl QueryType {
    /// The size of one result.
    pub fn size_bytes(self) -> u64 {
        self.query().size_bytes()
    }

    pub(super) fn query(self) -> Query {
        match self {
            Self::Occlusion => Query::Occlusion,
            Self::BinaryOcclusion => Query::BinaryOcclusion,
            Self::Timestamp => Query::Timestamp,
            Self::PipelineStatistics => Query::PipelineStatistics,
            Self::StreamOutputStatistics => Query::StreamOutputStatistics,
        }
    }
}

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
