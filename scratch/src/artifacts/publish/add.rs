//! From a URL to a binding, by the way that every user's installation will take.

use std::fs::File;
use std::path::{Path, PathBuf};

use scratch_manifest::artifacts::is_file_name;

use super::bind::{bind_artifact, check_ahead};
use crate::archive::download::{self, Format};
use crate::archive::git::{self, Leaves};
use crate::artifacts::install::fetch::{self, Fetcher};
use crate::artifacts::install::installer;
use crate::artifacts::install::sources::{Attempt, Delivery, Failure};
use crate::artifacts::store::{Staging, needs};
use crate::artifacts::{AddOptions, BindOptions, Download, Progress, Sha256, Stage, TreeHash, bindings};
use crate::{Error, ErrorKind, Result, url};

/// The ends of names that promise an archive.
const ARCHIVES: [&str; 11] =
    [".zip", ".tar", ".tar.gz", ".tgz", ".tar.xz", ".txz", ".tar.zst", ".tzst", ".tar.bz2", ".tbz2", ".tbz"];

const GZIP: &[u8] = &[0x1F, 0x8B];
const VOUCH: &str = "if that is what you want, give its checksum (`--sha256`)";

/// What [`add_artifact`] installed and bound.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Added {
    /// The artifact's hash.
    pub hash: TreeHash,
    /// Its directory.
    pub path: PathBuf,
    /// The downloads, as they were written.
    pub downloads: Vec<Download>,
    /// The folder that everything in it lies in, if there is one. One more `strip` would remove it.
    pub top_folder: Option<String>,
}

/// Downloads `url` as every user will, installs it, and binds it to `name` with both hashes.
///
/// A zip or tar archive is unpacked. Anything else becomes a directory with that one file, named as
/// in the URL. A user and password in the URL serve this download, and are not written to the file.
/// A query would be, and so needs [`AddOptions::public_url`].
/// `SCRATCH_ARTIFACT_MIRROR` plays no part, since it is the URL that has to work.
///
/// ```
/// use scratch::artifacts::{AddOptions, add_artifact, ensure_artifact_installed, file_url};
/// # scratch::Context::temporary()?.run(|| {
/// # let package = scratch::get_scratch!("package")?;
/// # let (toml, url) = (package.join("Artifacts.toml"), file_url(package.join("table.csv"))?);
/// # std::fs::write(package.join("table.csv"), "1,2\n")?;
/// add_artifact(&toml, "table", url, &AddOptions::new(), |_| {})?;
///
/// let another_machine = scratch::Context::temporary()?;
/// let table = another_machine.run(|| ensure_artifact_installed("table", &toml))?;
/// assert_eq!(std::fs::read_to_string(table.join("table.csv"))?, "1,2\n");
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// Those of [`bind_artifact`] and [`ensure_artifact_installed`](crate::artifacts::ensure_artifact_installed).
/// A zip file whose names are not Unicode is refused. So are these, unless a checksum vouches for them:
///
/// - A web page, a Git LFS pointer, an empty download, or an archive without its end.
/// - A download that came with no length, unless it is unpacked as a zip file or a compressed tar, which mark their end.
/// - One that `Content-Encoding` calls compressed, unless it is unpacked, or is gzip just once and named `.gz`.
///
/// The file then stays as it was.
pub fn add_artifact(
    artifacts_toml: impl AsRef<Path>,
    name: impl AsRef<str>,
    url: impl AsRef<str>,
    options: &AddOptions,
    mut progress: impl FnMut(Progress<'_>),
) -> Result<Added> {
    let (file, name) = (bindings::absolute(artifacts_toml.as_ref())?, name.as_ref());
    let further = options.binding.downloads.iter().map(|download| download.url.trim());
    let urls = Vec::from_iter([url.as_ref().trim()].into_iter().chain(further));
    urls.iter().try_for_each(|url| url::check(url))?;
    if options.keeps_whole && options.strip > 0 {
        let message = "a download that is not unpacked has no folders to strip";
        return Err(Error::new(ErrorKind::Conflict, message));
    }
    let binding = |like: &Download| {
        let downloads = urls.iter().map(|it| Download { url: url::split_credentials(it).0, ..like.clone() });
        BindOptions { downloads: downloads.collect(), ..options.binding.clone() }
    };
    let sha256 = options.sha256.unwrap_or(Sha256([0; 32]));
    let given = Download { strip: options.strip, ..Download::new(urls[0], sha256) };
    check_ahead(&file, name, &binding(&given))?;

    let mut fetcher = Fetcher::new(name, TreeHash([0; 20]), &options.limits, &mut progress)?;
    fetcher.authority = "`--sha256`";
    let (staging, source, leaves) =
        fetcher.try_each("add", &[given], |it, given| stage(it, given, options))?;
    (fetcher.hash, fetcher.authority) = (crate::artifacts::tree::hash(&leaves), "the first URL");
    for url in &urls[1..] {
        fetcher.try_each("add", &[Download { url: url.to_string(), ..source.clone() }], Fetcher::pinned)?;
    }
    let held = staging.install(&fetcher.root, &leaves)?;
    fetcher.report(&source, Stage::Installed, fetcher.length);

    let binding = binding(&source);
    needs::note_source(&held.paths, &binding.downloads[0]);
    bind_artifact(file, name, &held.hash, &binding)?;
    for url in urls.iter().filter(|url| url::split_credentials(url).1.is_some()) {
        let url = url::without_secrets(url);
        log::warn!("the user and password of {url} are not written to the file; users need them in .netrc");
    }
    let (hash, path) = (held.hash, held.paths.directory);
    Ok(Added { hash, path, downloads: binding.downloads, top_folder: top_folder(&leaves) })
}

/// One attempt. Returns the staged artifact, with the download that gives it.
fn stage(
    fetcher: &mut Fetcher,
    given: &Download,
    options: &AddOptions,
) -> Attempt<(Staging, Download, Leaves)> {
    // How it came matters only where no checksum vouches for it.
    let (staging, sha256, delivery) = match options.sha256 {
        Some(sha256) => (fetcher.pinned(given)?, sha256, None),
        None => fetcher.unpinned(given).map(|(staging, sha256, how)| (staging, sha256, Some(how)))?,
    };
    let fallback = Some(fetcher.name).filter(|name| is_file_name(name));
    let name = url::file_name(&given.url).unwrap_or(fallback.unwrap_or("download").to_owned());
    let path = staging.paths.download();
    let probed = if options.keeps_whole { Ok(None) } else { download::probe(&path) };
    let format = probed.as_ref().ok().copied().flatten();
    if let Some(doubt) = delivery.and_then(|delivery| doubt(&path, &name, format, delivery)) {
        return Err(Failure::unavailable(format!("{doubt}; {VOUCH}")));
    }
    let file = (options.keeps_whole || stays_whole(&path, &name, probed)).then_some(name);
    if file.is_some() && options.strip > 0 {
        return Err(Failure::bad_archive("it is no archive, so it has no folders to strip"));
    }
    let source =
        Download { sha256, size: Some(fetcher.length).filter(|size| *size > 0), file, ..given.clone() };
    let unpacked = installer::unpack(fetcher, &source, &staging)?;
    let problem = match (unpacked.omissions.sentences().next(), &unpacked.guessed_name) {
        _ if unpacked.lacks_end && delivery.is_some() => {
            format!("it lacks its end, and is likely cut short; {VOUCH}")
        }
        (Some(omission), _) if unpacked.leaves.is_empty() => format!("that leaves nothing of it: {omission}"),
        _ if unpacked.leaves.is_empty() => "the archive has no files".to_owned(),
        (_, Some(name)) if !options.has_cp437_names => format!(
            "the zip file has names that are not Unicode, and does not state their encoding; pack it again with \
             names in UTF-8, or keep it whole (`--no-unpack`); if {name} is right, they are in code page 437 \
             (`--cp437-names`)"
        ),
        _ => return Ok((staging, source, unpacked.leaves)),
    };
    Err(Failure::bad_archive(problem))
}

/// Why the download may not be the file that was meant. `format` is what it will be unpacked as.
fn doubt(download: &Path, name: &str, format: Option<Format>, delivery: Delivery) -> Option<&'static str> {
    let start = fetch::start_of(File::open(download));
    // Servers give a `.gz` that label for what it is. But they may also compress any file for the way.
    let within = || fetch::start_of(File::open(download).map(flate2::read::GzDecoder::new));
    let is_gzip_file = || ends_in(name, &["gz"]) && start.starts_with(GZIP) && !within().starts_with(GZIP);
    if fetch::is_web_page(&start) && !ends_in(name, &[".html", ".htm", ".xhtml"]) {
        Some(fetch::WEB_PAGE)
    } else if start.is_empty() {
        Some("it is empty")
    } else if start.starts_with(b"version https://git-lfs.github.com/spec/") {
        Some("it is a Git LFS pointer, so take the URL of the file's download link")
    } else if delivery.is_encoded && format.is_none() && !is_gzip_file() {
        Some("the server says that it is compressed (`Content-Encoding`), and it would be bound so")
    } else if delivery.has_unsure_end && matches!(format, None | Some(Format::Tar)) {
        Some("it came with no length, so nothing shows that it is whole")
    } else {
        None
    }
}

/// Whether the download is no archive, going by what was `probed`. A name that says otherwise is pointed out.
fn stays_whole(download: &Path, name: &str, probed: std::io::Result<Option<Format>>) -> bool {
    let is_named_archive = ends_in(name, &ARCHIVES);
    let is_gzip = || fetch::start_of(File::open(download)).starts_with(GZIP);
    let is_unnamed_gzip = || is_gzip() && !ends_in(name, &["gz", ".gzip"]);
    match &probed {
        Ok(Some(Format::Zip)) if name.contains('.') && !is_named_archive => {
            log::warn!("{name:?} is a zip file inside, and is unpacked; `--no-unpack` keeps it whole")
        }
        Err(cause) if !is_named_archive => log::warn!("{name:?} may be damaged, and is kept whole: {cause}"),
        Ok(None) if is_named_archive => log::warn!("{name:?} is no archive, and is kept as one file"),
        Ok(None) if is_unnamed_gzip() => log::warn!("{name:?} is compressed with gzip, and stays so"),
        _ => {}
    }
    // Of an archive that does not decompress, unpacking tells what is wrong.
    probed.map_or(!is_named_archive, |format| format.is_none())
}

fn ends_in(name: &str, ends: &[&str]) -> bool {
    ends.iter().any(|end| name.to_ascii_lowercase().ends_with(end))
}

fn top_folder(leaves: &Leaves) -> Option<String> {
    let real = leaves.iter().filter(|(path, _)| !crate::archive::names::is_finder_data(path));
    let mut tops = real.map(|(path, _)| git::first_name(path));
    let top = tops.next().filter(|first| tops.all(|other| other == *first))?;
    Some(String::from_utf8_lossy(top.strip_suffix(b"/")?).into_owned())
}
