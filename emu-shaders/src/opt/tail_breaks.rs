//! Turns `if (c) return a; return b;` into `if (c) … else …`, which needs no block and may become a select.

use crate::ir::{Body, Label, Stmt};

/// Each early return that is removed nests the rest of the body one deeper.
const MAX_ADDED_NESTING: u32 = 16;

pub fn remove(body: &mut Body) {
    tidy(body, &[], MAX_ADDED_NESTING);
}

/// Falling off the end of `body` is the same as breaking to any of `exits`.
fn tidy(body: &mut Body, exits: &[Label], mut nesting_left: u32) {
    let leaves = |arm: &Body| matches!(arm.last(), Some(Stmt::Break(label)) if exits.contains(label));
    if let Some(end) = body.iter().position(|stmt| matches!(stmt, Stmt::Break(_))) {
        body.truncate(end + 1);
    }
    if leaves(body) {
        body.pop();
    }
    let early_exit =
        |stmt: &Stmt| matches!(stmt, Stmt::If { then, otherwise, .. } if leaves(then) != leaves(otherwise));
    if let Some(at) = body.iter().position(early_exit).filter(|_| nesting_left > 0) {
        let rest = body.split_off(at + 1);
        if let Stmt::If { then, otherwise, .. } = &mut body[at] {
            if leaves(then) { otherwise } else { then }.extend(rest);
        }
        nesting_left -= 1;
    }
    let len = body.len();
    for (at, stmt) in body.iter_mut().enumerate() {
        let exits = match stmt {
            Stmt::Block(label, _) if at + 1 == len => [exits, &[*label]].concat(),
            Stmt::Block(label, _) => vec![*label],
            Stmt::If { .. } if at + 1 == len => exits.to_vec(),
            _ => Vec::new(),
        };
        stmt.bodies_mut().for_each(|inner| tidy(inner, &exits, nesting_left));
    }
}
