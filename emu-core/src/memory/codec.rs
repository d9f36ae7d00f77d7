//! Lossless compression of one block, in place.
//!
//! A block's metadata byte says where its texels are:
//!
//! | Code | The block holds |
//! |---|---|
//! | plain | its texels |
//! | cleared | stale bytes; the texels are its tile's clear value |
//! | eighth, quarter, half | a 16-byte predictor, then 2, 6 or 14 bits of residual for each word |
//! | uniform | 16 bytes that repeat |
//! | equal samples | each pixel's first sample |
//!
//! The rest of a compressed block keeps whatever was there before. Any bytes decode to something.

use emu_shaders::SimdLevel;

use super::block::Block;
use crate::config::Compression;
use crate::resource::{Codec, Surface};
use crate::support::wide::{at_level, each};

pub(crate) const PLAIN: u8 = 0;
pub(crate) const CLEARED: u8 = 1;
const UNIFORM: u8 = 2;
const EQUAL_SAMPLES: u8 = 3;
const EIGHTH: u8 = 4;
const QUARTER: u8 = 5;
const HALF: u8 = 6;

/// How compressed a block with this metadata is.
#[inline(always)]
pub(crate) fn level_of(code: u8) -> Compression {
    match code {
        PLAIN => Compression::Plain,
        CLEARED => Compression::Cleared,
        _ => Compression::Packed,
    }
}

/// What a unit must know to compress or decompress a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BlockMetadata {
    /// The address of the block's metadata byte.
    pub address: u64,
    pub clear_value: u64,
    /// A code is stored XORed with this.
    pub key: u8,
    codec: Codec,
    element_shift: u8,
    sample_shift: u8,
}

impl BlockMetadata {
    /// That of a surface's `index`th block, if it has any.
    #[inline(always)]
    pub fn of(surface: &Surface, index: u32) -> Option<Self> {
        surface.codec?;
        Self::in_tile(surface, index, surface.tile_of_block(index))
    }

    /// The same without a division, when the block's screen tile is known.
    #[inline(always)]
    pub fn in_tile(surface: &Surface, index: u32, [x, y]: [u32; 2]) -> Option<Self> {
        Some(Self {
            codec: surface.codec?,
            address: surface.metadata() + u64::from(index),
            clear_value: surface.clear_value_address(x, y),
            key: surface.key,
            element_shift: surface.element_shift,
            sample_shift: surface.sample_shift,
        })
    }

    #[inline(always)]
    pub fn set_code(&self, code: u8) -> Effect {
        Effect::SetCode { address: self.address, code, key: self.key }
    }

    pub fn element_bytes(&self) -> usize {
        1 << self.element_shift
    }

    fn fits_planes(&self) -> bool {
        self.codec == Codec::Depth && self.element_shift == 2 && self.sample_shift == 0
    }

    /// Writes the smallest form of `texels` at the start of `out`, and returns its code.
    pub fn encode(&self, level: SimdLevel, texels: &Block, out: &mut Block) -> u8 {
        at_level!(level, {
            let words = texels.words();
            let mut differences = 0;
            for index in 0..64 {
                differences |= words[index] ^ words[index % 4];
            }
            if differences == 0 {
                out.0[..32].copy_from_slice(&texels.0[..32]);
                return UNIFORM;
            }
            let code = if self.fits_planes() { encode_plane(words, out) } else { encode_deltas(texels, out) };
            if self.sample_shift > 0
                && self.stored_bytes(code) > 256 >> self.sample_shift
                && self.encode_samples(texels, out)
            {
                return EQUAL_SAMPLES;
            }
            if code == PLAIN {
                *out = *texels;
            }
            code
        })
    }

    /// Replaces a packed block by its texels.
    pub fn decode(&self, level: SimdLevel, code: u8, block: &mut Block) {
        at_level!(level, {
            let packed = *block;
            match code {
                UNIFORM => *block.words_mut() = each(|index| packed.words()[index % 4]),
                EQUAL_SAMPLES => {
                    let size = self.element_bytes();
                    for (index, sample) in block.0.chunks_exact_mut(size).enumerate() {
                        sample.copy_from_slice(&packed.0[(index >> self.sample_shift) * size..][..size]);
                    }
                }
                _ if self.fits_planes() => decode_plane(&packed, code, block.words_mut()),
                _ => decode_deltas(&packed, code, block.words_mut()),
            }
        });
    }

    /// The bytes at the start of a block that count under this code.
    #[inline(always)]
    pub fn stored_bytes(&self, code: u8) -> usize {
        match code {
            PLAIN => 256,
            CLEARED => 0,
            EQUAL_SAMPLES => 256 >> self.sample_shift,
            UNIFORM | EIGHTH => 32,
            QUARTER => 64,
            _ => 128,
        }
    }

    fn encode_samples(&self, texels: &Block, out: &mut Block) -> bool {
        let size = self.element_bytes();
        let pixels = || texels.0.chunks_exact(size << self.sample_shift);
        let equal = pixels().all(|pixel| pixel[size..] == pixel[..pixel.len() - size]);
        if equal {
            pixels().zip(out.0.chunks_exact_mut(size)).for_each(|(pixel, out)| out.copy_from_slice(&pixel[..size]));
        }
        equal
    }
}

#[inline(always)]
fn code_for(bits: u32) -> u8 {
    match bits {
        0..=2 => EIGHTH,
        3..=6 => QUARTER,
        7..=14 => HALF,
        _ => PLAIN,
    }
}

/// Packs residuals after the predictor: each of 16 columns holds four of them in 1, 3 or 7 bytes.
#[inline(always)]
fn pack_residuals(residuals: &[u32; 64], code: u8, out: &mut Block) {
    let join =
        |bits: u32, column: usize, row: usize| residuals[row * 16 + column] | residuals[row * 16 + 16 + column] << bits;
    let bits = bits_of(code);
    let low: [u32; 16] = each(|column| join(bits, column, 0) | join(bits, column, 2) << (2 * bits));
    let rest = if code == HALF {
        out.words_mut()[16..32].copy_from_slice(&low);
        each(|column| join(bits, column, 2) >> 4)
    } else {
        low
    };
    out.0[16..32].copy_from_slice(&each::<u8, 16>(|column| rest[column] as u8));
    out.0[32..64].copy_from_slice(bytemuck::bytes_of(&each::<u16, 16>(|column| (rest[column] >> 8) as u16)));
}

#[inline(always)]
fn unpack_residuals(packed: &Block, code: u8) -> [u32; 64] {
    let halves: &[u16; 128] = bytemuck::cast_ref(packed);
    let rest: [u32; 16] = each(|column| u32::from(packed.0[16 + column]) | u32::from(halves[16 + column]) << 8);
    let bits = bits_of(code);
    let (first, second): ([u32; 16], [u32; 16]) = if code == HALF {
        let low = &packed.words()[16..32];
        (each(|column| low[column]), each(|column| low[column] >> 28 | rest[column] << 4))
    } else {
        (rest, each(|column| rest[column] >> (2 * bits)))
    };
    let (mut residuals, mask) = ([0; 64], (1 << bits) - 1);
    for column in 0..16 {
        residuals[column] = first[column] & mask;
        residuals[16 + column] = first[column] >> bits & mask;
        residuals[32 + column] = second[column] & mask;
        residuals[48 + column] = second[column] >> bits & mask;
    }
    residuals
}

#[inline(always)]
fn bits_of(code: u8) -> u32 {
    match code {
        EIGHTH => 2,
        QUARTER => 6,
        _ => 14,
    }
}

/// Repeats a value for even words and one for odd words across a vector.
#[inline(always)]
fn alternate(pair: u64) -> [u32; 16] {
    bytemuck::cast([pair; 8])
}

/// The predictor is the least value and the bit width of each byte of a 64-bit pair of words.
#[inline(always)]
fn encode_deltas(texels: &Block, out: &mut Block) -> u8 {
    let least: [u8; 8] = fold_pairs(texels, u8::min);
    let most: [u8; 8] = fold_pairs(texels, u8::max);
    let widths: [u8; 8] = each(|byte| 8 - (most[byte] - least[byte]).leading_zeros() as u8);
    // Multiplying sums the widths: byte n of each word of `ends` is where byte n's bits end.
    let ends = bytemuck::cast::<_, [u32; 2]>(widths).map(|word| word.wrapping_mul(0x0101_0101));
    let code = code_for((ends[0] >> 24).max(ends[1] >> 24));
    if code == PLAIN {
        return code;
    }
    let (base, ends) = (alternate(u64::from_le_bytes(least)), alternate(bytemuck::cast(ends)));
    let mut residuals = [0; 64];
    for row in 0..4 {
        for column in 0..16 {
            let (delta, ends) = (texels.words()[row * 16 + column].wrapping_sub(base[column]), ends[column]);
            let part = |byte: u32| (delta >> (8 * byte) & 0xFF) << (ends >> (8 * byte - 8) & 31);
            residuals[row * 16 + column] = delta & 0xFF | part(1) | part(2) | part(3);
        }
    }
    out.0[..8].copy_from_slice(&least);
    out.0[8..16].copy_from_slice(&widths);
    pack_residuals(&residuals, code, out);
    code
}

/// Folds the block's 32 pairs of words into one, byte by byte.
#[inline(always)]
fn fold_pairs(texels: &Block, fold: impl Fn(u8, u8) -> u8) -> [u8; 8] {
    let bytes = &texels.0;
    let quarter: [u8; 64] = each(|at| fold(fold(bytes[at], bytes[at + 64]), fold(bytes[at + 128], bytes[at + 192])));
    let eighth: [u8; 32] = each(|at| fold(quarter[at], quarter[at + 32]));
    let sixteenth: [u8; 16] = each(|at| fold(eighth[at], eighth[at + 16]));
    each(|at| fold(sixteenth[at], sixteenth[at + 8]))
}

#[inline(always)]
fn decode_deltas(packed: &Block, code: u8, out: &mut [u32; 64]) {
    let header: &[u64; 32] = bytemuck::cast_ref(packed);
    let (base, widths) = (alternate(header[0]), alternate(header[1]));
    let residuals = unpack_residuals(packed, code);
    for row in 0..4 {
        for column in 0..16 {
            let (mut rest, mut delta) = (residuals[row * 16 + column], 0);
            for byte in 0..4 {
                let width = widths[column] >> (8 * byte) & 15;
                delta |= (rest & ((1 << width) - 1)) << (8 * byte);
                rest >>= width;
            }
            out[row * 16 + column] = base[column].wrapping_add(delta);
        }
    }
}

/// The height of a plane over a block's words, with slopes in sixteenths.
#[inline(always)]
fn plane(slopes: [i32; 2], index: usize) -> u32 {
    (slopes[0].wrapping_mul(index as i32 % 8).wrapping_add(slopes[1].wrapping_mul(index as i32 / 8)) >> 4) as u32
}

/// The predictor is a plane through the words' bits, which are linear in depth between powers of two.
#[inline(always)]
fn encode_plane(words: &[u32; 64], out: &mut Block) -> u8 {
    let slopes = [7, 56].map(|corner| (i64::from(words[corner].wrapping_sub(words[0]) as i32) * 16 / 7) as i32);
    let errors: [i32; 64] = each(|index| words[index].wrapping_sub(words[0]).wrapping_sub(plane(slopes, index)) as i32);
    let (mut least, mut most) = (0, 0);
    for error in errors {
        (least, most) = (error.min(least), error.max(most));
    }
    let code = code_for(32 - most.wrapping_sub(least).leading_zeros());
    if code != PLAIN {
        out.words_mut()[..4].copy_from_slice(&[
            words[0].wrapping_add(least as u32),
            slopes[0] as u32,
            slopes[1] as u32,
            0,
        ]);
        pack_residuals(&each(|index| errors[index].wrapping_sub(least) as u32), code, out);
    }
    code
}

#[inline(always)]
fn decode_plane(packed: &Block, code: u8, out: &mut [u32; 64]) {
    let header = packed.words();
    let (slopes, residuals) = ([header[1] as i32, header[2] as i32], unpack_residuals(packed, code));
    *out = each(|index| header[0].wrapping_add(plane(slopes, index)).wrapping_add(residuals[index]));
}

/// What a write does besides storing its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    None,
    /// Sets the metadata byte at this address.
    SetCode {
        address: u64,
        code: u8,
        key: u8,
    },
    /// First decompresses the block, if it is no more compressed than the writer understands.
    Expand(BlockMetadata, Compression),
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::Random;

    fn metadata(codec: Codec, sample_shift: u8) -> BlockMetadata {
        BlockMetadata { address: 0, clear_value: 0, key: 0, codec, element_shift: 2, sample_shift }
    }

    /// Returns the stored size, having checked that only those bytes are needed at every SIMD level.
    fn round_trip(metadata: BlockMetadata, words: [u32; 64]) -> usize {
        let texels: Block = bytemuck::cast(words);
        let forms = SimdLevel::all().into_iter().map(|level| {
            let mut block = Block::ZERO;
            let code = metadata.encode(level, &texels, &mut block);
            block.0[metadata.stored_bytes(code)..].fill(0xAB);
            let form = (code, block);
            if code != PLAIN {
                metadata.decode(level, code, &mut block);
            }
            assert_eq!(block, texels, "code {code}");
            form
        });
        let forms: Vec<_> = forms.collect();
        assert!(forms.iter().all(|form| *form == forms[0]));
        metadata.stored_bytes(forms[0].0)
    }

    #[test]
    fn smooth_blocks_shrink_and_noise_does_not() {
        let mut random = Random::new(3);
        let noise: [u32; 64] = std::array::from_fn(|_| random.next() as u32);
        let colour = metadata(Codec::Colour, 0);
        assert_eq!(round_trip(colour, [0x1122_3344; 64]), 32);
        assert_eq!(round_trip(colour, each(|i| 0xFF80_4020 + (i as u32 % 8) + ((i as u32 / 8) << 8))), 64);
        assert_eq!(round_trip(colour, noise.map(|word| word & 0x000F_0F0F)), 128);
        assert_eq!(round_trip(colour, noise), 256);
        assert_eq!(round_trip(metadata(Codec::Colour, 2), each(|i| noise[i / 4])), 64);
        let depth = each(|i| (0.6 + 0.001 * (i % 8) as f32 - 0.0007 * (i / 8) as f32).to_bits());
        assert!(round_trip(metadata(Codec::Depth, 0), depth) <= 64);
    }

    #[test]
    fn any_block_survives_and_any_bytes_decode() {
        let mut random = Random::new(4);
        for trial in 0..3000 {
            let metadata = metadata([Codec::Colour, Codec::Depth][trial % 2], (trial / 2 % 4) as u8);
            let (base, varying) = (random.next() as u32, 0x0707_0707 >> random.below(30) & random.next() as u32);
            let words: [u32; 64] = std::array::from_fn(|_| base.wrapping_add(random.next() as u32 & varying));
            round_trip(metadata, words);
            metadata.decode(SimdLevel::best(), random.next() as u8, &mut bytemuck::cast(words));
        }
    }
}
