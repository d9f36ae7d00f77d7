//! Kinds of query.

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
        match self {
            Self::Occlusion | Self::BinaryOcclusion | Self::Timestamp => 8,
            Self::PipelineStatistics => 88,
            Self::StreamOutputStatistics => 16,
        }
    }
}
