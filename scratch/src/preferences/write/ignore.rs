//! Keeping the local file out of version control.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use scratch_manifest::preferences::LOCAL_FILE;

use crate::Result;
use crate::error::IoContext;
use crate::fs::imp;

/// Makes the `.gitignore` beside `local_file` name it. The caller holds that file's lock.
pub(super) fn ensure(local_file: &Path) -> Result<()> {
    let path = local_file.with_file_name(".gitignore");
    let text = match fs::read(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => String::new(),
        bytes => String::from_utf8_lossy(&bytes.cannot("read", &path)?).into_owned(),
    };
    // As in git, the last line that names a file decides.
    let mut patterns = text.trim_start_matches('\u{FEFF}').lines().map(|line| line.trim_end_matches(' '));
    let last = patterns.rfind(|line| line.trim_start_matches(['!', '/']) == LOCAL_FILE);
    if last.is_some_and(|line| !line.starts_with('!')) {
        return Ok(());
    }
    let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
    let line =
        [if text.is_empty() || text.ends_with('\n') { "" } else { newline }, LOCAL_FILE, newline].concat();
    let mut file = File::options().create(true).append(true).open(&path).cannot("write", &path)?;
    file.write_all(line.as_bytes()).and_then(|()| imp::sync(&file)).cannot("write", &path)
}
