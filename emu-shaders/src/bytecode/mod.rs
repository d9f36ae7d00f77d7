//! The front ends for compiled shaders: DXBC from FXC, and DXIL from DXC, both in one kind of container.
//!
//! No validator has seen the input, so every offset, length and id is checked where it is used. The container's hash
//! is not: Mesa leaves it out.

pub mod container;
mod dxbc;
mod dxil;
mod emitter;
mod planes;

use container::Container;
use emitter::Emitter;

use crate::codegen::code::Code;
use crate::error::CompileError;
use crate::limits::ShaderLimits;
use crate::link::{Module, link};
use crate::shader::Shader;
use crate::stack::with_large_stack;

pub fn compile(bytes: &[u8], limits: ShaderLimits) -> Result<Shader, CompileError> {
    limits.check_source(bytes.len(), "the container").map_err(CompileError::unplaced)?;
    with_large_stack(&limits, || read(bytes, limits).map_err(CompileError::unplaced))
}

fn read(bytes: &[u8], limits: ShaderLimits) -> Result<Shader, String> {
    let container = Container::parse(bytes)?;
    let code = container.first_of(&["ILDB", "DXIL", "SHEX", "SHDR"]);
    let code = code.ok_or("the container holds no shader: it has no DXIL, SHEX or SHDR part")?;

    let Emitter { ir, mut reflection, sites, .. } = if matches!(code.name, "ILDB" | "DXIL") {
        dxil::translate(&container, code, limits).map_err(|cause| code.blame(&cause))?
    } else {
        dxbc::translate(&container, code, limits)?
    };
    reflection.root_signature_part = container.first_of(&["RTS0"]).map(|part| part.bytes.into());
    if !reflection.stage.can_run() {
        return Ok(Shader::new(reflection, Code::default(), sites));
    }
    let mut program = ir.finish();
    planes::separate(&mut program);
    link(Module { program, reflection, sites }).map_err(|error| error.message)
}
