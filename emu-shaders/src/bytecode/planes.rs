//! Lays groupshared arrays of vectors and structs out as HLSL's front end does: one plane for each component.
//!
//! Compilers flatten them to `size * element + component`, which would make every access a gather.

use std::collections::HashMap;

use crate::ir::{Body, Call, Effect, Op, Program, Stmt, Value, Values, walk};

/// `size * element + constant`, or the constant alone.
#[derive(Clone, Copy)]
struct Index {
    scaled: Option<(Value, u32)>,
    constant: u32,
}

/// The values that are more than themselves times one.
struct Indices(HashMap<Value, Index>);

impl Indices {
    fn of(&self, value: Value, values: &Values) -> Index {
        match values.as_constant(value) {
            Some(constant) => Index { scaled: None, constant },
            None => self.0.get(&value).copied().unwrap_or(Index { scaled: Some((value, 1)), constant: 0 }),
        }
    }

    fn note(&mut self, result: Value, op: Op, [a, b]: [Value; 2], values: &Values) {
        let Some((other, by)) = values.as_constant(b).map(|by| (a, by)).or(values.as_constant(a).map(|by| (b, by)))
        else {
            return;
        };
        let inner = self.of(other, values);
        let index = match op {
            Op::IAdd => Index { constant: inner.constant.wrapping_add(by), ..inner },
            Op::IMul if by == 1 => inner,
            Op::IMul => Index { scaled: Some((other, by)), constant: 0 },
            _ => return,
        };
        self.0.insert(result, index);
    }
}

pub fn separate(program: &mut Program) {
    let mut indices = Indices(HashMap::new());
    // The size that all of an array's indices agree on, or 1.
    let mut sizes: Vec<Option<u32>> = vec![None; program.shared.len()];
    walk(&program.body, &mut |stmt| match stmt {
        Stmt::Op { result, op, args } if let [a, b] = args[..] => indices.note(*result, *op, [a, b], &program.values),
        Stmt::Effect(call) => match call.effect {
            Effect::SharedLoad { array, .. } | Effect::SharedStore { array, .. } => {
                if let (Some((_, size)), agreed) =
                    (indices.of(call.args[0], &program.values).scaled, &mut sizes[array as usize])
                {
                    *agreed = Some(if agreed.is_none_or(|agreed| agreed == size) { size } else { 1 });
                }
            }
            Effect::SharedAtomic { array, .. } => sizes[array as usize] = Some(1),
            Effect::SharedLongAtomic { arrays, .. } => {
                arrays.into_iter().for_each(|array| sizes[array as usize] = Some(1))
            }
            _ => {}
        },
        _ => {}
    });
    let zero = program.values.constant(0);
    each_call(&mut program.body, &mut |call| {
        let (Effect::SharedLoad { array, offsets } | Effect::SharedStore { array, offsets }) = &mut call.effect else {
            return;
        };
        let words = program.shared[*array as usize].words;
        if let Some(size) = sizes[*array as usize].filter(|&size| size > 1 && words.is_multiple_of(size)) {
            let Index { scaled, constant } = indices.of(call.args[0], &program.values);
            call.args[0] = scaled.map_or(zero, |(element, _)| element);
            for offset in offsets {
                let (at, size) = (i64::from(constant.wrapping_add(*offset) as i32), i64::from(size));
                *offset = (at.rem_euclid(size) * (i64::from(words) / size) + at.div_euclid(size)) as u32;
            }
        }
    });
}

fn each_call(body: &mut Body, visit: &mut impl FnMut(&mut Call)) {
    for stmt in body {
        stmt.bodies_mut().for_each(|inner| each_call(inner, visit));
        if let Stmt::Effect(call) = stmt {
            visit(call);
        }
    }
}
