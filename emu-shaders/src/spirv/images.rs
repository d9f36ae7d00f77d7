//! Sampling, texel access and image queries.

use rspirv::dr::{Instruction, Operand};
use rspirv::spirv::{ImageOperands, Op as Spirv};

use super::Translator;
use super::instruction::{Operands, Result};
use super::model::{Image, Kind};
use crate::ir::{Access, Handle, LodMode, Op, SampleArgs, SampleMode, Value};
use crate::reflection::{Binding, BindingKind, Dimension, ScalarKind};

/// An instruction's image, and the operands of a sample from it.
struct Request {
    image: Image,
    handle: Handle,
    mode: SampleMode,
    args: SampleArgs<Value>,
}

impl Translator<'_> {
    fn request(&mut self, of: &Instruction) -> Result<Request> {
        let item = self.operand(of, 0)?;
        let (Kind::Image(image) | Kind::SampledImage(image)) = item.ty.kind else { return of.malformed() };
        let [binding, element, sampler @ ..] = self.ir.padded::<4>(&item.words);
        let args = SampleArgs { sampler, ..SampleArgs::filled(self.ir.uint(0)) };
        let mut request = Request { image, handle: Handle { binding, element }, mode: SampleMode::default(), args };
        if of.operands.len() > 1 {
            request.args.coords = self.padded(of, 1)?;
        }
        let Some(flags) = of.operands.iter().position(|operand| matches!(operand, Operand::ImageOperands(_))) else {
            return Ok(request);
        };
        let (Request { mode, args, .. }, mut position) = (&mut request, flags);
        for flag in of.operands[flags].unwrap_image_operands().iter() {
            position += 1;
            match flag {
                ImageOperands::BIAS => (mode.lod, args.lod) = (LodMode::Bias, self.word(of, position)?),
                ImageOperands::LOD | ImageOperands::SAMPLE => {
                    (mode.lod, args.lod) = (LodMode::Level, self.word(of, position)?)
                }
                ImageOperands::GRAD => {
                    (mode.lod, args.ddx, args.ddy) =
                        (LodMode::Gradients, self.padded(of, position)?, self.padded(of, position + 1)?);
                    position += 1;
                }
                ImageOperands::CONST_OFFSET | ImageOperands::OFFSET => {
                    (mode.offset, args.offset) = (true, self.padded(of, position)?)
                }
                ImageOperands::MIN_LOD => (mode.min_lod, args.min_lod) = (true, self.word(of, position)?),
                ImageOperands::CONST_OFFSETS | ImageOperands::OFFSETS => {
                    return Err(format!("{} with four offsets is not supported", of.name()));
                }
                // The rest, about the memory model and signs, come last and change nothing here.
                _ => {}
            }
        }
        Ok(request)
    }

    fn padded<const N: usize>(&mut self, of: &Instruction, position: usize) -> Result<[Value; N]> {
        self.words(of, position).map(|words| self.ir.padded(&words))
    }

    pub(super) fn write_image(&mut self, of: &Instruction) -> Result<()> {
        let (Request { image, handle, args, .. }, texel) = (self.request(of)?, self.padded::<4>(of, 2)?);
        if !image.storage {
            return of.malformed();
        }
        let (access, number) =
            (Access::StoreTexel { float: image.texel.kind == ScalarKind::Float }, self.number(of, 2)?);
        let texel = self.ir.texel_of_numbers(&texel, number);
        self.ir.access(access, self.site, handle, &[&args.coords[..3], &texel].concat(), 0);
        Ok(())
    }

    pub(super) fn image_instruction(&mut self, of: &Instruction, words: usize) -> Result<Vec<Value>> {
        let mut request = self.request(of)?;
        let Request { image, handle, args, .. } = request;
        let dimension = image.dimension.unwrap_or(Dimension::Texture1D);
        let mut results = match of.op() {
            Spirv::ImageFetch | Spirv::ImageRead => {
                let [x, y, z] = [0, 1, 2].map(|axis| self.ir.op(Op::IAdd, &[args.coords[axis], args.offset[axis]]));
                let channels = self.ir.access(Access::LoadTexel, self.site, handle, &[x, y, z, args.lod], 4);
                self.ir.numbers_of_texel(&channels, self.result_type(of)?.number()).into()
            }
            Spirv::ImageQuerySize | Spirv::ImageQuerySizeLod | Spirv::ImageQueryLevels | Spirv::ImageQuerySamples => {
                let mut found = self.ir.access(Access::Dimensions, self.site, handle, &[], 5);
                match (of.op(), found[3]) {
                    (Spirv::ImageQueryLevels, _) => found.rotate_left(3),
                    (Spirv::ImageQuerySamples, _) => found.rotate_left(4),
                    (Spirv::ImageQuerySizeLod, mips) => {
                        self.ir.sizes_at_level(
                            dimension,
                            &mut found[..dimension.sizes() as usize],
                            args.coords[0],
                            mips,
                        );
                    }
                    _ => {}
                }
                found
            }
            Spirv::ImageQueryLod => {
                self.require_quads(of)?;
                self.ir.access(Access::LevelOfDetail, self.site, handle, &args.to_vec(), 2)
            }
            _ if image.dimension.is_none() => return of.malformed(),
            _ => self.sample(of, &mut request)?,
        };
        results.truncate(words);
        Ok(results)
    }

    fn sample(&mut self, of: &Instruction, Request { image, handle, mode, args }: &mut Request) -> Result<Vec<Value>> {
        let name = of.class.opname;
        match of.op() {
            Spirv::ImageGather => (mode.lod, mode.gather) = (LodMode::Level, Some(self.constant(of, 2)? as u8 & 3)),
            Spirv::ImageDrefGather => (mode.lod, mode.gather) = (LodMode::Level, Some(0)),
            _ if !name.starts_with("ImageSample") => return of.unsupported(),
            _ if matches!(mode.lod, LodMode::Implicit | LodMode::Bias) => self.require_quads(of)?,
            _ => {}
        }
        if name.contains("Dref") {
            (mode.compare, args.compare) = (true, self.word(of, 2)?);
            // SPIR-V has one type of sampler, so its use says which kind it is.
            let index = self.ir.as_constant(args.sampler[0]).and_then(|number| (number as usize).checked_sub(1));
            if let Some(Binding { kind: BindingKind::Sampler { comparison }, .. }) =
                index.and_then(|i| self.reflection.bindings.get_mut(i))
            {
                *comparison = true;
            }
        }
        if name.contains("Proj") {
            let axes = image.dimension.map_or(1, Dimension::axes) as usize;
            let divisor = args.coords[axes];
            args.coords[..axes].iter_mut().chain([&mut args.compare]).for_each(|x| *x = self.ir.div(*x, divisor));
        }
        let channels = self.ir.access(Access::Sample(*mode), self.site, *handle, &args.to_vec(), 4);
        Ok(self.ir.numbers_of_texel(&channels, self.result_type(of)?.number()).into())
    }
}
