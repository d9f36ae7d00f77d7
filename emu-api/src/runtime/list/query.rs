//! Queries and predication.

use super::recorder::GraphicsCommandList;
use super::state::{Checked, Needs, State, check};
use crate::diagnostic::Code;
use crate::linked::Op;
use crate::runtime::query::QueryHeap;
use crate::runtime::resource::Resource;
use crate::stream::query::QueryType;

/// When predicated commands are skipped.
#[doc(alias = "D3D12_PREDICATION_OP")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PredicationOp {
    /// When all 64 bits are zero.
    EqualZero,
    /// When any is not.
    NotEqualZero,
}

impl GraphicsCommandList {
    /// Starts counting for a query.
    #[track_caller]
    pub fn begin_query(&mut self, heap: &QueryHeap, index: u32) {
        self.record("begin_query", needs(heap), |state| {
            check!(
                heap.kind() != QueryType::Timestamp,
                InvalidCommand,
                "a timestamp has no beginning: call `end_query` alone"
            );
            let address = state.queries(heap, index, 1)?;
            check!(!state.open_queries.contains(&address), InvalidCommand, "query {index} has already begun");
            state.open_queries.push(address);
            Ok(Some(Op::BeginQuery { address }))
        });
    }

    /// Ends a query that this list began, or takes a timestamp.
    #[track_caller]
    pub fn end_query(&mut self, heap: &QueryHeap, index: u32) {
        self.record("end_query", needs(heap), |state| {
            let address = state.queries(heap, index, 1)?;
            let begun = heap.kind() == QueryType::Timestamp || state.open_queries.contains(&address);
            check!(begun, InvalidCommand, "query {index} has not begun in this list");
            state.open_queries.retain(|&open| open != address);
            Ok(Some(Op::EndQuery { address, query: heap.kind() }))
        });
    }

    /// Copies results to a multiple of 8 bytes in a buffer, which is in `COPY_DEST`.
    #[track_caller]
    pub fn resolve_query_data(
        &mut self,
        heap: &QueryHeap,
        first: u32,
        count: u32,
        target: &Resource,
        offset_bytes: u64,
    ) {
        self.record("resolve_query_data", needs(heap), |state| {
            let (address, size) = (state.queries(heap, first, count)?, u64::from(count) * heap.kind().size_bytes());
            check!(
                offset_bytes.is_multiple_of(8),
                InvalidCommand,
                "query results go to a multiple of 8 bytes, not to {offset_bytes}"
            );
            let open = state.open_queries.iter().any(|open| (address..address + size).contains(open));
            check!(!open, InvalidCommand, "a query cannot be resolved between its beginning and its end");
            Ok(Some(Op::ResolveQueries {
                address,
                first: (first, heap.kind()),
                target: state.slice(target, offset_bytes, size, Code::InvalidCommand)?,
            }))
        });
    }

    /// Has this list's later draws, dispatches, clears, copies and resolves skipped if the 64-bit value at an offset
    /// in a buffer meets the condition when the GPU gets here. `None` ends predication.
    #[track_caller]
    pub fn set_predication(&mut self, predicate: Option<(&Resource, u64, PredicationOp)>) {
        self.record("set_predication", Needs::Compute, |state| {
            let resolve = |(buffer, offset, op): (_, u64, _)| {
                check!(
                    offset.is_multiple_of(8),
                    InvalidPredication,
                    "a predicate lies at a multiple of 8 bytes, not at {offset}"
                );
                Ok((state.slice(buffer, offset, 8, Code::InvalidPredication)?, op == PredicationOp::EqualZero))
            };
            Ok(Some(Op::SetPredication(predicate.map(resolve).transpose()?)))
        });
    }
}

fn needs(heap: &QueryHeap) -> Needs {
    match heap.kind() {
        QueryType::Timestamp => Needs::Copy,
        QueryType::PipelineStatistics => Needs::Compute,
        _ => Needs::Direct,
    }
}

impl State {
    /// The address of some queries' results.
    fn queries(&mut self, heap: &QueryHeap, first: u32, count: u32) -> Checked<u64> {
        check!(heap.memory.device.id == self.device.id, InvalidCommand, "the query heap belongs to another device");
        let fits = first.checked_add(count).is_some_and(|end| end <= heap.count());
        check!(fits, InvalidCommand, "{count} queries from query {first} do not fit a heap of {}", heap.count());
        self.depend_on(&heap.lifetime);
        Ok(heap.memory.range.start + u64::from(first) * heap.kind().size_bytes())
    }
}
