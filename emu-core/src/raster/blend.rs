//! Blending and write masks.

use emu_shaders::{LANES, Lanes, SimdLevel};

use crate::format::Format;
use crate::format::convert::{pack, to_byte, unpack, words_in};
use crate::format::table::Numeric;
use crate::state::{Blend, BlendEquation, BlendOp, TargetBlend};
use crate::support::wide::{Floats, at_level, clamp, each};

/// How one draw writes one target.
#[derive(Clone, Copy)]
pub(super) struct Merge {
    format: Format,
    /// Absent when the shader's value replaces the target's.
    blend: Option<TargetBlend>,
    /// Present if the blend is one of the common kinds on a target of four bytes.
    by_alpha: Option<ByAlpha>,
    constant: [f32; 4],
    /// The stored bits that the write mask protects.
    kept: [u32; 4],
}

/// A sum whose factors depend at most on the source's alpha. It is worked out a whole word at a time.
#[derive(Clone, Copy)]
struct ByAlpha {
    channel_of_byte: [usize; 4],
    /// For colour and alpha, the source's and the target's factor, each as `offset + scale × alpha`.
    factors: [[[f32; 2]; 2]; 2],
}

impl ByAlpha {
    fn new(format: Format, blend: &TargetBlend) -> Option<Self> {
        let factor = |kind| match kind {
            Blend::Zero => Some([0.0, 0.0]),
            Blend::One => Some([1.0, 0.0]),
            Blend::SrcAlpha => Some([0.0, 1.0]),
            Blend::InvSrcAlpha => Some([1.0, -1.0]),
            _ => None,
        };
        let both = |equation: BlendEquation| {
            Some([factor(equation.src)?, factor(equation.dest)?]).filter(|_| equation.op == BlendOp::Add)
        };
        Some(Self { channel_of_byte: format.byte_channels()?, factors: [both(blend.color)?, both(blend.alpha)?] })
    }

    #[inline(always)]
    fn run(&self, colour: &[&Lanes; 4], stored: &Lanes, out: &mut Lanes) {
        let [first, second, third, _] = self.channel_of_byte;
        let sources = [colour[first % 4].f32(), colour[second % 4].f32(), colour[third % 4].f32(), colour[3].f32()];
        let factors = self.factors;
        for (lane, (out, stored)) in out.0.iter_mut().zip(&stored.0).enumerate() {
            let (alpha, mut word) = (clamp(sources[3][lane], 0.0, 1.0), 0);
            for (byte, source) in sources.iter().enumerate() {
                let [[source_offset, source_scale], [target_offset, target_scale]] = factors[byte / 3];
                let from = clamp(source[lane], 0.0, 1.0) * ((source_offset + source_scale * alpha) * 255.0);
                let sum = from + (stored >> (8 * byte) & 0xFF) as i32 as f32 * (target_offset + target_scale * alpha);
                word |= to_byte(if sum < 255.0 { sum } else { 255.0 }) << (8 * byte);
            }
            *out = word;
        }
    }
}

/// The lesser for `Min`, else the greater. As in a shader, a number beats a NaN.
#[inline(always)]
fn extreme(op: BlendOp, a: f32, b: f32) -> f32 {
    if b.is_nan() | if op == BlendOp::Min { a < b } else { a >= b } { a } else { b }
}

pub(super) struct MergeScratch {
    target: [Lanes; 4],
    source: [Lanes; 4],
    blended: [Lanes; 4],
}

impl Default for MergeScratch {
    fn default() -> Self {
        Self { target: [Lanes::ZERO; 4], source: [Lanes::ZERO; 4], blended: [Lanes::ZERO; 4] }
    }
}

impl Merge {
    pub fn new(format: Format, blend: &TargetBlend, constant: [f32; 4]) -> Self {
        let protected =
            [0, 1, 2, 3].map(|channel| if blend.write_mask.bits() >> channel & 1 == 0 { u32::MAX } else { 0 });
        let kept = if protected == [0; 4] { protected } else { bytemuck::cast(format.encode_bits(protected)) };
        let blend = Some(*blend).filter(|blend| blend.is_enabled() && !format.is_integer());
        Self { format, by_alpha: blend.and_then(|blend| ByAlpha::new(format, &blend)), blend, constant, kept }
    }

    /// Whether the result depends on what the target holds.
    pub fn reads(&self) -> bool {
        self.blend.is_some() || self.kept != [0; 4]
    }

    /// Makes the words to store from the shader's two colours and, if it [reads](Self::reads), the stored words.
    pub fn run(
        &self,
        level: SimdLevel,
        colours: &[[&Lanes; 4]; 2],
        stored: &[Lanes],
        scratch: &mut MergeScratch,
        out: &mut [Lanes; 4],
    ) {
        match (&self.blend, &self.by_alpha) {
            (None, _) => pack(level, self.format, colours[0], out),
            (_, Some(by_alpha)) => at_level!(level, by_alpha.run(&colours[0], &stored[0], &mut out[0])),
            (Some(blend), None) => {
                unpack(level, self.format, stored, 0xF, &mut scratch.target);
                at_level!(
                    level,
                    match self.format.numeric() {
                        Numeric::Unorm | Numeric::Srgb => self.blend::<true>(blend, colours, scratch),
                        _ => self.blend::<false>(blend, colours, scratch),
                    }
                );
                pack(level, self.format, scratch.blended.each_ref(), out);
            }
        }
        if self.kept != [0; 4] {
            for ((out, stored), kept) in
                out.iter_mut().zip(stored).zip(self.kept).take(words_in(self.format.element_bytes()))
            {
                out.0 = each(|lane| out.0[lane] & !kept | stored.0[lane] & kept);
            }
        }
    }

    /// `UNORM` says that every value is from 0 to 1, which spares the care for NaN.
    #[inline(always)]
    fn blend<const UNORM: bool>(
        &self,
        blend: &TargetBlend,
        [first, second]: &[[&Lanes; 4]; 2],
        MergeScratch { target, source, blended }: &mut MergeScratch,
    ) {
        // A fixed-point target clamps what goes into the equation.
        let (low, high) = match self.format.numeric() {
            Numeric::Float => (f32::NEG_INFINITY, f32::INFINITY),
            Numeric::Snorm => (-1.0, 1.0),
            _ => (0.0, 1.0),
        };
        let limit = |value: f32| {
            if UNORM {
                clamp(value, 0.0, 1.0)
            } else if value.is_nan() & (high == 1.0) {
                0.0
            } else if value < low {
                low
            } else if value > high {
                high
            } else {
                value
            }
        };
        for (source, first) in source.iter_mut().zip(first) {
            *source.f32_mut() = each(|lane| limit(first.f32()[lane]));
        }
        let mut spares = [[0.0; LANES]; 2];
        for (channel, out) in blended.iter_mut().enumerate() {
            let equation = if channel == 3 { blend.alpha } else { blend.color };
            let (from, to) = (source[channel].f32(), target[channel].f32());
            // Each factor is `offset + scale × values`. A term that is not wanted is -0, which changes no sum.
            let mut factors: [(f32, f32, &Floats); 2] = [(0.0, 0.0, &[0.0; LANES]); 2];
            for ((factor, kind), spare) in factors.iter_mut().zip([equation.src, equation.dest]).zip(&mut spares) {
                use Blend::*;
                let values: &Floats = match kind {
                    SrcColor | InvSrcColor => from,
                    SrcAlpha | InvSrcAlpha => source[3].f32(),
                    DestColor | InvDestColor => to,
                    DestAlpha | InvDestAlpha => target[3].f32(),
                    SrcAlphaSat if channel < 3 => {
                        *spare = each(|lane| extreme(BlendOp::Min, source[3].f32()[lane], 1.0 - target[3].f32()[lane]));
                        spare
                    }
                    Src1Color | InvSrc1Color | Src1Alpha | InvSrc1Alpha => {
                        let values = second[if matches!(kind, Src1Color | InvSrc1Color) { channel } else { 3 }].f32();
                        *spare = each(|lane| limit(values[lane]));
                        spare
                    }
                    Zero | One | SrcAlphaSat | BlendFactor | InvBlendFactor => &[0.0; LANES],
                };
                let (offset, scale) = match kind {
                    One => (1.0, 0.0),
                    SrcAlphaSat if channel == 3 => (1.0, 0.0),
                    BlendFactor => (limit(self.constant[channel]), -0.0),
                    InvBlendFactor => (1.0 - limit(self.constant[channel]), 0.0),
                    InvSrcColor | InvSrcAlpha | InvDestColor | InvDestAlpha | InvSrc1Color | InvSrc1Alpha => {
                        (1.0, -1.0)
                    }
                    _ => (-0.0, 1.0),
                };
                *factor = (offset, scale, values);
            }
            let term = |value: f32, (offset, scale, values): (f32, f32, &Floats), lane: usize| {
                value * (offset + scale * values[lane])
            };
            let signs = match equation.op {
                BlendOp::Add => [1.0, 1.0],
                BlendOp::Subtract => [1.0, -1.0],
                BlendOp::RevSubtract => [-1.0, 1.0],
                BlendOp::Min | BlendOp::Max => {
                    *out.f32_mut() = each(|lane| extreme(equation.op, from[lane], to[lane]));
                    continue;
                }
            };
            *out.f32_mut() = each(|lane| {
                signs[0] * term(from[lane], factors[0], lane) + signs[1] * term(to[lane], factors[1], lane)
            });
        }
    }
}
