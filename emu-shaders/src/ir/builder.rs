//! Appends statements to a program. It folds constants, which is how front ends evaluate constant expressions, and
//! leaves every other improvement to the optimiser.

use std::collections::BTreeMap;

use super::*;

#[derive(Default)]
pub struct Builder {
    program: Program,
    labels: u32,
    size: usize,
    has_high_words: bool,
    /// The groupshared arrays that hold the high words of others.
    high_arrays: BTreeMap<u32, u32>,
}

impl Builder {
    pub fn finish(mut self) -> Program {
        if self.has_high_words {
            high_words::separate(&mut self.program, self.high_arrays);
        }
        self.program
    }

    /// The work so far, which front ends hold to their limit.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Counts work that leaves no statement behind against the size limit.
    pub fn charge(&mut self, size: usize) {
        self.size += size;
    }

    pub fn push(&mut self, stmt: Stmt) {
        self.size += 1;
        self.program.body.push(stmt);
    }

    pub fn append(&mut self, body: Body) {
        self.program.body.extend(body);
    }

    /// Makes `body` the one that is appended to, and returns the previous one.
    pub fn swap_body(&mut self, body: Body) -> Body {
        std::mem::replace(&mut self.program.body, body)
    }

    pub fn uint(&mut self, bits: u32) -> Value {
        self.program.values.constant(bits)
    }

    pub fn float(&mut self, value: f32) -> Value {
        self.uint(value.to_bits())
    }

    pub fn boolean(&mut self, value: bool) -> Value {
        self.uint(if value { TRUE } else { 0 })
    }

    pub fn input(&mut self, slot: u32) -> Value {
        self.program.values.intern(Def::Input(slot))
    }

    pub fn as_constant(&self, value: Value) -> Option<u32> {
        self.program.values.as_constant(value)
    }

    /// A zero that [`Self::settle`] may yet change.
    pub fn open_constant(&mut self) -> Value {
        let value = self.program.values.fresh();
        self.program.values.defs[value.0 as usize] = Def::Const(0);
        value
    }

    /// Makes an open constant equal to a value, if that is a constant.
    pub fn settle(&mut self, open: Value, to: Value) {
        self.program.values.defs[open.0 as usize] = Def::Const(self.as_constant(to).unwrap_or(0));
    }

    /// Whether all its bits are known, be they 32 or 64.
    pub fn is_constant(&self, value: Value) -> bool {
        match self.program.values.def(value) {
            Def::Pair(low, high) => self.is_constant(low) && self.is_constant(high),
            def => matches!(def, Def::Const(_)),
        }
    }

    /// A 64-bit number. Variables, selects and groupshared memory keep it whole; all else sees its low word.
    pub fn join(&mut self, low: Value, high: Value) -> Value {
        let [low, high] = [low, high].map(|word| self.program.values.low_word(word));
        if self.as_constant(low).is_some() && self.as_constant(high) == Some(0) {
            return low;
        }
        self.has_high_words = true;
        self.program.values.intern(Def::Pair(low, high))
    }

    /// The low and high words of a 64-bit number.
    pub fn split(&mut self, value: Value) -> [Value; 2] {
        match self.program.values.def(value) {
            Def::Pair(low, high) => [low, high],
            Def::Computed => {
                self.has_high_words = true;
                [value, self.op(Op::High, &[value])]
            }
            _ => [value, self.uint(0)],
        }
    }

    pub(super) fn high_array(&mut self, array: u32) -> u32 {
        self.has_high_words = true;
        self.program.high_array(&mut self.high_arrays, array)
    }

    pub fn op(&mut self, op: Op, args: &[Value]) -> Value {
        let words: Operands = args.iter().map(|&arg| self.program.values.low_word(arg)).collect();
        self.program.values.fold(op, &words).unwrap_or_else(|| {
            let result = self.program.values.fresh();
            self.push(Stmt::Op { result, op, args: args.into() });
            result
        })
    }

    /// An operation whose second operand is an integer constant.
    pub fn op_uint(&mut self, op: Op, a: Value, b: u32) -> Value {
        let b = self.uint(b);
        self.op(op, &[a, b])
    }

    /// An operation whose second operand is a float constant.
    pub fn op_float(&mut self, op: Op, a: Value, b: f32) -> Value {
        self.op_uint(op, a, b.to_bits())
    }

    pub fn not(&mut self, value: Value) -> Value {
        self.op_uint(Op::Xor, value, TRUE)
    }

    pub fn select(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        match self.as_constant(condition) {
            Some(0) => otherwise,
            Some(_) => then,
            None => self.op(Op::Select, &[condition, then, otherwise]),
        }
    }

    /// New variables. Each must be set before it is read.
    pub fn vars(&mut self, len: u32) -> Vars {
        let first = self.program.var_count;
        self.program.var_count += len;
        self.size += len as usize;
        Vars { first, len }
    }

    /// New variables that start with these values.
    pub fn vars_from(&mut self, values: &[Value]) -> Vars {
        let vars = self.vars(values.len() as u32);
        self.set_all(vars, values);
        vars
    }

    pub fn zeroed_vars(&mut self, len: u32) -> Vars {
        let zero = self.uint(0);
        self.vars_from(&vec![zero; len as usize])
    }

    pub fn get(&mut self, var: Var) -> Value {
        let result = self.program.values.fresh();
        self.push(Stmt::Get { result, var });
        result
    }

    pub fn get_all(&mut self, vars: Vars) -> Vec<Value> {
        vars.iter().map(|var| self.get(var)).collect()
    }

    pub fn set(&mut self, var: Var, value: Value) {
        self.push(Stmt::Set { var, value, masked: true });
    }

    pub fn set_all(&mut self, vars: Vars, values: &[Value]) {
        for (var, &value) in vars.iter().zip(values) {
            self.set(var, value);
        }
    }

    pub fn label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels - 1)
    }

    pub fn break_if(&mut self, condition: Value, label: Label) {
        self.push(Stmt::If { condition, then: vec![Stmt::Break(label)], otherwise: Vec::new() });
    }

    /// A new groupshared variable.
    pub fn shared(&mut self, words: u32, declared_bytes: u32) -> u32 {
        self.program.shared.push(SharedArray { words, declared_bytes });
        self.program.shared.len() as u32 - 1
    }

    pub fn effect(&mut self, effect: Effect, args: &[Value], results: usize) -> Vec<Value> {
        let values: Vec<Value> = (0..results).map(|_| self.program.values.fresh()).collect();
        let results = values.iter().copied().map(Some).collect();
        // Later passes look at a whole array for each access, and at every register for each barrier.
        self.size += match effect {
            Effect::GetIndexed(vars) | Effect::SetIndexed(vars) => vars.len as usize / 16,
            Effect::Barrier => 100,
            _ => 0,
        };
        self.size += args.len() + values.len();
        self.push(Stmt::Effect(Box::new(Call { effect, args: args.to_vec(), results })));
        values
    }

    /// An effect with one result.
    pub fn effect_value(&mut self, effect: Effect, args: &[Value]) -> Value {
        self.effect(effect, args, 1)[0]
    }

    /// The first element of the binding with this index.
    pub fn handle(&mut self, binding: usize) -> Handle {
        Handle { binding: self.uint(binding as u32 + 1), element: self.uint(0) }
    }

    pub fn access(&mut self, access: Access, site: u32, handle: Handle, args: &[Value], results: usize) -> Vec<Value> {
        let args = [&[handle.binding, handle.element], args].concat();
        self.effect(Effect::Access { access, site, status: false }, &args, results)
    }

    /// Where the next statement will stand in its body.
    pub fn position(&self) -> usize {
        self.program.body.len()
    }

    /// Whether all that the accesses from a [`Self::position`] on have read lay in mapped tiles.
    pub fn status_since(&mut self, position: usize) -> Value {
        let mut statuses = vec![self.boolean(true)];
        for stmt in &mut self.program.body[position..] {
            if let Stmt::Effect(call) = stmt
                && let Effect::Access { status: status @ false, access, .. } = &mut call.effect
                && matches!(access, Access::Load | Access::LoadShort | Access::LoadTexel | Access::Sample(_))
            {
                *status = true;
                statuses.push(self.program.values.fresh());
                call.results.push(statuses.last().copied());
            }
        }
        self.reduce(Op::And, &statuses)
    }

    pub fn discard_if(&mut self, condition: Value) {
        let outer = self.swap_body(Vec::new());
        self.effect(Effect::Discard, &[], 0);
        let then = self.swap_body(outer);
        self.push(Stmt::If { condition, then, otherwise: Vec::new() });
    }

    /// An element of some variables, which is zero out of range.
    pub fn get_at(&mut self, vars: Vars, index: Value) -> Value {
        match self.as_constant(index).map(|index| vars.get(index)) {
            Some(Some(var)) => self.get(var),
            None if vars.len > 0 => self.effect_value(Effect::GetIndexed(vars), &[index]),
            _ => self.uint(0),
        }
    }

    pub fn set_at(&mut self, vars: Vars, index: Value, value: Value) {
        match self.as_constant(index).map(|index| vars.get(index)) {
            Some(Some(var)) => self.set(var, value),
            None if vars.len > 0 => _ = self.effect(Effect::SetIndexed(vars), &[index, value], 0),
            _ => {}
        }
    }

    /// Pads `values` with zeros.
    pub fn padded<const N: usize>(&mut self, values: &[Value]) -> [Value; N] {
        let zero = self.uint(0);
        std::array::from_fn(|i| values.get(i).copied().unwrap_or(zero))
    }

    /// One component of `SV_DispatchThreadID`.
    pub fn dispatch_thread_id(&mut self, axis: u32, group_size: [u32; 3]) -> Value {
        let group = self.input(compute_input::GROUP_ID + axis);
        let size = group_size[axis as usize];
        if size == 1 {
            return group;
        }
        let first = self.op_uint(Op::IMul, group, size);
        let thread = self.input(compute_input::THREAD_IN_GROUP + axis);
        self.op(Op::IAdd, &[first, thread])
    }
}
