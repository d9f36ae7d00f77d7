//! What an item counts as it runs: cycles, the statistics that queries report, and footprints.

use std::ops::{AddAssign, Range};

use emu_shaders::AtomicOp;

use crate::range_set::append;
use crate::report::add_fields;
use crate::{Access, Source};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Statistics {
    pub vertices: u64,
    pub primitives: u64,
    pub vertex_invocations: u64,
    pub clipper_inputs: u64,
    pub clipper_outputs: u64,
    pub pixel_invocations: u64,
    pub compute_invocations: u64,
    pub samples_passed: u64,
    pub primitives_streamed: u64,
    pub primitives_to_stream: u64,
}

add_fields!(Statistics: vertices, primitives, vertex_invocations, clipper_inputs, clipper_outputs, pixel_invocations, compute_invocations, samples_passed, primitives_streamed, primitives_to_stream);

/// An [`Access`] whose ranges are not yet sorted.
#[derive(Debug, Default)]
pub(crate) struct Touched {
    pub read: Vec<Range<u64>>,
    pub written: Vec<Range<u64>>,
    pub atomic: Vec<Range<u64>>,
    atomic_ops: Vec<AtomicOp>,
}

impl Touched {
    pub fn note_atomic(&mut self, op: AtomicOp) {
        if !self.atomic_ops.contains(&op) {
            self.atomic_ops.push(op);
        }
    }
}

/// Sorted by source.
#[derive(Debug, Default)]
pub(crate) struct Footprints(Vec<(Source, Touched)>);

impl Footprints {
    pub fn of(&mut self, source: Source) -> &mut Touched {
        let position = self.0.binary_search_by_key(&source, |(source, _)| *source).unwrap_or_else(|position| {
            self.0.insert(position, (source, Touched::default()));
            position
        });
        &mut self.0[position].1
    }

    pub fn absorb(&mut self, other: Self) {
        for (source, more) in other.0 {
            let touched = self.of(source);
            more.atomic_ops.into_iter().for_each(|op| touched.note_atomic(op));
            for (list, more) in [
                (&mut touched.read, more.read),
                (&mut touched.written, more.written),
                (&mut touched.atomic, more.atomic),
            ] {
                more.into_iter().for_each(|range| append(list, range));
            }
        }
    }

    pub fn finish(self) -> Vec<Access> {
        let finish = |(source, touched): (Source, Touched)| Access {
            source,
            read: touched.read.into(),
            written: touched.written.into(),
            atomic: touched.atomic.into(),
            atomic_op: if let [only] = touched.atomic_ops[..] { Some(only) } else { None },
        };
        self.0.into_iter().map(finish).collect()
    }
}

#[derive(Debug, Default)]
pub(crate) struct Tally {
    /// Without memory traffic, which is priced when the outbox commits.
    pub cycles: u64,
    pub statistics: Statistics,
    pub footprints: Footprints,
    /// Blocks that a pass rewrote.
    pub blocks_decompressed: u64,
}
