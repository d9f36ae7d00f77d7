//! Source lines from the SPDB part, which is a program database: streams in blocks, with CodeView's tables of lines.
//!
//! The `pdb` crates trust the sizes that they read. Direct3D ignores this part, so damage to it only loses the lines.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::bytecode::container::Part;

const DEBUG_INFO_STREAM: usize = 3;
const NAMES_MAGIC: u32 = 0xeffe_effe;
const LINES: usize = 0xf2;
const FILES: usize = 0xf4;
/// From here on, line numbers are marks for a debugger.
const FIRST_MARK: u32 = 0xf0_0f00;

/// The file and line from each byte of the program on. An inlined function has those of its call.
pub type Lines = BTreeMap<u32, (Arc<str>, u32)>;

fn word(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}

fn streams(file: &[u8]) -> Option<Vec<Vec<u8>>> {
    let (block_bytes, mut bytes_left) = (word(file, 32).filter(|&bytes| bytes >= 512)?, file.len());
    let from_block = |block: usize| file.get(block.checked_mul(block_bytes)?..);
    let mut gather = |numbers: &mut &[u8], size: usize| {
        bytes_left = bytes_left.checked_sub(size)?;
        let mut stream = Vec::new();
        while stream.len() < size {
            let block = from_block(word(numbers.split_off(..4)?, 0)?)?;
            stream.extend(block.get(..block_bytes.min(size - stream.len()))?);
        }
        Some(stream)
    };
    let directory = gather(&mut from_block(word(file, 52)?)?, word(file, 44)?)?;
    let (sizes, mut numbers) = directory.get(4..)?.split_at_checked(word(&directory, 0)?.checked_mul(4)?)?;
    // A stream that is absent has the size -1.
    sizes.as_chunks().0.iter().map(|&size| gather(&mut numbers, i32::from_le_bytes(size).max(0) as usize)).collect()
}

/// The kind and the bytes of each table of the one module.
fn tables(streams: &[Vec<u8>]) -> Option<Vec<(usize, &[u8])>> {
    let module = streams.get(DEBUG_INFO_STREAM)?.get(64..)?;
    let [stream, symbol_bytes, old_line_bytes, table_bytes] = [32, 36, 40, 44].map(|at| word(module, at));
    let mut rest = streams.get(stream? >> 16)?.get(symbol_bytes?..)?.get(old_line_bytes?..)?.get(..table_bytes?)?;
    let mut tables = Vec::new();
    while let Some(header) = rest.split_off(..8) {
        tables.push((word(header, 0)?, rest.split_off(..word(header, 4)?.checked_next_multiple_of(4)?)?));
    }
    Some(tables)
}

pub fn read(part: Part) -> Option<Lines> {
    let streams = streams(part.bytes)?;
    let names = streams.iter().find(|stream| stream.starts_with(&NAMES_MAGIC.to_le_bytes()))?.get(12..)?;
    let (tables, mut lines) = (tables(&streams)?, Lines::new());
    let files = tables.iter().find(|table| table.0 == FILES)?.1;
    for (_, table) in tables.iter().filter(|table| table.0 == LINES) {
        let (start, mut runs) = (word(table, 0)? as u32, table.get(12..)?);
        while let Some(header) = runs.split_off(..12) {
            let file: Arc<str> = Part { bytes: names, ..part }.text(word(files, word(header, 0)?)?).ok()?.into();
            let entries = runs.split_off(..word(header, 8)?.checked_sub(header.len())?)?;
            for entry in entries.as_chunks::<8>().0.iter().take(word(header, 4)?) {
                let (offset, line) = (word(entry, 0)? as u32, word(entry, 4)? as u32 & 0xff_ffff);
                lines.extend((line < FIRST_MARK).then(|| (start.wrapping_add(offset), (file.clone(), line))));
            }
        }
    }
    Some(lines)
}
