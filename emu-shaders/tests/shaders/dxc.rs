//! With `EMU12_DXC` naming Microsoft's compiler, the tests of results run its DXIL too.

use std::process::Command;

use emu_shaders::Shader;

/// A source that starts with this has 16-bit types.
pub const SHORT: &str = "// -enable-16bit-types\n";

/// In a source, this says that DXC is free to give other results.
const UNDEFINED: &str = "/* DXC differs */";

/// The compute shader, unless DXC is absent, or rejects it as HLSL 2021 and as HLSL 2018.
pub fn compile(source: &str) -> Option<Shader> {
    let dxc = std::env::var_os("EMU12_DXC").filter(|_| !source.contains(UNDEFINED))?;
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("test.hlsl"), source).unwrap();
    let is_accepted = ["2021", "2018"].into_iter().any(|version| {
        let mut command = Command::new(&dxc);
        command.args(source.starts_with(SHORT).then_some("-enable-16bit-types")).current_dir(&folder);
        command.args(["-T", "cs_6_6", "-E", "main", "-HV", version, "-Fo", "test.dxil", "test.hlsl"]);
        command.output().unwrap().status.success()
    });
    println!("DXC {}", if is_accepted { "accepts" } else { "rejects" });
    is_accepted.then(|| Shader::from_bytecode(&std::fs::read(folder.path().join("test.dxil")).unwrap()).unwrap())
}
