//! The container that holds compiled shaders and serialised root signatures: a table of parts with four-letter names.

use md5::block_api::compress;

const MAGIC: &[u8; 4] = b"DXBC";
/// The magic and the hash, which the hash leaves out.
const UNHASHED_BYTES: usize = 20;
const HEADER_BYTES: usize = 32;

/// The parts of a container.
pub struct Container<'a>(Vec<(&'a [u8], &'a [u8])>);

/// Some bytes, with checked access.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    /// Its four letters.
    pub name: &'static str,
    /// What follows its name and size.
    pub bytes: &'a [u8],
}

/// Whether these bytes start as a container does.
pub fn is_container(bytes: &[u8]) -> bool {
    // HLSL could start with the same letters, but has no zero byte.
    bytes.starts_with(MAGIC) && bytes.iter().take(HEADER_BYTES).any(|&byte| byte == 0)
}

impl<'a> Container<'a> {
    /// Finds the parts.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, String> {
        if !bytes.starts_with(MAGIC) {
            return Err("this is not a shader container: it does not start with 'DXBC'".into());
        }
        let cut = |what: &str| format!("the container is cut short: {what} does not fit in its {} bytes", bytes.len());
        let word = |at: usize, what: &str| Part { name: "", bytes }.size(at).map_err(|_| cut(what));
        let part = |index: usize| {
            let start = word(HEADER_BYTES + 4 * index, "its table of parts")?;
            let size = word(start.saturating_add(4), &format!("part {index}"))?;
            let (name, rest) = (&bytes[start..start + 4], &bytes[start + 8..]);
            Ok((name, rest.get(..size).ok_or_else(|| cut(&format!("the {} part", name.escape_ascii())))?))
        };
        (0..word(HEADER_BYTES - 4, "its header")?).map(part).collect::<Result<_, _>>().map(Self)
    }

    /// The part with the first of these names that any has.
    pub fn first_of(&self, names: &[&'static str]) -> Option<Part<'a>> {
        names
            .iter()
            .find_map(|&name| Some(Part { name, bytes: self.0.iter().find(|part| part.0 == name.as_bytes())?.1 }))
    }

    /// A container of these parts, with its hash.
    pub fn write(parts: &[Part]) -> Vec<u8> {
        let (mut offsets, mut contents) = (Vec::new(), Vec::new());
        let first = HEADER_BYTES + 4 * parts.len();
        for Part { name, bytes } in parts {
            offsets.push(first + contents.len());
            contents.extend([name.as_bytes(), &(bytes.len() as u32).to_le_bytes(), bytes].concat());
        }
        let header = [1, first + contents.len(), parts.len()].into_iter().chain(offsets);
        let hashed: Vec<u8> = header.flat_map(|word| (word as u32).to_le_bytes()).chain(contents).collect();
        [&MAGIC[..], &hash(&hashed), &hashed].concat()
    }
}

/// MD5, but the length stands at both ends of the last block.
fn hash(bytes: &[u8]) -> [u8; UNHASHED_BYTES - 4] {
    let mut state = [0x6745_2301, 0xefcd_ab89, 0x98ba_dcfe, 0x1032_5476];
    let ((blocks, rest), bits) = (bytes.as_chunks::<64>(), (bytes.len() as u32).wrapping_mul(8));
    compress(&mut state, blocks);
    let (mut last, mut rest) = ([0; 64], [rest, &[0x80]].concat());
    if rest.len() > 56 {
        rest.resize(64, 0);
        compress(&mut state, rest.as_chunks().0);
        rest.clear();
    }
    last[..4].copy_from_slice(&bits.to_le_bytes());
    last[4..][..rest.len()].copy_from_slice(&rest);
    last[60..].copy_from_slice(&(bits >> 2 | 1).to_le_bytes());
    compress(&mut state, &[last]);
    bytemuck::cast(state.map(u32::to_le))
}

impl<'a> Part<'a> {
    /// A message that names it.
    pub fn blame(&self, cause: &str) -> String {
        format!("in the {} part, {cause}", self.name)
    }

    /// So many words from an offset in bytes on.
    pub fn words<const N: usize>(&self, at: usize) -> Result<[u32; N], String> {
        let bytes = self.bytes.get(at..at.saturating_add(4 * N));
        let words = bytes.ok_or_else(|| format!("the {} part ends before its byte {at}", self.name))?.as_chunks().0;
        Ok(std::array::from_fn(|index| u32::from_le_bytes(words[index])))
    }

    /// A word that is an offset or a count.
    pub fn size(&self, at: usize) -> Result<usize, String> {
        self.words(at).map(|[word]| word as usize)
    }

    /// The name that ends with a zero.
    pub fn text(&self, at: usize) -> Result<String, String> {
        const LONGEST: usize = 256;
        let rest = self.bytes.get(at..).unwrap_or_default();
        let end = rest.iter().take(LONGEST).position(|&byte| byte == 0);
        let end = end.ok_or_else(|| format!("the {} part has no name at its byte {at}", self.name))?;
        Ok(String::from_utf8_lossy(&rest[..end]).into())
    }
}
