//! Hides the bits of computed NaNs, which depend on the host and on its compiler's choice of operand order.
//!
//! A NaN is made canonical where it is computed, and only if its bits can reach an integer operation or untyped memory.
//! So bits that merely travel as a float, as in `asuint(asfloat(x))`, are never touched.

use smallvec::smallvec;

use crate::ir::*;

pub fn canonicalise(program: &mut Program, is_computed_input: impl Fn(u32) -> bool) {
    let observed = Flow::of(program).observed();
    let values = &mut program.values;
    let mut inputs = Body::new();
    for value in (0..values.len() as u32).map(Value).filter(|value| observed[value.0 as usize]) {
        if matches!(values.def(value), Def::Input(slot) if is_computed_input(slot)) {
            inputs.push(canonical(values, &mut { value }));
        }
    }
    insert(&mut program.prologue, values, &observed);
    insert(&mut program.body, values, &observed);
    program.body.splice(0..0, inputs);
}

/// Renames a result, and returns the statement that defines the old name from it.
fn canonical(values: &mut Values, raw: &mut Value) -> Stmt {
    let result = *raw;
    *raw = values.detach(result);
    Stmt::Op { result, op: Op::Canonical, args: smallvec![*raw] }
}

fn insert(body: &mut Body, values: &mut Values, observed: &[bool]) {
    for mut stmt in std::mem::take(body) {
        stmt.bodies_mut().for_each(|inner| insert(inner, values, observed));
        let computed: Vec<&mut Value> = match &mut stmt {
            Stmt::Op { result, op, .. } if op.class() == Class::Arithmetic => vec![result],
            Stmt::Effect(call) if computes_floats(&call.effect) => call.results.iter_mut().flatten().collect(),
            _ => Vec::new(),
        };
        let seen = computed.into_iter().filter(|value| observed[value.0 as usize]);
        let fixes: Body = seen.map(|value| canonical(values, value)).collect();
        body.push(stmt);
        body.extend(fixes);
    }
}

fn computes_floats(effect: &Effect) -> bool {
    match effect {
        Effect::Access { access: Access::Sample(mode), .. } => mode.gather.is_none(),
        Effect::Access { access: Access::LevelOfDetail, .. } => true,
        _ => false,
    }
}

/// A graph over values, variables, groupshared arrays and one last node for whatever looks at bits.
struct Flow {
    /// For each node, the nodes whose bits it may hold.
    sources: Vec<Vec<u32>>,
}

impl Flow {
    fn of(program: &Program) -> Self {
        let first_var = program.values.len() as u32;
        let first_array = first_var + program.var_count;
        let observer = first_array + program.shared.len() as u32;
        let mut flow = Self { sources: vec![Vec::new(); observer as usize + 1] };
        let mut visit = |stmt: &Stmt| {
            let mut args = stmt.operands();
            let mut targets: Vec<u32> = stmt.vars_written().iter().map(|var| first_var + var.0).collect();
            let mut stored: Vec<u32> = stmt.vars_read().iter().map(|var| first_var + var.0).collect();
            match stmt {
                Stmt::Op { result, op, .. } if op.class() == Class::Move => targets.push(result.0),
                Stmt::Op { op, .. } if op.class() == Class::Integer => targets.push(observer),
                Stmt::Get { result, .. } => targets.push(result.0),
                Stmt::Effect(call) => {
                    let (bits, data) = args.split_at(operands_read_as_bits(&call.effect).min(args.len()));
                    flow.sources[observer as usize].extend(bits.iter().map(|value| value.0));
                    args = data;
                    match call.effect {
                        Effect::SharedStore { array, .. } => targets.push(first_array + array),
                        Effect::SharedLoad { array, .. } | Effect::SharedAtomic { array, .. } => {
                            stored.push(first_array + array);
                        }
                        Effect::Access { .. } => args = &[],
                        _ => {}
                    }
                    targets.extend(call.results.iter().flatten().map(|result| result.0));
                }
                _ => {}
            }
            for target in targets {
                flow.sources[target as usize].extend(args.iter().map(|value| value.0).chain(stored.iter().copied()));
            }
        };
        walk(&program.prologue, &mut visit);
        walk(&program.body, &mut visit);
        flow
    }

    fn observed(&self) -> Vec<bool> {
        let mut observed = vec![false; self.sources.len()];
        let mut pending = vec![self.sources.len() - 1];
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut observed[node], true) {
                pending.extend(self.sources[node].iter().map(|&source| source as usize));
            }
        }
        observed
    }
}

/// How many of an effect's operands, from the first, are read as bits. The machine hides the NaNs of typed floats.
fn operands_read_as_bits(effect: &Effect) -> usize {
    match effect {
        Effect::Access { access: Access::Sample(_) | Access::LevelOfDetail, .. } => 4,
        Effect::Access { access: Access::StoreTexel { float: true }, .. } => 5,
        Effect::Access { .. } | Effect::SharedAtomic { .. } | Effect::Output { float: false, .. } => usize::MAX,
        Effect::SharedLongAtomic { .. } | Effect::Wide(_) | Effect::Wave(WaveOp::Match(_)) => usize::MAX,
        Effect::Wave(WaveOp::Reduce(op) | WaveOp::Prefix(op)) if op.class() == Class::Integer => usize::MAX,
        Effect::GetIndexed(_) | Effect::SetIndexed(_) | Effect::Table(_) => 1,
        Effect::SharedLoad { .. } | Effect::SharedStore { .. } => 1,
        _ => 0,
    }
}
