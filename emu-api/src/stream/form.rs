//! The two ways in which the stream can name things.

use std::fmt::Debug;
use std::ops::Deref;

/// The types by which events name what is not their own.
pub(crate) trait Form: Clone + Debug + 'static {
    type Site: Clone + Debug;
    type Name: Clone + Debug;
    type Resource: Clone + Debug;
    type Barrier: Clone + Debug;
    type GraphicsPipeline: Clone + Debug;
    type ComputePipeline: Clone + Debug;
    /// A closed list, which may be submitted many times.
    type List: Clone + Debug;
    type Bytes: Clone + Debug;
    type Diagnostic: Clone + Debug;
    /// State that many commands may have in common.
    type Shared<T: Clone + Debug>: Clone + Debug + From<T> + Deref<Target = T>;
    type Slice<T: Clone + Debug>: Clone + Debug + FromIterator<T> + Deref<Target = [T]>;
}

/// Turns the names of one form into those of another.
pub(crate) trait Translator {
    type From: Form;
    type To: Form;

    fn site(&mut self, site: &<Self::From as Form>::Site) -> <Self::To as Form>::Site;
    fn name(&mut self, name: &<Self::From as Form>::Name) -> <Self::To as Form>::Name;
    fn resource(&mut self, resource: &<Self::From as Form>::Resource) -> <Self::To as Form>::Resource;
    fn barrier(&mut self, barrier: &<Self::From as Form>::Barrier) -> <Self::To as Form>::Barrier;
    fn graphics(&mut self, pipeline: &<Self::From as Form>::GraphicsPipeline) -> <Self::To as Form>::GraphicsPipeline;
    fn compute(&mut self, pipeline: &<Self::From as Form>::ComputePipeline) -> <Self::To as Form>::ComputePipeline;
    fn list(&mut self, list: &<Self::From as Form>::List) -> <Self::To as Form>::List;
    fn bytes(&mut self, bytes: &<Self::From as Form>::Bytes) -> <Self::To as Form>::Bytes;
    fn diagnostic(&mut self, diagnostic: &<Self::From as Form>::Diagnostic) -> <Self::To as Form>::Diagnostic;
}

/// A part of the stream that can change its form.
pub(crate) trait Translate<T: Translator> {
    type Output;

    fn translate(&self, translator: &mut T) -> Self::Output;
}
