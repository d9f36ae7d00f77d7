//! Checked access to an instruction's operands.

use rspirv::dr::{Instruction, Operand};
use rspirv::spirv::Op;

pub type Id = u32;
pub type Result<T> = std::result::Result<T, String>;

pub const MALFORMED: &str = "the SPIR-V is malformed";

pub fn malformed<T>(what: impl std::fmt::Display) -> Result<T> {
    Err(format!("{MALFORMED} at {what}"))
}

pub trait Operands {
    fn op(&self) -> Op;
    fn name(&self) -> String;
    fn malformed<T>(&self) -> Result<T>;
    fn unsupported<T>(&self) -> Result<T>;
    fn result(&self) -> Result<Id>;
    fn id(&self, position: usize) -> Result<Id>;
    fn ids_from(&self, first: usize) -> Result<Vec<Id>>;
    fn literal(&self, position: usize) -> Result<u32>;
    fn wide_literal(&self, position: usize) -> Result<u64>;
    fn string(&self, position: usize) -> Result<&str>;
}

impl Operands for Instruction {
    fn op(&self) -> Op {
        self.class.opcode
    }

    fn name(&self) -> String {
        let result = self.result_id.map_or(String::new(), |id| format!("%{id} = "));
        format!("{result}Op{}", self.class.opname)
    }

    fn malformed<T>(&self) -> Result<T> {
        malformed(self.name())
    }

    fn unsupported<T>(&self) -> Result<T> {
        Err(format!("{} is not supported", self.name()))
    }

    fn result(&self) -> Result<Id> {
        self.result_id.map_or_else(|| self.malformed(), Ok)
    }

    fn id(&self, position: usize) -> Result<Id> {
        self.operands.get(position).and_then(Operand::id_ref_any).map_or_else(|| self.malformed(), Ok)
    }

    fn ids_from(&self, first: usize) -> Result<Vec<Id>> {
        (first..self.operands.len()).map(|position| self.id(position)).collect()
    }

    fn literal(&self, position: usize) -> Result<u32> {
        match self.operands.get(position) {
            Some(Operand::LiteralBit32(value) | Operand::LiteralExtInstInteger(value)) => Ok(*value),
            _ => self.malformed(),
        }
    }

    fn wide_literal(&self, position: usize) -> Result<u64> {
        match self.operands.get(position) {
            Some(Operand::LiteralBit64(value)) => Ok(*value),
            _ => self.literal(position).map(u64::from),
        }
    }

    fn string(&self, position: usize) -> Result<&str> {
        match self.operands.get(position) {
            Some(Operand::LiteralString(text)) => Ok(text),
            _ => self.malformed(),
        }
    }
}
