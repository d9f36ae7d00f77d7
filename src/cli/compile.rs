//! `emu12 compile`.

use std::path::PathBuf;

use emu_api::{Binding, BindingKind, Reflection, Stage, Varying};
use serde_json::{Value, json};

use super::console::{Console, GOOD, paint, table};
use super::options::SourceLimits;
use super::outcome::{Outcome, Status};
use crate::shader_file::ShaderFile;

/// Check a shader, and print its bindings
#[derive(clap::Args)]
#[command(after_help = "Examples:
  emu12 compile Blur.hlsl --stage cs
  emu12 compile Lit.hlsl --entry PSMain --stage ps -D SHADOWS=1 -I include
  emu12 compile Lit.cso")]
pub struct Compile {
    /// HLSL source, a SPIR-V module, or a container of DXBC or DXIL
    file: PathBuf,
    /// The entry point
    #[arg(short = 'E', long, value_name = "NAME", default_value = "main")]
    entry: String,
    /// vs, ps or cs, or a target such as ps_6_0. A container needs none
    #[arg(short = 'T', long)]
    stage: Option<Stage>,
    /// Give `half` and the min16 types 16 bits, and allow float16_t and its kin
    #[arg(long)]
    enable_16bit_types: bool,
    /// Define a macro
    #[arg(short = 'D', long = "define", value_name = "NAME[=VALUE]")]
    defines: Vec<String>,
    /// Another folder in which #include looks
    #[arg(short = 'I', long = "include", value_name = "DIR")]
    include_folders: Vec<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: SourceLimits,
}

impl Compile {
    pub fn run(self, console: &Console) -> Outcome {
        console.promise_json(self.json);
        let file =
            ShaderFile::new(&self.file).limits(self.limits.for_shaders()).enable_16bit_types(self.enable_16bit_types);
        let file = self.include_folders.iter().fold(file, ShaderFile::include_folder);
        let defines = self.defines.iter().map(|define| define.split_once('=').unwrap_or((define, "1")));
        let shader =
            defines.fold(file, |file, (name, value)| file.define(name, value)).compile_any(&self.entry, self.stage)?;
        if self.json {
            console.json(as_json(shader.reflection()));
        } else {
            console.print(as_text(shader.reflection()));
        }
        Ok(Status::Pass)
    }
}

fn as_text(shader: &Reflection) -> String {
    let [x, y, z] = shader.group_size;
    let groups = if shader.stage == Stage::Compute { format!(", in groups of {x}x{y}x{z}") } else { String::new() };
    let mut parts = vec![format!("{} the {} shader `{}`{groups}", paint(GOOD, "compiled"), shader.stage, shader.entry)];
    for (title, varyings) in [("input", &shader.inputs), ("output", &shader.outputs)] {
        if declared(varyings).next().is_some() {
            parts.push(table(
                "<<",
                &[title, "type"],
                declared(varyings).map(|varying| vec![semantic(varying), type_of(varying)]),
            ));
        }
    }
    let row = |binding: &Binding| {
        let space = if binding.space == 0 { String::new() } else { format!(", space{}", binding.space) };
        let name = match binding.count {
            Some(1) => binding.name.clone(),
            Some(count) => format!("{}[{count}]", binding.name),
            None => format!("{}[]", binding.name),
        };
        vec![format!("{}{space}", register(binding)), name, kind(binding), uses(binding).join(", ")]
    };
    parts.push(match sorted(shader)[..] {
        [] => "It uses no registers.".into(),
        ref bindings => table("<<<<", &["register", "name", "kind", "use"], bindings.iter().copied().map(row)),
    });
    parts.extend(shader.root_signature_part.as_ref().map(|_| "Its container holds a root signature.".into()));
    parts.extend(
        (shader.has_ray_queries || shader.stage > Stage::Compute)
            .then(|| "It is read, but no pipeline can run it.".into()),
    );
    parts.join("\n\n")
}

fn as_json(shader: &Reflection) -> Value {
    let varying = |varying| json!({ "semantic": semantic(varying), "type": type_of(varying) });
    let binding = |binding: &Binding| {
        json!({
            "name": binding.name, "register": register(binding), "space": binding.space, "count": binding.count,
            "kind": kind(binding), "uses": uses(binding),
        })
    };
    json!({
        "entry": shader.entry,
        "stage": shader.stage.to_string(),
        "group_size": shader.group_size,
        "inputs": declared(&shader.inputs).map(varying).collect::<Value>(),
        "outputs": shader.outputs.iter().map(varying).collect::<Value>(),
        "bindings": sorted(shader).into_iter().map(binding).collect::<Value>(),
        "root_signature": shader.root_signature,
        "has_root_signature": shader.root_signature.is_some() || shader.root_signature_part.is_some(),
    })
}

fn declared(varyings: &[Varying]) -> impl Iterator<Item = &Varying> {
    varyings.iter().filter(|varying| !varying.is_implied)
}

fn sorted(shader: &Reflection) -> Vec<&Binding> {
    let mut bindings: Vec<_> = shader.bindings.iter().collect();
    bindings.sort_by_key(|binding| (binding.class, binding.space, binding.register));
    bindings
}

fn semantic(varying: &Varying) -> String {
    format!("{}{}", varying.semantic, varying.index)
}

fn type_of(varying: &Varying) -> String {
    let scalar = format!("{:?}", varying.scalar).to_lowercase();
    if varying.components == 1 { scalar } else { format!("{scalar}{}", varying.components) }
}

fn register(binding: &Binding) -> String {
    if binding.indexes_heap { "heap".into() } else { format!("{}{}", binding.class.letter(), binding.register) }
}

fn kind(binding: &Binding) -> String {
    match binding.kind {
        BindingKind::Constants { size_bytes } => format!("constant buffer of {size_bytes} bytes"),
        BindingKind::Structured { stride_bytes } => format!("structured buffer, stride {stride_bytes}"),
        BindingKind::Raw => "byte-address buffer".into(),
        BindingKind::Typed(scalar) => format!("typed buffer of {scalar:?}").to_lowercase(),
        BindingKind::Texture(dimension, scalar) => format!("{dimension:?} of {}", format!("{scalar:?}").to_lowercase()),
        BindingKind::Sampler { comparison: true } => "comparison sampler".into(),
        BindingKind::Sampler { .. } => "sampler".into(),
        BindingKind::AccelerationStructure => "acceleration structure".into(),
        other => format!("{other:?}"),
    }
}

fn uses(binding: &Binding) -> Vec<&'static str> {
    let uses =
        [(binding.reads, "read"), (binding.writes, "write"), (binding.atomics, "atomic"), (binding.counter, "counter")];
    uses.into_iter().filter_map(|(applies, name)| applies.then_some(name)).collect()
}
