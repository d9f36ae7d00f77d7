//! A wrong and a right program for every diagnostic.
//!
//! An example is written as a diff: its `-` lines are only in the wrong program, and its `+` lines only in the right.

use emu_api::Code;

const SCENARIOS: [&str; 4] = [
    include_str!("examples/states.txt"),
    include_str!("examples/commands.txt"),
    include_str!("examples/enhanced.txt"),
    include_str!("examples/bindings.txt"),
];

/// The mistakes that no scenario can make, as the wrong and the right statement.
macro_rules! rust_examples {
    ($($code:ident($list:ident, $buffer:ident): $wrong:expr => $right:expr;)*) => {
        const RUST: &[(Code, &str)] =
            &[$((Code::$code, concat!("- ", stringify!($wrong), ";\n+ ", stringify!($right), ";\n"))),*];

        #[cfg(test)]
        fn record(code: Code, is_right: bool, list: &mut emu_api::GraphicsCommandList, buffer: &emu_api::Resource) {
            use emu_api::*;
            $(if code == Code::$code {
                let ($list, $buffer) = (&mut *list, buffer.clone());
                if is_right { $right } else { $wrong }
            })*
        }
    };
}

rust_examples! {
    MalformedBarrier(list, buffer):
        list.resource_barrier(&[ResourceBarrier::uav(Some(&buffer)).subresource(0)])
        => list.resource_barrier(&[ResourceBarrier::uav(Some(&buffer))]);
    EmptyBarrier(list, buffer): list.resource_barrier(&[]) => list.resource_barrier(&[ResourceBarrier::uav(Some(&buffer))]);
}

pub(crate) struct Example {
    pub diff: &'static str,
    pub is_rust: bool,
}

impl Example {
    pub fn of(code: Code) -> Option<Self> {
        let sections =
            SCENARIOS.iter().flat_map(|file| file[3..].split("\n== ").filter_map(|section| section.split_once('\n')));
        let scenario = sections.filter(|(name, _)| *name == code.name()).map(|(_, diff)| Self { diff, is_rust: false });
        scenario
            .chain(RUST.iter().filter(|(known, _)| *known == code).map(|&(_, diff)| Self { diff, is_rust: true }))
            .next()
    }

    pub fn program(&self, is_right: bool) -> String {
        let other = if is_right { '-' } else { '+' };
        self.diff
            .lines()
            .filter(|line| !line.starts_with(other))
            .map(|line| format!("{}\n", line.get(2..).unwrap_or_default()))
            .collect()
    }
}

/// The numbers of D3D12's messages for a code, between commas.
pub(crate) fn d3d12_ids(code: Code) -> String {
    code.d3d12_ids().iter().map(u32::to_string).collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests;
