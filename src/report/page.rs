//! Filling in a page's template. The report and the course share it.

use std::collections::HashMap;

use base64::Engine;
use serde_json::Value;

use crate::picture::Picture;

pub(crate) const THEME: &str = include_str!("web/theme.css");
/// The helpers and the picture viewer.
pub(crate) const COMMON_SCRIPT: &str =
    concat!("\"use strict\";\n", include_str!("web/dom.js"), include_str!("web/viewer.js"));

/// Replaces each `{{name}}` with its markup, in one pass, so that no value is ever taken for a template.
pub(crate) fn fill(template: &str, values: &[(&str, &str)]) -> String {
    let mut parts = template.split("{{");
    let mut page = parts.next().unwrap_or_default().to_owned();
    for (name, rest) in parts.filter_map(|part| part.split_once("}}")) {
        page += values.iter().find(|(known, _)| *known == name).expect("every name in a template has a value").1;
        page += rest;
    }
    page
}

/// JSON that cannot close the `<script>` around it.
pub(crate) fn embed(data: &Value) -> String {
    data.to_string().replace('<', "\\u003c")
}

pub(crate) fn data_url(media_type: &str, bytes: &[u8]) -> String {
    format!("data:{media_type};base64,{}", base64::engine::general_purpose::STANDARD.encode(bytes))
}

/// Pairs of a value and how often it repeats.
pub(crate) fn runs<T: Copy + PartialEq + Into<u64>>(values: &[T]) -> Vec<u64> {
    values.chunk_by(|a, b| a == b).flat_map(|run| [run[0].into(), run.len() as u64]).collect()
}

/// A page's pictures, each stored once.
#[derive(Default)]
pub(crate) struct Images {
    pub urls: Vec<String>,
    known: HashMap<Picture, usize>,
}

impl Images {
    pub fn index_of(&mut self, picture: &Picture) -> usize {
        *self.known.entry(picture.clone()).or_insert_with(|| {
            self.urls.push(data_url("image/png", &picture.png()));
            self.urls.len() - 1
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_never_read_as_templates_or_markup() {
        let data = embed(&"</script>{{title}}".into());
        assert_eq!(fill("{{data}} {{title}}.", &[("data", &data), ("title", "t")]), r#""\u003c/script>{{title}}" t."#);
    }
}
