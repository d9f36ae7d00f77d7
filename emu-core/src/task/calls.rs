//! The command processor: the arguments of draws and dispatches, from the packet or from memory.

use std::borrow::Cow;

use super::{ItemContext, Overrun};
use crate::memory::access_trace::Reader;
use crate::packet::{DrawCall, Indirect, IndirectArgument};
use crate::report::results::Source;
use crate::resource::{Bound, View};

/// More records than any real command has; a garbage count must not exhaust the host's memory.
const MOST_RECORDS: u32 = 1 << 22;

/// One draw's or dispatch's arguments.
#[derive(Clone, Debug, Default)]
pub(crate) struct Call {
    /// As D3D12 lays them out.
    words: [u32; 5],
    /// Root constants to replace: the parameter, the word and its value.
    constants: Vec<[u32; 3]>,
}

impl Call {
    pub fn of_draw(call: &DrawCall, indexed: bool) -> Self {
        let fourth = if indexed { call.base_vertex as u32 } else { call.first_instance };
        Self { words: [call.count, call.instances, call.first, fourth, call.first_instance], constants: Vec::new() }
    }

    pub fn of_dispatch([x, y, z]: [u32; 3]) -> Self {
        Self { words: [x, y, z, 0, 0], constants: Vec::new() }
    }

    pub fn draw(&self, indexed: bool) -> DrawCall {
        let [count, instances, first, fourth, fifth] = self.words;
        let (base_vertex, first_instance) = if indexed { (fourth as i32, fifth) } else { (0, fourth) };
        DrawCall { count, instances, first, base_vertex, first_instance }
    }

    pub fn groups(&self) -> [u32; 3] {
        [self.words[0], self.words[1], self.words[2]]
    }

    /// The views with this call's root constants.
    pub fn apply<'a>(&self, views: &'a [Bound]) -> Cow<'a, [Bound]> {
        if self.constants.is_empty() {
            return Cow::Borrowed(views);
        }
        let replace = |view: &Bound| match view {
            &Bound::View(View::Constants { parameter, ref words }) => {
                let mut words = words.to_vec();
                for &[_, word, value] in self.constants.iter().filter(|constant| constant[0] == parameter) {
                    words.resize(words.len().max(word as usize + 1), 0);
                    words[word as usize] = value;
                }
                Bound::View(View::Constants { parameter, words: words.into() })
            }
            other => other.clone(),
        };
        views.iter().map(replace).collect()
    }
}

/// Reads words through the command processor's cache.
pub(crate) fn read_words(unit: &mut ItemContext, address: u64, source: Source, words: &mut [u32]) {
    unit.port.read(Reader::Command, address, bytemuck::cast_slice_mut(words));
    unit.tally.footprints.of(source).read.add(address..address.saturating_add(words.len() as u64 * 4));
}

/// Reads a command's records, whose calls have `call_words` words each.
pub(crate) fn fetch(indirect: &Indirect, call_words: usize, unit: &mut ItemContext) -> Result<Vec<Call>, Overrun> {
    let mut count = [u32::MAX];
    if let Some(address) = indirect.count_address {
        read_words(unit, address, Source::ArgumentCount, &mut count);
    }
    let count = Some(count[0].min(indirect.max_count)).filter(|count| *count <= MOST_RECORDS).ok_or(Overrun)?;
    unit.tally.cycles += u64::from(count) * unit.port.shared.config.cycles.command;
    let record = |index: u32| {
        let mut address = indirect.address.saturating_add(u64::from(index) * u64::from(indirect.stride_bytes));
        let mut read = |words: &mut [u32]| {
            read_words(unit, address, Source::Arguments, words);
            address = address.saturating_add(words.len() as u64 * 4);
        };
        let mut call = Call::default();
        for argument in indirect.layout.iter() {
            match *argument {
                IndirectArgument::Call => read(&mut call.words[..call_words]),
                IndirectArgument::Constants { parameter, first, count } => {
                    // A root signature holds at most 64 words.
                    for word in first..first.saturating_add(count).min(64) {
                        let mut value = [0];
                        read(&mut value);
                        call.constants.push([parameter, word, value[0]]);
                    }
                }
            }
        }
        call
    };
    Ok((0..count).map(record).collect())
}
