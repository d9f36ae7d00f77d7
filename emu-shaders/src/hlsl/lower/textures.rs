//! The methods of textures and typed buffers.

use super::Lowerer;
use super::buffers::Resource;
use super::model::{Place, Root, Typed};
use crate::Dimension::*;
use crate::ScalarKind::{Float, Int, Uint};
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::{ObjectKind, Type};
use crate::ir::{Access, LodMode, Op, SampleArgs, SampleMode, Value};
use crate::reflection::Dimension;

impl Resource {
    /// A typed buffer is addressed like a 1D texture.
    fn dimension(&self) -> Dimension {
        if let ObjectKind::Texture(dimension) = self.object.kind { dimension } else { Texture1D }
    }

    fn has_mips(&self) -> bool {
        self.object.kind != ObjectKind::Typed && !self.object.writable && !self.dimension().is_multisampled()
    }
}

/// What the name of a sampling method says.
fn sample_mode(name: &str) -> Option<SampleMode> {
    let mode = |lod, compare| Some(SampleMode { lod, compare, ..SampleMode::default() });
    match name {
        "Sample" => mode(LodMode::Implicit, false),
        "SampleBias" => mode(LodMode::Bias, false),
        "SampleLevel" => mode(LodMode::Level, false),
        "SampleGrad" => mode(LodMode::Gradients, false),
        "SampleCmp" => mode(LodMode::Implicit, true),
        "SampleCmpLevelZero" | "SampleCmpLevel" => mode(LodMode::Level, true),
        _ => {
            let rest = name.strip_prefix("Gather")?;
            let channel = ["", "Red", "Green", "Blue", "Alpha"]
                .iter()
                .position(|known| *known == rest.strip_prefix("Cmp").unwrap_or(rest))?;
            Some(SampleMode {
                gather: Some(channel.saturating_sub(1) as u8),
                ..mode(LodMode::Level, rest.starts_with("Cmp"))?
            })
        }
    }
}

impl Lowerer<'_> {
    fn texel(&mut self, of: &Resource, at: &[Value], level: Option<Value>) -> Result<Place> {
        if of.dimension().is_cube() {
            bail!(of.span, "a cube texture can only be sampled");
        }
        let (at, [level]) = (self.ir.padded(at), self.ir.padded(level.as_slice()));
        let (ty, writable) = (of.object.element.clone(), of.object.writable);
        Ok(Place::new(Root::Texel { handle: of.handle, at, level, channels: ty.words(), writable }, ty, of.span))
    }

    pub(super) fn texel_at(&mut self, of: &Resource, at: Typed, level: Option<Value>) -> Result<Place> {
        let at = self.vector(at, Int, of.dimension().coordinates())?;
        self.texel(of, &at, level)
    }

    /// `member` is `mips` or `sample`.
    pub(super) fn texel_of_level(&mut self, of: &Resource, member: &str, level: Typed, at: Typed) -> Result<Place> {
        if !(if member == "mips" { of.has_mips() } else { of.dimension().is_multisampled() }) {
            bail!(of.span, "{} has no member '{member}'", of.object.name);
        }
        let level = self.scalar(level, Uint)?;
        self.texel_at(of, at, Some(level))
    }

    pub(super) fn texture_method(&mut self, of: &Resource, name: &str, args: Vec<Place>, span: Span) -> Result<Typed> {
        let result = match (name, &args[..]) {
            ("Load", _) => self.load_texel(of, &args)?,
            ("GetDimensions", _) => self.get_dimensions(of, &args, span)?,
            ("GetSamplePosition", [index]) if of.dimension().is_multisampled() => {
                let (samples, index) = (self.dimensions(of)[4], self.argument(index, Uint, 1)?[0]);
                Some(Typed { ty: Type::vector(Float, 2), words: self.ir.sample_position(samples, index).into(), span })
            }
            ("CalculateLevelOfDetail" | "CalculateLevelOfDetailUnclamped", [sampler, at]) if of.has_mips() => {
                let mut operands = self.sample_operands(sampler, None, at, of.dimension().axes())?;
                operands.coords[0] = self.needing_quads(operands.coords[0], name, "", span);
                let site = self.site(span);
                let levels = self.ir.access(Access::LevelOfDetail, site, of.handle, &operands.to_vec(), 2);
                Some(Typed { ty: Type::FLOAT, words: vec![levels[usize::from(name.ends_with("Unclamped"))]], span })
            }
            _ if let Some(mode) = sample_mode(name).filter(|_| of.has_mips()) => {
                self.sample(of, name, mode, &args, span)?
            }
            _ => None,
        };
        result.ok_or_else(|| of.no_method(name, args.len(), span))
    }

    /// `None` here and below means that the arguments fit no form of the method.
    fn load_texel(&mut self, of: &Resource, args: &[Place]) -> Result<Option<Typed>> {
        let dimension = of.dimension();
        let (mut at, level, rest) = match args {
            [at, sample, rest @ ..] if dimension.is_multisampled() => {
                (self.argument(at, Int, dimension.coordinates())?, self.argument(sample, Int, 1)?.pop(), rest)
            }
            [at, rest @ ..] if of.has_mips() && !dimension.is_cube() => {
                let mut at = self.argument(at, Int, dimension.coordinates() + 1)?;
                let level = at.pop();
                (at, level, rest)
            }
            [at, rest @ ..] if !dimension.is_multisampled() => {
                (self.argument(at, Int, dimension.coordinates())?, None, rest)
            }
            _ => return Ok(None),
        };
        let (offset, status) = rest.split_at(usize::from(level.is_some()).min(rest.len()));
        if let [offset] = offset {
            for (coordinate, offset) in at.iter_mut().zip(self.argument(offset, Int, dimension.axes())?) {
                *coordinate = self.ir.op(Op::IAdd, &[*coordinate, offset]);
            }
        }
        let texel = self.texel(of, &at, level)?;
        (status.len() <= 1).then(|| self.load_with_status(&texel, status)).transpose()
    }

    fn get_dimensions(&mut self, of: &Resource, args: &[Place], span: Span) -> Result<Option<Typed>> {
        let (dimension, found) = (of.dimension(), self.dimensions(of));
        let mut sizes = found[..dimension.sizes() as usize].to_vec();
        let targets = match args {
            [level, targets @ ..] if of.has_mips() && targets.len() == sizes.len() + 1 => {
                let level = self.argument(level, Uint, 1)?[0];
                self.ir.sizes_at_level(dimension, &mut sizes, level, found[3]);
                sizes.push(found[3]);
                targets
            }
            _ => args,
        };
        sizes.extend(dimension.is_multisampled().then_some(found[4]));
        (targets.len() == sizes.len()).then(|| self.store_uints(targets, &sizes, span)).transpose()
    }

    fn sample_operands(
        &mut self,
        sampler: &Place,
        compares: Option<bool>,
        at: &Place,
        len: u32,
    ) -> Result<SampleArgs<Value>> {
        let sampler = self.resource_at(sampler)?;
        if !matches!(sampler.object.kind, ObjectKind::Sampler { comparison } if compares.is_none_or(|wanted| wanted == comparison))
        {
            let wanted = if compares == Some(true) { "SamplerComparisonState" } else { "SamplerState" };
            bail!(sampler.span, "expected a {wanted}, found {}", sampler.object.name);
        }
        let coords = self.argument(at, Float, len)?;
        let sampler = [sampler.handle.binding, sampler.handle.element];
        Ok(SampleArgs { sampler, coords: self.ir.padded(&coords), ..SampleArgs::filled(self.ir.uint(0)) })
    }

    fn sample(
        &mut self,
        of: &Resource,
        name: &str,
        mut mode: SampleMode,
        args: &[Place],
        span: Span,
    ) -> Result<Option<Typed>> {
        let (dimension, axes) = (of.dimension(), of.dimension().axes());
        let can_gather = axes == 2 || dimension.is_cube();
        let levels = match mode.lod {
            LodMode::Gradients => 2,
            LodMode::Bias => 1,
            _ => usize::from(name.ends_with("Level")),
        };
        let Some((required, optional)) = args.split_at_checked(2 + usize::from(mode.compare) + levels) else {
            return Ok(None);
        };
        let mut operands = self.sample_operands(&args[0], Some(mode.compare), &args[1], dimension.coordinates())?;
        if matches!(mode.lod, LodMode::Implicit | LodMode::Bias) {
            operands.coords[0] = self.needing_quads(operands.coords[0], name, "; use a method with a level", span);
        }
        if mode.compare {
            operands.compare = self.argument(&args[2], Float, 1)?[0];
        }
        match &required[required.len() - levels..] {
            [level] => operands.lod = self.argument(level, Float, 1)?[0],
            [ddx, ddy] => {
                let (ddx, ddy) = (self.argument(ddx, Float, axes)?, self.argument(ddy, Float, axes)?);
                (operands.ddx, operands.ddy) = (self.ir.padded(&ddx), self.ir.padded(&ddy));
            }
            _ => {}
        }
        let offset_count = if mode.gather.is_some() && optional.len() >= 4 { 4 } else { optional.len().min(1) };
        let (offsets, rest) = optional.split_at(if dimension.is_cube() { 0 } else { offset_count });
        let (clamp, status) = rest.split_at(usize::from(mode.lod != LodMode::Level).min(rest.len()));
        if status.len() > 1 || (mode.gather.is_some() && !can_gather) {
            return Ok(None);
        }
        if let [clamp] = clamp {
            (operands.min_lod, mode.min_lod) = (self.argument(clamp, Float, 1)?[0], true);
        }
        let offsets = offsets.iter().map(|offset| self.argument(offset, Int, axes)).collect::<Result<Vec<_>>>()?;
        let (site, start, mut results) = (self.site(span), self.ir.position(), Vec::new());
        for position in 0..offsets.len().max(1) {
            if let Some(offset) = offsets.get(position) {
                operands.offset = self.ir.padded(offset);
                mode.offset = offset.iter().any(|&word| self.ir.as_constant(word) != Some(0));
            }
            let channels = self.ir.access(Access::Sample(mode), site, of.handle, &operands.to_vec(), 4);
            results.extend_from_slice(if offsets.len() == 4 { &channels[position..=position] } else { &channels });
        }
        self.store_status(status, start)?;
        let element = &of.object.element;
        let ty = match (mode.gather, mode.compare) {
            (Some(_), true) => Type::vector(Float, 4),
            (Some(_), false) => Type::vector(element.number().kind, 4).with_precision(element.precision()),
            (None, true) => Type::FLOAT,
            (None, false) if element.number().kind == Float => element.clone(),
            (None, false) => bail!(span, "a texture of {element} cannot be filtered; use Load"),
        };
        let words = self.ir.numbers_of_texel(&results, ty.number())[..ty.words() as usize].to_vec();
        Ok(Some(Typed { ty, words, span }))
    }
}
