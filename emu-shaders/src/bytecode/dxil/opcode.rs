//! The numbers of DXIL's operations, which stand first among a call's arguments.

macro_rules! opcodes {
    ($($first:literal: $($name:ident)+;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Opcode {
            $($($name,)+)*
            /// Any other step of a ray query.
            RayQuery,
        }

        impl Opcode {
            pub fn of(number: u32) -> Option<Self> {
                let runs: &[(u32, &[Self])] = &[$(($first, &[$(Self::$name),+])),*];
                let named = runs.iter().find_map(|(first, names)| names.get(number.checked_sub(*first)? as usize));
                named.copied().or(matches!(number, 178..=212 | 214 | 215).then_some(Self::RayQuery))
            }
        }
    };
}

// Each line is a run of consecutive numbers.
opcodes! {
    4: LoadInput StoreOutput FAbs Saturate IsNaN IsInf IsFinite IsNormal Cos Sin Tan Acos Asin Atan Hcos Hsin Htan;
    21: Exp Frc Log Sqrt Rsqrt RoundNe RoundNi RoundPi RoundZ Bfrev Countbits FirstbitLo FirstbitHi FirstbitSHi;
    35: FMax FMin IMax IMin UMax UMin IMul UMul UDiv UAddc USubb FMad Fma IMad UMad Msad Ibfe Ubfe Bfi Dot2 Dot3 Dot4;
    57: CreateHandle CBufferLoad CBufferLoadLegacy Sample SampleBias SampleLevel SampleGrad SampleCmp SampleCmpLevelZero;
    66: TextureLoad TextureStore BufferLoad BufferStore BufferUpdateCounter CheckAccessFullyMapped GetDimensions;
    73: TextureGather TextureGatherCmp Texture2DMsGetSamplePosition RenderTargetGetSamplePosition RenderTargetGetSampleCount;
    78: AtomicBinOp AtomicCompareExchange Barrier CalculateLod Discard DerivCoarseX DerivCoarseY DerivFineX DerivFineY;
    87: EvalSnapped EvalSampleIndex EvalCentroid SampleIndex Coverage;
    93: ThreadId GroupId ThreadIdInGroup FlattenedThreadIdInGroup;
    101: MakeDouble SplitDouble;
    110: WaveIsFirstLane WaveGetLaneIndex WaveGetLaneCount WaveAnyTrue WaveAllTrue WaveActiveAllEqual WaveActiveBallot;
    117: WaveReadLaneAt WaveReadLaneFirst WaveActiveOp WaveActiveBit WavePrefixOp QuadReadLaneAt QuadOp;
    124: BitcastI16toF16 BitcastF16toI16 BitcastI32toF32 BitcastF32toI32 BitcastI64toF64 BitcastF64toI64;
    130: LegacyF32ToF16 LegacyF16ToF32 LegacyDoubleToFloat LegacyDoubleToSInt32 LegacyDoubleToUInt32;
    135: WaveAllBitCount WavePrefixBitCount AttributeAtVertex;
    139: RawBufferLoad RawBufferStore;
    162: Dot2AddHalf Dot4AddI8Packed Dot4AddU8Packed WaveMatch WaveMultiPrefixOp WaveMultiPrefixBitCount;
    179: TraceRayInline;
    216: AnnotateHandle CreateHandleFromBinding CreateHandleFromHeap Unpack4x8 Pack4x8 IsHelperLane;
}
