//! Linux, macOS and the other Unixes.

use std::ffi::{c_char, c_int};
use std::fs::{self, DirBuilder, File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::SystemTime;

use crate::fs::file_lock;

/// Whether there are files and locks to keep a depot with.
pub(crate) const HAS_FILES: bool = true;
pub(crate) const HOME_VARIABLE: &str = "HOME";

/// The cache, config and data directories, given the absolute path in each variable.
pub(crate) fn user_directories(variable: impl Fn(&str) -> Option<PathBuf>) -> [Option<PathBuf>; 3] {
    let home = variable(HOME_VARIABLE);
    let in_home = |relative| home.as_ref().map(|home| home.join(relative));
    if cfg!(target_vendor = "apple") {
        return ["Library/Caches", "Library/Application Support", "Library/Application Support"].map(in_home);
    }
    [("XDG_CACHE_HOME", ".cache"), ("XDG_CONFIG_HOME", ".config"), ("XDG_DATA_HOME", ".local/share")]
        .map(|(name, fallback)| variable(name).or_else(|| in_home(fallback)))
}

// The standard library has no stable call for this, and a crate would cost every user build time.
#[allow(unsafe_code)]
pub(crate) fn host_name() -> Option<String> {
    unsafe extern "C" {
        fn gethostname(name: *mut c_char, length: usize) -> c_int;
    }
    let mut buffer = [0u8; 256];
    // SAFETY: the call writes at most `length` bytes, which the buffer has.
    let status = unsafe { gethostname(buffer.as_mut_ptr().cast(), buffer.len()) };
    let name = buffer.split(|byte| *byte == 0).next().filter(|_| status == 0)?;
    Some(String::from_utf8_lossy(name).into_owned())
}

pub(crate) fn private_directory() -> DirBuilder {
    let mut builder = DirBuilder::new();
    builder.mode(0o700);
    builder
}

pub(crate) fn private_file() -> OpenOptions {
    let mut options = File::options();
    options.mode(0o600);
    options
}

/// Lock files are empty, so the umask may decide who else can wait on them.
pub(crate) fn lock_file() -> OpenOptions {
    File::options()
}

/// Whether `path` still names the open `file`.
pub(crate) fn is_linked(file: &File, path: &Path) -> bool {
    matches!(
        (file.metadata(), fs::metadata(path)),
        (Ok(open), Ok(named)) if (open.dev(), open.ino()) == (named.dev(), named.ino())
    )
}

pub(crate) fn list(directory: &Path) -> io::Result<Vec<fs::DirEntry>> {
    fs::read_dir(directory).and_then(Iterator::collect)
}

/// Unlinks while still locked, so that whoever gets the lock next sees that it is void.
pub(crate) fn discard_lock_file(file: File, path: &Path) {
    if is_linked(&file, path) {
        let _ = fs::remove_file(path);
    }
    file_lock::release(&file);
}

pub(crate) fn locks_are_unsupported(error: &io::Error) -> bool {
    const ENOLCK: i32 = if cfg!(any(target_os = "linux", target_os = "android")) { 37 } else { 77 };
    // The kernel's own ENOTSUPP, which some network file systems let out.
    const ENOTSUPP: i32 = 524;
    error.kind() == io::ErrorKind::Unsupported || matches!(error.raw_os_error(), Some(ENOLCK | ENOTSUPP))
}

/// Nothing that another process has open stands in the way here.
pub(crate) fn patiently<T>(mut operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    operation()
}

/// Tells a directory from a later one of the same name. Inode numbers alone are reused at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Identity(u64, Option<SystemTime>);

impl std::fmt::Display for Identity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let birth =
            self.1.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok()).unwrap_or_default();
        write!(f, "{}-{}.{}", self.0, birth.as_secs(), birth.subsec_nanos())
    }
}

pub(crate) fn identity(metadata: &Metadata) -> Identity {
    Identity(metadata.ino(), metadata.created().ok())
}

/// The last change. Unlike the modification time, no program can set this back.
#[cfg(any(feature = "preferences", feature = "artifacts", feature = "cache"))]
pub(crate) fn change_time(metadata: &Metadata) -> Option<SystemTime> {
    let since_epoch =
        std::time::Duration::new(metadata.ctime().try_into().ok()?, metadata.ctime_nsec() as u32);
    SystemTime::UNIX_EPOCH.checked_add(since_epoch)
}

#[cfg(any(feature = "preferences", feature = "artifacts", feature = "cache"))]
pub(crate) fn change_time_at(_path: &Path, metadata: &Metadata) -> Option<SystemTime> {
    change_time(metadata)
}

/// Lets the owner remove the entry, or what is in it. Files need nothing for that.
pub(crate) fn allow_removal(path: &Path, metadata: &Metadata) {
    if metadata.is_dir() && metadata.mode() & 0o700 != 0o700 {
        let _ = fs::set_permissions(path, Permissions::from_mode(metadata.mode() | 0o700));
    }
}

/// Removes a file or a link.
pub(crate) fn unlink(path: &Path) -> io::Result<()> {
    fs::remove_file(path)
}

#[cfg(any(feature = "preferences", feature = "artifacts"))]
pub(crate) fn copy_owner_and_mode(original: &Metadata, file: &File) -> io::Result<()> {
    let created = file.metadata()?;
    if (created.uid(), created.gid()) != (original.uid(), original.gid()) {
        std::os::unix::fs::fchown(file, Some(original.uid()), Some(original.gid()))?;
    }
    // File systems without modes refuse to set one, and give both files the same.
    if created.mode() == original.mode() { Ok(()) } else { file.set_permissions(original.permissions()) }
}

/// Puts the directory's entries on disk, where the file system can.
pub(crate) fn sync_directory(directory: &Path) -> io::Result<()> {
    where_supported(File::open(directory)?.sync_all())
}

fn where_supported(synced: io::Result<()>) -> io::Result<()> {
    match synced {
        Err(error) if matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) => {
            Ok(())
        }
        result => result,
    }
}

/// Hands a file to the drive. On macOS `sync_all` also waits for the drive, which is too slow to repeat.
#[allow(unsafe_code)]
pub(crate) fn flush_file(path: &Path) -> io::Result<()> {
    unsafe extern "C" {
        safe fn fsync(descriptor: c_int) -> c_int;
    }
    let file = File::open(path)?;
    where_supported(if cfg!(target_vendor = "apple") {
        checked(fsync(file.as_raw_fd()))
    } else {
        file.sync_all()
    })
}

pub(crate) fn flush_directory(path: &Path) -> io::Result<()> {
    flush_file(path)
}

pub(crate) const SYNCS_FILE_SYSTEMS: bool = cfg!(target_os = "linux");

/// Puts all of the file system that holds `path` on disk, if [`SYNCS_FILE_SYSTEMS`].
#[allow(unsafe_code)]
pub(crate) fn sync_file_system(path: &Path) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    unsafe extern "C" {
        safe fn syncfs(descriptor: c_int) -> c_int;
    }
    #[cfg(not(target_os = "linux"))]
    let syncfs = |_: c_int| 0;
    checked(syncfs(File::open(path)?.as_raw_fd()))
}

fn checked(status: c_int) -> io::Result<()> {
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// A count that grows with each `fork` from the first call on, in parent and child. Spawning a
/// program does not count.
#[allow(unsafe_code)]
pub(crate) fn forks() -> usize {
    static FORKS: AtomicUsize = AtomicUsize::new(0);
    static WATCH: Once = Once::new();
    type Handler = Option<extern "C" fn()>;
    unsafe extern "C" {
        safe fn pthread_atfork(before: Handler, in_parent: Handler, in_child: Handler) -> c_int;
    }
    extern "C" fn count() {
        FORKS.fetch_add(1, Ordering::SeqCst);
    }
    // Counted on both sides of the fork, for a lease that another thread takes meanwhile.
    WATCH.call_once(|| _ = pthread_atfork(Some(count), Some(count), Some(count)));
    FORKS.load(Ordering::SeqCst)
}

pub(crate) fn is_mount_point(directory: &Path) -> bool {
    let device = |path: &Path| fs::metadata(path).ok().map(|found| found.dev());
    matches!((device(directory), directory.parent().and_then(device)), (Some(own), Some(outer)) if own != outer)
}

/// Fails if another user, such as root, made `path` and this one may not read it.
pub(crate) fn check_readable(path: &Path, metadata: &Metadata) -> io::Result<()> {
    if metadata.uid() == crate::error::this_user() && metadata.mode() & 0o400 != 0 {
        return Ok(());
    }
    // A directory is of use if its files can be reached, even though it cannot be listed.
    let tried =
        if metadata.is_dir() { fs::metadata(path.join(".")).map(drop) } else { File::open(path).map(drop) };
    tried.or_else(|error| if error.kind() == io::ErrorKind::PermissionDenied { Err(error) } else { Ok(()) })
}

pub(crate) fn same_variable(left: &str, right: &str) -> bool {
    left == right
}

/// The owner may set them through any descriptor.
#[cfg(feature = "cache")]
pub(crate) fn open_to_set_times(path: &Path) -> io::Result<File> {
    File::open(path)
}

pub(crate) fn variables() -> std::env::VarsOs {
    std::env::vars_os()
}

/// Shows `visit` each `NAME=value` where it lies, if that is safe, and says whether it was.
///
/// `vars_os` copies them all, which is a quarter of a program's first calls. Its lock is needed only
/// against another thread, and glibc knows whether there is one.
#[allow(unsafe_code)]
pub(crate) fn visit_variables_in_place(visit: &mut dyn FnMut(&[u8], &std::ffi::OsStr)) -> bool {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use std::ffi::{CStr, OsStr, c_void};
        use std::os::unix::ffi::OsStrExt;
        unsafe extern "C" {
            static mut environ: *const *const c_char;
            fn dlsym(library: *mut c_void, name: *const c_char) -> *const c_char;
        }
        // SAFETY: the symbol is looked up since glibc has it only from 2.32; it is a `char` that any thread
        // may read. With one thread, and `visit` setting no variable, `environ` stays what POSIX says: null,
        // or a list of C strings that ends in null.
        unsafe {
            let is_alone = dlsym(std::ptr::null_mut(), c"__libc_single_threaded".as_ptr());
            if !is_alone.is_null() && *is_alone != 0 {
                let mut next = environ;
                while !next.is_null() && !(*next).is_null() {
                    let pair = CStr::from_ptr(*next).to_bytes();
                    if let Some(sign) = pair.iter().position(|byte| *byte == b'=') {
                        visit(&pair[..sign], OsStr::from_bytes(&pair[sign + 1..]));
                    }
                    next = next.add(1);
                }
                return true;
            }
        }
    }
    let _ = visit;
    false
}

/// The absolute path that this program was started by, which may lead through links. Asking Linux for the
/// real one is a sixth of a program's first calls.
#[allow(unsafe_code)]
pub(crate) fn started_as() -> Option<&'static Path> {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use std::ffi::{CStr, OsStr, c_ulong};
        use std::os::unix::ffi::OsStrExt;
        const AT_EXECFN: c_ulong = 31;
        unsafe extern "C" {
            safe fn getauxval(entry: c_ulong) -> c_ulong;
            static mut program_invocation_short_name: *const c_char;
        }
        // SAFETY: both are null or C strings that the kernel put on the first stack, which lasts.
        let [path, name] = unsafe {
            [getauxval(AT_EXECFN) as *const c_char, program_invocation_short_name]
                .map(|text| if text.is_null() { &[][..] } else { CStr::from_ptr(text).to_bytes() })
        };
        // Under another name it may be a script's path, and this program its interpreter.
        if path.starts_with(b"/")
            && path.strip_suffix(name).is_some_and(|directory| directory.ends_with(b"/"))
        {
            return Some(Path::new(OsStr::from_bytes(path)));
        }
    }
    None
}
