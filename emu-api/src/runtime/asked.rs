//! Which of several buffers at one address a program means.
//!
//! D3D12's calls carry the address alone. But most programs ask a buffer for its address just before they use it, so each
//! thread remembers the placed buffers that it has asked since its last draw or dispatch.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::Range;

use emu_core::overlap;

use crate::common::resource_info::ResourceInfo;

const MOST_REMEMBERED: usize = 64;

struct Asked {
    device: u64,
    id: u32,
    range: Range<u64>,
    /// A call has taken its address, so the next buffer that is asked for the same one replaces it.
    is_used: bool,
}

thread_local! {
    static ASKED: RefCell<VecDeque<Asked>> = const { RefCell::new(VecDeque::new()) };
}

pub(super) fn remember(buffer: &ResourceInfo) {
    let new = Asked { device: buffer.device(), id: buffer.id(), range: buffer.range(), is_used: false };
    ASKED.with_borrow_mut(|all| {
        all.retain(|old| {
            old.device == new.device && old.id != new.id && !(old.is_used && overlap(&old.range, &new.range))
        });
        all.push_back(new);
        all.drain(..all.len().saturating_sub(MOST_REMEMBERED));
    });
}

/// The id of the one remembered buffer that holds an address.
pub(super) fn meant_by(device: u64, address: u64) -> Option<u32> {
    ASKED.with_borrow_mut(|all| {
        let mut holders = all.iter_mut().filter(|asked| asked.device == device && asked.range.contains(&address));
        let only = holders.next().filter(|_| holders.next().is_none())?;
        only.is_used = true;
        Some(only.id)
    })
}

pub(super) fn forget_all() {
    ASKED.with_borrow_mut(VecDeque::clear);
}
