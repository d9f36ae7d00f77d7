//! A broken rule that has yet to be put on a call.

use super::code::Code;

/// A rule that a call breaks, and how.
#[derive(Debug)]
pub(crate) struct Violation {
    /// The rule.
    pub code: Code,
    /// What is wrong.
    pub message: String,
    /// What to do instead.
    pub advice: &'static str,
    /// The D3D12 message, where it is not the code's usual one.
    pub d3d12_id: Option<u32>,
}

impl Violation {
    pub(crate) fn new(code: Code, message: impl Into<String>, advice: &'static str) -> Self {
        Self { code, message: message.into(), advice, d3d12_id: None }
    }

    pub(crate) fn id(self, id: u32) -> Self {
        Self { d3d12_id: Some(id), ..self }
    }

    /// The diagnostic of a call that commits it.
    pub(crate) fn at(
        self,
        site: &std::sync::Arc<crate::common::origin::Site>,
    ) -> crate::diagnostic::message::Diagnostic {
        let mut diagnostic = crate::Diagnostic::new(self.code, site, self.message);
        diagnostic.d3d12_id = self.d3d12_id.or(diagnostic.d3d12_id);
        if self.advice.is_empty() { diagnostic } else { diagnostic.advice(self.advice) }
    }
}
