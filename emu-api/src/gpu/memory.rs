//! The device's budget of memory, and the host's own reads and writes.

use std::collections::BTreeMap;
use std::ops::Range;

use emu_core::{Contents, Machine, PAGE_BYTES};

use crate::common::error::{Error, ErrorKind, Result};
use crate::linked::HostOp;
use crate::stream::event::Backing;

pub(super) struct Budget {
    /// The size of each allocation that has memory, by address.
    allocations: BTreeMap<u64, u64>,
    free_bytes: u64,
}

impl Budget {
    pub fn new(limit_bytes: u64) -> Self {
        Self { allocations: BTreeMap::new(), free_bytes: limit_bytes }
    }

    pub fn allocate(&mut self, machine: &mut Machine, size_bytes: u64, backing: Backing) -> Result<Range<u64>> {
        let size = size_bytes.checked_next_multiple_of(PAGE_BYTES).unwrap_or(u64::MAX);
        let refuse =
            |cause: String| Error::new(ErrorKind::OutOfMemory, format!("cannot allocate {size_bytes} bytes: {cause}"));
        let backed = if backing == Backing::Unmapped { 0 } else { size };
        if backed > self.free_bytes {
            return Err(refuse(format!(
                "{} are left of the device's memory, which `memory_limit_bytes` sets",
                self.free_bytes
            )));
        }
        let address = match backing {
            Backing::Zeros => machine.allocate(size, Contents::Zeros),
            Backing::Undefined => machine.allocate(size, Contents::Undefined),
            Backing::Unmapped => machine.reserve(size),
        };
        let address = address.ok_or_else(|| refuse("the GPU's address space is full".into()))?;
        self.free_bytes -= backed;
        self.allocations.insert(address, backed);
        Ok(address..address + size)
    }

    pub fn free(&mut self, machine: &mut Machine, address: u64) {
        self.free_bytes += self.allocations.remove(&address).unwrap_or(0);
        machine.free(address);
    }
}

/// Carries out the event at this position if it reads or writes memory from the host, and gives what it read.
pub(super) fn access(machine: &mut Machine, position: u64, op: &HostOp) -> Option<Vec<u8>> {
    let (range, surface) = match op {
        HostOp::Initialize { resource, subresource, data, .. } if !resource.desc().is_buffer() => {
            machine.trace_host_write(position, resource.range_of(*subresource));
            machine.write_surface(resource.surface(*subresource)?, data);
            return None;
        }
        HostOp::Initialize { resource, offset_bytes, data, .. }
        | HostOp::Write { resource, offset_bytes, data, .. } => {
            let start = resource.address() + offset_bytes;
            let range = start..start + data.len() as u64;
            machine.trace_host_write(position, range.clone());
            match op {
                HostOp::Write { mask: Some(mask), .. } => {
                    machine.write(start, &blend(read(machine, range), data, mask))
                }
                _ => machine.write(start, data),
            }
            return None;
        }
        HostOp::Read { resource, bytes } => (resource.address() + bytes.start..resource.address() + bytes.end, None),
        HostOp::Inspect { resource, subresource } => (resource.range_of(*subresource), resource.surface(*subresource)),
        _ => return None,
    };
    machine.trace_host_read(position, range.clone(), surface);
    Some(surface.map_or_else(|| read(machine, range), |surface| machine.read_surface(surface)))
}

fn read(machine: &Machine, range: Range<u64>) -> Vec<u8> {
    let mut bytes = vec![0; (range.end - range.start) as usize];
    machine.read(range.start, &mut bytes);
    bytes
}

/// Takes from `new` each byte whose bit the mask has.
fn blend(mut old: Vec<u8>, new: &[u8], mask: &[u8]) -> Vec<u8> {
    for ((old, new), &bits) in old.chunks_mut(8).zip(new.chunks(8)).zip(mask) {
        match bits {
            0 => {}
            u8::MAX => old.copy_from_slice(new),
            _ => (0..old.len()).filter(|bit| bits >> bit & 1 == 1).for_each(|bit| old[bit] = new[bit]),
        }
    }
    old
}
