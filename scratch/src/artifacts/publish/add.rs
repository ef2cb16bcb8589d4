//! From a URL to a binding, by the way that every user's installation will take.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use scratch_manifest::artifacts::is_file_name;
use scratch_manifest::spelling::excerpt;

use super::add_options::AddOptions;
use super::bind::bind_artifact;
use crate::archive::download::{self, ArchiveFormat};
use crate::archive::names::is_finder_data;
use crate::artifacts::bindings::options::BindOptions;
use crate::artifacts::bindings::{edit, read};
use crate::artifacts::install::failure::{AttemptFailure, AttemptResult};
use crate::artifacts::install::fetch::transfer::{WEB_PAGE, is_web_page};
use crate::artifacts::install::installer::Installer;
use crate::artifacts::install::progress::{Progress, Stage};
use crate::artifacts::install::sources;
use crate::artifacts::store::held::HeldArtifact;
use crate::artifacts::store::needs;
use crate::artifacts::store::staging::Staging;
use crate::artifacts::tree::seal::SealedTree;
use crate::artifacts::types::{Download, Sha256, TreeHash};
use crate::{Context, Error, ErrorKind, Result, url};

/// The ends of names that promise an archive.
const ARCHIVES: [&str; 11] =
    [".zip", ".tar", ".tar.gz", ".tgz", ".tar.xz", ".txz", ".tar.zst", ".tzst", ".tar.bz2", ".tbz2", ".tbz"];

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
/// Unless a checksum vouches for it, a web page, a Git LFS pointer, an empty download or a tar without
/// its end is refused. So is a zip file whose names are not Unicode. The file then stays as it was.
pub fn add_artifact(
    artifacts_toml: impl AsRef<Path>,
    name: impl AsRef<str>,
    url: impl AsRef<str>,
    options: &AddOptions,
    mut progress: impl FnMut(Progress<'_>),
) -> Result<Added> {
    add(&read::absolute(artifacts_toml.as_ref())?, name.as_ref(), url.as_ref(), options, &mut progress)
}

fn add(
    file: &Path,
    name: &str,
    url: &str,
    options: &AddOptions,
    progress: &mut dyn FnMut(Progress<'_>),
) -> Result<Added> {
    let urls: Vec<&str> = [url].into_iter().chain(options.further_urls.iter().map(String::as_str)).collect();
    urls.iter().try_for_each(|url| url::check(url))?;
    if options.keeps_whole && options.strip > 0 {
        return Err(Error::new(
            ErrorKind::Conflict,
            "a download that is not unpacked has no folders to strip",
        ));
    }
    let binding = |like: &Download| BindOptions {
        downloads: urls
            .iter()
            .map(|url| Download { url: url::without_credentials(url), ..like.clone() })
            .collect(),
        ..options.binding.clone()
    };
    let sha256 = options.sha256.unwrap_or(Sha256([0; 32]));
    let given = Download { strip: options.strip, ..Download::new(url.trim(), sha256) };
    edit::check_ahead(file, name, &binding(&given))?;

    let context = Context::current();
    let mut installer = Installer::new(&context, name, TreeHash([0; 20]), &options.limits, progress)?;
    let (task, retries) = (format!("add the artifact {:?}", excerpt(name)), installer.limits.retries);
    let first = |given: &Download| stage(&mut installer, name, given, options);
    let ((staging, source, sealed), _) = sources::first_that_works(&task, &[given], retries, first)?;
    installer.hash = sealed.hash;
    for url in &urls[1..] {
        let further = [Download { url: url.trim().to_owned(), ..source.clone() }];
        sources::first_that_works(&task, &further, retries, |further| installer.download(further))?;
    }
    let held = HeldArtifact::take(&installer.root, &sealed.hash)?;
    held.lock_installation().and_then(|_lock| staging.publish(&sealed, &held))?;
    installer.report(&source, Stage::Installed);

    let binding = binding(&source);
    needs::note_source(&context, &held.paths, &binding.downloads[0]);
    bind_artifact(file, name, &sealed.hash, &binding)?;
    for (url, written) in urls.iter().zip(&binding.downloads).filter(|(url, it)| url.trim() != it.url) {
        log::warn!(
            "the user and password of {} are not written to the file; every machine needs them in its .netrc",
            Download { url: (*url).to_owned(), ..written.clone() }
        );
    }
    let (hash, path) = (sealed.hash, held.paths.directory.clone());
    Ok(Added { hash, path, downloads: binding.downloads, top_folder: top_folder(&sealed) })
}

/// One attempt. Returns the staged artifact, with the download that gives it.
fn stage(
    installer: &mut Installer<'_>,
    name: &str,
    given: &Download,
    options: &AddOptions,
) -> AttemptResult<(Staging, Download, SealedTree)> {
    let (staging, sha256) = match options.sha256 {
        Some(sha256) => (installer.download(given)?, sha256),
        None => installer.download_unknown(given)?,
    };
    let file = kept_whole_as(&staging.paths.download(), name, &given.url, options)?;
    let source =
        Download { sha256, size: Some(installer.length).filter(|size| *size > 0), file, ..given.clone() };
    let unpacked = installer.unpack(&source, &staging)?;
    if unpacked.may_be_cut && options.sha256.is_none() {
        return Err(AttemptFailure::bad_archive(format!(
            "the archive lacks its end, and so is likely cut short; {VOUCH}"
        )));
    }
    if unpacked.leaves.is_empty() {
        return Err(AttemptFailure::bad_archive(match unpacked.omissions.stripped_away() {
            Some(files) => format!("stripping {} leaves nothing of it, not even {files}", options.strip),
            None => "the archive has no files".to_owned(),
        }));
    }
    if let Some(name) = unpacked.guessed_name.as_ref().filter(|_| !options.has_cp437_names) {
        return Err(AttemptFailure::bad_archive(format!(
            "the zip file has names that are not Unicode, and does not state their encoding; pack it again with \
             names in UTF-8, or keep it whole (`--no-unpack`); if {name} is right, they are in code page 437 \
             (`--cp437-names`)"
        )));
    }
    let sealed = installer.seal(&source, &staging, unpacked)?;
    Ok((staging, source, sealed))
}

/// The name of the artifact's one file, or `None` if the download is to be unpacked.
fn kept_whole_as(
    download: &Path,
    artifact: &str,
    url: &str,
    options: &AddOptions,
) -> AttemptResult<Option<String>> {
    let fallback = || if is_file_name(artifact) { artifact } else { "download" }.to_owned();
    let name = url::file_name(url).unwrap_or_else(fallback);
    let ends_in = |ends: &[&str]| ends.iter().any(|end| name.to_ascii_lowercase().ends_with(end));
    if options.sha256.is_none() {
        if is_web_page(download) && !ends_in(&[".html", ".htm", ".xhtml"]) {
            return Err(AttemptFailure::unavailable(format!("{WEB_PAGE}; {VOUCH}")));
        } else if download.metadata().is_ok_and(|metadata| metadata.len() == 0) {
            return Err(AttemptFailure::unavailable(format!("it is empty; {VOUCH}")));
        } else if starts_with(download, b"version https://git-lfs.github.com/spec/") {
            let reason = "it is a Git LFS pointer, so take the URL of the file's download link";
            return Err(AttemptFailure::unavailable(format!("{reason}; {VOUCH}")));
        }
    }
    match download::probe(download) {
        _ if options.keeps_whole => {}
        Ok(Some(ArchiveFormat::Zip)) if name.contains('.') && !ends_in(&ARCHIVES) => {
            log::warn!("{name:?} is a zip file inside, and is unpacked; `--no-unpack` keeps it whole");
            return Ok(None);
        }
        Ok(Some(_)) => return Ok(None),
        // Unpacking it tells what is wrong.
        Err(_) if ends_in(&ARCHIVES) => return Ok(None),
        _ if options.strip > 0 => {
            return Err(AttemptFailure::bad_archive("it is no archive, so it has no folders to strip"));
        }
        Err(cause) => log::warn!(
            "{name:?} may be damaged, since it does not decompress ({cause}); it is kept as one file"
        ),
        _ if ends_in(&ARCHIVES) => {
            log::warn!("{name:?} is no archive, despite its name, and is kept as one file")
        }
        // A store may send a file as it keeps it, which only a browser would decode.
        _ if starts_with(download, &[0x1F, 0x8B]) && !ends_in(&["gz", ".gzip"]) => {
            log::warn!("{name:?} is compressed with gzip, despite its name, and stays so")
        }
        _ => {}
    }
    Ok(Some(name))
}

fn starts_with(download: &Path, expected: &[u8]) -> bool {
    let mut start = vec![0; expected.len()];
    File::open(download).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == expected
}

fn top_folder(sealed: &SealedTree) -> Option<String> {
    let mut paths = sealed.leaves.iter().map(|(path, _)| path).filter(|path| !is_finder_data(path));
    let first = paths.next()?;
    let end = first.iter().position(|byte| *byte == b'/')?;
    paths
        .all(|path| path.starts_with(&first[..=end]))
        .then(|| String::from_utf8_lossy(&first[..end]).into_owned())
}
