//! Draws and dispatches whose arguments the GPU reads from a buffer.

use std::sync::Arc;

use super::recorder::GraphicsCommandList;
use super::state::{BindPoint, Needs, check, invalid};
use crate::common::error::{Error, Result, require};
use crate::linked::{BufferSlice, Calls, Indirect};
use crate::root_signature::{ParameterKind, RootLayout};
use crate::runtime::asked;
use crate::runtime::resource::Resource;
use crate::runtime::root_signature::RootSignature;
use crate::runtime::shared::Device;
use crate::stream::indirect::IndirectArgument;

/// The layout of a record of indirect arguments.
#[doc(alias = "ID3D12CommandSignature")]
#[derive(Clone, Debug)]
pub struct CommandSignature {
    call: IndirectArgument,
    layout: Arc<[IndirectArgument]>,
    size_bytes: u32,
    stride_bytes: u32,
    root_signature: Option<Arc<RootLayout>>,
}

impl Device {
    /// Records of these parts, which end in one draw or dispatch. Constants need their root signature.
    pub fn create_command_signature(
        &self,
        arguments: &[IndirectArgument],
        stride_bytes: u32,
        root_signature: Option<&RootSignature>,
    ) -> Result<CommandSignature> {
        let misplaced = || Error::invalid("a command signature has one draw or dispatch, as its last argument");
        let (&call, constants) = arguments.split_last().ok_or_else(misplaced)?;
        let mut words: u64 = match call {
            IndirectArgument::Draw => 4,
            IndirectArgument::DrawIndexed => 5,
            IndirectArgument::Dispatch => 3,
            IndirectArgument::Constants { .. } => return Err(misplaced()),
        };

        for argument in constants {
            let &IndirectArgument::Constants { parameter, first, count } = argument else { return Err(misplaced()) };
            let kind = root_signature
                .and_then(|signature| signature.desc().parameters.get(parameter as usize))
                .map(|found| found.kind);
            let fits = matches!(kind, Some(ParameterKind::Constants(size)) if first.saturating_add(count) <= size);
            require!(fits, "the root signature has no {count} constants from word {first} in parameter {parameter}");
            words += u64::from(count);
        }
        let size_bytes = words * 4;
        require!(
            stride_bytes.is_multiple_of(4) && u64::from(stride_bytes) >= size_bytes,
            "the stride must be a multiple of 4 that holds {size_bytes} bytes, not {stride_bytes}"
        );
        let root_signature = root_signature.filter(|_| !constants.is_empty()).map(|signature| signature.layout.clone());
        Ok(CommandSignature {
            call,
            layout: arguments.into(),
            size_bytes: size_bytes as u32,
            stride_bytes,
            root_signature,
        })
    }
}

impl GraphicsCommandList {
    /// Runs `max_count` records from an offset in a buffer, or fewer if the 32-bit number at `count` says so.
    #[track_caller]
    pub fn execute_indirect(
        &mut self,
        signature: &CommandSignature,
        max_count: u32,
        arguments: &Resource,
        offset_bytes: u64,
        count: Option<(&Resource, u64)>,
    ) {
        let (signature, arguments) = (signature.clone(), arguments.info().clone());
        let count = count.map(|(buffer, offset)| (buffer.info().clone(), offset));
        let (point, needs) = match signature.call {
            IndirectArgument::Dispatch => (BindPoint::Compute, Needs::Compute),
            _ => (BindPoint::Graphics, Needs::Direct),
        };
        asked::forget_all();
        self.record_or_defer("execute_indirect", needs, move |state| {
            let slice = |buffer, offset: u64, size| {
                check!(
                    offset.is_multiple_of(4),
                    InvalidCommand,
                    "indirect arguments and counts lie at a multiple of 4 bytes, not at {offset}"
                );
                BufferSlice::new(state.own(buffer)?, offset, size).map_err(invalid)
            };
            let CommandSignature { size_bytes, stride_bytes, .. } = signature;
            let size = max_count
                .checked_sub(1)
                .map_or(0, |last| u64::from(last) * u64::from(stride_bytes) + u64::from(size_bytes));
            let indirect = Box::new(Indirect {
                records: slice(&arguments, offset_bytes, size)?,
                stride_bytes,
                max_count,
                count: count.as_ref().map(|(buffer, offset)| slice(buffer, *offset, 4)).transpose()?,
                layout: signature.layout.clone(),
            });
            let matches =
                signature.root_signature.is_none() || signature.root_signature == state.roots[point as usize].signature;
            check!(matches, InvalidCommand, "the command signature's root signature is not the one that is set");
            for part in signature.layout.iter() {
                if let &IndirectArgument::Constants { parameter, first, count } = part {
                    state.set_constants(point, parameter, first, count as usize, |words| words.fill(0))?;
                }
            }

            match signature.call {
                IndirectArgument::Dispatch => state.dispatch(Calls::Indirect(indirect)),
                call => state.draw(call == IndirectArgument::DrawIndexed, Calls::Indirect(indirect)),
            }
            .map(Some)
        });
    }
}
