//! Atomics.

use super::Lowerer;
use super::model::{Place, Root, Typed};
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::Type;
use crate::ir::{Number, Op, Width};
use crate::reflection::{ScalarKind, Stage};
use crate::resources::AtomicOp;

pub fn atomic_operation(name: &str, signed: bool) -> Option<AtomicOp> {
    let name = ["64", "FloatBitwise", "Float"].into_iter().fold(name, str::trim_end_matches);
    Some(match (name.strip_prefix("Interlocked")?, signed) {
        ("Add", _) => AtomicOp::Add,
        ("And", _) => AtomicOp::And,
        ("Or", _) => AtomicOp::Or,
        ("Xor", _) => AtomicOp::Xor,
        ("Min", true) => AtomicOp::MinInt,
        ("Min", false) => AtomicOp::MinUint,
        ("Max", true) => AtomicOp::MaxInt,
        ("Max", false) => AtomicOp::MaxUint,
        ("Exchange", _) => AtomicOp::Exchange,
        ("CompareExchange" | "CompareStore", _) => AtomicOp::CompareExchange,
        _ => return None,
    })
}

impl Lowerer<'_> {
    pub(super) fn interlocked(&mut self, name: &str, target: &Place, args: &[Place], span: Span) -> Result<Typed> {
        let number = target.ty.number();
        let op = atomic_operation(name, number.kind == ScalarKind::Int).expect("callers know the name");
        let takes = match number {
            Number::FLOAT => op == AtomicOp::Exchange || name.ends_with("FloatBitwise"),
            Number { kind, width } => matches!(kind, ScalarKind::Int | ScalarKind::Uint) && width != Width::Short,
        };
        if !takes || target.ty.words() != 1 || target.bits.is_some() {
            bail!(target.span, "'{name}' needs an int or a uint, not {}", target.ty);
        }
        let (compare, value, original) = match (op, args) {
            (AtomicOp::CompareExchange, [compare, value, original @ ..]) if original.len() <= 1 => {
                (compare, value, original)
            }
            (_, [value, original @ ..]) if original.len() <= 1 && op != AtomicOp::CompareExchange => {
                (value, value, original)
            }
            _ => bail!(span, "'{name}' does not take {} arguments", args.len() + 1),
        };
        let ty = Type::of(number, 1);
        let mut operand =
            |place| self.load(place).and_then(|value| self.convert(value, &ty)).map(|value| value.words[0]);
        let (value, compare) =
            (operand(value)?, (op == AtomicOp::CompareExchange).then(|| operand(compare)).transpose()?);
        let (how, operands) = ((op, number.width), [value, compare.unwrap_or_else(|| self.ir.uint(0))]);
        let ([base, zero], site) = (self.ir.padded(target.dynamic.as_slice()), self.site(span));
        let address = self.ir.op_uint(Op::IAdd, base, target.addresses()[0]);
        let old = match target.root {
            Root::Shared { array, .. } => {
                self.require_stage(Stage::Compute, "groupshared memory", span)?;
                self.ir.shared_atomic(how, array, address, operands)
            }
            Root::Buffer { handle, writable: true, .. } => {
                self.ir.atomic(how, site, handle, [address, zero, zero], operands)
            }
            Root::Texel { handle, at, channels: 1, writable: true, .. } => {
                self.ir.atomic(how, site, handle, at, operands)
            }
            _ => bail!(
                target.span,
                "'{name}' works on groupshared memory, on an RW buffer, or on an RW texture of one channel"
            ),
        };
        if let [original] = original {
            self.store(original, Typed { ty, words: vec![old], span })?;
        }
        Ok(Typed::void(span))
    }
}
