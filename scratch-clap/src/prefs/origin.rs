//! Where a value is set.

use scratch::Origin;
use serde_json::json;

use crate::terminal::results::JsonPath;
use crate::terminal::text;

/// `file:line`, or the name of a variable.
pub(super) fn place_of(origin: &Origin) -> String {
    match (origin.path().zip(origin.line()), origin.variable()) {
        (Some((path, line)), _) => format!("{}:{line}", text::short_path(path)),
        (None, Some(variable)) => variable.to_owned(),
        (None, None) => origin.to_string(),
    }
}

pub(super) fn origin_to_json(origin: &Origin) -> serde_json::Value {
    json!({
        "layer": origin.layer().to_string(),
        "path": origin.path().map(JsonPath),
        "line": origin.line(),
        "variable": origin.variable(),
    })
}
