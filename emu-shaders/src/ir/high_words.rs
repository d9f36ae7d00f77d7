//! Gives the high words of 64-bit values variables and moves of their own.
//!
//! Front ends pass a 64-bit number about as one value, so their variables, arrays and selects need know no width. This
//! repeats each such move whose high word is wanted, and leaves a program of plain words.

use std::collections::BTreeMap;

use smallvec::smallvec;

use super::*;

/// `high_arrays` has the groupshared arrays that already have one for their high words.
pub(super) fn separate(program: &mut Program, high_arrays: BTreeMap<u32, u32>) {
    let (first_var, var_count) = (program.values.len() as u32, program.var_count);
    let nodes = Nodes { first_var, first_array: first_var + var_count };
    let wanted = nodes.wanted(program, high_arrays.keys().copied());
    let body = std::mem::take(&mut program.body);
    let highs = vec![None; first_var as usize];
    let mut pass = Separator { program, nodes, wanted, highs, high_arrays };
    program.body = pass.body(body);
    program.var_count *= 2;
}

/// Numbers values, then variables, then groupshared arrays.
#[derive(Clone, Copy)]
struct Nodes {
    first_var: u32,
    first_array: u32,
}

impl Nodes {
    /// The nodes that a move writes, and those that it reads.
    fn moved(self, stmt: &Stmt) -> (Vec<u32>, Vec<u32>) {
        let values = |values: &[Value]| values.iter().map(|value| value.0).collect();
        let vars = |vars: Vars| vars.iter().map(|var| self.first_var + var.0).collect();
        match stmt {
            Stmt::Op { op: Op::Select, result, args } => (vec![result.0], values(&args[1..])),
            Stmt::Get { result, .. } => (vec![result.0], vars(stmt.vars_read())),
            Stmt::Set { value, .. } => (vars(stmt.vars_written()), vec![value.0]),
            Stmt::Effect(call) => {
                let results = || call.results.iter().flatten().map(|result| result.0).collect();
                match call.effect {
                    Effect::GetIndexed(array) => (results(), vars(array)),
                    Effect::SetIndexed(array) => (vars(array), values(&call.args[1..])),
                    Effect::SharedLoad { array, .. } => (results(), vec![self.first_array + array]),
                    Effect::SharedStore { array, .. } => (vec![self.first_array + array], values(&call.args[1..])),
                    _ => Default::default(),
                }
            }
            _ => Default::default(),
        }
    }

    fn wanted(self, program: &Program, arrays: impl Iterator<Item = u32>) -> Vec<bool> {
        let mut sources = vec![Vec::new(); self.first_array as usize + program.shared.len()];
        let mut pending: Vec<u32> = arrays.map(|array| self.first_array + array).collect();
        walk(&program.body, &mut |stmt| {
            if let Stmt::Op { op: Op::High, args, .. } = stmt {
                pending.push(args[0].0);
            }
            let (written, read) = self.moved(stmt);
            written.into_iter().for_each(|node| sources[node as usize].extend(&read));
        });
        let mut wanted = vec![false; sources.len()];
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut wanted[node as usize], true) {
                pending.extend(&sources[node as usize]);
            }
        }
        wanted
    }
}

struct Separator<'a> {
    program: &'a mut Program,
    nodes: Nodes,
    wanted: Vec<bool>,
    /// The high word of each value that a move defines.
    highs: Vec<Option<Value>>,
    high_arrays: BTreeMap<u32, u32>,
}

impl Separator<'_> {
    fn body(&mut self, body: Body) -> Body {
        let mut separated = Body::with_capacity(body.len());
        for mut stmt in body {
            stmt.bodies_mut().for_each(|inner| *inner = self.body(std::mem::take(inner)));
            let is_wanted = self.nodes.moved(&stmt).0.iter().any(|&node| self.wanted[node as usize]);
            let twin = is_wanted.then(|| self.twin(stmt.clone()));
            if let Stmt::Op { op: op @ Op::High, args, .. } = &mut stmt {
                (*op, *args) = (Op::Or, smallvec![self.high(args[0]), self.program.values.constant(0)]);
            }
            for mut stmt in std::iter::once(stmt).chain(twin) {
                stmt.operands_mut().iter_mut().for_each(|operand| *operand = self.program.values.low_word(*operand));
                separated.push(stmt);
            }
        }
        separated
    }

    fn high(&mut self, value: Value) -> Value {
        match self.program.values.def(value) {
            Def::Pair(_, high) => high,
            _ => self.highs[value.0 as usize].unwrap_or_else(|| self.program.values.constant(0)),
        }
    }

    fn define_high(&mut self, result: &mut Value) {
        *result = *self.highs[result.0 as usize].insert(self.program.values.fresh());
    }

    /// The same move on the high words.
    fn twin(&mut self, mut stmt: Stmt) -> Stmt {
        let var_count = self.program.var_count;
        let first_moved = usize::from(!matches!(stmt, Stmt::Set { .. }));
        stmt.operands_mut().iter_mut().skip(first_moved).for_each(|operand| *operand = self.high(*operand));
        match &mut stmt {
            Stmt::Op { result, .. } => self.define_high(result),
            Stmt::Get { result, var } => {
                var.0 += var_count;
                self.define_high(result);
            }
            Stmt::Set { var, .. } => var.0 += var_count,
            Stmt::Effect(call) => {
                call.results.iter_mut().flatten().for_each(|result| self.define_high(result));
                match &mut call.effect {
                    Effect::GetIndexed(vars) | Effect::SetIndexed(vars) => vars.first += var_count,
                    Effect::SharedLoad { array, .. } | Effect::SharedStore { array, .. } => {
                        *array = self.program.high_array(&mut self.high_arrays, *array);
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        stmt
    }
}

impl Program {
    pub(super) fn high_array(&mut self, known: &mut BTreeMap<u32, u32>, array: u32) -> u32 {
        *known.entry(array).or_insert_with(|| {
            self.shared.push(SharedArray { declared_bytes: 0, ..self.shared[array as usize] });
            self.shared.len() as u32 - 1
        })
    }
}
