//! Files that are not what their names say.

/// Why nothing can be read from a file that Git LFS has not fetched.
pub fn check_fetched(bytes: &[u8]) -> Result<(), &'static str> {
    let is_pointer = bytes.len() < 1024 && bytes.starts_with(b"version https://git-lfs.github.com/spec/");
    if is_pointer { Err("it is a Git LFS pointer, not the file itself; run `git lfs pull`") } else { Ok(()) }
}

/// What a file is, with its article, if it is of a kind that is often taken for a picture that emu12 reads.
pub fn foreign_kind(bytes: &[u8]) -> Option<&'static str> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(256)]).trim_start().to_ascii_lowercase();
    Some(match bytes {
        [0x76, 0x2F, 0x31, 0x01, ..] => "an OpenEXR image",
        [0xAB, b'K', b'T', b'X', ..] => "a KTX texture",
        [b'8', b'B', b'P', b'S', ..] => "a Photoshop document",
        [_, _, _, _, b'f', b't', b'y', b'p', ..] => "an AVIF or HEIF image",
        [0, 0, 0, 0x0C, b'J', b'X', b'L', b' ', ..] => "a JPEG XL image",
        [b'%', b'P', b'D', b'F', ..] => "a PDF document",
        [b'P', b'K', 3, 4, ..] => "a ZIP archive",
        _ if start.starts_with('<') && start.contains("<svg") => "an SVG drawing",
        _ if start.starts_with("<!doctype html") || start.starts_with("<html") => "a web page",
        _ => return None,
    })
}
