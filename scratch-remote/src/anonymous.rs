//! What a cloud's store does when the variables give it no credentials.
//!
//! `object_store` would ask the metadata address for the instance's. Unless the operator wants that, the store signs
//! nothing, and so asks nobody. But a denial counts as a miss, so credentials that would be passed over are an error.

use std::io;

use crate::variables::{is_on, value};

const INSTANCE: &str = "SCRATCH_SHARED_INSTANCE_CREDENTIALS";

const PROFILE: &str =
    "profiles are not read; export the keys, as `aws configure export-credentials --format env` does";
const CONTAINER: &str =
    "the machine's own credentials are asked for only under SCRATCH_SHARED_INSTANCE_CREDENTIALS=1";
const WEB_IDENTITY: &str = "a web identity needs both AWS_WEB_IDENTITY_TOKEN_FILE and AWS_ROLE_ARN";
const AZURE_KEY: &str = "it is not read; set AZURE_STORAGE_ACCOUNT_NAME and AZURE_STORAGE_ACCOUNT_KEY";
const AZURE_CLIENT: &str = "it needs both AZURE_CLIENT_ID and AZURE_TENANT_ID";

/// The cloud's prefix, a variable that shows that credentials were meant, and why it gives none.
const PASSED_OVER: [(&str, &str, &str); 13] = [
    ("AWS_", "AWS_PROFILE", PROFILE),
    ("AWS_", "AWS_DEFAULT_PROFILE", PROFILE),
    ("AWS_", "AWS_SHARED_CREDENTIALS_FILE", PROFILE),
    ("AWS_", "AWS_WEB_IDENTITY_TOKEN_FILE", WEB_IDENTITY),
    ("AWS_", "AWS_ROLE_ARN", WEB_IDENTITY),
    ("AWS_", "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", CONTAINER),
    ("AWS_", "AWS_CONTAINER_CREDENTIALS_FULL_URI", CONTAINER),
    ("AZURE_", "AZURE_STORAGE_CONNECTION_STRING", AZURE_KEY),
    ("AZURE_", "AZURE_STORAGE_KEY", AZURE_KEY),
    ("AZURE_", "AZURE_CLIENT_SECRET", AZURE_CLIENT),
    ("AZURE_", "AZURE_FEDERATED_TOKEN_FILE", AZURE_CLIENT),
    ("AZURE_", "AZURE_MSI_ENDPOINT", CONTAINER),
    ("AZURE_", "IDENTITY_ENDPOINT", CONTAINER),
];

/// Whether requests are to be anonymous. `skip_signature` is that setting of the cloud with this `prefix`.
pub(crate) fn is_meant(prefix: &str, skip_signature: Option<String>) -> io::Result<bool> {
    if is_on(skip_signature) {
        return Ok(true);
    } else if is_on(value(INSTANCE)) {
        return Ok(false);
    }
    match PASSED_OVER.iter().find(|(cloud, name, _)| *cloud == prefix && value(name).is_some()) {
        Some((_, name, reason)) => Err(io::Error::other(format!(
            "{name} is set, but {reason}; for a public store, set {prefix}SKIP_SIGNATURE=true"
        ))),
        None => Ok(true),
    }
}
