//! Only what the library made is ever removed.

use scratch::{ErrorKind, with_scratch_directory};
#[cfg(unix)]
use test_support::files_beneath;
use test_support::{Sandbox, assert_mentions, logs};

use crate::*;

#[test]
fn a_folder_that_only_looks_like_a_space_is_never_removed() {
    for (spaces, books) in
        [("moved", "moved/.bookkeeping-v1"), ("depot/scratchspaces", "depot/bookkeeping-v1")]
    {
        let sandbox = Sandbox::new();
        let uuid = lib().uuid();
        let photos =
            ["photos", "aged"].map(|key| sandbox.write(format!("{spaces}/{uuid}/{key}/cat"), "mine"));
        // What a collection of the first release gave any such folder.
        sandbox.write(format!("{books}/spaces/{uuid}/aged/record.toml"), "format = 1\nsince = 1\n");
        let work = || {
            open("new");
            assert_eq!(keys(), ["new"]);
            assert_eq!(collect(everything()), ["new: unused"]);
            assert!(collect(everything().max_size(0)).is_empty());
            let error = scratch::delete_scratch(&lib(), "photos").unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Conflict);
            let warnings = logs::warnings(|| scratch::clear_all_scratchspaces().unwrap());
            assert_mentions(warnings.concat(), &["photos was left alone", "aged was left alone"]);
        };
        let collecting = sandbox.context().with_variable("SCRATCH_AUTO_GC", "1");
        collecting.run(|| with_scratch_directory(sandbox.path(spaces), work));
        assert!(photos.iter().all(|photo| photo.exists()));
    }
}

#[cfg(unix)]
#[test]
fn links_in_the_bookkeeping_lead_no_removal_outside() {
    let sandbox = Sandbox::new();
    let outside = ["Cargo.lock", "notes", "record.toml/kept"];
    outside.iter().for_each(|file| drop(sandbox.write(format!("outside/{file}"), "")));
    sandbox.run(|| drop(open("c")));
    let books = record_path(&sandbox, "c").parent().unwrap().to_owned();
    std::fs::remove_dir_all(&books).unwrap();
    std::os::unix::fs::symlink(sandbox.path("outside"), books).unwrap();
    sandbox.run(|| drop(open("c")));
    sandbox.run(|| scratch::delete_scratch(&lib(), "c")).unwrap();
    assert_eq!(files_beneath(&sandbox.path("outside")), outside);
}

#[test]
fn the_automatic_collection_logs_each_removal_with_its_reason() {
    let sandbox = Sandbox::new();
    let abandoned = aged(&sandbox, "abandoned", 100, 1, &[]);
    let notes =
        logs::notes(|| drop(sandbox.context().with_variable("SCRATCH_AUTO_GC", "1").run(|| open("new"))));
    assert_eq!(notes.len(), 1);
    assert_mentions(&notes[0], &[&abandoned.display().to_string(), "unused", "100 days"]);
}

#[test]
fn a_home_that_no_shell_expanded_is_the_home() {
    let sandbox = Sandbox::new();
    let home = if cfg!(windows) { "USERPROFILE" } else { "HOME" };
    let context = sandbox.context().with_variable(home, sandbox.path("home"));
    for depot in ["~/depot", "$HOME/depot", "${HOME}/depot"] {
        let space = context.with_variable("SCRATCH_DEPOT_PATH", depot).run(|| open("c"));
        assert!(space.starts_with(sandbox.path("home/depot")));
    }
    let project = context.with_variable("SCRATCH_PROJECT", "~");
    assert_eq!(project.project_manifest().unwrap(), Some(sandbox.path("home/Cargo.toml").as_path()));
    let homeless = sandbox.context().with_variable("SCRATCH_DEPOT_PATH", "~/depot");
    assert_mentions(homeless.run(|| warning_of_a_stand_in("c")), &["no depot"]);
}

#[cfg(unix)]
#[test]
fn what_root_made_in_a_users_home_is_named_with_the_command_that_mends_it() {
    use test_support::{faults, worker};
    if worker::role().is_none() {
        return worker::run(&mut Sandbox::new().worker("user"));
    }
    let depot = worker::path("depot").display().to_string();
    let space = open("mine");
    let file = space.file_once("file", |_| Ok(())).unwrap();
    let roots = open("roots").to_path_buf();
    let was_root = faults::is_root();
    faults::drop_root_but_for(&[&file, &roots]);
    let advice = if was_root {
        ["belongs to root".to_owned(), format!("chown -R 65534 {depot}`")]
    } else {
        [&file, &roots].into_iter().for_each(|path| faults::set_mode(path, 0));
        ["forbids".to_owned(), format!("chmod -R u+rwX {depot}`")]
    };
    let of_file =
        test_support::logs::warnings(|| assert_ne!(space.file_once("file", |_| Ok(())).unwrap(), file));
    for warning in [of_file.concat(), warning_of_a_stand_in("roots")] {
        assert_mentions(warning, &[&advice[0], &advice[1]]);
    }
    faults::set_mode(space.parent().unwrap(), 0o500);
    assert_mentions(warning_of_a_stand_in("new"), &[&format!("chmod -R u+rwX {depot}`")]);
    faults::set_mode(space.parent().unwrap(), 0o700);
}

#[cfg(unix)]
#[test]
fn outside_a_depot_advice_names_one_file_whatever_its_folders_are_called() {
    use test_support::{faults, worker};
    if worker::role().is_none() {
        return worker::run(&mut Sandbox::new().worker("user"));
    }
    let project = worker::path("srv/artifacts/app");
    let file = project.join("LocalPreferences.toml");
    std::fs::create_dir_all(&project).unwrap();
    std::fs::write(project.join("Cargo.toml"), "[package]\nname = 'app'\n").unwrap();
    std::fs::write(&file, "").unwrap();
    faults::set_mode(&file, 0);
    let command = if faults::is_root() { "sudo chown 65534" } else { "chmod u+rwX" };
    faults::drop_root_but_for(&[&file]);
    let context = scratch::Context::current().with_project(&project);
    let error = context.run(|| scratch::load_preferences(&lib())).unwrap_err().to_string();
    assert_mentions(&error, &[&format!("`{command} {}`", file.display())]);
    assert!(!error.contains(" -R "), "{error}");
}

#[cfg(target_os = "linux")]
#[test]
fn advice_that_has_been_followed_is_not_given() {
    use test_support::faults;
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    // As a security module would refuse, though the owner and the modes are right.
    let denied = std::thread::spawn(move || {
        faults::fail_system_call(faults::SYS_flock, faults::EACCES);
        space.init_once(|_| Ok(())).unwrap_err().to_string()
    });
    let error = denied.join().unwrap();
    assert!(error.contains("denied") && !error.contains("chmod") && !error.contains("chown"), "{error}");
}
