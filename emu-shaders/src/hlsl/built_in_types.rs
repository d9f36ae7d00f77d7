//! The names of the language's own types.

use super::ast::Precision;
use super::types::{Numeric, ObjectKind, SCALARS, Shape};
use crate::reflection::Dimension;

/// The name, the kind and whether it is a UAV.
#[rustfmt::skip]
pub const OBJECTS: &[(&str, ObjectKind, bool)] = {
    use {Dimension::*, ObjectKind::*};
    &[
        ("SamplerState",            Sampler { comparison: false }, false),
        ("SamplerComparisonState",  Sampler { comparison: true },  false),
        ("ConstantBuffer",          Constants,                     false),
        ("StructuredBuffer",        Structured,                    false),
        ("RWStructuredBuffer",      Structured,                    true),
        ("AppendStructuredBuffer",  Append,                        true),
        ("ConsumeStructuredBuffer", Consume,                       true),
        ("ByteAddressBuffer",       Raw,                           false),
        ("RWByteAddressBuffer",     Raw,                           true),
        ("Buffer",                  Typed,                         false),
        ("RWBuffer",                Typed,                         true),
        ("Texture1D",               Texture(Texture1D),            false),
        ("Texture1DArray",          Texture(Texture1DArray),       false),
        ("Texture2D",               Texture(Texture2D),            false),
        ("Texture2DArray",          Texture(Texture2DArray),       false),
        ("Texture2DMS",             Texture(Texture2DMs),          false),
        ("Texture2DMSArray",        Texture(Texture2DMsArray),     false),
        ("Texture3D",               Texture(Texture3D),            false),
        ("TextureCube",             Texture(TextureCube),          false),
        ("TextureCubeArray",        Texture(TextureCubeArray),     false),
        ("RWTexture1D",             Texture(Texture1D),            true),
        ("RWTexture1DArray",        Texture(Texture1DArray),       true),
        ("RWTexture2D",             Texture(Texture2D),            true),
        ("RWTexture2DArray",        Texture(Texture2DArray),       true),
        ("RWTexture3D",             Texture(Texture3D),            true),
        ("TextureBuffer",           TextureConstants,              false),
        ("RayQuery",                RayQuery,                      false),
        ("RaytracingAccelerationStructure",    AccelerationStructure,   false),
        ("RasterizerOrderedBuffer",            Typed,                   true),
        ("RasterizerOrderedByteAddressBuffer", Raw,                     true),
        ("RasterizerOrderedStructuredBuffer",  Structured,              true),
        ("RasterizerOrderedTexture1D",         Texture(Texture1D),      true),
        ("RasterizerOrderedTexture1DArray",    Texture(Texture1DArray), true),
        ("RasterizerOrderedTexture2D",         Texture(Texture2D),      true),
        ("RasterizerOrderedTexture2DArray",    Texture(Texture2DArray), true),
        ("RasterizerOrderedTexture3D",         Texture(Texture3D),      true),
    ]
};

fn shape(suffix: &str) -> Option<Shape> {
    match *suffix.as_bytes() {
        [] => Some(Shape::Scalar),
        [len @ b'1'..=b'4'] => Some(Shape::Vector((len - b'0').into())),
        [rows @ b'1'..=b'4', b'x', columns @ b'1'..=b'4'] => {
            Some(Shape::Matrix((rows - b'0').into(), (columns - b'0').into()))
        }
        _ => None,
    }
}

pub fn numeric(name: &str, has_16_bit_types: bool) -> Option<Numeric> {
    SCALARS.iter().find_map(|&(prefix, scalar, precision)| {
        let precision = if has_16_bit_types && precision < Precision::Full { Precision::Short } else { precision };
        Some(Numeric { scalar, precision, shape: shape(name.strip_prefix(prefix)?)?, row_major: false })
    })
}

pub fn object(name: &str) -> Option<(&'static str, ObjectKind, bool)> {
    let name = if name == "sampler" { "SamplerState" } else { name };
    OBJECTS.iter().copied().find(|&(known, ..)| known == name)
}

/// If this is one of the language's types that cannot be used here, the feature that it belongs to.
pub fn unsupported(name: &str) -> Option<&'static str> {
    Some(match name {
        "PointStream" | "LineStream" | "TriangleStream" => "geometry shaders",
        "InputPatch" | "OutputPatch" => "tessellation shaders",

        "GlobalRootSignature" | "LocalRootSignature" => "library subobjects",

        "FeedbackTexture2D" | "FeedbackTexture2DArray" => "sampler feedback textures",
        "RWTexture2DMS" | "RWTexture2DMSArray" => "writable multisampled textures",
        "sampler1D" | "sampler2D" | "sampler3D" | "samplerCUBE" => "Direct3D 9 samplers",
        _ => return None,
    })
}

pub fn is_type(name: &str) -> bool {
    matches!(name, "void" | "vector" | "matrix" | "RayDesc" | "RAY_FLAG" | "COMMITTED_STATUS" | "CANDIDATE_TYPE")
        || numeric(name, false).is_some()
        || object(name).is_some()
        || unsupported(name).is_some()
}
