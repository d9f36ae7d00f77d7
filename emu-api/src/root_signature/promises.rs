//! What root signature 1.1 lets a program promise about descriptors and their data.

use emu_shaders::RegisterClass;

/// Decides what a range or root descriptor with no flags promises.
#[doc(alias = "D3D_ROOT_SIGNATURE_VERSION")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RootSignatureVersion {
    /// Nothing: descriptors and data are volatile.
    #[default]
    V1_0,
    /// Descriptors are static, and the data of CBVs and SRVs is static while it is set.
    V1_1,
    /// The same. Its static samplers have flags when they are serialised.
    V1_2,
}

bitflags::bitflags! {
    /// When descriptors, and the data that they name, may change. Without `DESCRIPTORS_VOLATILE`, a descriptor is
    /// written before its table is set in a list, and stays until the list has run for the last time.
    #[doc(alias = "D3D12_DESCRIPTOR_RANGE_FLAGS", alias = "D3D12_ROOT_DESCRIPTOR_FLAGS")]
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct DescriptorFlags: u32 {
        /// Descriptors may change until the list is submitted. Not for root descriptors.
        const DESCRIPTORS_VOLATILE = 0x1;
        /// The data may change at any time. The default of UAVs.
        const DATA_VOLATILE = 0x2;
        /// After a command has written the data, the argument is set again. The default of CBVs and SRVs.
        const DATA_STATIC_WHILE_SET_AT_EXECUTE = 0x4;
        /// The data is as static as the descriptors.
        const DATA_STATIC = 0x8;
        /// Static descriptors, whose buffers may be indexed out of bounds. Not for root descriptors.
        const DESCRIPTORS_STATIC_KEEPING_BUFFER_BOUNDS_CHECKS = 0x1_0000;
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum DataPromise {
    #[default]
    Volatile,
    StaticWhileSet,
    Static,
}

/// Flags with their defaults resolved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Promises {
    pub static_descriptors: bool,
    pub data: DataPromise,
}

impl Promises {
    /// Those of a range, or else of a root descriptor; or why its flags are invalid.
    pub fn new(flags: DescriptorFlags, class: RegisterClass, is_in_table: bool) -> Result<Self, &'static str> {
        use DescriptorFlags as F;
        let of_data = flags & (F::DATA_VOLATILE | F::DATA_STATIC_WHILE_SET_AT_EXECUTE | F::DATA_STATIC);
        let of_descriptors = flags - of_data;
        let data = match (of_data, class) {
            _ if !F::all().contains(flags) => return Err("hold an unknown bit"),
            _ if of_data.bits().count_ones() > 1 || of_descriptors.bits().count_ones() > 1 => {
                return Err("hold two promises about the same thing");
            }
            _ if !is_in_table && !of_descriptors.is_empty() => {
                return Err("of a root descriptor are about its data alone");
            }
            (_, RegisterClass::Sampler) if !of_data.is_empty() => return Err("cannot promise data that samplers lack"),
            (F::DATA_STATIC, _) if flags.contains(F::DESCRIPTORS_VOLATILE) => {
                return Err("cannot promise static data behind volatile descriptors");
            }
            (F::DATA_STATIC, _) => DataPromise::Static,
            (F::DATA_STATIC_WHILE_SET_AT_EXECUTE, _) => DataPromise::StaticWhileSet,
            (F::DATA_VOLATILE, _) | (_, RegisterClass::UnorderedAccess | RegisterClass::Sampler) => {
                DataPromise::Volatile
            }
            _ => DataPromise::StaticWhileSet,
        };
        Ok(Self { static_descriptors: is_in_table && !flags.contains(F::DESCRIPTORS_VOLATILE), data })
    }
}
