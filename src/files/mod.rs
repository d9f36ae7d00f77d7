//! Reading files as people save them, and writing files without ever leaving half of one.

#[cfg(feature = "cli")]
pub mod interrupt;
mod kind;
mod text;
use std::io::{Read, Write};
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

pub use kind::{check_fetched, foreign_kind};
pub use text::{TextForm, decode_text, invisible_name, with_plain_line_ends};

use crate::error::InputError;

/// No resource is larger.
const MOST_FILE_BYTES: u64 = 2 << 30;
const MOST_STREAM_BYTES: u64 = 256 << 20;

/// Reads a text file through [`decode_text`].
pub fn read_text(path: &Path) -> Result<String, InputError> {
    text_of(&read(path)?, path)
}

pub fn text_of(bytes: &[u8], path: &Path) -> Result<String, InputError> {
    decode_text(bytes).map_err(|cause| InputError::file("read", path, cause))
}

pub fn read(path: &Path) -> Result<Vec<u8>, InputError> {
    let whole = |file: fs::File| match file.metadata()? {
        found if found.is_file() && found.len() > MOST_FILE_BYTES => Err(io::Error::other("it is larger than 2 GiB")),
        found if found.is_file() => fs::read(path),
        _ => read_stream(file),
    };
    let fetched = |bytes: Vec<u8>| check_fetched(&bytes).map(|()| bytes).map_err(io::Error::other);
    fs::File::open(path).and_then(whole).and_then(fetched).map_err(|cause| InputError::file("read", path, cause))
}

/// Reads a pipe or a device, which may never end.
pub fn read_stream(stream: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(MOST_STREAM_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MOST_STREAM_BYTES { Err(io::Error::other("it goes on past 256 MiB")) } else { Ok(bytes) }
}

/// The path that a file in `folder` means by `written`. As on Windows, slashes may lean either way, `..` undoes the
/// name before it, and letter case yields if no file matches exactly.
pub fn resolve(folder: &Path, written: &str) -> PathBuf {
    let mut path = folder.to_owned();
    for component in Path::new(&written.replace('\\', "/")).components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if path.file_name().is_some() && !path.is_symlink() => _ = path.pop(),
            Component::Normal(name) if !path.join(name).exists() => {
                let siblings = fs::read_dir(Path::new(".").join(&path)).into_iter().flatten().flatten();
                let found =
                    siblings.map(|entry| entry.file_name()).filter(|found| found.eq_ignore_ascii_case(name)).min();
                path.push(found.as_deref().unwrap_or(name));
            }
            other => path.push(other),
        }
    }
    path
}

/// Replaces the file at `path` in one step, making its folder if need be.
pub fn write(path: &Path, bytes: &[u8]) -> Result<(), InputError> {
    write_with(path, &|out| out.write_all(bytes))
}

/// The same with contents that are made as they are written.
pub fn write_with(path: &Path, contents: &dyn Fn(&mut dyn Write) -> io::Result<()>) -> Result<(), InputError> {
    let fill = |file: &fs::File| {
        let mut out = io::BufWriter::new(file);
        contents(&mut out).and_then(|()| out.flush())
    };
    replace(path, fill).map_err(|cause| InputError::file("write", path, cause))
}

fn replace(path: &Path, fill: impl Fn(&fs::File) -> io::Result<()>) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|found| !found.is_file()) {
        // A device or a pipe must be written to, not replaced.
        return fill(&fs::File::create(path)?);
    }
    // Renaming over it would succeed.
    if existing.as_ref().is_some_and(|found| found.permissions().readonly()) {
        return Err(io::Error::other("it is read-only"));
    }
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let swap_in = || {
        // Opened by hand, since a temporary file is otherwise private to its owner.
        let file = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
        fill(file.as_file())?;
        if let Some(existing) = existing {
            file.as_file().set_permissions(existing.permissions())?;
        }
        file.persist(&path).map(drop).map_err(|failure| failure.error)
    };
    cfg_select! {
        feature = "cli" => interrupt::uninterrupted(swap_in),
        _ => swap_in(),
    }
}

/// A file name for `name` that stays inside its folder and is legal on every system.
pub fn safe_file_name(name: &str) -> String {
    let keep = |c: char| if c.is_alphanumeric() || matches!(c, '_' | '-') { c } else { '_' };
    let safe: String = name.chars().map(keep).take(60).collect();
    let upper = safe.to_ascii_uppercase();
    let stem = upper.trim_end_matches(|c: char| c.is_numeric());
    let is_device = matches!(upper.as_str(), "" | "CON" | "PRN" | "AUX" | "NUL")
        || (matches!(stem, "COM" | "LPT") && stem.len() < upper.len());
    if is_device { format!("_{safe}") } else { safe }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_inside_their_folder() {
        for (name, safe) in [("../a", "___a"), (r"C:\x", "C__x"), ("nul", "_nul"), ("COM1", "_COM1"), ("com", "com")] {
            assert_eq!(safe_file_name(name), safe);
        }
    }

    #[test]
    fn a_write_replaces_the_file_and_leaves_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new").join("file");
        write(&path, b"the first").unwrap();
        write(&path, b"second").unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"second");
        assert_eq!(fs::read_dir(path.parent().unwrap()).unwrap().count(), 1);
    }
}
