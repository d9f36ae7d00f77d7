//! Compiles `main` of every `*CS.hlsl`, `*PS.hlsl` and `*VS.hlsl` in the given folders, and counts the successes.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use emu_shaders::{Hlsl, Include, Stage};

fn read(path: &Path) -> io::Result<String> {
    Ok(String::from_utf8_lossy(&fs::read(path)?).into_owned())
}

/// Sources written on Windows spell a file's name in any case.
fn include(written: &str, from: &str) -> io::Result<Include> {
    let wanted = Path::new(from).with_file_name(written.replace('\\', "/"));
    let is_wanted =
        |path: &PathBuf| path.file_name().zip(wanted.file_name()).is_some_and(|(a, b)| a.eq_ignore_ascii_case(b));
    let path = files(wanted.parent().unwrap_or(&wanted))?.into_iter().find(is_wanted).ok_or(io::ErrorKind::NotFound)?;
    Ok(Include::new(path.canonicalize()?.to_string_lossy(), read(&path)?))
}

fn files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn main() -> io::Result<()> {
    let (mut compiled, mut tried) = (0, 0);
    for folder in env::args_os().skip(1) {
        for path in files(Path::new(&folder))? {
            let name = path.to_string_lossy();
            let stages = [("CS.hlsl", Stage::Compute), ("PS.hlsl", Stage::Pixel), ("VS.hlsl", Stage::Vertex)];
            let Some((_, stage)) = stages.into_iter().find(|(suffix, _)| name.ends_with(suffix)) else { continue };
            let source = read(&path)?;
            let hlsl = Hlsl::new(&source)
                .file(&*name)
                .includes(|path, from| include(path, from).map_err(|error| error.to_string()));
            tried += 1;
            match hlsl.compile("main", stage) {
                Ok(_) => compiled += 1,
                Err(error) => println!("{name} fails:\n{error}\n"),
            }
        }
    }
    println!("{compiled} of {tried} shaders compile");
    Ok(())
}
