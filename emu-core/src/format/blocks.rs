//! BC1 to BC7, which the texture unit expands into an ordinary format as it reads them.

use super::table::{Format, Numeric};

impl Format {
    /// The uncompressed format that a block-compressed one expands into; any other gives itself.
    pub fn decoded(self) -> Self {
        match (self.family(), self.numeric()) {
            _ if !self.is_block_compressed() => self,
            (Self::Bc4Typeless, _) => Self::R32Float,
            (Self::Bc5Typeless, _) => Self::R32G32Float,
            (Self::Bc6hTypeless, _) => Self::R16G16B16A16Float,
            (_, Numeric::Srgb) => Self::R8G8B8A8UnormSrgb,
            _ => Self::R8G8B8A8Unorm,
        }
    }

    /// Expands one block into 4×4 texels of [`Self::decoded`], row by row, two words a texel.
    pub(crate) fn expand_block(self, block: &[u8]) -> [[u32; 2]; 16] {
        let signed = matches!(self, Self::Bc4Snorm | Self::Bc5Snorm | Self::Bc6hSf16);
        let rgba8 = |decode: fn(&[u8], &mut [u8], usize)| {
            let mut texels = [[0; 4]; 16];
            decode(block, texels.as_flattened_mut(), 16);
            texels.map(|texel| [u32::from_le_bytes(texel), 0])
        };
        match self.family() {
            Self::Bc1Typeless => rgba8(bcdec_rs::bc1),
            Self::Bc2Typeless => rgba8(bcdec_rs::bc2),
            Self::Bc3Typeless => rgba8(bcdec_rs::bc3),
            Self::Bc4Typeless => {
                let mut texels = [0.0; 16];
                bcdec_rs::bc4_float(block, &mut texels, 4, signed);
                texels.map(|red| [red.to_bits(), 0])
            }
            Self::Bc5Typeless => {
                let mut texels = [[0.0; 2]; 16];
                bcdec_rs::bc5_float(block, texels.as_flattened_mut(), 8, signed);
                texels.map(|texel| texel.map(f32::to_bits))
            }
            Self::Bc6hTypeless => {
                const HALF_ONE: u32 = 0x3C00;
                let mut texels = [[0; 3]; 16];
                bcdec_rs::bc6h_half(block, texels.as_flattened_mut(), 12, signed);
                texels.map(|texel| texel.map(u32::from)).map(|[r, g, b]| [r | g << 16, b | HALF_ONE << 16])
            }
            _ => rgba8(bcdec_rs::bc7),
        }
    }
}
