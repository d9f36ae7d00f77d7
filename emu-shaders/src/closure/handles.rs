//! What a [`RustShader`](super::RustShader) declares, as small values for its closure to capture.

use std::marker::PhantomData;

macro_rules! typed_handles {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $name<T>(pub(super) u32, PhantomData<fn() -> T>);

        impl<T> $name<T> {
            pub(super) fn new(index: u32) -> Self {
                Self(index, PhantomData)
            }
        }
    )*};
}

typed_handles! {
    /// An input of a vertex or pixel shader.
    Input,
    /// An output of a vertex or pixel shader.
    Output,
    /// A `ConstantBuffer<T>`.
    Constants,
    /// A `StructuredBuffer<T>`.
    Buffer,
    /// An `RWStructuredBuffer<T>`.
    RwBuffer,
    /// A texture that is loaded or sampled.
    Texture,
    /// A texture that is loaded and stored.
    RwTexture,
}

/// An `RWStructuredBuffer<uint>` that only atomics touch.
#[derive(Clone, Copy, Debug)]
pub struct AtomicBuffer(pub(super) u32);

/// A `SamplerState`.
#[derive(Clone, Copy, Debug)]
pub struct Sampler(pub(super) u32);

/// Leave to discard pixels.
#[derive(Clone, Copy, Debug)]
pub struct Discard(pub(super) ());

impl<T> From<RwBuffer<T>> for Buffer<T> {
    fn from(buffer: RwBuffer<T>) -> Self {
        Self::new(buffer.0)
    }
}

impl<T> From<RwTexture<T>> for Texture<T> {
    fn from(texture: RwTexture<T>) -> Self {
        Self::new(texture.0)
    }
}
