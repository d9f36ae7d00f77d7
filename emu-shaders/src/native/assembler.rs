//! Encodes the few vector instructions that routines use, for AVX2 and AVX-512 alike.
//!
//! A routine gets the registers in `rdi`, the running lanes in `rsi` and [`CONSTANTS`] in `rdx`. It loops over chunks
//! of lanes, moving `rdi` on and shifting `rsi` down, and changes nothing else that a caller may keep.

use opcodes::*;

use crate::codegen::instruction::Reg;
use crate::lanes::{LANES, Lanes};
use crate::simd::SimdLevel;

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa {
    is_512: bool,
}

impl Isa {
    pub const COUNT: usize = 2;

    #[cfg(target_arch = "x86_64")]
    pub fn of(level: SimdLevel) -> Option<Self> {
        level.token().as_avx2().map(|_| Self { is_512: level.token().as_avx512().is_some() })
    }

    #[cfg(not(target_arch = "x86_64"))]
    pub fn of(_: SimdLevel) -> Option<Self> {
        None
    }

    pub fn index(self) -> usize {
        self.is_512.into()
    }

    /// Host registers behind one [`Vector`]. AVX-512 has enough for two, whose independent chains hide latency.
    fn halves(self) -> u8 {
        if self.is_512 { 2 } else { 1 }
    }

    fn half_lanes(self) -> usize {
        if self.is_512 { 16 } else { 8 }
    }
}

/// One chunk of lanes in host registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Vector(pub u8);

/// The vectors that hold values. The others are named below.
pub const VALUE_VECTORS: u8 = 12;
pub const SCRATCH: Vector = Vector(12);
/// Takes a first operand that is in memory.
const LOADED: Vector = Vector(13);

/// Where a choice of lanes is: a vector's signs with AVX2, mask registers with AVX-512.
#[derive(Clone, Copy)]
pub enum Choice {
    Compared = 14,
    Running = 15,
}

impl Choice {
    fn mask_register(self, half: u8) -> u8 {
        (self as u8 - Self::Compared as u8) * 2 + half + 1
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Constant {
    Zero,
    Ones,
    Sign,
    Magnitude,
    One,
    BelowOne,
    CanonicalNan,
    Int16,
    Int31,
    LowHalf,
    TwoTo16,
    TwoTo31,
    /// Shifts that bring each lane's bit of a mask to the sign.
    LaneShifts,
}

#[repr(C, align(64))]
pub struct Constants([[u32; 16]; 13]);

/// In the order of [`Constant`].
pub static CONSTANTS: Constants = Constants([
    [0; 16],
    [u32::MAX; 16],
    [1 << 31; 16],
    [u32::MAX >> 1; 16],
    [1f32.to_bits(); 16],
    [1f32.next_down().to_bits(); 16],
    [crate::exec::CANONICAL_NAN; 16],
    [16; 16],
    [31; 16],
    [0xffff; 16],
    [65_536f32.to_bits(); 16],
    [2_147_483_648f32.to_bits(); 16],
    [31, 30, 29, 28, 27, 26, 25, 24, 0, 0, 0, 0, 0, 0, 0, 0],
]);

#[derive(Clone, Copy, Debug)]
pub enum Source {
    Vector(Vector),
    Register(Reg),
    Constant(Constant),
}

impl From<Vector> for Source {
    fn from(vector: Vector) -> Self {
        Self::Vector(vector)
    }
}

impl From<Constant> for Source {
    fn from(constant: Constant) -> Self {
        Self::Constant(constant)
    }
}

/// The opcode map (0F, 0F38 or 0F3A as 1 to 3), the prefix (none, 66 or F3 as 0 to 2), the opcode and any immediate.
#[derive(Clone, Copy)]
pub struct Opcode(u8, u8, u8, Option<u8>);

/// By their names in Intel's manual, without the `V`.
#[rustfmt::skip]
pub mod opcodes {
    use super::Opcode;

    pub const MOVAPS: Opcode      = Opcode(1, 0, 0x28, None);
    pub const SQRTPS: Opcode      = Opcode(1, 0, 0x51, None);
    pub const ANDPS: Opcode       = Opcode(1, 0, 0x54, None);
    pub const ORPS: Opcode        = Opcode(1, 0, 0x56, None);
    pub const XORPS: Opcode       = Opcode(1, 0, 0x57, None);
    pub const ADDPS: Opcode       = Opcode(1, 0, 0x58, None);
    pub const MULPS: Opcode       = Opcode(1, 0, 0x59, None);
    pub const CVTDQ2PS: Opcode    = Opcode(1, 0, 0x5b, None);
    pub const CVTTPS2DQ: Opcode   = Opcode(1, 2, 0x5b, None);
    pub const SUBPS: Opcode       = Opcode(1, 0, 0x5c, None);
    pub const MINPS: Opcode       = Opcode(1, 0, 0x5d, None);
    pub const DIVPS: Opcode       = Opcode(1, 0, 0x5e, None);
    pub const MAXPS: Opcode       = Opcode(1, 0, 0x5f, None);
    pub const CMPEQPS: Opcode     = Opcode(1, 0, 0xc2, Some(0));
    pub const CMPLTPS: Opcode     = Opcode(1, 0, 0xc2, Some(1));
    pub const CMPLEPS: Opcode     = Opcode(1, 0, 0xc2, Some(2));
    pub const CMPUNORDPS: Opcode  = Opcode(1, 0, 0xc2, Some(3));
    pub const CMPNEQPS: Opcode    = Opcode(1, 0, 0xc2, Some(4));
    pub const PCMPGTD: Opcode     = Opcode(1, 1, 0x66, None);
    pub const PCMPEQD: Opcode     = Opcode(1, 1, 0x76, None);
    pub const PSUBD: Opcode       = Opcode(1, 1, 0xfa, None);
    pub const PADDD: Opcode       = Opcode(1, 1, 0xfe, None);
    pub const PMINSD: Opcode      = Opcode(2, 1, 0x39, None);
    pub const PMINUD: Opcode      = Opcode(2, 1, 0x3b, None);
    pub const PMAXSD: Opcode      = Opcode(2, 1, 0x3d, None);
    pub const PMAXUD: Opcode      = Opcode(2, 1, 0x3f, None);
    pub const PMULLD: Opcode      = Opcode(2, 1, 0x40, None);
    pub const PSRLVD: Opcode      = Opcode(2, 1, 0x45, None);
    pub const PSRAVD: Opcode      = Opcode(2, 1, 0x46, None);
    pub const PSLLVD: Opcode      = Opcode(2, 1, 0x47, None);
    pub const ROUNDPS_NEAR: Opcode = Opcode(3, 1, 0x08, Some(8));
    pub const ROUNDPS_DOWN: Opcode = Opcode(3, 1, 0x08, Some(9));
    pub const ROUNDPS_UP: Opcode   = Opcode(3, 1, 0x08, Some(10));
    pub const ROUNDPS_ZERO: Opcode = Opcode(3, 1, 0x08, Some(11));

    pub(super) const MOVAPS_STORE: Opcode = Opcode(1, 0, 0x29, None);
    pub(super) const PMOVM2D: Opcode      = Opcode(2, 2, 0x38, None);
    pub(super) const PBROADCASTD: Opcode  = Opcode(2, 1, 0x58, None);
    pub(super) const BLENDMPS: Opcode     = Opcode(2, 1, 0x65, None);
    /// The immediate's upper half names the vector that chooses.
    pub(super) const fn blendvps(by: u8) -> Opcode { Opcode(3, 1, 0x4a, Some(by << 4)) }
}

const RDX: u8 = 2;
const RDI: u8 = 7;

/// The operand in ModRM's r/m field.
#[derive(Clone, Copy)]
enum Rm {
    Host(u8),
    Memory { base: u8, offset: usize },
}

pub struct Assembler {
    isa: Isa,
    bytes: Vec<u8>,
    registers: usize,
}

impl Assembler {
    pub fn new(isa: Isa) -> Self {
        Self { isa, bytes: Vec::new(), registers: 0 }
    }

    /// The code, and how many registers it needs.
    pub fn finish(self) -> (Vec<u8>, usize) {
        (self.bytes, self.registers)
    }

    /// Returns where the routine starts. `body` emits the work on one chunk.
    pub fn routine(&mut self, all_lanes: bool, uses_running: bool, body: impl FnOnce(&mut Self)) -> usize {
        let lanes = self.isa.half_lanes() * usize::from(self.isa.halves());
        self.bytes.resize(self.bytes.len().next_multiple_of(16), 0xcc); // int3
        let start = self.bytes.len();
        self.with_word(&[0xb9], (LANES / lanes) as u32); // mov ecx, chunks
        let top = self.bytes.len();
        if !all_lanes {
            self.with_word(&[0xf7, 0xc6], u32::MAX >> (32 - lanes)); // test esi, the chunk's lanes
            self.with_word(&[0x0f, 0x84], 0); // jz, patched below
        }
        let body_start = self.bytes.len();
        if uses_running {
            self.load_running();
        }
        body(self);
        if !all_lanes {
            let len = (self.bytes.len() - body_start) as u32;
            self.bytes[body_start - 4..body_start].copy_from_slice(&len.to_le_bytes());
        }
        self.with_word(&[0x48, 0x81, 0xc7], 4 * lanes as u32); // add rdi, the chunk's bytes
        self.bytes.extend([0x48, 0xc1, 0xee, lanes as u8]); // shr rsi, lanes
        self.bytes.extend([0xff, 0xc9]); // dec ecx
        self.with_word(&[0x0f, 0x85], top.wrapping_sub(self.bytes.len() + 6) as u32); // jnz top
        self.bytes.push(0xc3); // ret
        start
    }

    fn with_word(&mut self, bytes: &[u8], word: u32) {
        self.bytes.extend(bytes.iter().chain(&word.to_le_bytes()));
    }

    fn load_running(&mut self) {
        if self.isa.is_512 {
            let [low, high] = [0, 1].map(|half| Choice::Running.mask_register(half) << 3);
            self.bytes.extend([0xc5, 0xf8, 0x92, 0xc6 | low]); // kmovw low, esi
            self.bytes.extend([0x89, 0xf0, 0xc1, 0xe8, 16]); // mov eax, esi; shr eax, 16
            self.bytes.extend([0xc5, 0xf8, 0x92, 0xc0 | high]); // kmovw high, eax
        } else {
            let running = Vector(Choice::Running as u8);
            self.bytes.extend([0xc5, 0x79, 0x6e, 0xfe]); // vmovd xmm15, esi
            self.unary(PBROADCASTD, running, running);
            self.binary(PSLLVD, running, running, Constant::LaneShifts);
        }
    }

    fn rm(&mut self, source: Source, half: u8) -> Rm {
        match source {
            Source::Vector(vector) => Rm::Host(host(vector, half)),
            Source::Constant(constant) => {
                Rm::Memory { base: RDX, offset: constant as usize * size_of_val(&CONSTANTS.0[0]) }
            }
            Source::Register(register) => {
                self.registers = self.registers.max(usize::from(register) + 1);
                let offset = usize::from(register) * size_of::<Lanes>() + usize::from(half) * 4 * self.isa.half_lanes();
                Rm::Memory { base: RDI, offset }
            }
        }
    }

    /// VEX.256 or EVEX.512. `second` is 0 where an instruction has no such operand, and `mask` where it has no mask.
    fn encode(&mut self, Opcode(map, prefix, opcode, immediate): Opcode, reg: u8, second: u8, rm: Rm, mask: u8) {
        let (mode, number) = match rm {
            Rm::Host(number) => (0xc0, number),
            Rm::Memory { base, .. } => (0x80, base),
        };
        let inverted = |value: u8, bit: u8| !value >> bit & 1;
        let extensions = inverted(reg, 3) << 7 | inverted(number, 4) << 6 | inverted(number, 3) << 5 | map;
        let operand = (!second & 15) << 3 | 1 << 2 | prefix;
        if self.isa.is_512 {
            self.bytes.extend([
                0x62,
                extensions | inverted(reg, 4) << 4,
                operand,
                0x40 | inverted(second, 4) << 3 | mask,
            ]);
        } else {
            self.bytes.extend([0xc4, extensions, operand]);
        }
        self.bytes.extend([opcode, mode | (reg & 7) << 3 | number & 7]);
        if let Rm::Memory { offset, .. } = rm {
            self.with_word(&[], offset as u32);
        }
        self.bytes.extend(immediate);
    }

    fn in_vector(&mut self, source: Source) -> Vector {
        if let Source::Vector(vector) = source {
            return vector;
        }
        self.unary(MOVAPS, LOADED, source);
        LOADED
    }

    pub fn store(&mut self, register: Reg, from: Vector) {
        self.unary(MOVAPS_STORE, from, Source::Register(register));
    }

    pub fn unary(&mut self, opcode: Opcode, to: Vector, from: impl Into<Source> + Copy) {
        for half in 0..self.isa.halves() {
            let rm = self.rm(from.into(), half);
            self.encode(opcode, host(to, half), 0, rm, 0);
        }
    }

    pub fn binary(&mut self, opcode: Opcode, to: Vector, a: impl Into<Source>, b: impl Into<Source> + Copy) {
        let a = self.in_vector(a.into());
        for half in 0..self.isa.halves() {
            let rm = self.rm(b.into(), half);
            self.encode(opcode, host(to, half), host(a, half), rm, 0);
        }
    }

    /// Sets [`Choice::Compared`].
    pub fn compare(&mut self, opcode: Opcode, a: impl Into<Source>, b: impl Into<Source> + Copy) {
        let a = self.in_vector(a.into());
        for half in 0..self.isa.halves() {
            let to = if self.isa.is_512 { Choice::Compared.mask_register(half) } else { Choice::Compared as u8 };
            let rm = self.rm(b.into(), half);
            self.encode(opcode, to, host(a, half), rm, 0);
        }
    }

    /// A comparison as zero or all ones.
    pub fn boolean(&mut self, opcode: Opcode, to: Vector, a: impl Into<Source>, b: impl Into<Source> + Copy) {
        if !self.isa.is_512 {
            return self.binary(opcode, to, a, b);
        }
        self.compare(opcode, a, b);
        for half in 0..self.isa.halves() {
            self.encode(PMOVM2D, host(to, half), 0, Rm::Host(Choice::Compared.mask_register(half)), 0);
        }
    }

    pub fn select(&mut self, by: Choice, to: Vector, chosen: impl Into<Source> + Copy, others: impl Into<Source>) {
        let others = self.in_vector(others.into());
        for half in 0..self.isa.halves() {
            let (opcode, mask) =
                if self.isa.is_512 { (BLENDMPS, by.mask_register(half)) } else { (blendvps(by as u8), 0) };
            let rm = self.rm(chosen.into(), half);
            self.encode(opcode, host(to, half), host(others, half), rm, mask);
        }
    }
}

fn host(vector: Vector, half: u8) -> u8 {
    vector.0 + 16 * half
}
