//! Root signatures.

use std::sync::Arc;

use emu_shaders::Shader;

use super::lifetime::{Lifetime, released};
use super::shared::Device;
use crate::common::error::{Error, Result};
use crate::common::origin::Site;
use crate::linked::HostOp;
use crate::root_signature::{RootLayout, RootSignatureDesc};
use crate::stream::event::ObjectKind;

/// A checked [`RootSignatureDesc`]. Two with the same description are interchangeable. Its pipelines keep it alive, and
/// it must last as a [`PipelineState`](crate::PipelineState) must.
#[doc(alias = "ID3D12RootSignature")]
#[derive(Clone, Debug)]
pub struct RootSignature {
    pub(super) layout: Arc<RootLayout>,
    pub(super) lifetime: Arc<Lifetime>,
}

released!(RootSignature, lifetime);

impl PartialEq for RootSignature {
    fn eq(&self, other: &Self) -> bool {
        self.layout == other.layout
    }
}

impl RootSignature {
    /// What it was made from.
    pub fn desc(&self) -> &RootSignatureDesc {
        &self.layout.desc
    }
}

impl Device {
    /// Checks a root signature.
    #[track_caller]
    pub fn create_root_signature(&self, desc: &RootSignatureDesc) -> Result<RootSignature> {
        desc.check_support()?;
        let (layout, site) = (Arc::new(RootLayout::new(desc)?), Site::host("create_root_signature"));
        if layout.promises_data() {
            self.0.note(&site, HostOp::PromiseStaticData);
        }
        Ok(RootSignature { layout, lifetime: Lifetime::new(&self.0, ObjectKind::RootSignature, site) })
    }

    /// The root signature in a shader's `[RootSignature]` attribute, or in its container.
    ///
    /// ```
    /// # use emu_api::*;
    /// let source = r#"[RootSignature("CBV(b0, visibility = SHADER_VISIBILITY_PIXEL), DescriptorTable(CBV(b1))")]
    ///                 float4 main() : SV_Target { return 1; }"#;
    /// let shader = Shader::from_hlsl(source, "main", Stage::Pixel)?;
    /// let signature = Device::default().create_root_signature_from_shader(&shader)?;
    ///
    /// let table = RootParameter::table([DescriptorRange::cbv(1, 1)]);
    /// assert_eq!(*signature.desc(), RootSignatureDesc::new([RootParameter::cbv(0).visibility(ShaderVisibility::Pixel), table]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[track_caller]
    pub fn create_root_signature_from_shader(&self, shader: &Shader) -> Result<RootSignature> {
        let reflection = shader.reflection();
        if let Some(part) = &reflection.root_signature_part {
            return self.create_root_signature(&RootSignatureDesc::from_part(part)?);
        }
        let missing = || Error::invalid(format!("the shader '{}' has no [RootSignature] attribute", reflection.entry));
        self.create_root_signature(&reflection.root_signature.as_ref().ok_or_else(missing)?.parse()?)
    }
}
