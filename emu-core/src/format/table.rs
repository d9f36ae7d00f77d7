//! The table of formats.

const NONE: [Channel; 4] = rgba([0; 4]);

/// Channels of these widths, red in the lowest bits.
const fn rgba([r, g, b, a]: [u32; 4]) -> [Channel; 4] {
    [
        Channel { offset: 0, bits: r },
        Channel { offset: r, bits: g },
        Channel { offset: r + g, bits: b },
        Channel { offset: r + g + b, bits: a },
    ]
}

/// Channels of these widths, blue in the lowest bits.
const fn bgra(bits: [u32; 4]) -> [Channel; 4] {
    let [b, g, r, a] = rgba(bits);
    [r, g, b, a]
}

macro_rules! formats {
    ($($variant:ident = $value:literal, $name:literal, $family:ident, $bytes:literal, $numeric:ident, $channels:expr;)*) => {
        /// The layout and meaning of a texel or a buffer's element. Values are `DXGI_FORMAT`'s.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        #[repr(u32)]
        #[doc(alias = "DXGI_FORMAT")]
        pub enum Format {
            #[default]
            $(
                #[doc = concat!("`DXGI_FORMAT_", $name, "`")]
                #[doc(alias = $name)]
                $variant = $value,
            )*
        }

        impl Format {
            /// Every supported format, in DXGI's order.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            #[inline]
            pub(crate) fn info(self) -> &'static Info {
                match self {
                    $(Self::$variant => &const {
                        Info { name: $name, family: Self::$family, bytes: $bytes, numeric: Numeric::$numeric, channels: $channels }
                    },)*
                }
            }
        }
    };
}

formats! {
    // variant = value, name, family, bytes in an element, numeric type, channels
    Unknown = 0, "UNKNOWN", Unknown, 0, Typeless, NONE;
    R32G32B32A32Typeless = 1, "R32G32B32A32_TYPELESS", R32G32B32A32Typeless, 16, Typeless, rgba([32, 32, 32, 32]);
    R32G32B32A32Float = 2, "R32G32B32A32_FLOAT", R32G32B32A32Typeless, 16, Float, rgba([32, 32, 32, 32]);
    R32G32B32A32Uint = 3, "R32G32B32A32_UINT", R32G32B32A32Typeless, 16, Uint, rgba([32, 32, 32, 32]);
    R32G32B32A32Sint = 4, "R32G32B32A32_SINT", R32G32B32A32Typeless, 16, Sint, rgba([32, 32, 32, 32]);
    R32G32B32Typeless = 5, "R32G32B32_TYPELESS", R32G32B32Typeless, 12, Typeless, rgba([32, 32, 32, 0]);
    R32G32B32Float = 6, "R32G32B32_FLOAT", R32G32B32Typeless, 12, Float, rgba([32, 32, 32, 0]);
    R32G32B32Uint = 7, "R32G32B32_UINT", R32G32B32Typeless, 12, Uint, rgba([32, 32, 32, 0]);
    R32G32B32Sint = 8, "R32G32B32_SINT", R32G32B32Typeless, 12, Sint, rgba([32, 32, 32, 0]);
    R16G16B16A16Typeless = 9, "R16G16B16A16_TYPELESS", R16G16B16A16Typeless, 8, Typeless, rgba([16, 16, 16, 16]);
    R16G16B16A16Float = 10, "R16G16B16A16_FLOAT", R16G16B16A16Typeless, 8, Float, rgba([16, 16, 16, 16]);
    R16G16B16A16Unorm = 11, "R16G16B16A16_UNORM", R16G16B16A16Typeless, 8, Unorm, rgba([16, 16, 16, 16]);
    R16G16B16A16Uint = 12, "R16G16B16A16_UINT", R16G16B16A16Typeless, 8, Uint, rgba([16, 16, 16, 16]);
    R16G16B16A16Snorm = 13, "R16G16B16A16_SNORM", R16G16B16A16Typeless, 8, Snorm, rgba([16, 16, 16, 16]);
    R16G16B16A16Sint = 14, "R16G16B16A16_SINT", R16G16B16A16Typeless, 8, Sint, rgba([16, 16, 16, 16]);
    R32G32Typeless = 15, "R32G32_TYPELESS", R32G32Typeless, 8, Typeless, rgba([32, 32, 0, 0]);
    R32G32Float = 16, "R32G32_FLOAT", R32G32Typeless, 8, Float, rgba([32, 32, 0, 0]);
    R32G32Uint = 17, "R32G32_UINT", R32G32Typeless, 8, Uint, rgba([32, 32, 0, 0]);
    R32G32Sint = 18, "R32G32_SINT", R32G32Typeless, 8, Sint, rgba([32, 32, 0, 0]);
    R32G8X24Typeless = 19, "R32G8X24_TYPELESS", R32G8X24Typeless, 4, Typeless, rgba([32, 0, 0, 0]);
    D32FloatS8X24Uint = 20, "D32_FLOAT_S8X24_UINT", R32G8X24Typeless, 4, Float, rgba([32, 0, 0, 0]);
    R32FloatX8X24Typeless = 21, "R32_FLOAT_X8X24_TYPELESS", R32G8X24Typeless, 4, Float, rgba([32, 0, 0, 0]);
    X32TypelessG8X24Uint = 22, "X32_TYPELESS_G8X24_UINT", R32G8X24Typeless, 1, Uint, rgba([0, 8, 0, 0]);
    R10G10B10A2Typeless = 23, "R10G10B10A2_TYPELESS", R10G10B10A2Typeless, 4, Typeless, rgba([10, 10, 10, 2]);
    R10G10B10A2Unorm = 24, "R10G10B10A2_UNORM", R10G10B10A2Typeless, 4, Unorm, rgba([10, 10, 10, 2]);
    R10G10B10A2Uint = 25, "R10G10B10A2_UINT", R10G10B10A2Typeless, 4, Uint, rgba([10, 10, 10, 2]);
    R11G11B10Float = 26, "R11G11B10_FLOAT", R11G11B10Float, 4, Float, rgba([11, 11, 10, 0]);
    R8G8B8A8Typeless = 27, "R8G8B8A8_TYPELESS", R8G8B8A8Typeless, 4, Typeless, rgba([8, 8, 8, 8]);
    R8G8B8A8Unorm = 28, "R8G8B8A8_UNORM", R8G8B8A8Typeless, 4, Unorm, rgba([8, 8, 8, 8]);
    R8G8B8A8UnormSrgb = 29, "R8G8B8A8_UNORM_SRGB", R8G8B8A8Typeless, 4, Srgb, rgba([8, 8, 8, 8]);
    R8G8B8A8Uint = 30, "R8G8B8A8_UINT", R8G8B8A8Typeless, 4, Uint, rgba([8, 8, 8, 8]);
    R8G8B8A8Snorm = 31, "R8G8B8A8_SNORM", R8G8B8A8Typeless, 4, Snorm, rgba([8, 8, 8, 8]);
    R8G8B8A8Sint = 32, "R8G8B8A8_SINT", R8G8B8A8Typeless, 4, Sint, rgba([8, 8, 8, 8]);
    R16G16Typeless = 33, "R16G16_TYPELESS", R16G16Typeless, 4, Typeless, rgba([16, 16, 0, 0]);
    R16G16Float = 34, "R16G16_FLOAT", R16G16Typeless, 4, Float, rgba([16, 16, 0, 0]);
    R16G16Unorm = 35, "R16G16_UNORM", R16G16Typeless, 4, Unorm, rgba([16, 16, 0, 0]);
    R16G16Uint = 36, "R16G16_UINT", R16G16Typeless, 4, Uint, rgba([16, 16, 0, 0]);
    R16G16Snorm = 37, "R16G16_SNORM", R16G16Typeless, 4, Snorm, rgba([16, 16, 0, 0]);
    R16G16Sint = 38, "R16G16_SINT", R16G16Typeless, 4, Sint, rgba([16, 16, 0, 0]);
    R32Typeless = 39, "R32_TYPELESS", R32Typeless, 4, Typeless, rgba([32, 0, 0, 0]);
    D32Float = 40, "D32_FLOAT", R32Typeless, 4, Float, rgba([32, 0, 0, 0]);
    R32Float = 41, "R32_FLOAT", R32Typeless, 4, Float, rgba([32, 0, 0, 0]);
    R32Uint = 42, "R32_UINT", R32Typeless, 4, Uint, rgba([32, 0, 0, 0]);
    R32Sint = 43, "R32_SINT", R32Typeless, 4, Sint, rgba([32, 0, 0, 0]);
    R24G8Typeless = 44, "R24G8_TYPELESS", R24G8Typeless, 4, Typeless, rgba([24, 0, 0, 0]);
    D24UnormS8Uint = 45, "D24_UNORM_S8_UINT", R24G8Typeless, 4, Unorm, rgba([24, 0, 0, 0]);
    R24UnormX8Typeless = 46, "R24_UNORM_X8_TYPELESS", R24G8Typeless, 4, Unorm, rgba([24, 0, 0, 0]);
    X24TypelessG8Uint = 47, "X24_TYPELESS_G8_UINT", R24G8Typeless, 1, Uint, rgba([0, 8, 0, 0]);
    R8G8Typeless = 48, "R8G8_TYPELESS", R8G8Typeless, 2, Typeless, rgba([8, 8, 0, 0]);
    R8G8Unorm = 49, "R8G8_UNORM", R8G8Typeless, 2, Unorm, rgba([8, 8, 0, 0]);
    R8G8Uint = 50, "R8G8_UINT", R8G8Typeless, 2, Uint, rgba([8, 8, 0, 0]);
    R8G8Snorm = 51, "R8G8_SNORM", R8G8Typeless, 2, Snorm, rgba([8, 8, 0, 0]);
    R8G8Sint = 52, "R8G8_SINT", R8G8Typeless, 2, Sint, rgba([8, 8, 0, 0]);
    R16Typeless = 53, "R16_TYPELESS", R16Typeless, 2, Typeless, rgba([16, 0, 0, 0]);
    R16Float = 54, "R16_FLOAT", R16Typeless, 2, Float, rgba([16, 0, 0, 0]);
    D16Unorm = 55, "D16_UNORM", R16Typeless, 2, Unorm, rgba([16, 0, 0, 0]);
    R16Unorm = 56, "R16_UNORM", R16Typeless, 2, Unorm, rgba([16, 0, 0, 0]);
    R16Uint = 57, "R16_UINT", R16Typeless, 2, Uint, rgba([16, 0, 0, 0]);
    R16Snorm = 58, "R16_SNORM", R16Typeless, 2, Snorm, rgba([16, 0, 0, 0]);
    R16Sint = 59, "R16_SINT", R16Typeless, 2, Sint, rgba([16, 0, 0, 0]);
    R8Typeless = 60, "R8_TYPELESS", R8Typeless, 1, Typeless, rgba([8, 0, 0, 0]);
    R8Unorm = 61, "R8_UNORM", R8Typeless, 1, Unorm, rgba([8, 0, 0, 0]);
    R8Uint = 62, "R8_UINT", R8Typeless, 1, Uint, rgba([8, 0, 0, 0]);
    R8Snorm = 63, "R8_SNORM", R8Typeless, 1, Snorm, rgba([8, 0, 0, 0]);
    R8Sint = 64, "R8_SINT", R8Typeless, 1, Sint, rgba([8, 0, 0, 0]);
    A8Unorm = 65, "A8_UNORM", A8Unorm, 1, Unorm, rgba([0, 0, 0, 8]);
    R9G9B9E5SharedExp = 67, "R9G9B9E5_SHAREDEXP", R9G9B9E5SharedExp, 4, Float, rgba([9, 9, 9, 0]);
    Bc1Typeless = 70, "BC1_TYPELESS", Bc1Typeless, 8, Typeless, NONE;
    Bc1Unorm = 71, "BC1_UNORM", Bc1Typeless, 8, Unorm, NONE;
    Bc1UnormSrgb = 72, "BC1_UNORM_SRGB", Bc1Typeless, 8, Srgb, NONE;
    Bc2Typeless = 73, "BC2_TYPELESS", Bc2Typeless, 16, Typeless, NONE;
    Bc2Unorm = 74, "BC2_UNORM", Bc2Typeless, 16, Unorm, NONE;
    Bc2UnormSrgb = 75, "BC2_UNORM_SRGB", Bc2Typeless, 16, Srgb, NONE;
    Bc3Typeless = 76, "BC3_TYPELESS", Bc3Typeless, 16, Typeless, NONE;
    Bc3Unorm = 77, "BC3_UNORM", Bc3Typeless, 16, Unorm, NONE;
    Bc3UnormSrgb = 78, "BC3_UNORM_SRGB", Bc3Typeless, 16, Srgb, NONE;
    Bc4Typeless = 79, "BC4_TYPELESS", Bc4Typeless, 8, Typeless, NONE;
    Bc4Unorm = 80, "BC4_UNORM", Bc4Typeless, 8, Unorm, NONE;
    Bc4Snorm = 81, "BC4_SNORM", Bc4Typeless, 8, Snorm, NONE;
    Bc5Typeless = 82, "BC5_TYPELESS", Bc5Typeless, 16, Typeless, NONE;
    Bc5Unorm = 83, "BC5_UNORM", Bc5Typeless, 16, Unorm, NONE;
    Bc5Snorm = 84, "BC5_SNORM", Bc5Typeless, 16, Snorm, NONE;
    B5G6R5Unorm = 85, "B5G6R5_UNORM", B5G6R5Unorm, 2, Unorm, bgra([5, 6, 5, 0]);
    B5G5R5A1Unorm = 86, "B5G5R5A1_UNORM", B5G5R5A1Unorm, 2, Unorm, bgra([5, 5, 5, 1]);
    B8G8R8A8Unorm = 87, "B8G8R8A8_UNORM", B8G8R8A8Typeless, 4, Unorm, bgra([8, 8, 8, 8]);
    B8G8R8X8Unorm = 88, "B8G8R8X8_UNORM", B8G8R8X8Typeless, 4, Unorm, bgra([8, 8, 8, 0]);
    B8G8R8A8Typeless = 90, "B8G8R8A8_TYPELESS", B8G8R8A8Typeless, 4, Typeless, bgra([8, 8, 8, 8]);
    B8G8R8A8UnormSrgb = 91, "B8G8R8A8_UNORM_SRGB", B8G8R8A8Typeless, 4, Srgb, bgra([8, 8, 8, 8]);
    B8G8R8X8Typeless = 92, "B8G8R8X8_TYPELESS", B8G8R8X8Typeless, 4, Typeless, bgra([8, 8, 8, 0]);
    B8G8R8X8UnormSrgb = 93, "B8G8R8X8_UNORM_SRGB", B8G8R8X8Typeless, 4, Srgb, bgra([8, 8, 8, 0]);
    Bc6hTypeless = 94, "BC6H_TYPELESS", Bc6hTypeless, 16, Typeless, NONE;
    Bc6hUf16 = 95, "BC6H_UF16", Bc6hTypeless, 16, Float, NONE;
    Bc6hSf16 = 96, "BC6H_SF16", Bc6hTypeless, 16, Float, NONE;
    Bc7Typeless = 97, "BC7_TYPELESS", Bc7Typeless, 16, Typeless, NONE;
    Bc7Unorm = 98, "BC7_UNORM", Bc7Typeless, 16, Unorm, NONE;
    Bc7UnormSrgb = 99, "BC7_UNORM_SRGB", Bc7Typeless, 16, Srgb, NONE;
    B4G4R4A4Unorm = 115, "B4G4R4A4_UNORM", B4G4R4A4Unorm, 2, Unorm, bgra([4, 4, 4, 4]);
}

/// How a format's bits become numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Numeric {
    /// Bits alone: a view gives them a type.
    Typeless,
    /// 0 to 1.
    Unorm,
    /// 0 to 1, with colour on the sRGB curve.
    Srgb,
    /// -1 to 1.
    Snorm,
    /// Unsigned integers.
    Uint,
    /// Signed integers.
    Sint,
    /// Floats of 32, 16, 11 or 10 bits.
    Float,
}

/// Where one channel lies in an element. A missing channel has no bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Channel {
    pub offset: u32,
    pub bits: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Info {
    pub(super) name: &'static str,
    pub(super) family: Format,
    pub bytes: u32,
    pub numeric: Numeric,
    pub channels: [Channel; 4],
}
