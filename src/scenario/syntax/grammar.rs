//! Every statement: its word, where it may stand and its form.

/// Where a statement may stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Anywhere,
    /// Outside every command list.
    Host,
    /// In a command list, outside `batch`.
    List,
    /// In a command list, in `batch` or not.
    Barrier,
}

macro_rules! verbs {
    ($($verb:ident $place:ident $usage:literal,)*) => {
        /// The first word of a statement.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Verb { $($verb),* }

        impl Verb {
            pub const ALL: &[Self] = &[$(Self::$verb),*];

            /// Its form, as errors and the manual show it. Every `name=` in it is an option.
            pub fn usage(self) -> &'static str {
                match self { $(Self::$verb => $usage),* }
            }

            pub fn place(self) -> Place {
                match self { $(Self::$verb => Place::$place),* }
            }
        }
    };
}

verbs! {
    Let Anywhere "let NAME = VALUE",
    Repeat Anywhere "repeat COUNT [as NAME]",
    End Anywhere "end",

    Format Host "format VERSION",
    Hlsl Host "hlsl NAME [file=PATH] [define=NAME=VALUE,…] [enable_16bit_types=]",
    Spirv Host "spirv NAME file=PATH",
    Bytecode Host "bytecode NAME file=PATH",
    Queue Host "queue NAME direct|compute|copy",
    Fence Host "fence NAME",
    Heap Host "heap NAME size=BYTES",
    Buffer Host "buffer NAME size=BYTES [heap=] [offset=] [flags=] [state=] [layout=]",
    Texture Host "texture NAME WxH FORMAT [mips=] [array=] [samples=] [flags=] [state=] [layout=] [heap=] [offset=] \
        [clear=]",
    Swapchain Host "swapchain NAME WxH FORMAT [buffers=]",
    Sampler Host "sampler NAME [index=] [filter=] [mip_filter=] [address=] [compare=] [border=] [lod_bias=] [min_lod=] \
        [max_lod=] [anisotropy=]",
    Graphics Host "graphics NAME vs=SOURCE:ENTRY [ps=SOURCE:ENTRY] [input=] [topology=] [cull=] [front=] [depth_clip=] \
        [depth_bias=] [depth=] [depth_func=] [stencil=] [stencil_back=] [stencil_masks=] [blend=] [blend_alpha=] \
        [write_mask=] [alpha_to_coverage=] [sample_mask=] [stream_output=] [strip_cut=] [descriptors=] [data=]",
    Compute Host "compute NAME cs=SOURCE:ENTRY [descriptors=] [data=]",
    Queries Host "queries NAME KIND [count=]",
    Allocator Host "allocator NAME direct|compute|copy|bundle",
    Descriptor Host "descriptor NAME [VIEW|null] [class=] [index=]",
    CopyDescriptor Host "copy_descriptor DESCRIPTOR -> DESCRIPTOR",
    Init Host "init VIEW DATA|file=PATH",

    Execute Host "execute QUEUE [allocator=]",
    List Host "list NAME direct|compute|copy|bundle [allocator=] [open]",
    Submit Host "submit QUEUE LIST…",
    Reset Host "reset ALLOCATOR",
    MapTiles Host "map_tiles QUEUE VIEW -> HEAP|null [offset=]",
    Signal Host "signal QUEUE|cpu FENCE VALUE",
    Wait Host "wait QUEUE|cpu FENCE VALUE",
    Write Host "write VIEW DATA|file=PATH",
    Read Host "read VIEW [as NAME] [unordered]",
    Present Host "present SWAPCHAIN [as NAME]",
    Output Host "output VIEW [as NAME] [unordered]",
    Release Host "release NAME",
    Expect Host "expect NAME DATA|file=PNG [at=] [tolerance=], expect corrupt NAME, expect diagnostic CODE",

    NextList List "next_list",
    Event List "event NAME",
    Clear List "clear VIEW {R,G,B,A}",
    ClearDepth List "clear_depth VIEW DEPTH|keep [stencil=]",
    ClearUav List "clear_uav VIEW {V,…}",
    Discard List "discard VIEW",
    Draw List "draw PIPELINE COUNT [instances=] [first=] [first_instance=] [base_vertex=] BINDINGS",
    DrawIndirect List "draw_indirect PIPELINE VIEW [max=] [count=] [constants=] [stride=] BINDINGS",
    Dispatch List "dispatch PIPELINE X [Y [Z]] REGISTERS",
    DispatchIndirect List "dispatch_indirect PIPELINE VIEW [max=] [count=] [constants=] [stride=] REGISTERS",
    ExecuteBundle List "execute_bundle BUNDLE TARGETS",
    Copy List "copy VIEW -> VIEW",
    Resolve List "resolve VIEW -> VIEW",
    Predicate List "predicate VIEW equal_zero|not_equal_zero, predicate off",
    BeginQuery List "begin_query QUERIES INDEX",
    EndQuery List "end_query QUERIES INDEX",
    ResolveQueries List "resolve_queries QUERIES -> VIEW [first=] [count=]",
    Batch List "batch",
    Transition Barrier "transition VIEW BEFORE -> AFTER [begin_only|end_only]",
    UavBarrier Barrier "uav_barrier NAME|null",
    AliasBarrier Barrier "alias_barrier NAME|null -> NAME|null",
    Barrier Barrier "barrier VIEW|global sync=A->B access=A->B [layout=A->B] [discard]",
}

// A trailing `0` stands for any number, or for none.
const REGISTERS: &[&str] = &["b0", "t0", "u0", "s0"];
const TARGETS: &[&str] = &["rtv0", "dsv", "viewport", "scissor", "so0", "so_size0"];
const INPUTS: &[&str] = &["vb0", "ib", "stencil_ref", "blend_factor"];

impl Verb {
    pub fn word(self) -> &'static str {
        self.usage().split(' ').next().unwrap_or_default()
    }

    pub fn from_word(word: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|verb| verb.word().eq_ignore_ascii_case(word))
    }

    /// It is recorded into a list.
    pub fn is_command(self) -> bool {
        matches!(self.place(), Place::List | Place::Barrier)
    }

    pub fn is_barrier(self) -> bool {
        self.place() == Place::Barrier
    }

    /// It has a body that `end` closes.
    pub fn opens_block(self) -> bool {
        matches!(self, Self::Repeat | Self::Execute | Self::List | Self::Event | Self::Batch)
    }

    pub fn options(self) -> impl Iterator<Item = &'static str> {
        let usage = self.usage();
        let named = usage.split([' ', '[', '|']).filter_map(|word| Some(word.split_once('=')?.0));
        let groups: &[&[&str]] = match usage.rsplit(' ').next() {
            Some("BINDINGS") => &[REGISTERS, TARGETS, INPUTS],
            Some("REGISTERS") => &[REGISTERS],
            Some("TARGETS") => &[TARGETS],
            _ => &[],
        };
        named.filter(|name| !name.is_empty()).chain(groups.iter().copied().flatten().copied())
    }

    /// Whether `key`, in lower case, is one of its options.
    pub fn takes(self, key: &str) -> bool {
        let (register, space) = key.split_once("_space").unwrap_or((key, "0"));
        let stem = register.trim_end_matches(|c: char| c.is_ascii_digit());
        self.options().any(|option| match option.strip_suffix('0') {
            Some(letter) if REGISTERS.contains(&option) => {
                letter == stem && register[stem.len()..].parse::<u32>().is_ok() && space.parse::<u32>().is_ok()
            }
            Some(name) => name == stem && register == key,
            None => option == key,
        })
    }
}
