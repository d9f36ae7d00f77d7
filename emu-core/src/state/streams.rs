//! The layout of vertices in buffers, going in and streaming out.

use crate::format::Format;

/// One attribute of a vertex buffer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_INPUT_ELEMENT_DESC")]
pub struct InputElement {
    /// The shader input that it feeds, in any letter case.
    pub semantic: String,
    /// The number after the semantic.
    pub semantic_index: u32,
    /// How it is stored.
    pub format: Format,
    /// The vertex buffer that holds it.
    pub input_slot: u32,
    /// Its place in a vertex; `None` is straight after the slot's previous element.
    pub offset_bytes: Option<u32>,
    /// For instance data, how many instances share a value (0: all of them).
    pub instance_step_rate: Option<u32>,
}

impl InputElement {
    /// The next per-vertex element of slot 0.
    pub fn new(semantic: &str, semantic_index: u32, format: Format) -> Self {
        Self {
            semantic: semantic.into(),
            semantic_index,
            format,
            input_slot: 0,
            offset_bytes: None,
            instance_step_rate: None,
        }
    }
}

/// One vertex-shader output, or a gap, in a stream-output buffer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_SO_DECLARATION_ENTRY")]
pub struct StreamOutputEntry {
    /// The output, in any letter case; `None` leaves a gap.
    pub semantic: Option<String>,
    /// The number after the semantic.
    pub semantic_index: u32,
    /// The first component written.
    pub start_component: u32,
    /// How many are written.
    pub component_count: u32,
    /// The buffer, 0 to 3.
    pub output_slot: u32,
}

impl StreamOutputEntry {
    /// The first components of an output, into buffer 0.
    pub fn new(semantic: &str, semantic_index: u32, component_count: u32) -> Self {
        Self { semantic: Some(semantic.into()), semantic_index, start_component: 0, component_count, output_slot: 0 }
    }
}

/// What a pipeline streams out.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_STREAM_OUTPUT_DESC")]
pub struct StreamOutputDesc {
    /// In the order in which they are written.
    pub entries: Vec<StreamOutputEntry>,
    /// Bytes from one vertex to the next in each buffer; 0 packs them tightly.
    pub strides: [u32; 4],
    /// Also draw the primitives.
    pub rasterize: bool,
}
