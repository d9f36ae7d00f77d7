//! Assembles DXBC from a plain form of FXC's listings, by the token format in `d3d11TokenizedProgramFormat.hpp`.
//!
//! A line is an opcode, perhaps with `:` and the bits of its flags, and its operands. A bare number is a word.

use emu_shaders::{Container, Part};

const OPCODES: &str = "add 0 and 1 break 2 breakc 3 call 4 case 6 continuec 8 default 10 deriv_rtx 11 discard 13 dp2 15
    else 18 endif 21 endloop 22 endswitch 23 ftou 28 iadd 30 if 31 ieq 32 imad 35 imul 38 ishl 41 label 44 ld 45
    loop 48 lt 49 mad 50 icb 53 mov 54 movc 55 ret 62 sample_l 72 switch 76 udiv 78 uge 80 utof 86 dcl_resource 88
    dcl_constantbuffer 89 dcl_sampler 90 dcl_input 95 dcl_input_ps 98 dcl_output 101 dcl_temps 104
    dcl_indexableTemp 105 emit 19 interface_call 120 ubfe 138 bfi 140 dcl_thread_group 155 dcl_uav_structured 158
    dcl_tgsm_structured 160 dcl_resource_raw 161 ld_raw 165 ld_structured 167 store_structured 168
    imm_atomic_iadd 180 sync 190 dadd 191 dtou 215 utod 217 sample_l_s 228";

const FILES: [(&str, u32); 13] = [
    ("null", 13),
    ("vIndex", 36),
    ("label", 10),
    ("icb", 9),
    ("cb", 8),
    ("r", 0),
    ("v", 1),
    ("o", 2),
    ("x", 3),
    ("s", 6),
    ("t", 7),
    ("u", 30),
    ("g", 31),
];

fn word(text: &str) -> u32 {
    match text.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).unwrap(),
        None if text.contains('.') => text.parse::<f32>().unwrap().to_bits(),
        None => text.parse::<i64>().unwrap() as u32,
    }
}

/// `l(1,2,3,4)`, `-r0.xyzw` or `cb0[r1.x+2].x`. The components after `:` are a mask, and one after `.` is selected.
fn operand(text: &str) -> Vec<u32> {
    if let Some(values) = text.strip_prefix("l(") {
        let values: Vec<_> = values.trim_end_matches(')').split(',').map(word).collect();
        return [vec![4 << 12 | if values.len() == 1 { 1 } else { 2 }], values].concat();
    }
    let (negates, text) = text.strip_prefix('-').map_or((false, text), |rest| (true, rest));
    let Some((rest, file)) = FILES.iter().find_map(|(name, file)| Some((text.strip_prefix(name)?, file))) else {
        return vec![word(text)];
    };
    let split = rest.rfind([':', '.']).filter(|&at| !rest[at..].contains(']')).unwrap_or(rest.len());
    let (indices, components) = rest.split_at(split);
    let axes = || components.chars().skip(1).map(|letter| "xyzw".find(letter).unwrap() as u32);
    let mut token = file << 12
        | match components.len() {
            0 => 0,
            _ if components.starts_with(':') => 2 | axes().map(|axis| 16 << axis).sum::<u32>(),
            2 => 2 | 2 << 2 | axes().sum::<u32>() << 4,
            _ => 2 | 1 << 2 | axes().zip(0..).map(|(axis, at)| axis << (4 + 2 * at)).sum::<u32>(),
        };
    let mut words = Vec::from_iter(negates.then_some(1 | 1 << 6));
    for (index, position) in indices.split(['[', ']']).filter(|index| !index.is_empty()).zip(0..) {
        let (relative, constant) = index.split_once('+').map_or((None, index), |(a, b)| (Some(a), b));
        token += 1 << 20 | relative.map_or(0, |_| 3 << (22 + 3 * position));
        words.extend([vec![word(constant)], relative.map_or(Vec::new(), operand)].concat());
    }
    [vec![token | u32::from(negates) << 31], words].concat()
}

fn instruction(line: &str) -> Vec<u32> {
    let mut fields = line.split_whitespace();
    let first = fields.next().unwrap();
    let (name, flags) = first.split_once(':').unwrap_or((first, "0"));
    let opcode = word(OPCODES.split_whitespace().skip_while(|known| *known != name).nth(1).expect(line));
    let (token, words) = (opcode | word(flags) << 11, fields.flat_map(operand).collect::<Vec<_>>());
    let length = 1 + words.len() as u32;
    [if name == "icb" { vec![token, length + 1] } else { vec![token | length << 24] }, words].concat()
}

fn bytes(words: impl IntoIterator<Item = u32>) -> Vec<u8> {
    words.into_iter().flat_map(u32::to_le_bytes).collect()
}

/// Floats, each with its semantic, register and mask.
fn signature(elements: &[(&str, u32, u32)]) -> Vec<u8> {
    let (mut table, mut names) = (vec![elements.len() as u32, 8], Vec::new());
    for &(name, register, mask) in elements {
        table.extend([(8 + 24 * elements.len() + names.len()) as u32, 0, 0, 3, register, mask]);
        names.extend(name.bytes().chain([0]));
    }
    [bytes(table), names].concat()
}

/// The container with a program database that gives these bytes of its program these lines of a file.
pub fn with_lines(container: &[u8], file: &str, lines: &[[u32; 2]]) -> Vec<u8> {
    const BLOCK: usize = 512;
    let count = lines.len() as u32;
    let files = [0xf4, 8, 1, 0];
    let table = [&[4][..], &files, &[0xf2, 24 + 8 * count, 0, 1, 0, 0, count, 12 + 8 * count], lines.as_flattened()];
    let names = [&bytes([0xeffe_effe, 1, 0])[..], b"\0", file.as_bytes(), b"\0"].concat();
    let module = bytes(table.concat());
    let debug_info = bytes([0; 24].into_iter().chain([2 << 16, 4, 0, module.len() as u32 - 4]));
    let [names_size, module_size, info_size] = [&names, &module, &debug_info].map(|stream| stream.len() as u32);
    let directory = bytes([4, u32::MAX, names_size, module_size, info_size, 3, 4, 5]);
    let header = bytes([0; 8].into_iter().chain([BLOCK as u32, 0, 6, directory.len() as u32, 0, 1]));
    let blocks = [header, bytes([2]), directory, names, module, debug_info];
    let database = blocks.map(|block| [&block[..], &[0; BLOCK][block.len()..]].concat()).concat();
    let parts = ["ISGN", "OSGN", "SHEX"].map(|name| Container::parse(container).unwrap().first_of(&[name]).unwrap());
    Container::write(&[&parts[..], &[Part { name: "SPDB", bytes: &database }]].concat())
}

/// `version` has the stage in its high half, and the model in its low byte.
pub fn assemble(version: u32, signatures: [&[(&str, u32, u32)]; 2], listing: &str) -> Vec<u8> {
    let code: Vec<_> = listing.lines().filter(|line| !line.trim().is_empty()).flat_map(instruction).collect();
    let code = bytes([version, 2 + code.len() as u32].into_iter().chain(code));
    let [inputs, outputs] = signatures.map(signature);
    let parts = [("ISGN", &inputs), ("OSGN", &outputs), ("SHEX", &code)];
    Container::write(&parts.map(|(name, bytes)| Part { name, bytes }))
}
