//! Making the real system fail. Each of these changes the whole process, so call them in a worker.
#![allow(unsafe_code)]

use std::path::Path;

use crate::worker;

const NOBODY: u32 = 65534;

/// Whether this process is root, for whom no permission is ever denied.
pub fn is_root() -> bool {
    // SAFETY: the call has no arguments and cannot fail.
    unsafe { libc::geteuid() == 0 }
}

/// If this is root, gives the sandbox to another user and becomes that user.
pub fn drop_root() {
    drop_root_but_for(&[]);
}

/// [`drop_root`], leaving `kept` to root.
pub fn drop_root_but_for(kept: &[&Path]) {
    fn give_away(path: &Path) {
        std::os::unix::fs::lchown(path, Some(NOBODY), Some(NOBODY)).unwrap();
        if !path.is_symlink() {
            std::fs::read_dir(path).into_iter().flatten().for_each(|entry| give_away(&entry.unwrap().path()));
        }
    }
    if is_root() {
        give_away(&worker::path(""));
        kept.iter().for_each(|path| std::os::unix::fs::lchown(path, Some(0), Some(0)).unwrap());
        // SAFETY: plain system calls; the empty group list is never read.
        let statuses =
            unsafe { [libc::setgroups(0, std::ptr::null()), libc::setgid(NOBODY), libc::setuid(NOBODY)] };
        assert_eq!(statuses, [0; 3]);
    }
}

/// Forks as a daemon does, and says whether this is the child.
pub fn fork() -> bool {
    // SAFETY: a worker runs one test, so no other thread is at work.
    let child = unsafe { libc::fork() };
    assert!(child >= 0);
    child == 0
}

/// Sets the modes that new files lack.
pub fn set_umask(mask: u32) {
    // SAFETY: the call takes a number, and cannot fail.
    unsafe { libc::umask(mask as libc::mode_t) };
}

/// Sets the mode of one path.
pub fn set_mode(path: &Path, mode: u32) {
    std::fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(mode)).unwrap();
}

/// The permission bits of one path.
pub fn mode_of(path: &Path) -> u32 {
    std::os::unix::fs::MetadataExt::mode(&path.metadata().unwrap()) & 0o7777
}

/// Takes write permission from a tree, or gives it back to the owner.
pub fn set_tree_writable(path: &Path, is_writable: bool) {
    set_mode(path, if is_writable { mode_of(path) | 0o200 } else { mode_of(path) & !0o222 });
    for entry in std::fs::read_dir(path).into_iter().flatten() {
        set_tree_writable(&entry.unwrap().path(), is_writable);
    }
}

macro_rules! set_soft_limit {
    ($resource:expr, $value:expr) => {{
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: both calls get a pointer to a live `rlimit`.
        let status = unsafe {
            libc::getrlimit($resource, &mut limit);
            limit.rlim_cur = $value.min(limit.rlim_max);
            libc::setrlimit($resource, &limit)
        };
        assert_eq!(status, 0);
    }};
}

/// Makes every write past `bytes` of a file fail, as on a disk that fills up. `None` lifts that.
pub fn limit_file_size(bytes: Option<u64>) {
    // SAFETY: ignoring a signal installs no handler.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
    set_soft_limit!(libc::RLIMIT_FSIZE, bytes.unwrap_or(libc::RLIM_INFINITY));
}

/// Allows only this many open descriptors.
pub fn limit_open_files(count: u64) {
    set_soft_limit!(libc::RLIMIT_NOFILE, count);
}

#[cfg(target_os = "linux")]
pub use libc::{
    EACCES, EINVAL, EIO, ENOLCK, ENOSPC, ENOSYS, ENOTSUP, ENOTTY, SYS_flock, SYS_fsync, SYS_syncfs,
};

/// Makes each rename fail as one onto a mount point does.
#[cfg(target_os = "linux")]
pub fn fail_renames_as_busy() {
    #[cfg(target_arch = "x86_64")]
    fail_system_call(libc::SYS_rename, libc::EBUSY);
    fail_system_call(libc::SYS_renameat, libc::EBUSY);
}

/// Makes the kernel answer one system call with `errno`, on this thread and those that it starts.
#[cfg(target_os = "linux")]
pub fn fail_system_call(number: libc::c_long, errno: i32) {
    let instruction = |code: u32, skip_if_unequal, k| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf: skip_if_unequal,
        k,
    };
    let mut filter = [
        instruction(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0),
        instruction(libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K, 1, number as u32),
        instruction(libc::BPF_RET | libc::BPF_K, 0, libc::SECCOMP_RET_ERRNO | errno as u32),
        instruction(libc::BPF_RET | libc::BPF_K, 0, libc::SECCOMP_RET_ALLOW),
    ];
    let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
    // SAFETY: the program points to its filter, and the kernel copies both during the call.
    let statuses = unsafe {
        [
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0),
            libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program),
        ]
    };
    assert_eq!(statuses, [0; 2], "seccomp is not available");
}
