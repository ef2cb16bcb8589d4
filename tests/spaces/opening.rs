use std::fs;

use scratch::{
    ErrorKind, Package, Result, Space, delete_scratch, get_scratch, package, scratch_dir, scratch_path,
};
use test_support::{Sandbox, assert_mentions, files_beneath};

use crate::*;

#[test]
fn a_uuid_follows_from_the_name_in_any_spelling() -> Result<()> {
    // As Python gives it: uuid.uuid5(uuid.NAMESPACE_URL, "pkg:cargo/my-lib").
    for name in ["my-lib", "My_Lib"] {
        assert_eq!(Package::named(name)?.uuid().to_string(), "db93c507-8e13-59d1-aec8-b1424e1abd39");
        assert_eq!(Package::named(name)?.name(), name);
    }
    assert!(Package::GLOBAL.uuid().is_nil() && !package!().is_pinned());
    for name in ["", "../x", "a b", "a.b", "a\n", "a\\b", &"a".repeat(201)] {
        assert_eq!(Package::named(name).unwrap_err().kind(), ErrorKind::InvalidPackage);
        assert_eq!(Package::new(name, scratch::Uuid::max()).unwrap_err().kind(), ErrorKind::InvalidPackage);
    }
    Ok(())
}

#[test]
fn each_form_has_its_place_in_the_depot() -> Result<()> {
    let sandbox = Sandbox::new();
    let place =
        |package: Package, key: &str| sandbox.path(format!("depot/scratchspaces/{}/{key}", package.uuid()));
    let (me, key) = (package!(), String::from("c"));
    let (major, minor) = (env!("CARGO_PKG_VERSION_MAJOR"), env!("CARGO_PKG_VERSION_MINOR"));
    sandbox.run(|| {
        assert_eq!(scratch_dir()?, sandbox.path("depot/scratchspaces"));
        assert_eq!(scratch_path(&me, "c")?, place(me, "c"));
        assert!(!sandbox.path("depot").exists());
        for (space, expected) in [
            (get_scratch!("c")?, place(me, "c")),
            (get_scratch!(key)?, place(me, "c")),
            (get_scratch!("c", version = major)?, place(me, &format!("c-{major}"))),
            (get_scratch!(&key, version = minor)?, place(me, &format!("c-{major}.{minor}"))),
            (
                get_scratch!("c", namespace = lib(), version = patch)?,
                place(lib(), &format!("c-{}", me.version())),
            ),
            (get_scratch!(key, namespace = &Package::GLOBAL)?, place(Package::GLOBAL, "c")),
            (get_scratch(&lib(), key)?, place(lib(), "c")),
        ] {
            assert_eq!(space.path(), expected);
            assert_eq!(fs::read_dir(&space)?.count(), 0);
        }
        assert!(
            sandbox
                .read("depot/scratchspaces/CACHEDIR.TAG")
                .starts_with("Signature: 8a477f597d28d172789f06886806bc55")
        );
        Ok(())
    })
}

#[test]
fn one_call_site_follows_its_context_and_namespace() -> Result<()> {
    let site = |namespace: Package| get_scratch!("c", namespace = namespace);
    let sandboxes = [Sandbox::new(), Sandbox::new()];
    let contexts = sandboxes.each_ref().map(Sandbox::context);
    for (index, namespace) in [(0, lib()), (0, lib()), (1, lib()), (1, Package::GLOBAL), (0, Package::GLOBAL)]
    {
        contexts[index].run(|| -> Result<()> {
            assert_eq!(site(namespace)?.path(), scratch_path(&namespace, "c")?);
            Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn the_directory_exists_again_after_someone_deleted_it() -> Result<()> {
    let sandbox = Sandbox::new();
    let site = || get_scratch!("c");
    sandbox.run(|| {
        fs::remove_dir(site()?)?;
        assert!(site()?.is_dir());
        delete_scratch!("c")?;
        assert!(site()?.is_dir());
        // Windows does not let a held lease be removed.
        fs::remove_dir_all(sandbox.path(if cfg!(windows) { "depot/scratchspaces" } else { "depot" }))?;
        assert!(site()?.is_dir());
        assert!(gc::list()?[0].in_use);
        Ok(())
    })
}

#[test]
fn a_bad_key_is_an_error_from_every_call_and_creates_nothing() {
    let sandbox = Sandbox::new();
    let long = "k".repeat(129);
    sandbox.run(|| {
        for key in [
            "",
            ".",
            "..",
            "../x",
            "a/b",
            "a\\b",
            "/a",
            ".a",
            "a.",
            "a b",
            "a:b",
            "é",
            "a\0",
            "\u{1b}[2J",
            "CON",
            "nul.txt",
            "Com1",
            &long,
        ] {
            for error in [
                get_scratch!(key).unwrap_err(),
                get_scratch!(key, version = major).unwrap_err(),
                get_scratch(&lib(), key).unwrap_err(),
                delete_scratch!(key).unwrap_err(),
                delete_scratch(&lib(), key).unwrap_err(),
                scratch_path(&lib(), key).unwrap_err(),
            ] {
                assert_eq!(error.kind(), ErrorKind::InvalidKey, "{key:?}");
                assert!(!error.to_string().contains('\u{1b}'));
            }
        }
        assert!(get_scratch!(long[1..], version = major).is_err());
        assert!(!sandbox.path("depot").exists());
        for key in ["a", "-", "A.b_c+d-1", "console", "com10", &long[1..]] {
            assert!(open(key).ends_with(key));
        }
    });
}

#[test]
fn a_file_in_a_spaces_place_is_named_and_kept() {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        let path = sandbox.write(scratch_path(&lib(), "c").unwrap(), "mine");
        assert_mentions(warning_of_a_stand_in("c"), &[&path.display().to_string(), "not a directory"]);
        scratch::clear_all_scratchspaces().unwrap();
        assert_eq!(files_beneath(path.parent().unwrap()), ["c"]);
    });
}

#[test]
fn handles_and_errors_cross_threads_and_convert() {
    fn is_shareable<T: Clone + Send + Sync + 'static>() {}
    is_shareable::<(Space, Package, scratch::Context, scratch::Preferences)>();

    let error = scratch::Error::from(std::io::Error::from(std::io::ErrorKind::TimedOut));
    assert_eq!(error.kind(), ErrorKind::Io);
    let boxed: Box<dyn std::error::Error + Send + Sync> = error.into();
    assert_eq!(
        std::io::Error::from(*boxed.downcast::<scratch::Error>().unwrap()).kind(),
        std::io::ErrorKind::TimedOut
    );
}
