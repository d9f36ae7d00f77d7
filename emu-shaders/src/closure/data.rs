//! The Rust types that stand for HLSL's scalars and vectors.

use glam::{IVec2, IVec3, IVec4, UVec2, UVec3, UVec4, Vec2, Vec3, Vec4};

use crate::exec::canonical_float;
use crate::reflection::ScalarKind;

/// `f32`, `i32`, `u32`, `bool`, or one of glam's vectors of the first three.
pub trait Attribute: Words {}

/// Not exported, which seals [`Attribute`].
pub trait Words: Copy {
    type Component;
    const SCALAR: ScalarKind;
    const COMPONENTS: u32;
    fn from_words(words: [u32; 4]) -> Self;
    fn to_words(self) -> [u32; 4];
}

macro_rules! attributes {
    ($kind:ident, $component:ty, $clean:expr, $($ty:ty),*) => {$(
        impl Attribute for $ty {}

        impl Words for $ty {
            type Component = $component;
            const SCALAR: ScalarKind = ScalarKind::$kind;
            const COMPONENTS: u32 = size_of::<Self>() as u32 / 4;

            fn from_words(words: [u32; 4]) -> Self {
                bytemuck::pod_read_unaligned(&bytemuck::bytes_of(&words)[..size_of::<Self>()])
            }

            fn to_words(self) -> [u32; 4] {
                let mut words = [0; 4];
                bytemuck::bytes_of_mut(&mut words)[..size_of::<Self>()].copy_from_slice(bytemuck::bytes_of(&self));
                words.map($clean)
            }
        }
    )*};
}

attributes!(Float, f32, canonical_float, f32, Vec2, Vec3, Vec4);
attributes!(Int, i32, std::convert::identity, i32, IVec2, IVec3, IVec4);
attributes!(Uint, u32, std::convert::identity, u32, UVec2, UVec3, UVec4);

impl Attribute for bool {}

impl Words for bool {
    type Component = bool;
    const SCALAR: ScalarKind = ScalarKind::Bool;
    const COMPONENTS: u32 = 1;

    fn from_words(words: [u32; 4]) -> Self {
        words[0] != 0
    }

    fn to_words(self) -> [u32; 4] {
        [self.into(), 0, 0, 0]
    }
}
