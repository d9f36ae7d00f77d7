//! Copies a program while improving it: forwards assignments to reads, folds, shares equal operations, hoists what is
//! uniform or loop-invariant, unrolls short loops and turns small branches into selects.
//!
//! Invariant: a value is used only while the scope that defines it is open. So nothing computed in a loop is read after
//! it, where lanes that left early would see a later iteration's result.

use std::collections::{BTreeMap, HashMap};

use super::known::Known;
use super::trip_count::trip_count;
use crate::ir::*;
use crate::reflection::{Binding, BindingKind};

/// The most instructions that both arms of a branch may cost for it to become selects.
const MAX_FLATTENED_COST: u32 = 12;
/// The statements past which loops are left as they are.
const MAX_UNROLLED_PROGRAM: usize = 500_000;

pub fn rebuild(old: &Program, bindings: &[Binding], sites: &mut UniformSites, flatten_branches: bool) -> Program {
    let mut this = Rebuilder {
        old,
        bindings,
        sites,
        flatten_branches,
        values: Values::default(),
        renamed: vec![None; old.values.len()],
        depths: Vec::new(),
        scopes: Vec::new(),
        available: HashMap::new(),
        definitions: HashMap::new(),
        known: Some(Known::nothing(old.var_count)),
        exits: Vec::new(),
        labels: 0,
        size: 0,
    };
    this.scopes.push(Scope::default());
    let body = this.scoped(false, |this| {
        this.body(&old.prologue);
        this.body(&old.body);
    });
    let prologue = this.scopes.swap_remove(0).body;
    Program { values: this.values, prologue, body, var_count: old.var_count, shared: old.shared.clone() }
}

#[derive(Default)]
struct Scope {
    body: Body,
    defined: Vec<Value>,
    is_loop: bool,
}

/// An open block, and what is known on every break to it so far.
struct Exit {
    old: Label,
    new: Label,
    known: Option<Known>,
}

/// The depth of the scope of a value that can no longer be used.
const CLOSED: usize = usize::MAX;

pub struct Rebuilder<'a> {
    old: &'a Program,
    bindings: &'a [Binding],
    sites: &'a mut UniformSites,
    flatten_branches: bool,
    pub(super) values: Values,
    renamed: Vec<Option<Value>>,
    /// The depth of each computed value's scope. Scope 0 is the prologue.
    depths: Vec<usize>,
    scopes: Vec<Scope>,
    available: HashMap<(Op, Operands), Value>,
    pub(super) definitions: HashMap<Value, (Op, Operands)>,
    /// `None` where no lane can be.
    known: Option<Known>,
    exits: Vec<Exit>,
    labels: u32,
    size: usize,
}

fn meet(into: &mut Option<Known>, other: Option<Known>) {
    match (into.as_mut(), other) {
        (Some(into), Some(other)) => into.meet(&other),
        (None, other) => *into = other,
        (Some(_), None) => {}
    }
}

impl Rebuilder<'_> {
    fn value(&mut self, old: Value) -> Value {
        match self.old.values.def(old) {
            Def::Computed => self.renamed[old.0 as usize].unwrap_or_else(|| self.values.constant(0)),
            def => self.values.intern(def),
        }
    }

    fn rename(&mut self, old: Value, new: Value) {
        self.renamed[old.0 as usize] = Some(new);
    }

    fn depth_of(&self, value: Value) -> usize {
        match self.values.def(value) {
            Def::Const(_) | Def::Uniform(_) | Def::Pair(..) => 0,
            Def::Input(_) => 1,
            Def::Computed => self.depths[value.0 as usize],
        }
    }

    pub(super) fn in_scope(&self, value: Value) -> bool {
        self.depth_of(value) != CLOSED
    }

    fn depth(&self) -> usize {
        self.scopes.len() - 1
    }

    fn define(&mut self, depth: usize) -> Value {
        let value = self.values.fresh();
        self.depths.resize(self.values.len(), CLOSED);
        self.depths[value.0 as usize] = depth;
        self.scopes[depth].defined.push(value);
        value
    }

    fn push(&mut self, stmt: Stmt) {
        let depth = self.depth();
        self.size += 1;
        self.scopes[depth].body.push(stmt);
    }

    fn close_scope(&mut self, new_depth: usize) -> Scope {
        let scope = self.scopes.pop().expect("scopes are balanced");
        scope.defined.iter().for_each(|value| self.depths[value.0 as usize] = new_depth);
        scope
    }

    fn scoped(&mut self, is_loop: bool, fill: impl FnOnce(&mut Self)) -> Body {
        self.scopes.push(Scope { is_loop, ..Scope::default() });
        fill(self);
        self.close_scope(CLOSED).body
    }

    /// An operation in its simplest form, computed once, outside every loop that it does not depend on.
    pub(super) fn op(&mut self, op: Op, args: &[Value]) -> Value {
        if let Some(folded) = self.values.fold(op, args) {
            return folded;
        }
        let mut args = Operands::from(args);
        if op.commutes() {
            args.sort_by_key(|&arg| (self.values.as_constant(arg).is_some(), arg));
        }
        if let Some(simpler) = self.simplify(op, &args) {
            return simpler;
        }
        if let Some(&earlier) = self.available.get(&(op, args.clone())).filter(|&&earlier| self.in_scope(earlier)) {
            return earlier;
        }
        let depth = match args.iter().map(|&arg| self.depth_of(arg)).max().unwrap_or(0) {
            0 => 0,
            needed => (needed..self.depth()).find(|&depth| self.scopes[depth + 1].is_loop).unwrap_or(self.depth()),
        };
        let result = self.define(depth);
        self.size += 1;
        self.scopes[depth].body.push(Stmt::Op { result, op, args: args.clone() });
        self.available.insert((op, args.clone()), result);
        self.definitions.insert(result, (op, args));
        result
    }

    fn known_value(&self, var: Var) -> Option<Value> {
        self.known.as_ref()?.get(var).filter(|&value| self.in_scope(value))
    }

    fn learn(&mut self, var: Var, value: Option<Value>) {
        if let Some(known) = &mut self.known {
            known.set(var, value);
        }
    }

    fn get(&mut self, var: Var) -> Value {
        self.known_value(var).unwrap_or_else(|| {
            let result = self.define(self.depth());
            self.push(Stmt::Get { result, var });
            self.learn(var, Some(result));
            result
        })
    }

    fn set(&mut self, var: Var, value: Value) {
        if self.known_value(var) != Some(value) {
            self.push(Stmt::Set { var, value, masked: true });
            self.learn(var, Some(value));
        }
    }

    fn body(&mut self, body: &[Stmt]) {
        for stmt in body {
            if self.known.is_none() {
                return;
            }
            match stmt {
                Stmt::Op { result, op, args } => self.copy_op(*result, *op, args),
                Stmt::Get { result, var } => {
                    let value = self.get(*var);
                    self.rename(*result, value);
                }
                Stmt::Set { var, value, .. } => {
                    let value = self.value(*value);
                    self.set(*var, value);
                }
                Stmt::Effect(call) => self.call(call),
                Stmt::If { condition, then, otherwise } => self.branch(stmt, *condition, then, otherwise),
                Stmt::Block(label, inner) => self.block(*label, inner),
                Stmt::Loop(inner) => self.repeat(inner),
                Stmt::Break(label) => {
                    let exit = self.exits.iter_mut().rfind(|exit| exit.old == *label).expect("breaks are in blocks");
                    meet(&mut exit.known, self.known.take());
                    let label = exit.new;
                    self.push(Stmt::Break(label));
                }
            }
        }
    }

    fn copy_op(&mut self, result: Value, op: Op, args: &[Value]) {
        let args: Operands = args.iter().map(|&arg| self.value(arg)).collect();
        let value = self.op(op, &args);
        self.rename(result, value);
    }

    fn branch(&mut self, whole: &Stmt, condition: Value, then: &[Stmt], otherwise: &[Stmt]) {
        let condition = self.value(condition);
        if let Some(bits) = self.values.as_constant(condition) {
            return self.body(if bits != 0 { then } else { otherwise });
        }
        if self.flatten_branches && flattened_cost(whole) <= MAX_FLATTENED_COST {
            let mut assigned = BTreeMap::new();
            self.speculate(std::slice::from_ref(whole), &mut assigned);
            return assigned.into_iter().for_each(|(var, value)| self.set(var, value));
        }
        let (condition, then, otherwise) = match self.negated(condition) {
            Some(opposite) => (opposite, otherwise, then),
            None => (condition, then, otherwise),
        };
        let before = self.known.clone();
        let then = self.scoped(false, |this| this.body(then));
        let after_then = std::mem::replace(&mut self.known, before);
        let otherwise = self.scoped(false, |this| this.body(otherwise));
        meet(&mut self.known, after_then);
        self.push(Stmt::If { condition, then, otherwise });
    }

    /// Computes a body that has no effects for all lanes, and collects its assignments instead of making them.
    fn speculate(&mut self, body: &[Stmt], assigned: &mut BTreeMap<Var, Value>) {
        for stmt in body {
            match stmt {
                Stmt::Op { result, op, args } => self.copy_op(*result, *op, args),
                Stmt::Get { result, var } => {
                    let value = assigned.get(var).copied().unwrap_or_else(|| self.get(*var));
                    self.rename(*result, value);
                }
                Stmt::Set { var, value, .. } => {
                    assigned.insert(*var, self.value(*value));
                }
                Stmt::If { condition, then, otherwise } => {
                    let condition = self.value(*condition);
                    let mut arms = [assigned.clone(), assigned.clone()];
                    self.speculate(then, &mut arms[0]);
                    self.speculate(otherwise, &mut arms[1]);
                    for &var in arms.iter().flat_map(BTreeMap::keys) {
                        let [a, b] = arms.each_ref().map(|arm| arm.get(&var).copied().unwrap_or_else(|| self.get(var)));
                        assigned.insert(var, self.op(Op::Select, &[condition, a, b]));
                    }
                }
                _ => unreachable!("only pure branches are flattened"),
            }
        }
    }

    fn block(&mut self, label: Label, inner: &[Stmt]) {
        let new = Label(self.labels);
        self.labels += 1;
        self.exits.push(Exit { old: label, new, known: None });
        self.scopes.push(Scope::default());
        self.body(inner);
        let mut broken = self.exits.pop().expect("blocks are balanced").known;
        let depth = self.depth();
        // An unrolled loop ends in the only break to its block.
        if let [rest @ .., Stmt::Break(last)] = &self.scopes[depth].body[..]
            && *last == new
            && !breaks_to(rest, new)
        {
            self.scopes[depth].body.pop();
            self.known = broken.take();
        }
        if broken.is_some() {
            let body = self.close_scope(CLOSED).body;
            meet(&mut self.known, broken);
            self.push(Stmt::Block(new, body));
        } else {
            let scope = self.close_scope(depth - 1);
            self.scopes[depth - 1].body.extend(scope.body);
            self.scopes[depth - 1].defined.extend(scope.defined);
        }
    }

    fn repeat(&mut self, inner: &[Stmt]) {
        let outer_value = |old: Value| match self.old.values.def(old) {
            Def::Const(bits) => Some(bits),
            _ => self.values.as_constant(self.renamed[old.0 as usize]?),
        };
        let outer_var = |var| self.values.as_constant(self.known_value(var)?);
        if self.size < MAX_UNROLLED_PROGRAM {
            for _ in 0..trip_count(inner, outer_value, outer_var).unwrap_or(0) {
                self.size += inner.len();
                self.body(inner);
            }
        }
        if self.known.is_none() {
            return;
        }
        // Reading before the loop what it does not change lets operations on that be hoisted.
        walk(inner, &mut |stmt| {
            if let Stmt::Get { var, .. } = stmt
                && self.size < MAX_UNROLLED_PROGRAM
            {
                self.get(*var);
            }
        });
        walk(inner, &mut |stmt| stmt.vars_written().iter().for_each(|var| self.learn(var, None)));
        let body = self.scoped(true, |this| this.body(inner));
        self.known = None;
        self.push(Stmt::Loop(body));
    }

    fn call(&mut self, call: &Call) {
        let args: Vec<Value> = call.args.iter().map(|&arg| self.value(arg)).collect();
        let constant = |position: usize| self.values.as_constant(args[position]);
        let value = match &call.effect {
            Effect::GetIndexed(vars) if let Some(index) = constant(0) => match vars.get(index) {
                Some(var) => self.get(var),
                None => self.values.constant(0),
            },
            Effect::GetIndexed(vars) if let Some(table) = self.constant_table(*vars) => {
                return self.emit(Effect::Table(table.into()), args, &call.results);
            }
            Effect::Table(table) if let Some(index) = constant(0) => {
                self.values.constant(table.get(index as usize).copied().unwrap_or(0))
            }
            Effect::SetIndexed(vars) if let Some(index) = constant(0) => {
                return vars.get(index).into_iter().for_each(|var| self.set(var, args[1]));
            }
            Effect::SetIndexed(vars) => {
                vars.iter().for_each(|var| self.learn(var, None));
                return self.emit(call.effect.clone(), args, &[]);
            }
            Effect::SharedLoad { array, offsets } if let Some((base, offset)) = self.base_and_offset(args[0]) => {
                let offsets = offsets.iter().map(|word| word.wrapping_add(offset)).collect();
                return self.emit(Effect::SharedLoad { array: *array, offsets }, vec![base], &call.results);
            }
            Effect::Quad(_) if self.depth_of(args[0]) == 0 => args[0],
            Effect::Access { access: Access::Load, site, status: false } => return self.load(call, &args, *site),
            Effect::Access { access: Access::LoadShort, site, status: false }
                if let Some(uniform) = self.uniform_at(&args) =>
            {
                let word = self.uniform(Uniform { offset_bytes: uniform.offset_bytes & !3, ..uniform }, *site);
                let [above, half] = [16 - 8 * (uniform.offset_bytes & 2), 16].map(|bits| self.values.constant(bits));
                let top = self.op(Op::Shl, &[word, above]);
                self.op(Op::UShr, &[top, half])
            }
            Effect::Wide(op) if let Some(words) = (0..args.len()).map(constant).collect::<Option<Vec<_>>>() => {
                for (result, word) in call.results.iter().zip(wide::evaluate(*op, &words)) {
                    let value = self.values.constant(word);
                    result.iter().for_each(|&result| self.rename(result, value));
                }
                return;
            }
            _ => return self.emit(call.effect.clone(), args, &call.results),
        };
        call.results.iter().flatten().for_each(|&result| self.rename(result, value));
    }

    fn constant_table(&self, vars: Vars) -> Option<Vec<u32>> {
        vars.iter().map(|var| self.values.as_constant(self.known_value(var)?)).collect()
    }

    fn emit(&mut self, effect: Effect, args: Vec<Value>, old_results: &[Option<Value>]) {
        let mut define = |old| {
            let new = self.define(self.depth());
            self.rename(old, new);
            new
        };
        let results = old_results.iter().map(|old| old.map(&mut define)).collect();
        self.push(Stmt::Effect(Box::new(Call { effect, args, results })));
    }

    /// The place that a load's operands name, if it is a fixed one of a constant buffer.
    fn uniform_at(&self, args: &[Value]) -> Option<Uniform> {
        let [number, element, offset_bytes] = [0, 1, 2].map(|position| self.values.as_constant(args[position]));
        let binding = number?.checked_sub(1)?;
        let is_constant = matches!(self.bindings.get(binding as usize)?.kind, BindingKind::Constants { .. });
        is_constant.then_some(Uniform { binding, element: element?, offset_bytes: offset_bytes? })
    }

    fn uniform(&mut self, uniform: Uniform, site: u32) -> Value {
        self.sites.entry(uniform).or_insert(site);
        self.values.intern(Def::Uniform(uniform))
    }

    /// Makes uniforms of constant-buffer words at fixed places, and reads of other words only those that are used.
    fn load(&mut self, call: &Call, args: &[Value], site: u32) {
        if let Some(first) = self.uniform_at(args) {
            for (word, result) in call.results.iter().enumerate() {
                let value = self
                    .uniform(Uniform { offset_bytes: first.offset_bytes.wrapping_add(4 * word as u32), ..first }, site);
                result.iter().for_each(|&result| self.rename(result, value));
            }
            return;
        }
        let mut skipped_bytes = 0;
        for run in call.results.chunk_by(|a, b| a.is_some() == b.is_some()) {
            if run[0].is_some() {
                let skip = self.values.constant(skipped_bytes);
                let offset = self.op(Op::IAdd, &[args[2], skip]);
                self.emit(call.effect.clone(), vec![args[0], args[1], offset], run);
            }
            skipped_bytes += 4 * run.len() as u32;
        }
    }
}

/// What running all of a statement costs, or the maximum if it has effects or jumps.
fn flattened_cost(stmt: &Stmt) -> u32 {
    match stmt {
        Stmt::Op { op, .. } => op.cost(),
        Stmt::Get { .. } => 0,
        Stmt::Set { .. } => 1,
        Stmt::If { then, otherwise, .. } => {
            then.iter().chain(otherwise).map(flattened_cost).fold(0, u32::saturating_add)
        }
        _ => u32::MAX,
    }
}

/// The first access in the source to each uniform.
pub type UniformSites = BTreeMap<Uniform, u32>;
