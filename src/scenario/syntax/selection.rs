//! The `[…]` after a resource's name.

use super::Result;
use super::arg::Arg;

/// The items of a view's selection, not yet interpreted: their meaning depends on the resource.
pub(crate) struct Selection<'a>(Option<Arg<'a>>);

impl<'a> Selection<'a> {
    /// Splits `name[…]`.
    pub fn split(view: Arg<'a>) -> Result<(Arg<'a>, Self)> {
        let Some((name, rest)) = view.split_once("[") else { return Ok((view, Self(None))) };
        let inside = rest.text.strip_suffix(']').ok_or_else(|| view.expected("a view such as `name[mip=1]`"))?;
        Ok((name, Self(Some(rest.part(inside)))))
    }

    /// Each key with its value, which is empty for a bare word.
    pub fn items(&self) -> impl Iterator<Item = (Arg<'a>, Arg<'a>)> {
        let items = self.0.into_iter().flat_map(|inside| inside.split(',')).filter(|item| !item.text.is_empty());
        items.map(|item| item.split_once("=").unwrap_or((item, Arg { text: "", span: item.span })))
    }
}
