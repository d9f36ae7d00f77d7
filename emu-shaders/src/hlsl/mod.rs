//! The HLSL front end.

mod ast;
mod built_in_types;
mod fold;
mod layout;
mod lexer;
mod lower;
mod parse;
mod preprocess;
mod source;
mod types;

pub(crate) use preprocess::Resolver;
use source::Sources;

use crate::error::CompileError;
use crate::limits::ShaderLimits;
use crate::reflection::Stage;
use crate::shader::Shader;
use crate::source::HlslText;
use crate::stack::with_large_stack;

pub fn compile(
    main: &HlslText,
    includes: Option<&Resolver>,
    entry: &str,
    stage: Stage,
    limits: ShaderLimits,
) -> Result<Shader, CompileError> {
    if !stage.can_run() {
        return Err(CompileError::unplaced(format!("{stage} shaders are not supported")));
    }
    let mut sources = Sources::default();
    let tokens = preprocess::preprocess(main, includes, stage, limits, &mut sources)
        .map_err(|error| sources.describe(*error))?;
    with_large_stack(&limits, || {
        let program = parse::program(&tokens, limits.nesting);
        let names_attributes =
            |token: &lexer::Token| token.text.starts_with("EvaluateAttribute") || token.is("GetAttributeAtVertex");
        let evaluates_attributes = stage == Stage::Pixel && tokens.iter().any(names_attributes);
        let options = lower::Options { limits, has_16_bit_types: main.has_16_bit_types, evaluates_attributes };
        let shader = program.and_then(|program| lower::compile(&program, entry, stage, &sources, options));
        shader.map_err(|error| sources.describe(*error))
    })
}
