//! Where a space is or would be.

use scratch::Package;
use serde_json::json;

use crate::names;
use crate::terminal::failure::Result;
use crate::terminal::results::{self, JsonPath};

/// Without a key, the directory of all the package's spaces.
pub fn print(package: &Package, key: Option<&str>, as_json: bool) -> Result<()> {
    let path = match key {
        Some(key) => scratch::scratch_path(package, key)?,
        None => scratch::scratch_dir()?.join(package.uuid().to_string()),
    };
    if !as_json {
        return results::bare(path);
    }
    results::json(&json!({
        "package": names::name_of(package),
        "uuid": package.uuid().to_string(),
        "key": key,
        "path": JsonPath(&path),
        "exists": path.is_dir(),
    }))
}
