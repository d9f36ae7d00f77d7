//! Removes what nothing reads, walking backwards, and notes which assignments need no mask.

use crate::ir::*;

pub fn remove(program: &mut Program) {
    let mut sweep = Sweep { used: vec![false; program.values.len()], exits: Vec::new() };
    let nothing = VarSet(vec![0; (program.var_count as usize).div_ceil(64)]);
    sweep.body(&mut program.body, &mut nothing.clone(), &nothing);
    sweep.body(&mut program.prologue, &mut nothing.clone(), &nothing);
}

#[derive(Clone)]
struct VarSet(Vec<u64>);

impl VarSet {
    fn contains(&self, var: Var) -> bool {
        self.0[var.0 as usize / 64] >> (var.0 % 64) & 1 != 0
    }

    fn insert(&mut self, vars: Vars) {
        vars.iter().for_each(|var| self.0[var.0 as usize / 64] |= 1 << (var.0 % 64));
    }

    fn remove(&mut self, var: Var) {
        self.0[var.0 as usize / 64] &= !(1 << (var.0 % 64));
    }

    fn union(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(a, b)| a | b).collect())
    }
}

struct Sweep {
    used: Vec<bool>,
    /// The variables that are read after each open block.
    exits: Vec<(Label, VarSet)>,
}

impl Sweep {
    /// `live` holds the variables that are read after the body, then those read from its start. `waiting` holds those
    /// that lanes which sit this body out will read.
    fn body(&mut self, body: &mut Body, live: &mut VarSet, waiting: &VarSet) {
        body.reverse();
        body.retain_mut(|stmt| {
            let keep = self.stmt(stmt, live, waiting);
            if keep {
                stmt.operands().iter().for_each(|value| self.used[value.0 as usize] = true);
                live.insert(stmt.vars_read());
            }
            keep
        });
        body.reverse();
    }

    fn live_after(&self, label: Label) -> Option<&VarSet> {
        self.exits.iter().rfind(|(open, _)| *open == label).map(|(_, live)| live)
    }

    fn stmt(&mut self, stmt: &mut Stmt, live: &mut VarSet, waiting: &VarSet) -> bool {
        match stmt {
            Stmt::Op { result, .. } | Stmt::Get { result, .. } => self.used[result.0 as usize],
            Stmt::Set { var, masked, .. } => {
                let needed = live.contains(*var);
                *masked = waiting.contains(*var);
                live.remove(*var);
                needed
            }
            Stmt::Effect(call) => {
                call.results.iter_mut().for_each(|result| *result = result.filter(|value| self.used[value.0 as usize]));
                match call.effect {
                    Effect::SetIndexed(vars) => vars.iter().any(|var| live.contains(var)),
                    _ => call.effect.has_side_effect() || call.results.iter().any(Option::is_some),
                }
            }
            Stmt::If { then, otherwise, .. } => {
                let mut live_otherwise = live.clone();
                let waiting = waiting.union(live);
                self.body(otherwise, &mut live_otherwise, &waiting);
                self.body(then, live, &waiting.union(&live_otherwise));
                *live = live.union(&live_otherwise);
                !then.is_empty() || !otherwise.is_empty()
            }
            Stmt::Block(label, inner) => {
                let waiting = waiting.union(live);
                self.exits.push((*label, live.clone()));
                self.body(inner, live, &waiting);
                self.exits.pop();
                !inner.is_empty()
            }
            Stmt::Loop(inner) => {
                // Instead of iterating: the next trip may read anything that the loop, or what follows it, reads.
                live.0.fill(0);
                walk(inner, &mut |stmt| match stmt {
                    Stmt::Break(label) if let Some(after) = self.live_after(*label) => *live = live.union(after),
                    _ => live.insert(stmt.vars_read()),
                });
                self.body(inner, live, waiting);
                true
            }
            Stmt::Break(label) => {
                live.clone_from(self.live_after(*label).expect("breaks are in blocks"));
                true
            }
        }
    }
}
