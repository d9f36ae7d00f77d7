//! Between stored words and shader values, a batch at a time, by D3D's conversion rules.
//!
//! The kernels are plain loops that the compiler vectorises at each SIMD level; none of them depends on the level
//! for its result.

use std::sync::LazyLock;

use emu_shaders::{LANES, Lanes, SimdLevel};
use fearless_simd::prelude::*;

use super::table::{Channel, Format, Numeric};
use crate::support::wide::{at_level, clamp, each, map, round_to_int};

const QUIET_NAN: u32 = 0x7FC0_0000;

/// Words in an element.
#[inline(always)]
pub(crate) fn words_in(element_bytes: u32) -> usize {
    element_bytes.div_ceil(4) as usize
}

/// Turns stored words into the `wanted` channels: floats, or integers for an integer format.
pub(crate) fn unpack(level: SimdLevel, format: Format, words: &[Lanes], wanted: u8, out: &mut [Lanes; 4]) {
    at_level!(level, simd => unpack_kernel(simd, format, words, wanted, out));
}

#[inline(always)]
fn unpack_kernel<S: Simd>(simd: S, format: Format, words: &[Lanes], wanted: u8, out: &mut [Lanes; 4]) {
    let info = format.info();
    for (index, out) in out.iter_mut().enumerate() {
        if wanted >> index & 1 == 0 {
            continue;
        }
        let Channel { offset, bits } = info.channels[index];
        if bits == 0 {
            *out = Lanes::splat(format.default_of(index));
            continue;
        }
        let (word, shift, max) = (&words[offset as usize / 32 % 4], offset % 32, u32::MAX >> (32 - bits));
        let signed = |w: u32| (w << (32 - shift - bits)) as i32 >> (32 - bits);
        match info.numeric {
            Numeric::Srgb if index < 3 => {
                let table = &SRGB.to_linear;
                map(out, word, |w| table[(w >> shift & 0xFF) as usize].to_bits());
            }
            Numeric::Unorm | Numeric::Srgb if bits == 8 => {
                map(out, word, |w| unorm8((w >> shift & 0xFF) as i32 as f32).to_bits())
            }
            Numeric::Unorm | Numeric::Srgb => {
                map(out, word, |w| ((w >> shift & max) as i32 as f32 / max as f32).to_bits());
            }
            Numeric::Snorm => map(out, word, |w| clamp(signed(w) as f32 / (max >> 1) as f32, -1.0, 1.0).to_bits()),
            Numeric::Sint => map(out, word, |w| signed(w) as u32),
            Numeric::Float if bits == 9 => map(out, word, |w| {
                ((w >> shift & max) as i32 as f32 * f32::from_bits(((w >> 27) + 127 - 24) << 23)).to_bits()
            }),
            Numeric::Float if bits == 16 => halves_to_floats(simd, word, shift, out),
            Numeric::Float if bits < 16 => map(out, word, |w| half_to_float((w >> shift & max) << (15 - bits))),
            Numeric::Float | Numeric::Uint | Numeric::Typeless => map(out, word, |w| w >> shift & max),
        }
    }
}

/// Turns shader values into stored words.
pub(crate) fn pack(level: SimdLevel, format: Format, values: [&Lanes; 4], words: &mut [Lanes; 4]) {
    at_level!(level, pack_kernel(format, values, words));
}

#[inline(always)]
fn pack_kernel(format: Format, values: [&Lanes; 4], words: &mut [Lanes; 4]) {
    if let Some([first, second, third, fourth]) = format.byte_channels() {
        let values = [values[first].f32(), values[second].f32(), values[third].f32(), values[fourth].f32()];
        let byte = |byte: usize, lane: usize| to_byte(clamp(values[byte][lane], 0.0, 1.0) * 255.0) << (8 * byte);
        words[0].0 = each(|lane| byte(0, lane) | byte(1, lane) | byte(2, lane) | byte(3, lane));
        return;
    }
    if format == Format::R9G9B9E5SharedExp {
        words[0].0 = each(|lane| to_shared_exponent([0, 1, 2].map(|channel| values[channel].f32()[lane])));
        return;
    }
    let info = format.info();
    for word in &mut words[..words_in(info.bytes)] {
        *word = Lanes::ZERO;
    }
    for (index, value) in values.into_iter().enumerate() {
        let Channel { offset, bits } = info.channels[index];
        if bits == 0 {
            continue;
        }
        let (word, shift, max) = (&mut words[offset as usize / 32 % 4], offset % 32, u32::MAX >> (32 - bits));
        let float = f32::from_bits;
        match info.numeric {
            Numeric::Srgb if index < 3 => {
                let tables = &*SRGB;
                insert(word, value, shift, |v| tables.encode(float(v)));
            }
            Numeric::Unorm if bits > 16 => insert(word, value, shift, |v| to_unorm(clamp(float(v), 0.0, 1.0), max)),
            Numeric::Unorm | Numeric::Srgb => {
                insert(word, value, shift, |v| round_to_int(clamp(float(v), 0.0, 1.0) * max as f32) as u32);
            }
            Numeric::Snorm => insert(word, value, shift, |v| {
                let number = if float(v).is_nan() { 0.0 } else { float(v) };
                round_to_int(clamp(number, -1.0, 1.0) * (max >> 1) as f32) as u32 & max
            }),
            Numeric::Uint | Numeric::Typeless => insert(word, value, shift, |v| v.min(max)),
            Numeric::Sint => {
                let top = (max >> 1) as i32;
                insert(word, value, shift, |v| (v as i32).max(-top - 1).min(top) as u32 & max);
            }
            Numeric::Float if bits == 32 => insert(word, value, 0, |v| if float(v).is_nan() { QUIET_NAN } else { v }),
            Numeric::Float if bits == 16 => insert(word, value, shift, |v| {
                narrow_float(v, 10) | if float(v).is_nan() { 0 } else { v >> 16 & 0x8000 }
            }),
            Numeric::Float => {
                insert(word, value, shift, |v| if float(v) <= 0.0 { 0 } else { narrow_float(v, bits - 5) });
            }
        }
    }
}

/// Rounds a value from 0 to 255 to nearest even.
#[inline(always)]
pub(crate) fn to_byte(value: f32) -> u32 {
    (value + 8_388_608.0).to_bits() & 0xFF
}

/// The nearest of the steps from 0 to `most` to a value from 0 to 1.
#[inline(always)]
pub(crate) fn to_unorm(value: f32, most: u32) -> u32 {
    // Adding 2⁵² leaves the rounded integer in the low bits.
    (f64::from(value) * f64::from(most) + 4_503_599_627_370_496.0).to_bits() as u32
}

/// Three mantissas of 9 bits, rounded to nearest, under the exponent of the largest.
#[inline(never)]
fn to_shared_exponent(colour: [f32; 3]) -> u32 {
    let colour = colour.map(|value| clamp(value, 0.0, 65408.0));
    let largest = colour.into_iter().fold(0.0, f32::max);
    let mantissa = |value: f32, exponent: u32| round_to_int(value * f32::from_bits((127 + 24 - exponent) << 23)) as u32;
    let least = (largest.to_bits() >> 23).saturating_sub(127 - 16);
    let exponent = least + u32::from(mantissa(largest, least) == 512);
    let [red, green, blue] = colour.map(|value| mantissa(value, exponent));
    red | green << 9 | blue << 18 | exponent << 27
}

#[inline(always)]
fn insert(word: &mut Lanes, value: &Lanes, shift: u32, encode: impl Fn(u32) -> u32) {
    for lane in 0..LANES {
        word.0[lane] |= encode(value.0[lane]) << shift;
    }
}

/// `x / 255` without a division, correctly rounded for every byte: the first product is exact.
#[inline(always)]
pub(crate) fn unorm8(x: f32) -> f32 {
    x * UNORM8_TERMS[0] + x * UNORM8_TERMS[1]
}

pub(crate) const UNORM8_TERMS: [f32; 2] = [65793.0 / 16_777_216.0, 1.0 / 255.0 / 16_777_216.0];

#[inline(always)]
fn halves_to_floats<S: Simd>(simd: S, words: &Lanes, shift: u32, out: &mut Lanes) {
    #[cfg(target_arch = "x86_64")]
    if let Some(token) = simd.level().as_avx512() {
        use std::arch::x86_64::{_mm512_cvtepi32_epi16, _mm512_cvtph_ps};

        use fearless_simd::{Avx512, f32x16, u32x16};
        fearless_simd::kernel!(
            #[inline(always)]
            fn convert(token: Avx512, halves: u32x16<Avx512>) -> f32x16<Avx512> {
                _mm512_cvtph_ps(_mm512_cvtepi32_epi16(halves.into())).simd_into(token)
            }
        );
        for (out, words) in out.f32_mut().chunks_exact_mut(16).zip(words.0.chunks_exact(16)) {
            convert(token, u32x16::from_slice(token, words) >> shift).store_slice(out);
        }
        return;
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = simd;
    map(out, words, |word| half_to_float(word >> shift));
}

/// A NaN becomes quiet, as it does in the processor's own conversion.
#[inline(always)]
fn half_to_float(half: u32) -> u32 {
    let magnitude = (half & 0x7FFF) << 13;
    let exponent = half & 0x7C00;
    // Built without subnormal floats, which are slow on many CPUs.
    let subnormal = (f32::from_bits(magnitude + (113 << 23)) - f32::from_bits(113 << 23)).to_bits();
    let normal = magnitude + if exponent == 0x7C00 { 224 << 23 } else { 112 << 23 };
    let quiet = if magnitude > 0x7C00 << 13 { QUIET_NAN } else { 0 };
    (if exponent == 0 { subnormal } else { normal }) | quiet | (half & 0x8000) << 16
}

/// The magnitude as a float with five bits of exponent. D3D rounds towards zero, so a finite value stays so.
#[inline(always)]
fn narrow_float(bits: u32, mantissa_bits: u32) -> u32 {
    let (magnitude, dropped) = (bits & 0x7FFF_FFFF, 23 - mantissa_bits);
    let infinity = 0x1F << mantissa_bits;
    let subnormal = (magnitude & 0x7F_FFFF | 0x80_0000) >> (113 + dropped).wrapping_sub(magnitude >> 23).min(31);
    let normal = (magnitude.wrapping_sub(112 << 23) >> dropped).min(infinity - 1);
    let finite = if magnitude < 113 << 23 { subnormal } else { normal };
    let special = if magnitude > 0x7F80_0000 { infinity | 1 << (mantissa_bits - 1) } else { infinity };
    if magnitude >= 0x7F80_0000 { special } else { finite }
}

struct SrgbTables {
    to_linear: [f32; 256],
    /// The least linear value that encodes to each code.
    thresholds: [f32; 256],
}

static SRGB: LazyLock<SrgbTables> = LazyLock::new(|| SrgbTables {
    to_linear: std::array::from_fn(|code| srgb_to_linear(code as f64 / 255.0)),
    thresholds: std::array::from_fn(|code| srgb_to_linear((code as f64 - 0.5) / 255.0)),
});

impl SrgbTables {
    #[inline(always)]
    fn encode(&self, linear: f32) -> u32 {
        let mut code = 0;
        for step in [128, 64, 32, 16, 8, 4, 2, 1] {
            code |= if linear >= self.thresholds[(code | step) & 0xFF] { step } else { 0 };
        }
        code as u32
    }
}

/// Takes the fifth root by Newton's method, since `powf` differs between platforms.
fn srgb_to_linear(encoded: f64) -> f32 {
    if encoded <= 0.04045 {
        return (encoded / 12.92) as f32;
    }
    let base = (encoded + 0.055) / 1.055;
    let square = base * base;
    let root = (0..40).fold(1.0, |root: f64, _| (4.0 * root + square / (root * root * root * root)) / 5.0);
    (square * root) as f32
}

impl Format {
    /// The bytes of one element that holds these floats; the first [`Self::element_bytes`] count.
    /// An integer format takes each float's whole part, as `ClearRenderTargetView` does.
    pub fn encode_floats(self, colour: [f32; 4]) -> [u8; 16] {
        let values = colour.map(|value| match self.numeric() {
            Numeric::Uint => value as u32,
            Numeric::Sint => value as i32 as u32,
            _ => value.to_bits(),
        });
        let mut words = [Lanes::ZERO; 4];
        pack(SimdLevel::best(), self, values.map(Lanes::splat).each_ref(), &mut words);
        bytemuck::cast(words.map(|word| word.0[0]))
    }

    /// As [`Self::encode_floats`], but a narrow float is the nearest, as image tools make it, and not the next
    /// towards zero.
    #[doc(hidden)]
    pub fn encode_nearest(self, colour: [f32; 4]) -> [u8; 16] {
        let nearest = |channel: usize| match (self.numeric(), self.info().channels[channel].bits) {
            (Numeric::Float, bits @ (10 | 11 | 16)) if colour[channel].abs() < 65536.0 => {
                let exponent = (colour[channel].abs().to_bits() >> 23).max(127 - 14);
                let step = f32::from_bits((exponent - (bits - 5).min(10)) << 23);
                (colour[channel] / step).round_ties_even() * step
            }
            _ => colour[channel],
        };
        self.encode_floats([0, 1, 2, 3].map(nearest))
    }

    /// The bytes of one element whose channels hold the low bits of these integers, as
    /// `ClearUnorderedAccessViewUint` writes it.
    #[doc(hidden)]
    pub fn encode_bits(self, values: [u32; 4]) -> [u8; 16] {
        let channels = self.info().channels.into_iter().zip(values);
        let placed =
            channels.map(|(Channel { offset, bits }, value)| (u128::from(value) % (1 << bits)) << (offset % 128));
        placed.sum::<u128>().to_le_bytes()
    }

    /// Tightly packed texels as red, green, blue and alpha, as a shader would load them; integers become floats.
    /// Block-compressed elements give their 16 texels each, row by row.
    pub fn decode_texels(self, bytes: &[u8]) -> Vec<[f32; 4]> {
        let elements = bytes.chunks_exact(self.element_bytes().max(1) as usize);
        let stored: Vec<[u32; 4]> = if self.is_block_compressed() {
            elements.flat_map(|block| self.expand_block(block)).map(|[low, high]| [low, high, 0, 0]).collect()
        } else {
            elements.map(element_words).collect()
        };
        let mut texels = Vec::with_capacity(stored.len());
        let (mut words, mut values) = ([Lanes::ZERO; 4], [Lanes::ZERO; 4]);
        for batch in stored.chunks(LANES) {
            for (lane, texel) in batch.iter().enumerate() {
                (0..4).for_each(|word| words[word].0[lane] = texel[word]);
            }
            unpack(SimdLevel::best(), self.decoded(), &words, 0xF, &mut values);
            texels.extend((0..batch.len()).map(|lane| {
                values.each_ref().map(|channel| match self.numeric() {
                    Numeric::Uint | Numeric::Typeless => channel.0[lane] as f32,
                    Numeric::Sint => channel.i32()[lane] as f32,
                    _ => channel.f32()[lane],
                })
            }));
        }
        texels
    }
}

/// An element's bytes as words, padded with zeros.
#[inline(always)]
pub(crate) fn element_words(element: &[u8]) -> [u32; 4] {
    let mut words = [0; 4];
    bytemuck::bytes_of_mut(&mut words)[..element.len()].copy_from_slice(element);
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    fn round_trip(format: Format, bytes: &[u8]) -> Vec<u8> {
        let encode = |texel| format.encode_floats(texel)[..format.element_bytes() as usize].to_vec();
        format.decode_texels(bytes).into_iter().flat_map(encode).collect()
    }

    #[test]
    fn every_byte_is_its_exact_quotient() {
        for byte in 0..256 {
            assert_eq!(unorm8(byte as f32), byte as f32 / 255.0, "{byte}");
        }
    }

    #[test]
    fn every_code_survives_a_round_trip() {
        let bytes: Vec<u8> = (0..=255).flat_map(|code| [code; 4]).collect();
        for format in [Format::R8G8B8A8Unorm, Format::B8G8R8A8UnormSrgb, Format::R10G10B10A2Unorm, Format::R16G16Sint] {
            assert_eq!(round_trip(format, &bytes), bytes, "{format}");
        }
        let halves: Vec<u8> = (0..=0x7C00u16).chain(0x8000..=0xFC00).flat_map(u16::to_le_bytes).collect();
        assert_eq!(round_trip(Format::R16Float, &halves), halves);
    }

    #[test]
    fn every_half_is_the_same_float_at_every_level() {
        for level in SimdLevel::all() {
            for first in (0..0x1_0000).step_by(LANES) {
                let (words, mut out) = (Lanes(each(|lane| (first + lane as u32) * 0x1_0001)), [Lanes::ZERO; 4]);
                unpack(level, Format::R16G16Float, &[words], 3, &mut out);
                assert_eq!([out[0].0, out[1].0], [words.0.map(half_to_float); 2]);
            }
        }
    }

    #[test]
    fn known_values() {
        let word = |format: Format, colour| element_words(&format.encode_floats(colour))[0];
        assert_eq!(word(Format::B8G8R8A8Unorm, [1.0, 0.5, -3.0, f32::NAN]), 0x00FF_8000);
        assert_eq!(word(Format::R8G8B8A8UnormSrgb, [0.5, 0.002, 1.0, 0.5]), 0x80FF_07BC);
        assert_eq!(word(Format::R8G8Snorm, [-1.0, 0.5, 0.0, 0.0]), 0x4081);
        assert_eq!(word(Format::R16G16Float, [1e9, -f32::NAN, 0.0, 0.0]), 0x7E00_7BFF);
        assert_eq!(word(Format::R11G11B10Float, [1.0, -1.0, 2.0, 0.0]), 0x3C0 | 0x200 << 22);
        assert_eq!(Format::R16G16Float.encode_nearest([1.0009, -1.1e-7, 0.0, 0.0])[..4], [1, 0x3C, 2, 0x80]);
        assert_eq!(word(Format::D24UnormS8Uint, [1.0; 4]), 0xFF_FFFF);
        assert_eq!(Format::R9G9B9E5SharedExp.decode_texels(&(256u32 | 16 << 27).to_le_bytes()), [[1.0, 0.0, 0.0, 1.0]]);
        assert_eq!(Format::R8G8Unorm.encode_bits([0x1FE, 3, 9, 9])[..4], [0xFE, 3, 0, 0]);
    }
}
