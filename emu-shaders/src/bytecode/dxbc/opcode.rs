//! The numbers of DXBC's instructions and of its kinds of register.

use crate::reflection::RegisterClass;

macro_rules! numbered {
    ($(#[$doc:meta])* $type:ident { $($first:literal: $($name:ident)+;)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum $type {
            $($($name,)+)*
        }

        impl $type {
            pub fn of(number: u32) -> Option<Self> {
                let runs: &[(u32, &[Self])] = &[$(($first, &[$(Self::$name),+])),*];
                runs.iter().find_map(|(first, names)| names.get(number.checked_sub(*first)? as usize)).copied()
            }
        }
    };
}

// Each line is a run of consecutive numbers.
numbered!(Opcode {
    0: Add And Break BreakC Call CallC Case Continue ContinueC Cut Default DerivRtx DerivRty Discard Div Dp2 Dp3 Dp4;
    18: Else Emit EmitThenCut EndIf EndLoop EndSwitch Eq Exp Frc FtoI FtoU Ge IAdd If IEq IGe ILt IMad IMax IMin IMul;
    39: INe INeg IShl IShr ItoF Label Ld LdMs Log Loop Lt Mad Min Max CustomData Mov MovC Mul Ne Nop Not Or ResInfo;
    62: Ret RetC RoundNe RoundNi RoundPi RoundZ Rsq Sample SampleC SampleCLz SampleL SampleD SampleB Sqrt Switch;
    77: SinCos UDiv ULt UGe UMul UMad UMax UMin UShr UtoF Xor DclResource DclConstantBuffer DclSampler DclIndexRange;
    92: DclGsOutputTopology DclGsInputPrimitive DclMaxOutputVertexCount DclInput DclInputSgv DclInputSiv DclInputPs;
    99: DclInputPsSgv DclInputPsSiv DclOutput DclOutputSgv DclOutputSiv DclTemps DclIndexableTemp DclGlobalFlags;
    108: Lod Gather4 SamplePos SampleInfo;
    113: HsDecls HsControlPointPhase HsForkPhase HsJoinPhase EmitStream CutStream EmitThenCutStream InterfaceCall;
    121: BufInfo DerivRtxCoarse DerivRtxFine DerivRtyCoarse DerivRtyFine Gather4C Gather4Po Gather4PoC Rcp F32toF16;
    131: F16toF32 UAddC USubB CountBits FirstBitHi FirstBitLo FirstBitSHi UBfe IBfe Bfi BfRev SwapC DclStream;
    144: DclFunctionBody DclFunctionTable DclInterface DclInputControlPointCount DclOutputControlPointCount;
    149: DclTessDomain DclTessPartitioning DclTessOutputPrimitive DclHsMaxTessFactor DclHsForkPhaseInstanceCount;
    154: DclHsJoinPhaseInstanceCount DclThreadGroup DclUavTyped DclUavRaw DclUavStructured DclTgsmRaw DclTgsmStructured;
    161: DclResourceRaw DclResourceStructured LdUavTyped StoreUavTyped LdRaw StoreRaw LdStructured StoreStructured;
    169: AtomicAnd AtomicOr AtomicXor AtomicCmpStore AtomicIAdd AtomicIMax AtomicIMin AtomicUMax AtomicUMin;
    178: ImmAtomicAlloc ImmAtomicConsume ImmAtomicIAdd ImmAtomicAnd ImmAtomicOr ImmAtomicXor ImmAtomicExch;
    185: ImmAtomicCmpExch ImmAtomicIMax ImmAtomicIMin ImmAtomicUMax ImmAtomicUMin Sync DAdd DMax DMin DMul DEq DGe DLt;
    198: DNe DMov DMovC DtoF FtoD EvalSnapped EvalSampleIndex EvalCentroid DclGsInstanceCount Abort DebugBreak;
    210: DDiv DFma DRcp Msad DtoI DtoU ItoD UtoD;
    219: Gather4S Gather4CS Gather4PoS Gather4PoCS LdS LdMsS LdUavTypedS LdRawS LdStructuredS SampleLS SampleCLzS;
    230: SampleClS SampleBClS SampleDClS SampleCClS CheckAccessFullyMapped;
});

numbered!(
    /// What an operand names.
    File {
    0: Temp Input Output IndexableTemp Immediate32 Immediate64 Sampler Resource ConstantBuffer ImmediateConstants;
    10: Label PrimitiveId Depth Null Rasterizer OutputCoverage Stream FunctionBody FunctionTable Interface;
    20: FunctionInput FunctionOutput OutputControlPointId ForkInstanceId JoinInstanceId InputControlPoint;
    26: OutputControlPoint PatchConstant DomainPoint This Uav Shared ThreadId GroupId ThreadIdInGroup InputCoverage;
    36: FlattenedThreadIdInGroup GsInstanceId DepthGreaterEqual DepthLessEqual CycleCounter StencilRef InnerCoverage;
});

impl Opcode {
    /// The read that this is, with a status as its second operand.
    pub fn without_status(self) -> Option<Self> {
        use Opcode::*;
        let plain = [
            Gather4,
            Gather4C,
            Gather4Po,
            Gather4PoC,
            Ld,
            LdMs,
            LdUavTyped,
            LdRaw,
            LdStructured,
            SampleL,
            SampleCLz,
            Sample,
            SampleB,
            SampleD,
            SampleC,
        ];
        plain.get((self as usize).checked_sub(Gather4S as usize)?).copied()
    }

    /// How many operands it has, if FXC may pad it with a word that holds anything.
    pub fn padded_operands(self) -> Option<usize> {
        use Opcode::*;
        Some(match self {
            SamplePos => 3,
            LdS | LdUavTypedS | LdRawS => 4,
            Gather4S | LdMsS | LdStructuredS => 5,
            Gather4CS | Gather4PoS | SampleLS | SampleCLzS | SampleClS => 6,
            Gather4PoCS | SampleBClS | SampleCClS => 7,
            SampleDClS => 8,
            _ => return None,
        })
    }

    /// How many operands come before its plain words, if it is a declaration.
    pub fn declared_operands(self) -> Option<usize> {
        use Opcode::*;
        let within = |first, last| (first..=last).contains(&self);
        match self {
            _ if within(DclGsOutputTopology, DclMaxOutputVertexCount) || within(DclTemps, DclGlobalFlags) => Some(0),
            _ if within(DclFunctionBody, DclThreadGroup) => Some(0),
            DclGsInstanceCount | CustomData | InterfaceCall => Some(0),
            _ => (within(DclResource, DclOutputSiv) || within(DclStream, DclResourceStructured)).then_some(1),
        }
    }
}

pub fn class_of(file: File) -> Option<RegisterClass> {
    Some(match file {
        File::ConstantBuffer => RegisterClass::ConstantBuffer,
        File::Resource => RegisterClass::ShaderResource,
        File::Uav => RegisterClass::UnorderedAccess,
        File::Sampler => RegisterClass::Sampler,
        _ => return None,
    })
}
