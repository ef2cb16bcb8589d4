//! S3, Google Cloud Storage, Azure and WebDAV as stores for the [shared entries](scratch::shared) of `scratch-spaces`.
//!
//! **Whoever may write to the store can choose every reader's results.**
//!
//! ```
//! scratch_remote::install()?;
//! # scratch::Result::Ok(())
//! ```
//!
//! `SCRATCH_SHARED` may then be one of these. The variables are those of Apache's `object_store`.
//!
//! | store | credentials |
//! |---|---|
//! | `s3://bucket/prefix` | `AWS_ACCESS_KEY_ID` and `AWS_SECRET_ACCESS_KEY`, or a web identity. Also `AWS_REGION` and `AWS_ENDPOINT`. |
//! | `gs://bucket/prefix` | `GOOGLE_SERVICE_ACCOUNT`, `GOOGLE_SERVICE_ACCOUNT_KEY`, `GOOGLE_APPLICATION_CREDENTIALS` or `GOOGLE_BEARER_TOKEN`. The type `external_account` is not supported. |
//! | `az://container/prefix` | `AZURE_STORAGE_ACCOUNT_NAME`, with a key, a token or a client's secret |
//! | `https://host/prefix` | `user:password@` in the URL. Writing needs WebDAV. |
//!
//! Without credentials its requests are anonymous. Those of the machine or container that it runs on are
//! asked for only under `SCRATCH_SHARED_INSTANCE_CREDENTIALS=1`. A variable that names credentials which are not
//! read, such as `AWS_PROFILE`, keeps the store from being used, with a warning that says what to set.
//!
//! It works inside a tokio runtime and without one: its requests run on a thread of its own.

mod anonymous;
mod background;
mod failure;
mod location;
mod store;
mod variables;
mod web_upload;

use std::sync::Once;

/// Lets `SCRATCH_SHARED` name a remote store. Call it in `main`, before the first shared entry.
///
/// Nothing is started or contacted until a shared entry misses. If the program has not chosen a provider for
/// rustls by then, ring becomes the process's default.
///
/// # Errors
/// None so far. A store that cannot be used is a warning at the first miss, and never fails the program.
pub fn install() -> scratch::Result<()> {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| scratch::shared::register(location::open));
    Ok(())
}
