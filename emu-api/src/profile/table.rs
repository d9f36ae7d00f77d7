//! A driver's table: what a barrier does on leaving and entering each use of a resource.

use std::collections::BTreeMap;
use std::ops::BitOr;

use bitflags::bitflags;
use emu_core::{Caches, Compression, MachineConfig, Order};
use serde::Deserialize;

bitflags! {
    /// Uses of a resource: what legacy states, accesses and layouts all come down to. Each names a row.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct UseKinds: u16 {
        /// Any use at all, by any engine or the display.
        const COMMON = 1;
        const VERTEX_BUFFER = 1 << 1;
        const CONSTANT_BUFFER = 1 << 2;
        const INDEX_BUFFER = 1 << 3;
        const INDIRECT_ARGUMENT = 1 << 4;
        const SHADER_RESOURCE = 1 << 5;
        const UNORDERED_ACCESS = 1 << 6;
        const STREAM_OUTPUT = 1 << 7;
        const RENDER_TARGET = 1 << 8;
        const DEPTH_WRITE = 1 << 9;
        const DEPTH_READ = 1 << 10;
        const COPY_SOURCE = 1 << 11;
        const COPY_DEST = 1 << 12;
        const RESOLVE_SOURCE = 1 << 13;
        const RESOLVE_DEST = 1 << 14;
    }
}

/// What a barrier waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Waits {
    /// Work on its own resource in the stages that it names. Its cache operations are as narrow.
    Resource,
    /// All work in the stages that it names.
    Stages,
    /// All work.
    Idle,
    /// Nothing, which only an ideal machine allows.
    Never,
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DriverTable {
    pub waits: Waits,
    pub honours_splits: bool,
    uses: Rows,
}

/// One row for each flag of [`UseKinds`], in order.
#[derive(Debug, PartialEq, Deserialize)]
#[serde(try_from = "BTreeMap<String, Row>")]
struct Rows(Vec<Row>);

#[derive(Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Row {
    /// Absent for the uses that only buffers have.
    keeps: Option<Compression>,
    #[serde(default)]
    leave: CacheOps,
    #[serde(default)]
    enter: CacheOps,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Vec<String>")]
pub(crate) struct CacheOps {
    pub flush: Caches,
    pub invalidate: Caches,
}

impl DriverTable {
    fn rows(&self, usage: UseKinds) -> impl Iterator<Item = &Row> {
        self.uses.0.iter().enumerate().filter(move |(bit, _)| usage.bits() >> bit & 1 == 1).map(|(_, row)| row)
    }

    fn gather(&self, usage: UseKinds, side: fn(&Row) -> CacheOps) -> CacheOps {
        let usage = if usage.contains(UseKinds::COMMON) { UseKinds::all() } else { usage };
        self.rows(usage).map(side).fold(CacheOps::default(), BitOr::bitor)
    }

    /// What makes these uses' writes available.
    pub fn leave(&self, usage: UseKinds) -> CacheOps {
        self.gather(usage, |row| row.leave)
    }

    /// What makes available writes visible to these uses.
    pub fn enter(&self, usage: UseKinds) -> CacheOps {
        self.gather(usage, |row| row.enter)
    }

    /// The most compression that all these uses can bear.
    pub fn keeps(&self, usage: UseKinds) -> Compression {
        self.rows(usage).filter_map(|row| row.keeps).min().unwrap_or(Compression::Cleared)
    }

    /// Refuses a table that does less than the machine needs: a legal program must never be harmed.
    pub fn check(&self, machine: &MachineConfig) -> Result<(), String> {
        if machine.order == Order::Ideal {
            return Ok(());
        }
        if self.waits == Waits::Never {
            return Err("driver.waits: \"never\" needs machine.order = \"ideal\"".into());
        }
        for ((name, usage), row) in UseKinds::all().iter_names().zip(&self.uses.0) {
            let fail = |cause: String| Err(format!("driver.uses.{}: {cause}", name.to_lowercase()));
            let needed = needs(usage, machine);
            for (side, has, needs) in [("leave", row.leave, needed.leave), ("enter", row.enter, needed.enter)] {
                let lacking = [
                    ("flush", needs.flush - has.flush - has.invalidate),
                    ("invalidate", needs.invalidate - has.invalidate),
                ];
                if let Some((verb, (cache, _))) =
                    lacking.iter().find_map(|(verb, caches)| Some((verb, caches.iter_names().next()?)))
                {
                    return fail(format!("`{side}` needs \"{verb} {}\" on this machine", cache.to_lowercase()));
                }
            }
            let Some(most) = needed.keeps else { continue };
            let promoted = usage.intersects(UseKinds::SHADER_RESOURCE | UseKinds::COPY_SOURCE | UseKinds::COPY_DEST);
            let least = match usage {
                UseKinds::RENDER_TARGET | UseKinds::DEPTH_WRITE => Compression::Cleared,
                _ if promoted => self.keeps(UseKinds::COMMON),
                _ => Compression::Plain,
            };
            if !row.keeps.is_some_and(|keeps| (least..=most).contains(&keeps)) {
                return fail(
                    format!("`keeps` must be from \"{least:?}\" to \"{most:?}\" on this machine").to_lowercase(),
                );
            }
        }
        Ok(())
    }
}

/// The least that a row must do on a machine, and the most compression that it may keep.
fn needs(usage: UseKinds, machine: &MachineConfig) -> Row {
    let (bypass, understands) = (machine.bypasses_l2, machine.understands);
    let (reads, writes) = (understands.shader_reads, understands.shader_writes);
    let l2_if = |bypasses: bool| if bypasses { Caches::L2 } else { Caches::empty() };
    let reader = |cache: Caches, bypasses: bool| CacheOps { flush: l2_if(bypasses), invalidate: cache };
    let back_end = |cache: Caches| CacheOps { flush: cache, invalidate: l2_if(bypass.back_ends) };
    let (none, shader, all) = (CacheOps::default(), reader(Caches::SHADER, false), Some(Compression::Cleared));
    let (keeps, leave, enter) = match usage {
        UseKinds::COMMON => (Some(reads.min(writes).min(understands.copy_engine).min(understands.display)), none, none),
        UseKinds::VERTEX_BUFFER | UseKinds::CONSTANT_BUFFER => (None, none, shader),
        UseKinds::INDEX_BUFFER => (None, none, reader(Caches::INDEX, bypass.index_fetch)),
        UseKinds::INDIRECT_ARGUMENT => (None, none, reader(Caches::COMMAND, bypass.command_processor)),
        UseKinds::SHADER_RESOURCE | UseKinds::COPY_SOURCE | UseKinds::RESOLVE_SOURCE => (Some(reads), none, shader),
        UseKinds::UNORDERED_ACCESS => (Some(reads.min(writes)), none, shader),
        UseKinds::COPY_DEST | UseKinds::RESOLVE_DEST => (Some(writes), none, none),
        UseKinds::RENDER_TARGET => (all, back_end(Caches::COLOUR), reader(Caches::empty(), bypass.back_ends)),
        UseKinds::DEPTH_WRITE => (all, back_end(Caches::DEPTH), reader(Caches::DEPTH, bypass.back_ends)),
        UseKinds::DEPTH_READ => (all, none, reader(Caches::DEPTH, bypass.back_ends)),
        _ => (None, none, none),
    };
    Row { keeps, leave, enter }
}

impl BitOr for CacheOps {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { flush: self.flush | other.flush, invalidate: self.invalidate | other.invalidate }
    }
}

impl TryFrom<Vec<String>> for CacheOps {
    type Error = String;

    fn try_from(phrases: Vec<String>) -> Result<Self, String> {
        phrases.iter().try_fold(Self::default(), |ops, phrase| {
            let upper = phrase.to_uppercase().replace("COLOR", "COLOUR");
            match upper.trim().split_once(' ').and_then(|(verb, cache)| Some((verb, Caches::from_name(cache.trim())?))) {
                Some(("FLUSH", flush)) => Ok(ops | Self { flush, ..Self::default() }),
                Some(("INVALIDATE", invalidate)) => Ok(ops | Self { invalidate, ..Self::default() }),
                _ => Err(format!(
                    "{phrase:?} is not a cache operation: write flush or invalidate, then shader, colour, depth, index, command or l2"
                )),
            }
        })
    }
}

impl TryFrom<BTreeMap<String, Row>> for Rows {
    type Error = String;

    fn try_from(mut rows: BTreeMap<String, Row>) -> Result<Self, String> {
        let names: Vec<String> = UseKinds::all().iter_names().map(|(name, _)| name.to_lowercase()).collect();
        if let Some(unknown) = rows.keys().find(|key| !names.contains(key)) {
            return Err(format!("unknown use `{unknown}`, expected one of `{}`", names.join("`, `")));
        }
        names
            .iter()
            .map(|name| rows.remove(name).ok_or(format!("missing use `{name}`")))
            .collect::<Result<_, _>>()
            .map(Self)
    }
}
