//! What tells one call from another when a single line of source makes them all.

use std::sync::Arc;

use super::barrier::BarrierKind;
use super::origin::{Origin, Site};
use super::resource_info::ResourceInfo;

/// A call's list, event path, position and resource. The same call of the next frame has the same identity.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct CallIdentity {
    /// Lists need no names, so two can differ in nothing else.
    pub origin: Origin,
    pub list: Option<Arc<str>>,
    pub position: Option<u32>,
    pub events: Option<Arc<str>>,
    pub resource: Option<ResourceIdentity>,
}

/// A resource that is made anew for each frame stays the same one.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum ResourceIdentity {
    Named(Arc<str>),
    CreatedAt(Origin),
}

/// Which barriers count as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Grouping {
    ByLine,
    ByCall,
}

impl Grouping {
    pub fn key(self, site: &Site, barrier: &BarrierKind) -> CallIdentity {
        match self {
            Self::ByLine => {
                CallIdentity { origin: site.origin.clone(), list: None, position: None, events: None, resource: None }
            }
            Self::ByCall => CallIdentity::of_barrier(site, barrier),
        }
    }

    /// A call in a sentence, as in `line 12 (Shadows, c=2)`.
    pub fn name(self, Site { origin, events, .. }: &Site) -> String {
        let details: Vec<_> =
            events.as_deref().into_iter().chain(origin.values()).filter(|_| self == Self::ByCall).collect();
        if details.is_empty() {
            format!("line {}", origin.line())
        } else {
            format!("line {} ({})", origin.line(), details.join(", "))
        }
    }
}

impl CallIdentity {
    /// An aliasing barrier goes by the resource that takes over.
    pub fn of_barrier(site: &Site, barrier: &BarrierKind) -> Self {
        Self::of(site, barrier.resources().last())
    }
    pub fn of(site: &Site, resource: Option<&ResourceInfo>) -> Self {
        let identify = |resource: &ResourceInfo| match resource.given_name() {
            Some(name) => ResourceIdentity::Named(without_frame_number(&name)),
            None => ResourceIdentity::CreatedAt(resource.site().origin.clone()),
        };
        Self {
            origin: site.origin.clone(),
            list: site.list.as_ref().map(without_frame_number),
            position: site.position,
            events: site.events.as_ref().map(without_frame_number),
            resource: resource.map(identify),
        }
    }
}

/// Drops the digits after the word `frame`, with which engines number events, lists and transient resources.
fn without_frame_number(name: &Arc<str>) -> Arc<str> {
    let numbered = |(at, word): (usize, &[u8])| {
        let rest = name.get(at + word.len()..).filter(|_| word.eq_ignore_ascii_case(b"frame"))?;
        let digits = rest.trim_start_matches([' ', '_', '#', ':', '=', '[', '-']);
        let after = digits.trim_start_matches(|c: char| c.is_ascii_digit());
        (after.len() < digits.len()).then(|| [&name[..name.len() - digits.len()], after].concat().into())
    };
    name.as_bytes().windows(5).enumerate().find_map(numbered).unwrap_or_else(|| name.clone())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_frames_number_is_dropped() {
        let names = ["Frame 17 > cascade 2", "gbuffer_frame3", "framebuffer 2", "é frame"];
        let kept = names.map(|name| without_frame_number(&name.into()).to_string());
        assert_eq!(kept, ["Frame  > cascade 2", "gbuffer_frame", "framebuffer 2", "é frame"]);
    }
}
