//! DXGI's formats, from one table.

pub(crate) mod blocks;
pub(crate) mod convert;
pub(crate) mod table;

use table::Numeric;

pub use table::Format;

impl Format {
    /// The channel in each byte, if an element is four 8-bit UNORM channels.
    #[inline(always)]
    pub(crate) fn byte_channels(self) -> Option<[usize; 4]> {
        match self {
            Self::R8G8B8A8Unorm => Some([0, 1, 2, 3]),
            Self::B8G8R8A8Unorm => Some([2, 1, 0, 3]),
            _ => None,
        }
    }

    /// Whether it stores red, green, blue or alpha.
    pub(crate) fn has_channel(self, channel: usize) -> bool {
        self.decoded().info().channels[channel].bits > 0 && (channel < 3 || self.family() != Self::Bc6hTypeless)
    }

    /// The bits that a shader reads in a channel that is not stored.
    #[inline(always)]
    pub(crate) fn default_of(self, channel: usize) -> u32 {
        match self {
            _ if channel < 3 || self == Self::Unknown => 0,
            _ if self.is_integer() => 1,
            _ => 1.0f32.to_bits(),
        }
    }

    /// The bits that a shader reads in one channel of a border of this colour.
    pub(crate) fn border(self, colour: [f32; 4], channel: usize) -> u32 {
        let (low, high) = match self.numeric() {
            _ if !self.has_channel(channel) => return self.default_of(channel),
            Numeric::Uint | Numeric::Typeless => return colour[channel] as u32,
            Numeric::Sint => return colour[channel] as i32 as u32,
            Numeric::Unorm | Numeric::Srgb => (0.0, 1.0),
            Numeric::Snorm => (-1.0, 1.0),
            _ if matches!(self, Self::R11G11B10Float | Self::R9G9B9E5SharedExp | Self::Bc6hUf16) => {
                (0.0, f32::INFINITY)
            }
            _ => return colour[channel].to_bits(),
        };
        (if colour[channel].is_nan() { 0.0 } else { colour[channel].clamp(low, high) }).to_bits()
    }

    /// The format with this name, in any letter case and with or without `DXGI_FORMAT_`.
    pub fn from_name(name: &str) -> Option<Self> {
        let name = name.to_ascii_uppercase();
        let name = name.strip_prefix("DXGI_FORMAT_").unwrap_or(&name);
        Self::ALL.iter().copied().find(|format| format.name() == name)
    }

    /// The format with this `DXGI_FORMAT` value.
    pub fn from_dxgi(value: u32) -> Option<Self> {
        Self::ALL.iter().copied().find(|&format| format as u32 == value)
    }

    /// Its DXGI name without the prefix.
    pub fn name(self) -> &'static str {
        self.info().name
    }

    /// The typeless format that it can be cast within; itself if there is none.
    pub fn family(self) -> Self {
        self.info().family
    }

    /// How its bits become numbers.
    pub fn numeric(self) -> Numeric {
        self.info().numeric
    }

    /// Bytes in a texel, or in a 4×4 block if it is block-compressed. A depth-stencil format gives its depth plane's.
    pub fn element_bytes(self) -> u32 {
        self.info().bytes
    }

    /// Texels along each side of an element: 4 if it is block-compressed, else 1.
    pub fn element_side(self) -> u32 {
        if self.is_block_compressed() { 4 } else { 1 }
    }

    /// How many of red, green, blue and alpha it stores.
    pub fn channel_count(self) -> u32 {
        self.decoded().info().channels.iter().filter(|channel| channel.bits > 0).count() as u32
    }

    /// Whether it is one of BC1 to BC7.
    pub fn is_block_compressed(self) -> bool {
        matches!(self as u32, 70..=84 | 94..=99)
    }

    /// Whether shaders see integers.
    pub fn is_integer(self) -> bool {
        matches!(self.numeric(), Numeric::Uint | Numeric::Sint)
    }

    /// Whether a depth-stencil view can have it.
    pub fn is_depth(self) -> bool {
        matches!(self, Self::D16Unorm | Self::D24UnormS8Uint | Self::D32Float | Self::D32FloatS8X24Uint)
    }

    /// Whether a render-target view can have it.
    pub fn is_renderable(self) -> bool {
        self.numeric() != Numeric::Typeless
            && self.element_bytes().is_power_of_two()
            && self.planes() == 1
            && !(self.is_depth() || self.is_block_compressed() || self == Self::R9G9B9E5SharedExp)
    }

    /// 2 in the families that have stencil, else 1.
    pub fn planes(self) -> u32 {
        1 + u32::from(matches!(self.family(), Self::R24G8Typeless | Self::R32G8X24Typeless))
    }

    /// The format in which one plane is stored and copied.
    pub fn plane_format(self, plane: u32) -> Self {
        match (self.family(), plane) {
            (Self::R24G8Typeless, 0) => Self::R24UnormX8Typeless,
            (Self::R32G8X24Typeless, 0) => Self::R32FloatX8X24Typeless,
            (Self::R24G8Typeless | Self::R32G8X24Typeless, _) => Self::R8Uint,
            _ => self,
        }
    }
}

impl std::fmt::Display for Format {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}
