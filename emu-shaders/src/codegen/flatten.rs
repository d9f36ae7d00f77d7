//! Lays a program out as a list on virtual registers, and removes the copies between values and variables.

use smallvec::{SmallVec, smallvec};

use crate::ir::*;

/// Values keep their numbers; variables follow them, and then the unread results of calls.
pub type Virtual = u32;

pub fn of_var(program: &Program, var: Var) -> Virtual {
    program.values.len() as u32 + var.0
}

/// `label` is the nesting depth of the block; `skip_to` indexes [`Flat::joins`].
pub enum Item<'a> {
    Op { op: Op, result: Virtual, args: SmallVec<[Virtual; MAX_OPERANDS]> },
    Call { call: &'a Call, args: Vec<Virtual>, results: Vec<Virtual> },
    Break { condition: Option<(Virtual, bool)>, label: u32, skip_to: usize },
    Join { label: u32, skip_to: usize },
    LoopStart,
    LoopEnd { start: usize },
    End,
    Nothing,
}

/// When a virtual register is needed, inclusive. Item `n` reads at `2n` and, unless it is a call, writes at `2n + 1`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub start: usize,
    pub end: usize,
}

impl Interval {
    pub fn hull(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

pub struct Flat<'a> {
    program: &'a Program,
    pub items: Vec<Item<'a>>,
    pub prologue_len: usize,
    /// The item at the end of each block.
    pub joins: Vec<usize>,
    pub outputs: Vec<Virtual>,
    pub labels: usize,
    pub virtuals: u32,
    /// The open blocks, with their places in `joins`.
    open: Vec<(Option<Label>, usize)>,
}

impl<'a> Flat<'a> {
    /// `outputs` are what the slots hold if the program never ends.
    pub fn new(program: &'a Program, outputs: Vec<Value>) -> Self {
        let mut flat = Self {
            program,
            items: Vec::new(),
            prologue_len: 0,
            joins: vec![0],
            outputs: outputs.iter().map(|value| value.0).collect(),
            labels: 1,
            virtuals: of_var(program, Var(program.var_count)),
            open: vec![(None, 0)],
        };
        flat.body(&program.prologue);
        flat.items.push(Item::End);
        flat.prologue_len = flat.items.len();
        flat.body(&program.body);
        flat.joins[0] = flat.items.len();
        flat.items.push(Item::End);
        flat.compute_into_variables();
        flat.read_variables_in_place();
        flat
    }

    fn body(&mut self, body: &'a [Stmt]) {
        for stmt in body {
            match stmt {
                Stmt::Op { result, op, args } => {
                    self.items.push(Item::Op { op: *op, result: result.0, args: args.iter().map(|a| a.0).collect() });
                }
                Stmt::Get { result, var } => {
                    let args = smallvec![of_var(self.program, *var)];
                    self.items.push(Item::Op { op: Op::Copy, result: result.0, args });
                }
                Stmt::Set { var, value, masked } => {
                    let result = of_var(self.program, *var);
                    self.items.push(match masked {
                        true => Item::Op { op: Op::Merge, result, args: smallvec![value.0, result] },
                        false => Item::Op { op: Op::Copy, result, args: smallvec![value.0] },
                    });
                }
                Stmt::Effect(call) => self.call(call),
                Stmt::If { condition, then, otherwise } => self.branch(condition.0, then, otherwise),
                Stmt::Block(label, inner) => self.block(Some(*label), |this| this.body(inner)),
                Stmt::Loop(inner) => {
                    let start = self.items.len();
                    self.items.push(Item::LoopStart);
                    self.body(inner);
                    self.items.push(Item::LoopEnd { start });
                }
                Stmt::Break(label) => self.leave(None, self.depth_of(*label)),
            }
        }
    }

    fn call(&mut self, call: &'a Call) {
        if let Effect::Output { slot, .. } = call.effect {
            self.outputs[slot as usize] = call.args[0].0;
            return;
        }
        let wanted = !matches!(call.results[..], [None])
            || matches!(call.effect, Effect::Access { access: Access::Count { .. }, .. } | Effect::RayQuery);
        let result = |result: &Option<Value>| {
            result.map(|value| value.0).unwrap_or_else(|| {
                self.virtuals += 1;
                self.virtuals - 1
            })
        };
        let results = call.results.iter().filter(|_| wanted).map(result).collect();
        self.items.push(Item::Call { call, args: call.args.iter().map(|arg| arg.0).collect(), results });
        if call.effect == Effect::Discard {
            // Nothing is parked at the outermost label: this only skips ahead if no lane is left.
            self.items.push(Item::Join { label: 0, skip_to: self.nearest_join() });
        }
    }

    fn branch(&mut self, condition: Virtual, then: &'a [Stmt], otherwise: &'a [Stmt]) {
        match (then, otherwise) {
            ([Stmt::Break(label)], rest) | (rest, [Stmt::Break(label)]) => {
                self.leave(Some((condition, std::ptr::eq(rest, otherwise))), self.depth_of(*label));
                self.body(rest);
            }
            (arm, []) | ([], arm) => self.block(None, |this| {
                this.leave(Some((condition, then.is_empty())), this.open.len() - 1);
                this.body(arm);
            }),
            _ => self.block(None, |this| {
                this.block(None, |this| {
                    this.leave(Some((condition, false)), this.open.len() - 1);
                    this.body(then);
                    this.leave(None, this.open.len() - 2);
                });
                this.body(otherwise);
            }),
        }
    }

    fn depth_of(&self, label: Label) -> usize {
        self.open.iter().rposition(|&(open, _)| open == Some(label)).expect("breaks are in blocks")
    }

    fn nearest_join(&self) -> usize {
        self.open[self.open.len() - 1].1
    }

    fn leave(&mut self, condition: Option<(Virtual, bool)>, depth: usize) {
        self.items.push(Item::Break { condition, label: depth as u32, skip_to: self.nearest_join() });
    }

    fn block(&mut self, label: Option<Label>, fill: impl FnOnce(&mut Self)) {
        let join = self.joins.len();
        self.joins.push(0);
        self.open.push((label, join));
        self.labels = self.labels.max(self.open.len());
        fill(self);
        self.open.pop();
        self.joins[join] = self.items.len();
        self.items.push(Item::Join { label: self.open.len() as u32, skip_to: self.nearest_join() });
    }

    /// Calls `visit` with each register that is touched, the time, and whether it is written.
    fn accesses(&self, mut visit: impl FnMut(Virtual, usize, bool)) {
        for (at, item) in self.items.iter().enumerate() {
            let now = 2 * at;
            match item {
                Item::Op { result, args, .. } => {
                    args.iter().for_each(|&arg| visit(arg, now, false));
                    visit(*result, now + 1, true);
                }
                Item::Call { call, args, results } => {
                    args.iter().for_each(|&arg| visit(arg, now, false));
                    results.iter().for_each(|&result| visit(result, now, true));
                    if let Effect::GetIndexed(vars) | Effect::SetIndexed(vars) = call.effect {
                        vars.iter().for_each(|var| visit(of_var(self.program, var), now, results.is_empty()));
                    }
                }
                Item::Break { condition: Some((condition, _)), .. } => visit(*condition, now, false),
                _ => {}
            }
        }
        self.outputs.iter().for_each(|&output| visit(output, 2 * self.items.len(), false));
    }

    /// A register that is needed both inside and outside a loop is needed throughout it.
    pub fn intervals(&self) -> Vec<Option<Interval>> {
        let mut intervals: Vec<Option<Interval>> = vec![None; self.virtuals as usize];
        self.accesses(|register, time, _| {
            let is_input = register < self.program.values.len() as u32
                && matches!(self.program.values.def(Value(register)), Def::Input(_));
            let now = Interval { start: if is_input { 0 } else { time }, end: time };
            let interval = &mut intervals[register as usize];
            *interval = Some(interval.map_or(now, |earlier| earlier.hull(now)));
        });
        // The innermost loop around each item; a loop's first and last items belong to the one around it.
        let mut loop_around: Vec<Option<Interval>> = vec![None; self.items.len() + 1];
        let mut open = Vec::new();
        for (at, item) in self.items.iter().enumerate().rev() {
            if matches!(item, Item::LoopStart) {
                open.pop();
            }
            loop_around[at] = open.last().copied();
            if let Item::LoopEnd { start } = item {
                open.push(Interval { start: 2 * start, end: 2 * at });
            }
        }
        for interval in intervals.iter_mut().flatten() {
            while let Some(around) = loop_around[interval.end / 2].filter(|around| around.start >= interval.start) {
                interval.end = around.end;
            }
            while let Some(around) = loop_around[interval.start / 2].filter(|around| around.end <= interval.end) {
                interval.start = around.start;
            }
        }
        intervals
    }

    /// See [`Code::needed_until`](super::Code::needed_until). A variable counts as needed for ever.
    pub fn needed_until(&self) -> Vec<usize> {
        let intervals = self.intervals();
        let mut operations_before = vec![0];
        for (at, item) in self.items.iter().enumerate() {
            operations_before.push(operations_before[at] + usize::from(matches!(item, Item::Op { .. })));
        }
        let until = |item: &Item| match *item {
            Item::Op { result, .. } if result >= of_var(self.program, Var(0)) => Some(usize::MAX),
            Item::Op { result, .. } => intervals[result as usize].map(|needed| operations_before[needed.end / 2]),
            _ => None,
        };
        self.items.iter().filter_map(until).collect()
    }

    /// `x = a + b; var = x` becomes `var = a + b`, if the assignment needs no mask and nothing else reads `x`.
    fn compute_into_variables(&mut self) {
        let mut reads = vec![0u32; self.virtuals as usize];
        self.accesses(|register, _, written| reads[register as usize] += u32::from(!written));
        for at in 1..self.items.len() {
            if let [Item::Op { result, op, .. }, Item::Op { op: Op::Copy, result: var, args }] =
                &mut self.items[at - 1..=at]
                && *op != Op::Copy
                && *result < of_var(self.program, Var(0))
                && (args[0], reads[*result as usize]) == (*result, 1)
            {
                *result = *var;
                self.items[at] = Item::Nothing;
            }
        }
    }

    /// A variable's value needs no copy if the variable is not assigned while the value is needed.
    fn read_variables_in_place(&mut self) {
        let intervals = self.intervals();
        let mut writes: Vec<Vec<usize>> = vec![Vec::new(); self.virtuals as usize];
        self.accesses(|register, time, written| writes[register as usize].extend(written.then_some(time)));
        let first_var = of_var(self.program, Var(0));
        let mut alias: Vec<Virtual> = (0..self.virtuals).collect();
        for item in &mut self.items {
            match item {
                Item::Op { op: Op::Copy, result, args } if *result < first_var => {
                    let needed = intervals[*result as usize].expect("it is written here");
                    let writes = &writes[args[0] as usize];
                    if writes.get(writes.partition_point(|&time| time < needed.start)).is_none_or(|&t| t > needed.end) {
                        alias[*result as usize] = args[0];
                        *item = Item::Nothing;
                    }
                }
                Item::Op { args, .. } => args.iter_mut().for_each(|arg| *arg = alias[*arg as usize]),
                Item::Call { args, .. } => args.iter_mut().for_each(|arg| *arg = alias[*arg as usize]),
                Item::Break { condition: Some((condition, _)), .. } => *condition = alias[*condition as usize],
                _ => {}
            }
        }
        self.outputs.iter_mut().for_each(|output| *output = alias[*output as usize]);
    }
}
