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
        (None, None) => origin
            .flag()
            .filter(|flag| flag.starts_with('-'))
            .map_or_else(|| origin.to_string(), str::to_owned),
    }
}

pub(super) fn origin_to_json(origin: &Origin) -> serde_json::Value {
    let mut json = json!({
        "layer": origin.layer().to_string(),
        "path": origin.path().map(JsonPath),
        "line": origin.line(),
        "variable": origin.variable(),
    });
    origin.flag().into_iter().for_each(|flag| json["flag"] = flag.into());
    json
}
