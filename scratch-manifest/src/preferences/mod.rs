//! Where a package's preferences stand in each layer, and how layers merge.

pub mod declared;
mod dotted_key;
mod merge;
mod tables;
mod variables;
mod watched;

pub use dotted_key::{DottedKey, Found};
pub use merge::{CLEAR, INHERIT, LayerTable, cleared_keys, inherits, is_directive, merge, merge_all};
pub use tables::{FoundTable, LOCAL_FILE, MANIFEST_SECTIONS, local_table, manifest_tables, sections_of};
pub use variables::{
    VARIABLE_PREFIX, is_only_offered, is_preference_variable, list_in_variable, nest, table_of_variable,
    variable_name, variable_tables,
};
pub use watched::watched_variables;
