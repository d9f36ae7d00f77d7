//! The rules for a stage's inputs and outputs, whatever language declares them.

use crate::ir::Number;
use crate::reflection::{Interpolation, Reflection, Sampling, ScalarKind, Stage, SystemValue, Varying, slots};

const MAX_VARYINGS: usize = 128;
const MAX_TARGETS: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    In,
    Out,
}

/// An input or output as the source declares it.
#[derive(Clone, Debug)]
pub struct Declared<'a> {
    pub semantic: &'a str,
    pub index: u32,
    pub scalar: ScalarKind,
    pub components: u32,
    pub interpolation: Interpolation,
    pub sampling: Sampling,
}

impl<'a> Declared<'a> {
    pub fn new(semantic: &'a str, index: u32, scalar: ScalarKind, components: u32) -> Self {
        Self {
            semantic,
            index,
            scalar,
            components,
            interpolation: Interpolation::Perspective,
            sampling: Sampling::Center,
        }
    }
}

/// `TEXCOORD3` as `TEXCOORD` and 3.
pub fn split_semantic(text: &str) -> (&str, u32) {
    let name = text.trim_end_matches(|c: char| c.is_ascii_digit());
    (name, if name.len() == text.len() { 0 } else { text[name.len()..].parse().unwrap_or(u32::MAX) })
}

struct Rule {
    semantic: &'static str,
    value: SystemValue,
    places: &'static [(Stage, Direction)],
    /// `None` if any will do.
    scalar: Option<ScalarKind>,
    max_components: u32,
}

#[rustfmt::skip]
const RULES: &[Rule] = {
    use ScalarKind::*;
    use SystemValue::*;
    const VERTEX_IN: (Stage, Direction) = (Stage::Vertex, Direction::In);
    const VERTEX_OUT: (Stage, Direction) = (Stage::Vertex, Direction::Out);
    const PIXEL_IN: (Stage, Direction) = (Stage::Pixel, Direction::In);
    const PIXEL_OUT: (Stage, Direction) = (Stage::Pixel, Direction::Out);
    const BETWEEN: &[(Stage, Direction)] = &[VERTEX_OUT, PIXEL_IN];
    &[
        Rule { semantic: "SV_POSITION",               value: Position,               places: BETWEEN,                scalar: Some(Float), max_components: 4 },
        Rule { semantic: "SV_VERTEXID",               value: VertexId,               places: &[VERTEX_IN],           scalar: Some(Uint),  max_components: 1 },
        Rule { semantic: "SV_INSTANCEID",             value: InstanceId,             places: &[VERTEX_IN],           scalar: Some(Uint),  max_components: 1 },
        Rule { semantic: "SV_PRIMITIVEID",            value: PrimitiveId,            places: &[PIXEL_IN],            scalar: Some(Uint),  max_components: 1 },
        Rule { semantic: "SV_ISFRONTFACE",            value: IsFrontFace,            places: &[PIXEL_IN],            scalar: Some(Bool),  max_components: 1 },
        Rule { semantic: "SV_SAMPLEINDEX",            value: SampleIndex,            places: &[PIXEL_IN],            scalar: Some(Uint),  max_components: 1 },
        Rule { semantic: "SV_COVERAGE",               value: Coverage,               places: &[PIXEL_IN, PIXEL_OUT], scalar: Some(Uint),  max_components: 1 },
        Rule { semantic: "SV_CLIPDISTANCE",           value: ClipDistance,           places: BETWEEN,                scalar: Some(Float), max_components: 4 },
        Rule { semantic: "SV_CULLDISTANCE",           value: CullDistance,           places: BETWEEN,                scalar: Some(Float), max_components: 4 },
        Rule { semantic: "SV_RENDERTARGETARRAYINDEX", value: RenderTargetArrayIndex, places: BETWEEN,                scalar: Some(Uint),  max_components: 1 },
        Rule { semantic: "SV_VIEWPORTARRAYINDEX",     value: ViewportArrayIndex,     places: BETWEEN,                scalar: Some(Uint),  max_components: 1 },
        Rule { semantic: "SV_BARYCENTRICS",           value: Barycentrics,           places: &[PIXEL_IN],            scalar: Some(Float), max_components: 3 },
        Rule { semantic: "SV_TARGET",                 value: Target,                 places: &[PIXEL_OUT],           scalar: None,        max_components: 4 },
        Rule { semantic: "SV_DEPTH",                  value: Depth,                  places: &[PIXEL_OUT],           scalar: Some(Float), max_components: 1 },
        Rule { semantic: "SV_DEPTHGREATEREQUAL",      value: Depth,                  places: &[PIXEL_OUT],           scalar: Some(Float), max_components: 1 },
        Rule { semantic: "SV_DEPTHLESSEQUAL",         value: Depth,                  places: &[PIXEL_OUT],           scalar: Some(Float), max_components: 1 },
        Rule { semantic: "SV_STENCILREF",             value: StencilRef,             places: &[PIXEL_OUT],           scalar: Some(Uint),  max_components: 1 },
    ]
};

impl Varying {
    /// The type of its words where they enter or leave the executor.
    pub(crate) fn stored(&self) -> Number {
        Number::of(if self.scalar == ScalarKind::Bool { ScalarKind::Uint } else { self.scalar })
    }
}

impl Reflection {
    pub(crate) fn empty(stage: Stage, entry: &str) -> Self {
        Self {
            stage,
            entry: entry.into(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            bindings: Vec::new(),
            group_size: [1; 3],
            discards: false,
            early_depth_stencil: false,
            root_signature: None,
            root_signature_part: None,
            has_ray_queries: false,
        }
    }

    /// Why its lanes form no quads for derivatives, if they do not.
    pub(crate) fn check_quads(&self) -> Result<(), String> {
        match (self.stage, self.group_size) {
            (Stage::Pixel, _) => Ok(()),
            (Stage::Compute, [x, y, z]) if (x % 4 == 0 && (y, z) == (1, 1)) || (x % 2 == 0 && y % 2 == 0) => Ok(()),
            (Stage::Compute, _) => {
                Err("which needs a group whose x and y are even, or a row of a multiple of 4 threads".into())
            }
            (stage, _) => Err(format!("which needs a pixel shader or a compute shader, and this is a {stage} shader")),
        }
    }

    /// Whether a pixel shader runs once for each covered sample.
    #[doc(hidden)]
    pub fn runs_per_sample(&self) -> bool {
        let asks = |input: &Varying| {
            input.sampling == Sampling::Sample || input.system_value == Some(SystemValue::SampleIndex)
        };
        self.inputs.iter().any(asks)
    }

    /// Adds an input or output. A system value gets its own scalar type, which the caller must convert from or to.
    pub(crate) fn declare(&mut self, direction: Direction, declared: Declared) -> Result<Varying, String> {
        let Declared { semantic: written, index, mut scalar, components, mut interpolation, sampling } = declared;
        let semantic = written.to_ascii_uppercase();
        let place = (self.stage, direction);
        let role =
            format!("an {} of a {} shader", if direction == Direction::In { "input" } else { "output" }, self.stage);
        let rule = RULES.iter().find(|rule| rule.semantic == semantic);
        let system_value = match rule {
            _ if !self.stage.can_run() => rule.map(|rule| rule.value),
            Some(rule) if rule.places.contains(&place) => {
                if components > rule.max_components {
                    return Err(format!("'{written}' has one component, not {components}"));
                }
                scalar = rule.scalar.unwrap_or(scalar);
                Some(rule.value)
            }
            // These are ordinary data at some stages.
            Some(rule) if rule.value == SystemValue::Position && place == (Stage::Vertex, Direction::In) => None,
            Some(rule) if rule.value == SystemValue::InstanceId && place != (Stage::Pixel, Direction::Out) => None,
            Some(_) => return Err(format!("'{written}' cannot be {role}")),
            None if semantic.starts_with("SV_") => return Err(format!("'{written}' is not supported as {role}")),
            None if place == (Stage::Pixel, Direction::Out) => {
                return Err(format!("'{written}' cannot be {role}; use SV_Target"));
            }
            None => None,
        };
        match system_value {
            Some(SystemValue::Target) if index >= MAX_TARGETS => {
                return Err(format!("there is no SV_Target{index}: the last is SV_Target{}", MAX_TARGETS - 1));
            }
            Some(SystemValue::Position) if direction == Direction::Out && components != 4 => {
                return Err(format!("'{written}' must have four components"));
            }
            _ => {}
        }
        if scalar != ScalarKind::Float {
            interpolation = Interpolation::Flat;
        }
        let (list, used) = match direction {
            Direction::In => (&mut self.inputs, 0),
            Direction::Out => (&mut self.outputs, (1 << components) - 1),
        };
        if self.stage.can_run()
            && list.iter().any(|other| other.semantic == semantic && other.index == index && !other.is_implied)
        {
            return Err(format!("'{written}{index}' is {role} twice"));
        }
        if list.len() >= MAX_VARYINGS {
            return Err(format!("a stage has at most {MAX_VARYINGS} inputs and as many outputs"));
        }
        let slot = slots(list);
        let varying = Varying {
            index,
            system_value,
            used,
            interpolation,
            sampling,
            slot,
            ..Varying::plain(semantic, scalar, components)
        };
        list.push(varying.clone());
        Ok(varying)
    }
}
