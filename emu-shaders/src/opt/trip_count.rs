//! Finds the loops worth unrolling by running them on the constants that are known.

use std::collections::HashMap;

use smallvec::SmallVec;

use crate::exec::evaluate;
use crate::ir::{Stmt, Value, Var, walk};

/// Operations and effects that one unrolled loop may come to.
const MAX_UNROLLED_SIZE: usize = 1024;
/// The same for statements of any kind, most of which vanish.
const MAX_UNROLLED_STATEMENTS: usize = 32 * MAX_UNROLLED_SIZE;
const MAX_TRIPS: usize = 64;

/// How many times the body starts before it certainly breaks, if that is few enough to unroll.
pub fn trip_count(
    body: &[Stmt],
    outer_value: impl Fn(Value) -> Option<u32>,
    outer_var: impl Fn(Var) -> Option<u32>,
) -> Option<usize> {
    let (mut size, mut statements) = (0, 1);
    walk(body, &mut |stmt| {
        size += usize::from(matches!(stmt, Stmt::Op { .. } | Stmt::Effect(_)));
        statements += 1;
    });
    let most = (MAX_UNROLLED_SIZE / size.max(1)).min(MAX_UNROLLED_STATEMENTS / statements).min(MAX_TRIPS);
    let mut trial = Trial { values: HashMap::new(), vars: HashMap::new(), outer_value, outer_var };
    // The last trip usually ends at the loop's test.
    (1..=most + 1).find(|_| trial.breaks(body))
}

struct Trial<V, W> {
    values: HashMap<Value, Option<u32>>,
    vars: HashMap<Var, Option<u32>>,
    outer_value: V,
    outer_var: W,
}

impl<V: Fn(Value) -> Option<u32>, W: Fn(Var) -> Option<u32>> Trial<V, W> {
    fn value(&self, value: Value) -> Option<u32> {
        self.values.get(&value).copied().unwrap_or_else(|| (self.outer_value)(value))
    }

    fn breaks(&mut self, body: &[Stmt]) -> bool {
        for stmt in body {
            match stmt {
                Stmt::Op { result, op, args } => {
                    let bits: Option<SmallVec<[u32; 4]>> = args.iter().map(|&arg| self.value(arg)).collect();
                    self.values.insert(*result, bits.map(|bits| evaluate(*op, &bits)));
                }
                Stmt::Get { result, var } => {
                    let bits = self.vars.get(var).copied().unwrap_or_else(|| (self.outer_var)(*var));
                    self.values.insert(*result, bits);
                }
                Stmt::Set { var, value, .. } => {
                    self.vars.insert(*var, self.value(*value));
                }
                Stmt::If { condition, then, otherwise } if let Some(bits) = self.value(*condition) => {
                    if self.breaks(if bits != 0 { then } else { otherwise }) {
                        return true;
                    }
                }
                Stmt::Break(_) => return true,
                _ => walk(std::slice::from_ref(stmt), &mut |inner| {
                    self.vars.extend(inner.vars_written().iter().map(|var| (var, None)));
                    if let Stmt::Effect(call) = inner {
                        self.values.extend(call.results.iter().flatten().map(|&result| (result, None)));
                    }
                }),
            }
        }
        false
    }
}
