//! Joins nearby groupshared loads from one index, so that its pattern is examined once and the arithmetic between
//! them becomes one run.

use crate::ir::{Body, Call, Effect, Stmt};

/// More would push other registers out of the L1 cache.
const MAX_WORDS: usize = 32;

pub fn coalesce(body: &mut Body) {
    // The last load, while only pure statements have followed it.
    let mut open: Option<usize> = None;
    for mut stmt in std::mem::take(body) {
        stmt.bodies_mut().for_each(coalesce);
        match &mut stmt {
            Stmt::Effect(call) if matches!(call.effect, Effect::SharedLoad { .. }) => {
                drop_unread(call);
                if let Some(Stmt::Effect(earlier)) = open.map(|at| &mut body[at])
                    && absorb(earlier, call)
                {
                    continue;
                }
                open = Some(body.len());
            }
            Stmt::Op { .. } | Stmt::Get { .. } | Stmt::Set { .. } => {}
            _ => open = None,
        }
        body.push(stmt);
    }
}

fn drop_unread(load: &mut Call) {
    if let Effect::SharedLoad { offsets, .. } = &mut load.effect {
        let mut results = load.results.iter();
        offsets.retain(|_| results.next().is_some_and(Option::is_some));
        load.results.retain(Option::is_some);
    }
}

fn absorb(earlier: &mut Call, later: &Call) -> bool {
    match (&mut earlier.effect, &later.effect) {
        (Effect::SharedLoad { array, offsets }, Effect::SharedLoad { array: same, offsets: more })
            if array == same && earlier.args == later.args && offsets.len() + more.len() <= MAX_WORDS =>
        {
            offsets.extend(more);
            earlier.results.extend(&later.results);
            true
        }
        _ => false,
    }
}
