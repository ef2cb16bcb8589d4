//! What an installation may do.

use std::time::Duration;

use crate::archive::limits::{SizeLimits, given_or_variable};
use crate::artifacts::Platform;
use crate::context::project;
use crate::{Context, Package, Result};

const TIMEOUT: &str = "SCRATCH_DOWNLOAD_TIMEOUT";
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
/// Anything longer is as good as none, and could overflow a clock.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 60 * 60);
const RETRIES: &str = "SCRATCH_DOWNLOAD_RETRIES";

/// How to install. A limit that is not set here comes from its variable, else its default.
///
/// | option | variable | default |
/// |---|---|---|
/// | [`max_bytes`](Self::max_bytes) | `SCRATCH_ARTIFACT_MAX_BYTES` | 64 GiB |
/// | [`max_entries`](Self::max_entries) | `SCRATCH_ARTIFACT_MAX_ENTRIES` | 1,000,000 |
/// | [`timeout`](Self::timeout) | `SCRATCH_DOWNLOAD_TIMEOUT` | 30 seconds |
/// | [`retries`](Self::retries) | `SCRATCH_DOWNLOAD_RETRIES` | 3 |
///
/// ```
/// use scratch::artifacts::InstallOptions;
///
/// let options = InstallOptions::new().max_bytes(200 << 30).retries(0).include_lazy(true);
/// # assert_ne!(options, InstallOptions::new());
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct InstallOptions {
    pub(crate) platform: Option<Platform>,
    pub(super) package: Option<Package>,
    pub(super) include_lazy: bool,
    max_bytes: Option<u64>,
    max_entries: Option<u64>,
    timeout: Option<Duration>,
    retries: Option<u32>,
}

impl InstallOptions {
    /// For this platform, without lazy artifacts, within the usual limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses bindings for this platform instead of the program's own.
    pub fn platform(self, platform: Platform) -> Self {
        Self { platform: Some(platform), ..self }
    }

    /// Says whose file it is, so that an `Overrides.toml` table for that package applies.
    pub fn package(self, package: Package) -> Self {
        Self { package: Some(package), ..self }
    }

    /// When installing all of a file's artifacts, takes the lazy ones too.
    pub fn include_lazy(self, include_lazy: bool) -> Self {
        Self { include_lazy, ..self }
    }

    /// Refuses an archive whose files hold more than this.
    pub fn max_bytes(self, bytes: u64) -> Self {
        Self { max_bytes: Some(bytes), ..self }
    }

    /// Refuses an archive with more files, links and directories than this.
    pub fn max_entries(self, entries: u64) -> Self {
        Self { max_entries: Some(entries), ..self }
    }

    /// Gives up on a server that is silent for this long. A slow download may take any time.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// How often to ask again after a failure that may pass, such as a cut connection or status 503.
    pub fn retries(self, retries: u32) -> Self {
        Self { retries: Some(retries), ..self }
    }

    pub(super) fn limits(&self, context: &Context) -> Result<Limits> {
        let timeout = given_or_variable(context, self.timeout, TIMEOUT, "seconds above zero", |text| {
            Duration::try_from_secs_f64(text.parse().ok()?).ok().filter(|timeout| !timeout.is_zero())
        })?;
        let retries = given_or_variable(context, self.retries, RETRIES, "retries", |it| it.parse().ok())?;
        let size = SizeLimits::new(context, self.max_bytes, self.max_entries)?;
        let timeout = timeout.unwrap_or(DEFAULT_TIMEOUT).clamp(Duration::from_millis(1), LONGEST_TIMEOUT);
        Ok(Limits { size, timeout, retries: retries.unwrap_or(3) })
    }

    pub(super) fn chosen_platform(&self) -> Platform {
        self.platform.clone().unwrap_or_else(Platform::current)
    }
}

/// The options' limits, with variables and defaults filled in.
pub(super) struct Limits {
    pub(super) size: SizeLimits,
    #[cfg_attr(not(all(feature = "download", any(unix, windows))), allow(dead_code))]
    pub(super) timeout: Duration,
    pub(super) retries: u32,
}

pub(crate) fn is_offline(context: &Context) -> bool {
    offline_variable(context).is_some()
}

/// The variable that forbids downloads, if one does.
pub(super) fn offline_variable(context: &Context) -> Option<&'static str> {
    let is_cargo_offline = matches!(std::env::var("CARGO_NET_OFFLINE").as_deref(), Ok("true" | "1"));
    let own = context.environment().switch("SCRATCH_OFFLINE", false).then_some("SCRATCH_OFFLINE");
    own.or_else(|| (is_cargo_offline && project::is_build_script()).then_some("CARGO_NET_OFFLINE"))
}

/// A variable of the current context, without the spaces around it. An empty one is none.
pub(super) fn variable(name: &str) -> Option<String> {
    let value = Context::current().environment().get(name)?.to_string_lossy().trim().to_owned();
    (!value.is_empty()).then_some(value)
}
