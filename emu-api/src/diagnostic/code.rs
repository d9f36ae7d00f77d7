//! The catalogue of diagnostics.

use std::fmt;

/// How much a diagnostic matters.
#[doc(alias = "D3D12_MESSAGE_SEVERITY")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// Legal, and slower than it need be.
    Performance,
    /// The result may differ between GPUs.
    Warning,
    /// D3D12 forbids it.
    Error,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Performance => "performance",
            Self::Warning => "warning",
            Self::Error => "error",
        })
    }
}

macro_rules! codes {
    ($($variant:ident, $name:literal, $severity:ident, [$($id:literal)*], $rule:literal;)*) => {
        /// The rule behind a diagnostic. Its [`name`](Self::name) is stable.
        #[doc(alias = "D3D12_MESSAGE_ID")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Code {
            $(#[doc = $rule] $variant,)*
        }

        impl Code {
            /// Every code, grouped by subject.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name, such as `wrong-state`.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// Its usual severity. A [`Diagnostic`](crate::Diagnostic) may carry a lower one.
            pub const fn severity(self) -> Severity {
                match self { $(Self::$variant => Severity::$severity,)* }
            }

            /// The numbers of the `D3D12_MESSAGE_ID`s that cover it, the usual one first. Empty where D3D12's debug
            /// layer has no such message.
            pub const fn d3d12_ids(self) -> &'static [u32] {
                match self { $(Self::$variant => &[$($id),*],)* }
            }

            /// The rule, in a paragraph.
            pub const fn rule(self) -> &'static str {
                match self { $(Self::$variant => $rule,)* }
            }
        }
    };
}

codes! {
    WrongState, "wrong-state", Error, [538 942],
        "A command needs each subresource that it uses to be in the state for that use. Only COMMON promotes \
         without a barrier: to any state for buffers and simultaneous-access textures, and to the shader-resource \
         and copy states for other textures.";
    BeforeStateMismatch, "before-state-mismatch", Error, [527],
        "A transition's before-state must be the subresource's current state, since the driver chooses what to \
         wait for and flush from it. After a promotion COMMON is accepted too, and in COMMON so is any state that \
         the subresource could promote to.";
    SameBeforeAfter, "same-before-after", Error, [525],
        "A transition must change the state. To order two uses in UNORDERED_ACCESS, use a UAV barrier.";
    InvalidStateCombination, "invalid-state-combination", Error, [526],
        "A state is one write state alone, or any set of read states.";
    ReservedStateBits, "reserved-state-bits", Error, [522],
        "A state may hold only the bits that D3D12 defines.";
    StateUnsupportedByResource, "state-unsupported-by-resource", Error, [523 529],
        "A resource can enter only the states that its flags, kind and sample count allow: RENDER_TARGET, \
         UNORDERED_ACCESS and the depth states need their flags, RESOLVE_SOURCE needs several samples and \
         RESOLVE_DEST one.";
    StateUnsupportedByQueue, "state-unsupported-by-queue", Error, [537],
        "A list must support every state on both sides of its transitions, and all of the state of what it uses. A \
         compute list knows no graphics state, PIXEL_SHADER_RESOURCE included; a copy list knows only COMMON and the \
         copy states.";
    InvalidSubresource, "invalid-subresource", Error, [521 995 1336],
        "A subresource index or range must lie inside the resource. The index is mip + slice * mips + \
         plane * mips * slices.";
    MalformedBarrier, "malformed-barrier", Error, [519 520],
        "A barrier must be of a type that its call takes, and name only resources of the list's own device.";
    FixedHeapState, "fixed-heap-state", Error, [741],
        "A resource on an upload heap is always in GENERIC_READ, and one on a readback heap always in COPY_DEST.";
    FixedAccelerationState, "fixed-acceleration-state", Error, [],
        "A buffer is created in RAYTRACING_ACCELERATION_STRUCTURE and stays there. No transition enters or leaves \
         that state.";
    ReadWriteConflict, "read-write-conflict", Error, [],
        "One command cannot have a subresource bound both for reading and for writing, since no state allows both.";
    DepthWriteWhileSampled, "depth-write-while-sampled", Warning, [],
        "While a depth buffer is in DEPTH_READ | PIXEL_SHADER_RESOURCE, bind it through a read-only view. Turning \
         depth writes off in the pipeline does not tell the driver enough.";
    SplitInProgress, "split-in-progress", Error, [],
        "Between the two halves of a split barrier the subresource is in no state, and no command may use it.";
    SplitMismatch, "split-mismatch", Error, [957 534 535],
        "The end of a split barrier needs a begin with the same values, and no other barrier on the subresource \
         may come between them.";
    InvalidBarrierFlags, "invalid-barrier-flags", Error, [530 531],
        "Only a transition can be split, and each half has one of BEGIN_ONLY and END_ONLY.";
    SplitAcrossScopes, "split-across-scopes", Warning, [1329],
        "A buffer or simultaneous-access texture decays to COMMON when an ExecuteCommandLists call ends, so both \
         halves of its split barrier belong in one call.";
    UavHazard, "uav-hazard", Error, [],
        "Commands overlap, so when one writes bytes through a UAV that another reads or writes, a UAV barrier must \
         lie between them. UAV clears count. Disjoint bytes need none, nor do atomics of one commutative operation \
         whose results are unused. It is a warning when both only write, or both are atomics.";
    InvalidUavBarrier, "invalid-uav-barrier", Error, [523],
        "A UAV barrier names a resource that allows unordered access, or none to cover them all.";
    AliasingHazard, "aliasing-hazard", Error, [],
        "When two resources that share memory are used in one ExecuteCommandLists call, an aliasing barrier must \
         lie between the uses. With enhanced barriers, the old one's work must be finished and flushed first.";
    InvalidAliasingBarrier, "invalid-aliasing-barrier", Error, [528],
        "An aliasing barrier names placed or reserved resources. A committed resource shares its memory with none.";
    UninitializedPlacedResource, "uninitialized-placed-resource", Error, [1422],
        "A placed or reserved render target or depth buffer starts with garbage for compression metadata, and has \
         it again once an alias has written to its memory. Clear, discard or copy to the whole subresource \
         first; drawing over it does not count.";
    UndefinedRead, "undefined-read", Warning, [],
        "Memory is undefined in a new heap, after a discard, and after an alias has used it. Write it before \
         reading, blending with, presenting or inspecting it.";
    PresentState, "present-state", Error, [538],
        "A back buffer must be in PRESENT, which is COMMON, when it is presented: the display reads no compressed \
         target.";
    WrongBackBuffer, "wrong-back-buffer", Error, [907],
        "Only the swap chain's current back buffer may be written. The others belong to the display.";
    DiscardState, "discard-state", Error, [538],
        "To be discarded, a render target must be in RENDER_TARGET and a depth buffer in DEPTH_WRITE on a direct \
         queue, and any resource in UNORDERED_ACCESS on a compute queue.";
    CopySameSubresource, "copy-same-subresource", Error, [998],
        "With legacy states a copy's source and target must be different subresources. With enhanced barriers \
         they may be the same if the regions are disjoint.";
    InvalidCopy, "invalid-copy", Error, [],
        "A copy stays inside both resources, between formats of one family. It takes depth and multisampled \
         subresources whole. In a buffer, a texture's rows are a multiple of 256 bytes apart and start at a \
         multiple of 512.";
    InvalidResolve, "invalid-resolve", Error, [880],
        "A resolve goes from a multisampled texture to a single-sampled one of the same size and format.";
    InvalidPredication, "invalid-predication", Error, [734],
        "A predicate is 8 bytes inside a buffer, at a multiple of 8.";
    InvalidCommand, "invalid-command", Error, [],
        "A command needs everything that it uses to be set and to fit: a pipeline, its root signature and \
         arguments, descriptors of the right kinds, targets of the pipeline's formats, and ranges inside their \
         resources. A dispatch, direct or indirect, has at most 65,535 groups along an axis. Only a float or \
         normalised UAV is cleared with floats.";
    CommandUnsupportedByQueue, "command-unsupported-by-queue", Error, [],
        "A copy list takes copies, barriers and timestamps. A compute list adds dispatches, UAV clears, discards \
         and predication. Only a direct list draws, clears targets, resolves and runs bundles.";
    InvalidBundleCommand, "invalid-bundle-command", Error, [546],
        "A bundle only sets pipelines and bindings, draws and dispatches. It holds no barrier, clear, copy, \
         discard, resolve, query, predication or bundle, and sets no targets, viewports, scissors or stream output.";
    ListTypeMismatch, "list-type-mismatch", Error, [836 835 549],
        "A list has the type of its allocator and of the queue that runs it. A bundle is run by a direct list, \
         never by a queue.";
    ListNotExecutable, "list-not-executable", Error, [837 838 541],
        "A list can be executed once it has been closed without error, and until its allocator is reset.";
    ListInFlight, "list-in-flight", Error, [553],
        "A list may be submitted again only after the host has waited for its last run. Resetting it and \
         recording anew needs no wait.";
    AllocatorBusy, "allocator-busy", Error, [543 540],
        "An allocator serves one recording list at a time, and cannot be reset until that list is closed.";
    AllocatorInFlight, "allocator-in-flight", Error, [552],
        "An allocator holds the commands of its lists, so wait for a fence behind them before resetting it.";
    ReleasedInFlight, "released-in-flight", Error, [921],
        "Lists and descriptors keep nothing alive. Wait for a fence behind the last command that uses a resource, \
         pipeline, root signature or heap of any kind before releasing it.";
    DescriptorInFlight, "descriptor-in-flight", Error, [],
        "The GPU reads a shader-visible descriptor when it runs the command, not when the command is recorded. \
         Wait for a fence behind the command before overwriting its descriptors.";
    QueueHandoverState, "queue-handover-state", Error, [990],
        "A texture passes between a copy queue and the other queues in COMMON. The copy states of a copy queue \
         are not those of the others.";
    QueueRace, "queue-race", Error, [1047],
        "Queues run concurrently. When one writes or transitions what another uses, a signal and a wait must \
         order them. Buffers and simultaneous-access textures count by the byte, other textures by the subresource.";
    SimultaneousWriters, "simultaneous-writers", Error, [1047],
        "Only one queue at a time may write a buffer or a simultaneous-access subresource, even at different bytes.";
    HostRace, "host-race", Error, [],
        "Mapping waits for nothing. Wait for a fence before the CPU reads bytes that submitted work writes, or \
         writes bytes that it uses.";
    Deadlock, "deadlock", Error, [],
        "Every wait needs a signal that can run without it, and no lower signal may be able to come between the two.";
    RedundantBarrier, "redundant-barrier", Performance, [],
        "A barrier costs a wait and cache work even when it achieves nothing: when promotion would reach the \
         state, when the new state is never used, or when there is nothing to order.";
    UnbatchedBarriers, "unbatched-barriers", Performance, [],
        "Barriers in one call share one wait and one flush. Adjacent calls pay for each.";
    ClearValueMismatch, "clear-value-mismatch", Performance, [820 821],
        "Drivers prepare a fast clear for the value given when the target was created. Another value may be slower.";
    WrongLayout, "wrong-layout", Error, [1334 1358],
        "Under enhanced barriers a texture's layout must allow each use, on that type of queue. Layouts never \
         promote or decay.";
    BeforeLayoutMismatch, "before-layout-mismatch", Error, [1334],
        "A barrier's before-layout must be the subresource's current layout, or UNDEFINED to give up its contents.";
    WrongAccess, "wrong-access", Error, [1332],
        "Until the ExecuteCommandLists call ends, a barrier's after-access limits the uses of its resource, and \
         the next barrier's before-access must cover the uses that were made.";
    IncompatibleBarrierValues, "incompatible-barrier-values", Error, [1331],
        "On each side of an enhanced barrier every access needs a sync that makes it and a layout that allows it, \
         and all three must suit the queue, the heap and the resource. NONE needs NO_ACCESS, which stands alone.";
    SyncScopeMismatch, "sync-scope-mismatch", Error, [1333],
        "A barrier's before-sync must contain the after-sync of the previous barrier on the subresource. NONE \
         promises no use and no barrier on that side within the ExecuteCommandLists call.";
    SyncHazard, "sync-hazard", Error, [],
        "Between two accesses of which one writes, an enhanced barrier must wait for the first one's stage and hold \
         back the second one's. After a write it must name both accesses too. Writes of two access types need one even \
         at different bytes.";
    BarrierTypeMismatch, "barrier-type-mismatch", Error, [1335],
        "A buffer barrier names a buffer, and a texture barrier a texture.";
    InvalidBufferRange, "invalid-buffer-range", Error, [1340],
        "A buffer barrier covers the whole buffer.";
    InvalidDiscardFlag, "invalid-discard-flag", Error, [1436],
        "A texture barrier may discard only if its before-layout is UNDEFINED.";
    BarrierInterop, "barrier-interop", Error, [1350 1351],
        "A subresource changes between legacy and enhanced barriers only in COMMON, with its work finished and \
         flushed. A texture that a use has promoted is not in COMMON until it decays.";
    BroadAccessBefore, "broad-access-before", Performance, [],
        "A before-access of COMMON flushes every cache that could hold the resource. Name the accesses that were \
         made.";
    EmptyBarrier, "empty-barrier", Warning, [954],
        "A barrier call holds at least one barrier.";
    InvalidDescriptor, "invalid-descriptor", Error, [938 935 937 939 940 941],
        "A descriptor that a shader reaches must lie within its array, have been written, and be a null view or one \
         of the class and shape that the shader declares. A root descriptor cannot be null. It is a warning when the \
         shapes differ only in being an array or a cube.";
    MissingCounter, "missing-counter", Error, [],
        "A shader that appends to, consumes from or counts in a buffer needs a UAV that has a counter.";
    InvalidView, "invalid-view", Error, [28 31 38 47 342 345],
        "A typed texture is never cast between FLOAT and another type, or between UNORM and SNORM. A UAV is not sRGB, \
         and its counter lies at a multiple of 4096 bytes. A raw view starts at a multiple of 16.";
    InvalidPipeline, "invalid-pipeline", Error, [114 115],
        "The alpha equation of a blend takes no colour factor.";
    StaticDescriptorChanged, "static-descriptor-changed", Error, [1001],
        "Under root signature 1.1 a descriptor is static unless its range is DESCRIPTORS_VOLATILE: it is written \
         before its table is set in a list, and stays until the list has run for the last time.";
    StaticDataChanged, "static-data-changed", Error, [1002 1003],
        "DATA_STATIC data does not change once a list has set its table or root descriptor. After a command has \
         written data that is DATA_STATIC_WHILE_SET_AT_EXECUTE, the default of CBVs and SRVs under root signature \
         1.1, the argument must be set again.";
    UnissuedQuery, "unissued-query", Error, [1319],
        "A query has a result only once it has ended. Resolve no others.";
}

impl Code {
    /// The code with this [`name`](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|code| code.name() == name)
    }

    /// Whether it is about two accesses that nothing orders, so that neither alone is at fault.
    pub const fn is_hazard(self) -> bool {
        matches!(
            self,
            Self::UavHazard
                | Self::SyncHazard
                | Self::AliasingHazard
                | Self::QueueRace
                | Self::SimultaneousWriters
                | Self::HostRace
        )
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
