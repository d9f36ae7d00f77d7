//! What each variable is known to hold at a point of the program.

use std::rc::Rc;

use crate::ir::{Value, Var};

const PAGE: usize = 64;

/// Pages are shared between copies, so that a branch costs little however many variables there are.
#[derive(Clone)]
pub struct Known(Vec<Rc<[Option<Value>; PAGE]>>);

impl Known {
    pub fn nothing(var_count: u32) -> Self {
        let empty = Rc::new([None; PAGE]);
        Self(vec![empty; (var_count as usize).div_ceil(PAGE)])
    }

    pub fn get(&self, var: Var) -> Option<Value> {
        self.0[var.0 as usize / PAGE][var.0 as usize % PAGE]
    }

    pub fn set(&mut self, var: Var, value: Option<Value>) {
        if self.get(var) != value {
            Rc::make_mut(&mut self.0[var.0 as usize / PAGE])[var.0 as usize % PAGE] = value;
        }
    }

    /// Keeps what is also known on another path to the same point.
    pub fn meet(&mut self, other: &Self) {
        for (mine, theirs) in self.0.iter_mut().zip(&other.0).filter(|(mine, theirs)| !Rc::ptr_eq(mine, theirs)) {
            for (mine, theirs) in Rc::make_mut(mine).iter_mut().zip(theirs.iter()) {
                *mine = mine.filter(|_| mine == theirs);
            }
        }
    }
}
