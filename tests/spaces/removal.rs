use std::fs;

use scratch::{
    ErrorKind, Package, Result, clear_all_scratchspaces, clear_scratchspaces, delete_scratch, get_scratch,
};
use test_support::{Sandbox, files_beneath, worker};

use crate::*;

#[test]
fn each_call_removes_its_own_share_and_absent_is_fine() -> Result<()> {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        delete_scratch!("a").and(clear_scratchspaces!()).and(clear_all_scratchspaces())?;
        assert!(!sandbox.path("depot").exists());

        let spaces = [get_scratch!("a")?, get_scratch!("b")?, open("c"), get_scratch(&Package::GLOBAL, "d")?];
        spaces.iter().try_for_each(|space| fs::write(space.join("f"), ""))?;
        let existing = || spaces.each_ref().map(|space| space.exists());
        delete_scratch!("a")?;
        assert_eq!(existing(), [false, true, true, true]);
        clear_scratchspaces!()?;
        assert_eq!(existing(), [false, false, true, true]);
        clear_scratchspaces(&lib())?;
        assert_eq!(existing(), [false, false, false, true]);
        clear_all_scratchspaces()?;
        assert_eq!(fs::read_dir(sandbox.path("depot/scratchspaces"))?.count(), 1);
        Ok(())
    })
}

#[test]
fn what_the_layout_does_not_name_is_left_alone() -> Result<()> {
    let sandbox = Sandbox::new();
    let uuid = lib().uuid();
    let mut strangers = [
        "notes/a/f".to_owned(),
        format!("{}/a/f", uuid.simple()),
        format!("{uuid}/.git/f"),
        format!("{uuid}/.trash-mine/f"),
        format!("{uuid}/no key/f"),
        format!("{uuid}/readme"),
    ];
    strangers.sort();
    strangers.iter().for_each(|file| drop(sandbox.write(format!("depot/scratchspaces/{file}"), "")));
    sandbox.run(|| {
        assert!(keys().is_empty() && collect(everything()).is_empty() && collect(everything()).is_empty());
        clear_all_scratchspaces()
    })?;
    assert_eq!(files_beneath(&sandbox.path("depot/scratchspaces")), strangers);
    Ok(())
}

#[cfg(unix)]
#[test]
fn removal_never_follows_a_link() -> Result<()> {
    use std::os::unix::fs::symlink;
    let sandbox = Sandbox::new();
    let outside = sandbox.path("outside");
    sandbox.write("outside/key/precious", "");
    sandbox.run(|| {
        symlink(&outside, open("a").join("link"))?;
        symlink(&outside, open("a").with_file_name("linked-space"))?;
        symlink(&outside, scratch::scratch_dir()?.join(Package::GLOBAL.uuid().to_string()))?;
        assert_eq!(gc::list()?[0].bytes, 0);
        assert_eq!(collect(everything()), ["a: unused"]);
        assert!(delete_scratch(&Package::GLOBAL, "key").is_err());
        clear_all_scratchspaces().and(clear_scratchspaces(&Package::GLOBAL))
    })?;
    assert_eq!(files_beneath(&outside), ["key/precious"]);
    assert_eq!(files_beneath(&sandbox.path("depot/scratchspaces")), ["CACHEDIR.TAG"]);
    Ok(())
}

#[test]
fn read_only_files_are_removed() -> Result<()> {
    let sandbox = Sandbox::new();
    let file = sandbox.write(sandbox.run(|| open("a")).join("sub/file"), "");
    let mut permissions = file.metadata()?.permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&file, permissions)?;
    sandbox.run(|| delete_scratch(&lib(), "a"))?;
    assert_eq!(files_beneath(&sandbox.path("depot")), ["scratchspaces/CACHEDIR.TAG"]);
    Ok(())
}

#[test]
fn deleting_waits_for_a_running_initialiser() {
    if worker::role().is_some() {
        return open("c").init_once(|_| worker::signal_and_hang("working")).unwrap();
    }
    let sandbox = Sandbox::new();
    let filler = worker::spawn(&mut sandbox.worker("filler")).wait_for(&sandbox.path("working"));
    let impatient = sandbox.context().with_variable("SCRATCH_LOCK_TIMEOUT", "0.05");
    assert_eq!(impatient.run(|| delete_scratch(&lib(), "c")).unwrap_err().kind(), ErrorKind::LockTimeout);
    filler.kill();
    impatient.run(|| delete_scratch(&lib(), "c")).unwrap();
    assert!(sandbox.run(keys).is_empty());
}

#[cfg(windows)]
#[test]
fn a_file_that_another_program_has_open_for_a_moment_is_waited_for() -> Result<()> {
    use std::os::windows::fs::OpenOptionsExt;
    const FILE_SHARE_READ: u32 = 1;
    let hold_briefly = |path: &std::path::Path| {
        let file = fs::File::options().read(true).share_mode(FILE_SHARE_READ).open(path).unwrap();
        std::thread::spawn(move || (std::thread::sleep(Duration::from_millis(200)), drop(file)))
    };
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        let scanner = hold_briefly(&sandbox.write(open("a").join("file"), ""));
        delete_scratch(&lib(), "a")?;
        scanner.join().unwrap();
        let scanner = hold_briefly(&sandbox.path("project/Cargo.toml"));
        scratch::set_preference!("a", 1)?;
        scanner.join().unwrap();
        assert_eq!(files_beneath(&sandbox.path("depot")), ["scratchspaces/CACHEDIR.TAG"]);
        assert_eq!(scratch::load_preferences!()?.get("a")?, Some(1));
        Ok(())
    })
}
