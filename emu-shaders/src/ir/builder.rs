//! Appends statements to a program. It folds constants, which is how front ends evaluate constant expressions, and
//! leaves every other improvement to the optimiser.

use super::*;

#[derive(Default)]
pub struct Builder {
    program: Program,
    labels: u32,
    size: usize,
}

impl Builder {
    pub fn finish(self) -> Program {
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

    pub fn op(&mut self, op: Op, args: &[Value]) -> Value {
        self.program.values.fold(op, args).unwrap_or_else(|| {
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
    pub fn shared(&mut self, words: u32) -> u32 {
        self.program.shared.push(words);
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
        self.effect(Effect::Access { access, site }, &args, results)
    }

    /// Reads the words at `base + offsets` bytes, with one access for each run of adjacent ones.
    pub fn load_words(&mut self, site: u32, handle: Handle, base: Value, offsets: &[u32]) -> Vec<Value> {
        let mut words = vec![base; offsets.len()];
        for run in adjacent_runs(offsets) {
            let at = self.op_uint(Op::IAdd, base, offsets[run[0]]);
            for (&position, word) in run.iter().zip(self.access(Access::Load, site, handle, &[at], run.len())) {
                words[position] = word;
            }
        }
        words
    }

    /// Writes the words at `base + offsets` bytes, with one access for each run of adjacent ones.
    pub fn store_words(&mut self, site: u32, handle: Handle, base: Value, offsets: &[u32], words: &[Value]) {
        for run in adjacent_runs(offsets) {
            let mut args = vec![self.op_uint(Op::IAdd, base, offsets[run[0]])];
            args.extend(run.iter().map(|&position| words[position]));
            self.access(Access::Store, site, handle, &args, 0);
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

/// Positions in `offsets`, grouped into runs of words that follow each other in memory.
fn adjacent_runs(offsets: &[u32]) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = (0..offsets.len()).collect();
    order.sort_by_key(|&position| offsets[position]);
    order.chunk_by(|&a, &b| offsets[b] - offsets[a] == 4).map(<[usize]>::to_vec).collect()
}
