//! An output as the picture viewer takes it.

use emu_api::{Cause, Explanation, Format};
use serde_json::{Value, json};

use super::page;
use super::page::Images;
use super::sources::Sources;
use crate::picture::Picture;
use crate::scenario::{Contents, Output};

/// After Okabe and Ito's palette, which most colour-blind readers can tell apart.
fn colour(cause: Cause) -> &'static str {
    match cause {
        Cause::NotYetWritten => "#56b4e9",
        Cause::Overwritten => "#d55e00",
        Cause::DirtyInColourCache | Cause::DirtyInDepthCache => "#e69f00",
        Cause::DirtyInL2 => "#f0e442",
        Cause::Compressed => "#cc79a7",
        Cause::FastCleared => "#0072b2",
        Cause::StaleLine => "#009e73",
        Cause::StaleMetadata => "#117733",
        Cause::Undefined => "#8d6be0",
        _ => "#999999",
    }
}

/// A buffer's bytes become a square of greys.
fn picture_of(contents: &Contents) -> Picture {
    if let Some(picture) = contents.picture() {
        return picture.clone();
    }
    let mut bytes = contents.bytes().to_vec();
    let width = bytes.len().isqrt().next_power_of_two().max(4);
    bytes.resize(bytes.len().max(1).next_multiple_of(width), 0);
    Picture::new(width as u32, (bytes.len() / width) as u32, Format::R8Unorm, bytes).expect("the bytes fill whole rows")
}

pub(crate) fn output(output: &Output, images: &mut Images, sources: &mut Sources) -> Value {
    let got = picture_of(output.contents());
    let trail = |(explanation, count): &(Explanation, u64)| {
        json!({
            "cause": explanation.cause.to_string(),
            "colour": colour(explanation.cause),
            "count": count,
            "story": sources.voice().summary(explanation),
            "place": sources.place(&explanation.first_wrong_read().site),
        })
    };
    json!({
        "name": output.name(),
        "width": got.width(),
        "height": got.height(),
        "is_buffer": output.contents().picture().is_none(),
        "got": images.index_of(&got),
        "meant": output.meant().map(|meant| images.index_of(&picture_of(meant))),
        "differing": output.differing(),
        "total": output.total(),
        "trails": output.causes().iter().flat_map(|map| &map.groups).map(trail).collect::<Value>(),
        "runs": output.causes().map(|map| page::runs(&map.elements)).unwrap_or_default(),
    })
}
