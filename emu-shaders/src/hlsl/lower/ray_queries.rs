//! The names of inline ray tracing. A shader that uses them compiles, but no pipeline takes it.

use super::Lowerer;
use super::model::{Place, Typed};
use crate::hlsl::ast::Modifiers;
use crate::hlsl::built_in_types::numeric;
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::{Field, ObjectKind, Struct, Type};
use crate::ir::{Access, Effect};

#[rustfmt::skip]
const CONSTANTS: [(&str, u32); 18] = [
    ("RAY_FLAG_NONE", 0), ("RAY_FLAG_FORCE_OPAQUE", 1), ("RAY_FLAG_FORCE_NON_OPAQUE", 2),
    ("RAY_FLAG_ACCEPT_FIRST_HIT_AND_END_SEARCH", 4), ("RAY_FLAG_SKIP_CLOSEST_HIT_SHADER", 8),
    ("RAY_FLAG_CULL_BACK_FACING_TRIANGLES", 0x10), ("RAY_FLAG_CULL_FRONT_FACING_TRIANGLES", 0x20),
    ("RAY_FLAG_CULL_OPAQUE", 0x40), ("RAY_FLAG_CULL_NON_OPAQUE", 0x80),
    ("RAY_FLAG_SKIP_TRIANGLES", 0x100), ("RAY_FLAG_SKIP_PROCEDURAL_PRIMITIVES", 0x200),
    ("COMMITTED_NOTHING", 0), ("COMMITTED_TRIANGLE_HIT", 1), ("COMMITTED_PROCEDURAL_PRIMITIVE_HIT", 2),
    ("CANDIDATE_NON_OPAQUE_TRIANGLE", 0), ("CANDIDATE_PROCEDURAL_PRIMITIVE", 1),
    ("HIT_KIND_TRIANGLE_FRONT_FACE", 254), ("HIT_KIND_TRIANGLE_BACK_FACE", 255),
];

pub fn constant(name: &str) -> Option<u32> {
    CONSTANTS.iter().find(|(known, _)| *known == name).map(|&(_, value)| value)
}

/// The name of the type that a method gives, and how many arguments it takes.
fn method(name: &str) -> Option<(&'static str, usize)> {
    let of_hit = name.strip_prefix("Candidate").or(name.strip_prefix("Committed"));
    Some(match (name, of_hit.unwrap_or("")) {
        ("TraceRayInline", _) => ("void", 4),
        ("CommitProceduralPrimitiveHit", _) => ("void", 1),
        ("Abort" | "CommitNonOpaqueTriangleHit", _) => ("void", 0),
        ("Proceed" | "CandidateProceduralPrimitiveNonOpaque", _) | (_, "TriangleFrontFace") => ("bool", 0),
        ("CommittedStatus" | "CandidateType" | "RayFlags", _)
        | (
            _,
            "InstanceIndex" | "InstanceID" | "InstanceContributionToHitGroupIndex" | "GeometryIndex" | "PrimitiveIndex",
        ) => ("uint", 0),
        ("RayTMin" | "CandidateTriangleRayT" | "CommittedRayT", _) => ("float", 0),
        (_, "TriangleBarycentrics") => ("float2", 0),
        ("WorldRayOrigin" | "WorldRayDirection", _) | (_, "ObjectRayOrigin" | "ObjectRayDirection") => ("float3", 0),
        (_, "ObjectToWorld3x4" | "WorldToObject3x4") => ("float3x4", 0),
        (_, "ObjectToWorld4x3" | "WorldToObject4x3") => ("float4x3", 0),
        _ => return None,
    })
}

fn type_called(name: &str) -> Type {
    numeric(name, false).map_or(Type::Void, Type::Numeric)
}

impl Lowerer<'_> {
    pub(super) fn ray_type(&mut self, span: Span) -> Type {
        let make = || {
            let fields = [("Origin", "float3"), ("TMin", "float"), ("Direction", "float3"), ("TMax", "float")];
            let fields = fields.map(|(name, ty)| Field::new(name.into(), span, type_called(ty), Modifiers::empty()));
            Type::Struct(Struct::new("RayDesc".into(), None, fields.into(), Vec::new()).into())
        };
        self.ray_type.get_or_insert_with(make).clone()
    }

    pub(super) fn ray_query_method(&mut self, name: &str, args: &[Place], span: Span) -> Result<Typed> {
        let Some((gives, _)) = method(name).filter(|&(_, count)| count == args.len()) else {
            bail!(span, "RayQuery has no method '{name}' with {} arguments", args.len());
        };
        let mut operands = Vec::new();
        for arg in args.iter().skip(usize::from(name == "TraceRayInline")) {
            operands.extend(self.load(arg)?.words);
        }
        if name == "TraceRayInline" {
            let (scene, site) = (self.resource_at(&args[0])?, self.site(span));
            if scene.object.kind != ObjectKind::AccelerationStructure {
                bail!(scene.span, "expected a RaytracingAccelerationStructure, found {}", scene.object.name);
            }
            self.ir.access(Access::TraceRay, site, scene.handle, &operands, 0);
            return Ok(Typed::void(span));
        }
        let ty = type_called(gives);
        Ok(Typed { words: self.ir.effect(Effect::RayQuery, &operands, ty.words() as usize), ty, span })
    }
}
