//! Immutable directories, named by their contents, that any machine can install.
//!
//! | to | call |
//! |---|---|
//! | use one in a program | [`artifact!`](crate::artifact!), or [`ensure_artifact_installed`] for a name or file known only at run time |
//! | bind whatever is at a URL | [`add_artifact`] |
//! | make one | [`create_artifact`], [`create_artifact_from`], [`freeze_space`] |
//! | publish it | [`archive_artifact`], upload the file, then [`bind_artifact`] |
//! | install ahead of time | [`ensure_all_artifacts_installed`] |
//! | serve a fleet or an offline site | [`mirror_artifacts`] |
//! | look after a depot | [`list_artifacts`], [`verify_artifact`], [`repair_artifact`], [`remove_artifact`], [`gc`](crate::gc) |
//!
//! ```
//! use scratch::artifacts::*;
//! # scratch::Context::temporary()?.run(|| {
//! # let package = scratch::get_scratch!("package")?;
//! # let (toml, file) = (package.join("Artifacts.toml"), package.join("words.tar.gz"));
//! let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
//! let sha256 = archive_artifact(&hash, &file)?;
//! bind_artifact(&toml, "words", &hash, &BindOptions::new().download(file_url(&file)?, sha256))?;
//!
//! let another_machine = scratch::Context::temporary()?;
//! let words = another_machine.run(|| ensure_artifact_installed("words", &toml))?;
//! assert_eq!(std::fs::read_to_string(words.join("words"))?, "a\nb\n");
//! # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
//! ```
//!
//! `Artifacts.toml` and `Overrides.toml` have Julia's formats, and a `JuliaArtifacts.toml` is read too. `http` and
//! `https` URLs need the feature `download`, but a program without it can use what another has installed.
//!
//! # What can go wrong
//!
//! - **Every source fails.** The error gives each one's reason, without the credentials in its URL.
//! - **An archive is not the expected one, or is hostile.** Nothing is installed, and nothing is
//!   written outside a staging directory. [`InstallOptions`] has the limits.
//! - **The program is killed, or the power fails.** There is no half artifact. The next installation
//!   clears up, and resumes the download.
//! - **A cleaner or a restore damages an artifact.** The next program that uses it installs it again.
//!
//! # Limits
//!
//! - Every entry of an archive is installed under its name, or the archive is refused with the cause. Only empty
//!   directories, anything named `.git`, and what [`AddOptions::strip`] takes are left out. A link may lead anywhere.
//! - A binding whose archive an earlier release misread is refused. `add --force` binds it anew.
//! - A decoder may need the memory that an `.xz` or `.zst` archive asks for, up to 128 MiB.
//! - On Windows, symbolic links need Developer Mode, and names that Windows cannot hold are an error.
//! - `.netrc`'s `default` entry is not used, since it would go to any host.
//! - Windows and macOS judge a certificate themselves, unless `SSL_CERT_FILE` or `SSL_CERT_DIR` is set. Elsewhere a
//!   server's own certificate is refused if it is marked as an authority's (`CA:TRUE`).
//!
//! # Collection
//!
//! The `Artifacts.toml` files that keep an artifact are the active project's, and those that were recorded when it was
//! bound or used. One that cannot be checked, as on another host, counts as still there. An executable keeps only what
//! cannot be [downloaded again](ArtifactInfo::downloadable). An artifact whose use was never recorded
//! (`SCRATCH_TRACK_ACCESS=0`) counts as the only copy.
//!
//! The automatic collection runs in a program that uses artifacts, and removes none under `SCRATCH_OFFLINE`. A partial
//! download goes after a week.

mod bindings;
mod install;
pub(crate) mod parallel;
mod publish;
pub(crate) mod site;
pub(crate) mod store;
mod tree;
mod types;

pub use self::bindings::{Binding, artifact_binding, artifact_hash, list_bindings};
pub use self::install::ensure::{
    ensure_all_artifacts_installed, ensure_all_artifacts_installed_with, ensure_artifact_installed,
    ensure_artifact_installed_with, locate_artifact,
};
pub use self::install::options::InstallOptions;
pub(crate) use self::install::options::is_offline;
pub use self::install::progress::{Progress, Stage};
pub use self::install::repair::repair_artifact;
pub use self::publish::add::{Added, add_artifact};
pub use self::publish::add_options::AddOptions;
pub use self::publish::bind::{bind_artifact, unbind_artifact, unbind_artifact_for};
pub use self::publish::bind_options::BindOptions;
pub use self::publish::create::{create_artifact, create_artifact_from, freeze_space};
pub use self::publish::mirror::{Mirrored, mirror_artifacts};
pub use self::publish::pack::archive_artifact;
pub use self::store::inventory::{ArtifactInfo, list_artifacts};
pub use self::store::lookup::{artifact_exists, artifact_path, verify_artifact};
pub use self::store::removal::remove_artifact;
pub use self::tree::tree_hash;
pub use self::types::{Download, Platform, Sha256, TreeHash};
pub use crate::url::file_url;
