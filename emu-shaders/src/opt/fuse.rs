//! Folds an operation into its only reader, so that the interpreter dispatches and stores once for both.

use std::collections::HashMap;

use crate::ir::{Body, Op, Op::*, Operands, Program, Stmt, Value, walk};

/// `outer`, with the result of `inner` as its operand at `position` (or at either, if it commutes), is `fused`. That
/// takes the operands of `inner`, then the others of `outer`.
struct Rule {
    outer: Op,
    position: usize,
    inner: Op,
    fused: Op,
}

/// Earlier rules win, and a fused operation is matched again as `outer`.
#[rustfmt::skip]
const RULES: &[Rule] = &[
    Rule { outer: FAdd,     position: 0, inner: FMul,       fused: MulAdd },
    Rule { outer: MulAdd,   position: 2, inner: FMul,       fused: Dot2 },
    Rule { outer: MulAdd,   position: 2, inner: Dot2,       fused: Dot3 },
    Rule { outer: FAdd,     position: 0, inner: DiffMul,    fused: DiffMulAdd },
    Rule { outer: FAdd,     position: 0, inner: FAdd,       fused: AddAdd },
    Rule { outer: FSub,     position: 1, inner: FMul,       fused: SubMul },
    Rule { outer: SubMul,   position: 2, inner: FMul,       fused: Cross2 },
    Rule { outer: FSub,     position: 0, inner: FMul,       fused: MulSub },
    Rule { outer: FSub,     position: 0, inner: Sqrt,       fused: SqrtSub },
    Rule { outer: FMul,     position: 0, inner: FSub,       fused: DiffMul },
    Rule { outer: FMul,     position: 0, inner: FMul,       fused: MulMul },
    Rule { outer: FAbs,     position: 0, inner: FSub,       fused: AbsDiff },
    Rule { outer: FMax,     position: 0, inner: FSub,       fused: DiffMax },
    Rule { outer: Saturate, position: 0, inner: MulAdd,     fused: MulAddSaturate },
    Rule { outer: Saturate, position: 0, inner: DiffMulAdd, fused: DiffMulAddSaturate },
    Rule { outer: Select,   position: 0, inner: FLt,        fused: SelectLess },
    Rule { outer: IAdd,     position: 0, inner: IMul,       fused: IMulAdd },
];

pub fn fuse(program: &mut Program) {
    let mut readers = vec![0u32; program.values.len()];
    walk(&program.body, &mut |stmt| stmt.operands().iter().for_each(|value| readers[value.0 as usize] += 1));
    fuse_body(&mut program.body, &readers);
}

fn fuse_body(body: &mut Body, readers: &[u32]) {
    // Operations with one reader, by their place in `fused`.
    let mut candidates: HashMap<Value, usize> = HashMap::new();
    let mut fused: Vec<Option<Stmt>> = Vec::with_capacity(body.len());
    for mut stmt in body.drain(..) {
        stmt.bodies_mut().for_each(|inner| fuse_body(inner, readers));
        match &mut stmt {
            Stmt::Op { result, op, args } => {
                while RULES.iter().any(|rule| absorb(rule, op, args, &candidates, &mut fused)) {}
                if readers[result.0 as usize] == 1 {
                    candidates.insert(*result, fused.len());
                }
            }
            // An operation moved past an assignment could make the variable's old value need a copy.
            Stmt::Set { .. } | Stmt::If { .. } | Stmt::Block(..) | Stmt::Loop(_) => candidates = HashMap::new(),
            _ => {}
        }
        fused.push(Some(stmt));
    }
    body.extend(fused.into_iter().flatten());
}

fn absorb(
    rule: &Rule,
    op: &mut Op,
    args: &mut Operands,
    candidates: &HashMap<Value, usize>,
    earlier: &mut [Option<Stmt>],
) -> bool {
    if rule.outer != *op {
        return false;
    }
    let positions = if op.commutes() { [1, 0] } else { [rule.position; 2] };
    for position in positions {
        let matches = |stmt: &mut Stmt| matches!(stmt, Stmt::Op { op, .. } if *op == rule.inner);
        if let Some(inner) = candidates.get(&args[position]).and_then(|&at| earlier[at].take_if(matches)) {
            args.remove(position);
            args.insert_from_slice(0, inner.operands());
            *op = rule.fused;
            return true;
        }
    }
    false
}
