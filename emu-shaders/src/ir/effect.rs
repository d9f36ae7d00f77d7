//! Operations that touch memory, other lanes or the execution mask.

use std::sync::Arc;

use super::op::Op;
use super::wide::WideOp;
use super::{Value, Vars, Width};
use crate::resources::AtomicOp;

/// Each comment lists the operands, then the results.
#[derive(Clone, Debug, PartialEq)]
pub enum Effect {
    /// index → value, which is zero out of range.
    GetIndexed(Vars),
    /// index, value.
    SetIndexed(Vars),
    /// index → value, which is zero out of range.
    Table(Arc<[u32]>),
    /// index → the word at each offset from it.
    SharedLoad {
        array: u32,
        offsets: Vec<u32>,
    },
    /// index, a word for each offset.
    SharedStore {
        array: u32,
        offsets: Vec<u32>,
    },
    /// index, value, comparand → old value.
    SharedAtomic {
        array: u32,
        op: AtomicOp,
    },
    /// index, two words each of value and comparand → the old two. The arrays hold the low and the high words.
    SharedLongAtomic {
        arrays: [u32; 2],
        op: AtomicOp,
    },
    /// A [`Handle`], then the access's own operands.
    Access {
        access: Access,
        site: u32,
        /// A last result tells whether all that it read lay in mapped tiles.
        status: bool,
    },
    /// Two words for each operand → two words.
    Wide(WideOp),
    /// → a value that is a mistake to use. Linking reports it, unless it is never needed.
    Invalid {
        site: u32,
        message: Arc<str>,
    },
    /// A step of a ray query, with any operands and results. No pipeline takes a shader that has one.
    RayQuery,
    Wave(WaveOp),
    /// value → for each lane of a quad, the value in the given lane of that quad.
    Quad([u8; 4]),
    Discard,
    /// Waits for the other waves of the group.
    Barrier,
    /// value. Only at the end of the outermost body.
    Output {
        slot: u32,
        float: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Access {
    /// byte offset → consecutive words.
    Load,
    /// byte offset, consecutive words.
    Store,
    /// byte offset → 16 bits.
    LoadShort,
    /// byte offset, 16 bits.
    StoreShort,
    /// x, y, z, level → four channels.
    LoadTexel,
    /// x, y, z, four channels.
    StoreTexel { float: bool },
    /// x, y, z, value, comparand → old value.
    Atomic(AtomicOp),
    /// x, y, z, two words each of value and comparand → the old two.
    LongAtomic(AtomicOp),
    /// The start of a [ray query](Effect::RayQuery).
    TraceRay,
    /// → the counter.
    Count { increment: bool },
    /// See [`SampleArgs`] → four channels.
    Sample(SampleMode),
    /// See [`SampleArgs`] → clamped, unclamped.
    LevelOfDetail,
    /// → three sizes, mips, samples.
    Dimensions,
}

/// Which of [`SampleArgs`] count.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SampleMode {
    pub lod: LodMode,
    pub min_lod: bool,
    pub compare: bool,
    pub offset: bool,
    pub gather: Option<u8>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum LodMode {
    #[default]
    Implicit,
    Bias,
    Level,
    Gradients,
}

/// A descriptor as two values, so that it can be passed and stored like any other. The binding must fold to a
/// constant, which is one more than its index so that an unassigned variable names nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Handle {
    pub binding: Value,
    pub element: Value,
}

/// The operands of a sample after its texture.
#[derive(Clone, Copy, Debug)]
pub struct SampleArgs<T> {
    /// The binding and the element.
    pub sampler: [T; 2],
    pub coords: [T; 4],
    /// The bias or the level.
    pub lod: T,
    pub ddx: [T; 3],
    pub ddy: [T; 3],
    pub min_lod: T,
    pub compare: T,
    pub offset: [T; 3],
}

impl<T: Copy> SampleArgs<T> {
    pub fn filled(with: T) -> Self {
        Self::from_fn(|_| with)
    }

    /// `get` is given positions in [`Self::to_vec`].
    pub fn from_fn(get: impl Fn(usize) -> T) -> Self {
        Self {
            sampler: [0, 1].map(&get),
            coords: [2, 3, 4, 5].map(&get),
            lod: get(6),
            ddx: [7, 8, 9].map(&get),
            ddy: [10, 11, 12].map(&get),
            min_lod: get(13),
            compare: get(14),
            offset: [15, 16, 17].map(&get),
        }
    }

    pub fn to_vec(self) -> Vec<T> {
        let Self { sampler, coords, lod, ddx, ddy, min_lod, compare, offset } = self;
        [&sampler[..], &coords, &[lod], &ddx, &ddy, &[min_lod, compare], &offset].concat()
    }
}

/// Helper lanes take no part in these.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WaveOp {
    /// → index.
    LaneIndex,
    /// condition → low and high words.
    Ballot,
    /// value → the first active lane's.
    ReadFirst,
    /// value, lane → that lane's, or zero if it is inactive.
    ReadLane,
    /// value → all active lanes' combined in lane order.
    Reduce(Op),
    /// value, identity → the lower active lanes' combined in lane order.
    Prefix(Op),
    /// Two words each of value, identity and a mask of lanes → two words: those lanes' values combined in order.
    Combine { op: Op, width: Width, only_below: bool },
    /// So many words → the lanes that hold the same, as two words.
    Match(usize),
    /// → whether the lane is a helper.
    IsHelper,
}

impl Effect {
    /// It must run even if nothing reads its results.
    pub fn has_side_effect(&self) -> bool {
        match self {
            Self::Access { access, .. } => {
                use Access::*;
                !matches!(access, Load | LoadShort | LoadTexel | Sample(_) | LevelOfDetail | Dimensions)
            }
            Self::SetIndexed(_)
            | Self::SharedStore { .. }
            | Self::SharedAtomic { .. }
            | Self::SharedLongAtomic { .. } => true,
            Self::Discard | Self::Barrier | Self::RayQuery | Self::Output { .. } => true,
            Self::Wide(_) | Self::Invalid { .. } => false,
            Self::GetIndexed(_) | Self::Table(_) | Self::SharedLoad { .. } | Self::Wave(_) | Self::Quad(_) => false,
        }
    }

    /// It reads the other lanes of each quad.
    pub fn needs_quads(&self) -> bool {
        match self {
            Self::Quad(_) | Self::Access { access: Access::LevelOfDetail, .. } => true,
            Self::Access { access: Access::Sample(mode), .. } => {
                mode.gather.is_none() && matches!(mode.lod, LodMode::Implicit | LodMode::Bias)
            }
            _ => false,
        }
    }
}
