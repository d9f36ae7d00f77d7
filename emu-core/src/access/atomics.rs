//! Where atomics land, and running one at once.

use emu_shaders::{Atomic, BindingKind, Lanes, Mask, Slot};

use super::resources::ShaderMemory;
use crate::memory::access_trace::Reader;
use crate::memory::{ByteMask, Effect, block_of};
use crate::resource::{BLOCK_BYTES, Surface, View};
use crate::support::wide::set_bits;

impl ShaderMemory<'_, '_> {
    /// Changes some words of one block now, and returns the old ones.
    pub(super) fn atomic_now<const WORDS: usize>(
        &mut self,
        address: u64,
        surface: Option<&Surface>,
        change: impl FnOnce([u32; WORDS]) -> [u32; WORDS],
    ) -> [u32; WORDS] {
        let (block, first) = (block_of(address), (address % BLOCK_BYTES / 4) as usize / WORDS * WORDS);
        let line = self.port.line(Reader::Coherent, block, surface).words();
        let old = std::array::from_fn(|word| line[first + word]);
        let effect = surface.map_or(Effect::None, |surface| self.port.effect_on(Reader::Shader, surface, block));
        self.port.store(Reader::Shader, block, effect, |line| {
            line.words_mut()[first..first + WORDS].copy_from_slice(&change(old));
            ByteMask::of(first * 4..(first + WORDS) * 4)
        });
        old
    }

    /// Calls `run` with each lane whose atomic of this size lies within the view, and its address.
    #[inline(always)]
    pub(super) fn for_each_atomic<Operand>(
        &mut self,
        slot: Slot,
        &Atomic { op, at, .. }: &Atomic<Operand>,
        size_bytes: u64,
        mask: Mask,
        mut run: impl FnMut(&mut Self, usize, u64, Option<&Surface>),
    ) {
        let bound = self.bind(slot);
        self.tally.cycles += u64::from(mask.count_ones());
        let mut run = |this: &mut Self, lane: usize, address: u64, surface: Option<&Surface>| {
            run(this, lane, address, surface);
            if let Some(touched) = bound.touched(&mut this.tally.footprints) {
                touched.note_atomic(op);
                touched.atomic.add(address..address + size_bytes);
            }
        };
        match bound.view {
            View::Buffer(view) => {
                let typed = matches!(self.reflection.bindings[slot.binding as usize].kind, BindingKind::Typed(_));
                for lane in set_bits(mask) {
                    let at = u64::from(at[0].0[lane]);
                    let offset = if typed { at * size_bytes } else { at & !3 };
                    if offset + size_bytes <= view.range().end - view.address {
                        run(self, lane, view.address + offset, None);
                    }
                }
            }
            View::Texture(view) if u64::from(view.format.element_bytes()) == size_bytes => {
                self.for_each_layer(view, at, &Lanes::ZERO, mask, |this, taps| {
                    for lane in set_bits(taps.mask) {
                        let (column, row) = (taps.columns[0][lane] as u32, taps.rows[0][lane] as u32);
                        run(this, lane, taps.surface.address_of(column, row, taps.layer), Some(taps.surface));
                    }
                });
            }
            _ => {}
        }
    }
}
