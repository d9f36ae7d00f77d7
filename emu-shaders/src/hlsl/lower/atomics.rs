//! Atomics.

use super::Lowerer;
use super::model::{Place, Root, Typed};
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::Type;
use crate::ir::{Access, Effect, Op};
use crate::reflection::{ScalarKind, Stage};
use crate::resources::AtomicOp;

pub fn atomic_operation(name: &str, signed: bool) -> Option<AtomicOp> {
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
        let op = atomic_operation(name, target.ty == Type::INT).expect("callers know the name");
        let kind = match target.ty.scalars()[..] {
            [kind @ (ScalarKind::Int | ScalarKind::Uint)] => kind,
            [ScalarKind::Float] if op == AtomicOp::Exchange => ScalarKind::Float,
            _ => bail!(target.span, "'{name}' needs an int or a uint, not {}", target.ty),
        };
        let (compare, value, original) = match (op, args) {
            (AtomicOp::CompareExchange, [compare, value, original @ ..]) if original.len() <= 1 => {
                (compare, value, original)
            }
            (_, [value, original @ ..]) if original.len() <= 1 && op != AtomicOp::CompareExchange => {
                (value, value, original)
            }
            _ => bail!(span, "'{name}' does not take {} arguments", args.len() + 1),
        };
        let value = self.argument(value, kind, 1)?[0];
        let compare =
            if op == AtomicOp::CompareExchange { self.argument(compare, kind, 1)?[0] } else { self.ir.uint(0) };
        let ([base, zero], site) = (self.ir.padded(target.dynamic.as_slice()), self.site(span));
        let address = self.ir.op_uint(Op::IAdd, base, target.addresses()[0]);
        let old = match target.root {
            Root::Shared { array, .. } => {
                self.require_stage(Stage::Compute, "groupshared memory", span)?;
                self.ir.effect(Effect::SharedAtomic { array, op }, &[address, value, compare], 1)
            }
            Root::Buffer { handle, writable: true, .. } => {
                self.ir.access(Access::Atomic(op), site, handle, &[address, zero, zero, value, compare], 1)
            }
            Root::Texel { handle, at: [x, y, z], channels: 1, writable: true, .. } => {
                self.ir.access(Access::Atomic(op), site, handle, &[x, y, z, value, compare], 1)
            }
            _ => bail!(
                target.span,
                "'{name}' works on groupshared memory, on an RW buffer, or on an RW texture of one channel"
            ),
        };
        if let [original] = original {
            self.store(original, Typed { ty: Type::vector(kind, 1), words: old, span })?;
        }
        Ok(Typed::void(span))
    }
}
