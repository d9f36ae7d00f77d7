//! All that a running scenario has made.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use emu_api::{CommandQueue, Device, Diagnostic, ErrorKind, Origin};

use super::descriptors::Descriptors;
use super::halt::{Result, halt};
use super::names::Names;
use super::recorder::Recorder;
use super::taken::Taken;
use crate::scenario::Scenario;
use crate::scenario::expect::{Claim, Expectation};
use crate::scenario::syntax::{Args, Statement};

pub(super) struct Player<'a> {
    pub scenario: &'a Scenario,
    pub device: &'a Device,
    pub(super) origin: Origin,
    pub names: Names,
    pub descriptors: Descriptors,
    pub first_direct_queue: Option<CommandQueue>,
    pub recorder: Option<Recorder>,
    /// In the order in which their names first appeared.
    pub outputs: Vec<Rc<Taken>>,
    pub output_positions: HashMap<String, usize>,
    /// How many outputs have been taken, replaced ones included.
    pub looks: usize,
    pub judges: bool,
    pub judged: BTreeMap<u32, Expectation>,
    /// With the frame that each speaks of, if the display has yet to read it.
    pub claims: Vec<(Claim, Option<Rc<Taken>>)>,
    pub(super) refusals: Vec<Diagnostic>,
}

impl Player<'_> {
    /// Carries on after a call that broke one of D3D12's rules, as a program that ignores the result would.
    pub fn refused(&mut self, error: emu_api::Error, at: &Statement) -> Result {
        self.refusals.extend(error.diagnostic().cloned());
        match error.kind() {
            ErrorKind::InvalidArgument | ErrorKind::InvalidCall if error.diagnostic().is_some() => Ok(()),
            _ => Err(halt(&error, at)),
        }
    }

    /// The result of a call that the program cannot do without.
    pub fn needed<T>(&mut self, result: emu_api::Result<T>, args: &Args) -> Result<T> {
        result.map_err(|error| {
            self.refusals.extend(error.diagnostic().cloned());
            halt(&error, args.statement)
        })
    }
}
