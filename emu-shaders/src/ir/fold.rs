//! Constant folding. It runs the interpreter, so a folded result cannot differ from a computed one.

use smallvec::SmallVec;

use super::op::Op;
use super::{Value, Values};
use crate::exec::evaluate;

impl Values {
    /// The result of an operation whose operands are all constants.
    pub fn fold(&mut self, op: Op, args: &[Value]) -> Option<Value> {
        let bits: SmallVec<[u32; 4]> = args.iter().map(|&arg| self.as_constant(arg)).collect::<Option<_>>()?;
        Some(self.constant(evaluate(op, &bits)))
    }
}
