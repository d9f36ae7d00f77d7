//! Input and output variables. Each is an ordinary variable, filled before the entry point or read after it.

use rspirv::dr::Operand;
use rspirv::spirv::{BuiltIn, Capability, Decoration};

use super::Translator;
use super::instruction::{Id, Result, malformed};
use super::model::{Item, Kind, Output, Part, Pointer, Root};
use crate::ir::{Effect, Number, Op, Value, Vars, WaveOp, Width, compute_input};
use crate::lanes::LANES;
use crate::reflection::{Interpolation, Sampling, ScalarKind, Stage, SystemValue, Varying};
use crate::signature::{Declared, Direction, split_semantic};

impl Translator<'_> {
    pub(super) fn interface_variable(&mut self, id: Id, is_input: bool, item: &Item) -> Result<()> {
        let Some(Pointer { root: Root::Vars(vars), .. }) = item.pointer else { return malformed(format!("%{id}")) };
        let direction = if is_input { Direction::In } else { Direction::Out };
        self.part(&Part { variable: id, target: (id, None), ty: &item.ty, vars, direction }, &mut 0)
    }

    fn part(&mut self, part: &Part, location: &mut u32) -> Result<()> {
        let &Part { variable, target: (id, member), ty, vars, .. } = part;
        self.charge(1)?;
        *location = self.annotations.number(id, member, Decoration::Location).unwrap_or(*location);
        if let Kind::Struct(members) = &ty.kind {
            return (0..).zip(members).try_for_each(|(index, member)| {
                let vars = Vars { first: vars.first + member.first_word, len: member.ty.words };
                self.part(&Part { target: (ty.id, Some(index)), ty: &member.ty, vars, ..*part }, location)
            });
        }
        if let Some(built_in) = self.annotations.built_in(id, member) {
            return self.built_in(built_in, part);
        }
        let packs = [Decoration::Component, Decoration::Index]
            .map(|decoration| self.annotations.number(id, member, decoration));
        if packs.into_iter().flatten().any(|number| number != 0) {
            return Err(format!("%{variable}: the decorations Component and Index are not supported"));
        }
        // DXC keeps a semantic in the variable's name.
        let name = self.annotations.name(variable);
        let written =
            self.annotations.semantic(id, member).or(name.strip_prefix("in.var.")).or(name.strip_prefix("out.var."));
        let (semantic, index) = match (self.reflection.stage, part.direction) {
            (Stage::Pixel, Direction::Out) => ("SV_Target", *location),
            _ => written.map_or(("TEXCOORD", *location), split_semantic),
        };
        let row = ty.innermost();
        let width = if let Kind::Matrix(column, _) = &row.kind { column.words } else { row.words };
        *location = location.saturating_add(ty.words / width.max(1));
        self.rows(part, semantic, index, width)
    }

    fn rows(&mut self, part: &Part, semantic: &str, first_index: u32, width: u32) -> Result<()> {
        let (Some(Number { kind: scalar, width: Width::Short | Width::Word }), 1..=4, false) =
            (part.ty.scalar(), width, self.reflection.stage == Stage::Compute)
        else {
            return Err(format!("%{} is not supported as an input or output", part.variable));
        };
        for (row, start) in (0..).zip((0..part.vars.len).step_by(width as usize)) {
            let vars = Vars { first: part.vars.first + start, len: width.min(part.vars.len - start) };
            let mut declared = Declared::new(semantic, first_index.saturating_add(row), scalar, vars.len);
            let has = |decoration| {
                self.annotations.has(part.variable, None, decoration)
                    || self.annotations.has(part.target.0, part.target.1, decoration)
            };
            if has(Decoration::Flat) {
                declared.interpolation = Interpolation::Flat;
            } else if has(Decoration::NoPerspective) {
                declared.interpolation = Interpolation::Linear;
            }
            if has(Decoration::Sample) {
                declared.sampling = Sampling::Sample;
            } else if has(Decoration::Centroid) {
                declared.sampling = Sampling::Centroid;
            }
            let varying = self.reflection.declare(part.direction, declared)?;
            match part.direction {
                Direction::In => self.read_input(&varying, vars, part.ty.number()),
                Direction::Out => self.outputs.push(Output { varying, vars, number: part.ty.number() }),
            }
        }
        Ok(())
    }

    fn read_input(&mut self, varying: &Varying, vars: Vars, number: Number) {
        for (component, (slot, var)) in varying.slots().zip(vars.iter()).enumerate() {
            let word = self.ir.input(slot as u32);
            let word = match (varying.scalar, varying.system_value, component) {
                (ScalarKind::Bool, ..) => self.ir.op_uint(Op::INe, word, 0),
                // `FragCoord` holds the inverse of Direct3D's w.
                (_, Some(SystemValue::Position), 3) => self.ir.rcp(word),
                _ => self.ir.narrow(word, number),
            };
            self.ir.set(var, word);
        }
    }

    fn built_in(&mut self, built_in: BuiltIn, part: &Part) -> Result<()> {
        let declares =
            |capability| self.module.capabilities.iter().any(|one| one.operands == [Operand::Capability(capability)]);
        let semantic = match built_in {
            BuiltIn::Position | BuiltIn::FragCoord => "SV_Position",
            BuiltIn::VertexIndex | BuiltIn::VertexId => "SV_VertexID",
            BuiltIn::InstanceIndex | BuiltIn::InstanceId => "SV_InstanceID",
            BuiltIn::PrimitiveId => "SV_PrimitiveID",
            BuiltIn::FrontFacing => "SV_IsFrontFace",
            BuiltIn::SampleId => "SV_SampleIndex",
            BuiltIn::SampleMask => "SV_Coverage",
            BuiltIn::Layer => "SV_RenderTargetArrayIndex",
            BuiltIn::ViewportIndex => "SV_ViewportArrayIndex",
            BuiltIn::FragDepth => "SV_Depth",
            BuiltIn::FragStencilRefEXT => "SV_StencilRef",
            BuiltIn::ClipDistance if declares(Capability::ClipDistance) => "SV_ClipDistance",
            BuiltIn::CullDistance if declares(Capability::CullDistance) => "SV_CullDistance",
            // Direct3D's IDs leave the bases out, so these stay zero, and its points are one pixel.
            BuiltIn::BaseVertex
            | BuiltIn::BaseInstance
            | BuiltIn::PointSize
            | BuiltIn::ClipDistance
            | BuiltIn::CullDistance => return Ok(()),
            _ => {
                for (axis, var) in (0..).zip(part.vars.iter()) {
                    let word = self
                        .computed_built_in(built_in, axis)
                        .ok_or_else(|| format!("the built-in {built_in:?} is not supported"))?;
                    self.ir.set(var, word);
                }
                return Ok(());
            }
        };
        self.rows(part, semantic, 0, 4)
    }

    fn computed_built_in(&mut self, built_in: BuiltIn, axis: u32) -> Option<Value> {
        let size = self.reflection.group_size;
        Some(match built_in {
            BuiltIn::SubgroupSize => self.ir.uint(LANES as u32),
            BuiltIn::SubgroupLocalInvocationId => self.ir.wave(WaveOp::LaneIndex, &[]),
            _ if self.reflection.stage != Stage::Compute || axis >= 3 => return None,
            BuiltIn::GlobalInvocationId => self.ir.dispatch_thread_id(axis, size),
            BuiltIn::NumWorkgroups => self.ir.input(compute_input::GROUP_COUNT + axis),
            BuiltIn::WorkgroupId => self.ir.input(compute_input::GROUP_ID + axis),
            BuiltIn::LocalInvocationId => self.ir.input(compute_input::THREAD_IN_GROUP + axis),
            BuiltIn::LocalInvocationIndex => self.ir.input(compute_input::INDEX_IN_GROUP),
            BuiltIn::NumSubgroups => self.ir.uint(size.into_iter().fold(1, u32::saturating_mul).div_ceil(LANES as u32)),
            BuiltIn::SubgroupId => {
                let index = self.ir.input(compute_input::INDEX_IN_GROUP);
                self.ir.op_uint(Op::UDiv, index, LANES as u32)
            }
            _ => return None,
        })
    }

    pub(super) fn write_outputs(&mut self) {
        let mut finished = Vec::new();
        for Output { varying, vars, number } in &self.outputs {
            let effect = |slot| Effect::Output { slot: slot as u32, float: varying.scalar == ScalarKind::Float };
            let words = self.ir.get_all(*vars).into_iter().map(|value| self.ir.word_from(value, *number));
            finished.extend(varying.slots().map(effect).zip(words));
        }
        for (effect, word) in finished {
            self.ir.effect(effect, &[word], 0);
        }
    }
}
