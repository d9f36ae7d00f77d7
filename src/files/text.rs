//! Text as people save it.

use std::borrow::Cow;

use encoding_rs::{BIG5, Encoding, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How a text file is stored.
#[derive(Clone, Copy, Debug)]
pub struct TextForm {
    encoding: &'static Encoding,
    /// The length of its byte-order mark.
    pub mark_bytes: usize,
}

impl TextForm {
    /// What is not Unicode counts as Windows-1252, which keeps every byte of any other one-byte code page apart.
    pub fn of(bytes: &[u8]) -> Result<Self, &'static str> {
        let (encoding, mark_bytes) = match bytes {
            [0xFF, 0xFE, 0, 0, ..]
            | [0, 0, 0xFE, 0xFF, ..]
            | [1..=0xFF, 0, 0, 0, 1..=0xFF, 0, 0, 0, ..]
            | [0, 0, 0, 1..=0xFF, 0, 0, 0, 1..=0xFF, ..] => {
                return Err("it is saved as UTF-32; save it as UTF-8 or UTF-16");
            }
            _ if let Some(marked) = Encoding::for_bom(bytes) => marked,
            [1..=0xFF, 0, ..] => (UTF_16LE, 0),
            [0, 1..=0xFF, ..] => (UTF_16BE, 0),
            _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
            _ => (
                [SHIFT_JIS, GBK, BIG5]
                    .into_iter()
                    .find(|encoding| hides_backslash(encoding, bytes))
                    .unwrap_or(WINDOWS_1252),
                0,
            ),
        };
        Ok(Self { encoding, mark_bytes })
    }

    /// Decodes bytes that follow the mark.
    pub fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        self.encoding.decode_without_bom_handling(bytes).0
    }

    pub fn encode(self, text: &str) -> Vec<u8> {
        match self.encoding {
            encoding if encoding == UTF_16LE => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            encoding if encoding == UTF_16BE => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            encoding => encoding.encode(text).0.into_owned(),
        }
    }
}

/// Whether the bytes are text of a two-byte code page in which the byte of `\` is half of a character that ends a line
/// or follows another of its kind. Read byte by byte, such a comment would swallow the next line.
fn hides_backslash(encoding: &'static Encoding, bytes: &[u8]) -> bool {
    let is_suspect = |around: &[u8]| {
        matches!(around, [0x80..=0xFF, _, 0x80..=0xFF, b'\\', _] | [_, _, 0x80..=0xFF, b'\\', b'\r' | b'\n'])
    };
    let backslashes = bytes.iter().filter(|&&byte| byte == b'\\').count();
    bytes.windows(5).any(is_suspect)
        && encoding
            .decode_without_bom_handling_and_without_replacement(bytes)
            .is_some_and(|text| text.matches('\\').count() < backslashes)
}

/// Decodes a text file, and ends every line with `\n`.
pub fn decode_text(bytes: &[u8]) -> Result<String, &'static str> {
    let form = TextForm::of(bytes)?;
    Ok(with_plain_line_ends(&form.decode(&bytes[form.mark_bytes..])))
}

pub fn with_plain_line_ends(text: &str) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into() }
}

/// The name of a character that an editor does not show, or shows as a space.
pub fn invisible_name(character: char) -> Option<&'static str> {
    Some(match character {
        '\t' | '\n' | '\r' | ' ' => return None,
        '\u{A0}' | '\u{202F}' => "no-break space",
        '\u{AD}' => "soft hyphen",
        '\u{200B}' => "zero-width space",
        '\u{200C}' => "zero-width non-joiner",
        '\u{200D}' => "zero-width joiner",
        '\u{2060}' => "word joiner",
        '\u{FEFF}' => "byte-order mark",
        '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => {
            "mark of text direction"
        }
        '\u{FE00}'..='\u{FE0F}' => "variation selector",
        '\u{34F}' | '\u{115F}' | '\u{1160}' | '\u{180E}' | '\u{2061}'..='\u{2064}' | '\u{3164}' => "invisible filler",
        other if other.is_control() => "control character",
        other if other.is_whitespace() => "wide or narrow space",
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let saved = "# café\r\nfence f\r\n";
        let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            saved.as_bytes(),
            &[b"\xEF\xBB\xBF", saved.as_bytes()].concat(),
            &[b"\xFF\xFE", &little[..]].concat(),
            &[b"\xFE\xFF", &big[..]].concat(),
            &little,
            &big,
            b"# caf\xE9\rfence f\r",
        ] {
            assert_eq!(decode_text(bytes).unwrap(), "# café\nfence f\n");
        }
    }

    #[test]
    fn half_a_character_is_no_backslash() {
        for (encoding, comment) in [(SHIFT_JIS, "性能"), (SHIFT_JIS, "表"), (GBK, "癨"), (BIG5, "成功")] {
            let saved = format!("a(); // {comment}\r\n#define B \\\r\nb();");
            let text = decode_text(&encoding.encode(&saved).0).unwrap();
            assert_eq!((text.matches('\\').count(), text.lines().count()), (1, 3), "{comment}");
        }
        assert_eq!(decode_text(b"init t file=caf\xE9\\a.png\n").unwrap(), "init t file=café\\a.png\n");
    }
}
