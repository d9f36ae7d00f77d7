//! Whether a description is one of a resource that can exist, and the memory that it then takes.

use emu_core::Format;

use super::error::{Result, require};
use super::resource_desc::ResourceFlags;
use super::resource_desc::{
    AllocationInfo, ClearValue, MAX_RESOURCE_BYTES, ResourceDesc, ResourceDimension, TILE_SIZE_BYTES,
};

impl ResourceDesc {
    /// Checks the description, and gives the memory that it needs.
    pub(crate) fn allocation_info(&self) -> Result<AllocationInfo> {
        self.validate()?;
        let size_bytes = self.texture_at(0, 0).map_or(self.width, |texture| texture.range().end);
        require!(
            size_bytes <= MAX_RESOURCE_BYTES,
            "the resource needs {size_bytes} bytes, more than the 2 GiB that Direct3D 12 promises; split it"
        );
        let alignment_bytes = match size_bytes {
            _ if self.sample_count > 1 && size_bytes > 4 << 20 => 4 << 20,
            ..=TILE_SIZE_BYTES if !self.is_buffer() && !self.is_target() && self.sample_count == 1 => 4 << 10,
            _ => TILE_SIZE_BYTES,
        };
        Ok(AllocationInfo { size_bytes: size_bytes.next_multiple_of(alignment_bytes), alignment_bytes })
    }

    fn validate(&self) -> Result<()> {
        use ResourceFlags as F;
        let Self { dimension, width, height, depth_or_array_size: depth, format, sample_count, flags, .. } = *self;
        require!(width > 0 && height > 0 && depth > 0, "a resource cannot be empty");
        require!(F::all().contains(flags), "the resource flags {:#x} hold an unknown bit", flags.bits());
        if self.is_buffer() {
            let plain = Self { flags, ..Self::buffer(width) };
            require!(*self == plain, "a buffer has only a size and flags: no format, mips, samples or clear value");
            require!(F::ALLOW_UNORDERED_ACCESS.contains(flags), "a buffer takes no flag but ALLOW_UNORDERED_ACCESS");
            return Ok(());
        }
        let (max_width, max_height) = match dimension {
            ResourceDimension::Texture1D => (16384, 1),
            ResourceDimension::Texture3D => (2048, 2048),
            _ => (16384, 16384),
        };
        require!(
            width <= max_width && height <= max_height && depth <= 2048,
            "{width}x{height}x{depth} is too large: in Direct3D 12 a {dimension:?} is at most {max_width}x{max_height}x2048"
        );
        require!(format.element_bytes().is_power_of_two(), "a texture cannot have the format {format}");
        let most = self.full_mip_count();
        require!(self.mip_levels <= most, "a texture of this size has at most {most} mips, not {}", self.mip_levels);
        let side = format.element_side();
        require!(width % u64::from(side) == 0 && height % side == 0, "{format} needs a size that is a multiple of 4");
        require!(matches!(sample_count, 1 | 2 | 4 | 8), "a texture has 1, 2, 4 or 8 samples, not {sample_count}");
        let shared = F::ALLOW_UNORDERED_ACCESS | F::ALLOW_SIMULTANEOUS_ACCESS;
        if sample_count > 1 {
            let flat = dimension == ResourceDimension::Texture2D && self.mip_count() == 1;
            require!(flat && self.is_target(), "a multisampled texture is a 2D render or depth target with one mip");
            require!(!flags.intersects(shared), "a multisampled texture has no unordered or simultaneous access");
        }
        let family_has =
            |test: fn(Format) -> bool| Format::ALL.iter().any(|&f| f.family() == format.family() && test(f));
        if flags.contains(F::ALLOW_DEPTH_STENCIL) {
            let excluded = shared | F::ALLOW_RENDER_TARGET;
            require!(!flags.intersects(excluded), "a depth buffer is no render target, UAV or simultaneous texture");
            let typed = format.is_depth() || (format == format.family() && family_has(Format::is_depth));
            require!(typed && dimension != ResourceDimension::Texture3D, "a {format} {dimension:?} is no depth buffer");
        } else {
            require!(!flags.contains(F::DENY_SHADER_RESOURCE), "DENY_SHADER_RESOURCE needs ALLOW_DEPTH_STENCIL");
        }
        if flags.intersects(F::ALLOW_RENDER_TARGET | F::ALLOW_UNORDERED_ACCESS) {
            let writable = family_has(Format::is_renderable) && !format.is_depth();
            require!(writable, "{format} cannot be written as a render target or UAV");
        }
        let needed = match self.clear_value {
            Some(ClearValue::Color(_)) => F::ALLOW_RENDER_TARGET,
            Some(ClearValue::DepthStencil(..)) => F::ALLOW_DEPTH_STENCIL,
            None => F::empty(),
        };
        require!(flags.contains(needed), "a clear value of this kind needs the flag {needed:?}");
        Ok(())
    }
}
