//! A compiled shader.

use std::sync::Arc;

use crate::Reflection;

/// One entry point, ready to run. Clones share the code.
#[derive(Clone, Debug)]
pub struct Shader(Arc<Reflection>);

impl Shader {
    /// Its interface.
    pub fn reflection(&self) -> &Reflection {
        &self.0
    }

    /// The file and line behind a [`Slot::site`](crate::Slot::site).
    pub fn site(&self, _site: u32) -> Option<(&str, u32)> {
        None
    }
}
