//! What travels, and what must not.

use std::io::Write;
use std::time::Duration;

use crate::*;

#[test]
fn values_files_and_directories_travel_from_a_writer_alone() {
    let fleet = Fleet::new();
    let all = |machine: Context, fresh: &str| {
        let file = entry(&machine, "SECRET file").file(|file| file.write_all(fresh.as_bytes())).unwrap();
        [
            text(entry(&machine, "value"), fresh),
            folder(entry(&machine, "folder"), fresh),
            fs::read_to_string(file).unwrap(),
        ]
    };
    assert_eq!((all(fleet.reader(), "own"), fleet.objects().len()), (["own"; 3].map(String::from), 0));
    assert_eq!([all(fleet.writer(), "first"), all(fleet.reader(), "own")], [["first"; 3]; 2]);
    assert!(fleet.objects().len() == 3 && !format!("{:?}", fleet.objects()).contains("SECRET"));
}

#[test]
fn async_calls_share_with_blocking_ones() {
    let fleet = Fleet::new();
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let both = async |machine: Context, fresh: u8| {
        let value = entry(&machine, "value").value_async(async || io::Result::Ok(fresh)).await.unwrap();
        let file = entry(&machine, "file").file_async(async |path| fs::write(path, [fresh])).await.unwrap();
        [value, fs::read(file).unwrap()[0]]
    };
    assert_eq!(
        runtime.block_on(async { [both(fleet.writer(), 1).await, both(fleet.reader(), 2).await] }),
        [[1; 2]; 2]
    );
    assert_eq!(entry(&fleet.reader(), "value").value(|| io::Result::Ok(3_u8)).unwrap(), 1);
}

#[cfg(unix)]
#[test]
fn a_tree_arrives_whole() {
    let fleet = Fleet::new();
    let fill = |root: &Path| {
        fs::create_dir_all(root.join("empty/too"))?;
        fs::create_dir(root.join(".git"))?;
        [".git/HEAD", "._a", "back\\slash", &"long".repeat(60), "tool"]
            .iter()
            .try_for_each(|it| fs::write(root.join(it), it))?;
        test_support::faults::set_mode(&root.join("tool"), 0o755);
        [("._a", 0o600), ("empty", 0o750), (".git", 0o700)]
            .iter()
            .for_each(|(name, mode)| test_support::faults::set_mode(&root.join(name), *mode));
        std::os::unix::fs::symlink("tool", root.join("link"))
    };
    let made = entry(&fleet.writer(), "key").dir(fill).unwrap();
    let fetched = entry(&fleet.reader(), "key").dir(|_| Err(io::Error::other("a miss"))).unwrap();
    assert_eq!((files_beneath(&fetched), fetched.made_at()), (files_beneath(&made), made.made_at()));
    assert!(fetched.join("empty/too").is_dir() && fetched.join("link").is_symlink() && !fetched.was_filled());
    let modes = |root: &Path| {
        ["tool", "._a", "empty", ".git", ".git/HEAD"].map(|it| test_support::faults::mode_of(&root.join(it)))
    };
    assert_eq!(modes(&fetched), modes(&made));
    assert_eq!((modes(&fetched)[0] & 0o111, modes(&fetched)[1] & 0o077), (0o111, 0));
}

#[test]
fn another_checkout_hits_and_other_inputs_types_and_ages_miss() {
    let fleet = Fleet::new();
    let from = |machine: Context, checkout: &str, bytes: &str| {
        fleet.0.write(format!("{checkout}/corpus/a"), bytes);
        entry(&machine, "key").depends_on_contents(fleet.0.path(checkout).join("corpus"))
    };
    text(from(fleet.writer(), "ci", "1"), "made");
    assert_eq!(text(from(fleet.reader(), "laptop", "1"), "own"), "made");
    assert_eq!(text(from(fleet.reader(), "laptop", "2"), "own"), "own");
    assert_eq!(text(from(fleet.reader(), "ci", "1").version(2), "own"), "own");
    assert_eq!(text(from(fleet.reader(), "ci", "1").depends_on(1), "own"), "own");
    assert_eq!(text(from(fleet.reader(), "ci", "1").max_age(Duration::from_nanos(1)), "own"), "own");
    assert_eq!(text(from(fleet.reader(), "ci", "1").shared_across_platforms(), "own"), "own");
    assert_eq!(from(fleet.reader(), "ci", "1").value(|| io::Result::Ok(vec![1_u8])).unwrap(), [1]);
}

#[test]
fn a_memoized_function_shares_by_its_arguments_and_contents() {
    #[scratch::memoize(shared, version = 3, contents = source, skip = source, skip = fresh)]
    fn embed(source: &Path, width: u8, fresh: u8) -> io::Result<(usize, u8, u8)> {
        Ok((fs::read(source)?.len(), width, fresh))
    }
    let fleet = Fleet::new();
    let [here, there] = ["here/a", "there/b"].map(|path| fleet.0.write(path, "text"));
    fleet.writer().run(|| embed(&here, 1, 0)).unwrap();
    assert_eq!(
        fleet.reader().run(|| [1, 2].map(|width| embed(&there, width, 9).unwrap())),
        [(4, 1, 0), (4, 2, 9)]
    );
}

#[test]
fn one_traits_method_shares_nothing_among_the_types_that_have_it() {
    trait Render {
        fn own(fresh: u8) -> u8;
    }
    mod html {
        pub struct Renderer;
    }
    mod latex {
        pub struct Renderer;
    }
    impl Render for html::Renderer {
        #[scratch::memoize(shared, version = 1, skip = fresh)]
        fn own(fresh: u8) -> u8 {
            fresh
        }
    }
    impl Render for latex::Renderer {
        #[scratch::memoize(shared, version = 1, skip = fresh)]
        fn own(fresh: u8) -> u8 {
            fresh
        }
    }
    impl Render for &html::Renderer {
        #[scratch::memoize(shared, version = 1, skip = fresh)]
        fn own(fresh: u8) -> u8 {
            fresh
        }
    }
    let all =
        |[a, b, c]: [u8; 3]| [html::Renderer::own(a), latex::Renderer::own(b), <&html::Renderer>::own(c)];
    let fleet = Fleet::new();
    assert_eq!([fleet.writer().run(|| all([1, 2, 3])), fleet.reader().run(|| all([0; 3]))], [[1, 2, 3]; 2]);
}

#[test]
fn refresh_replaces_the_stores_copy_and_forget_is_local() {
    let (fleet, refreshed) =
        (Fleet::new(), |machine: &Context, fresh| text(entry(machine, "key").refresh(), fresh));
    let writer = fleet.writer();
    assert_eq!(
        [refreshed(&writer, "1"), refreshed(&writer, "2"), refreshed(&fleet.reader(), "3")],
        ["1", "2", "3"]
    );
    entry(&writer, "key").forget().unwrap();
    assert_eq!(text(entry(&fleet.reader(), "key"), "own"), "2");
}

#[test]
fn what_could_be_right_only_here_is_refused_or_kept_local() {
    let fleet = Fleet::new();
    let (writer, input) = (fleet.writer(), fleet.0.write("input", "1"));
    let by_times = entry(&writer, "key").depends_on_file(&input).value(|| io::Result::Ok(1));
    assert_mentions(by_times.unwrap_err(), &["depends_on_contents"]);
    let unnumbered = entry(&writer, "key").version(scratch::release!()).value(|| io::Result::Ok(1));
    assert_mentions(unnumbered.unwrap_err(), &["a `version` that is a number", ".version(1)"]);
    let warnings = logs::warnings(|| {
        let preferences = || scratch::load_preferences(&Package::named("my_lib")?).map(|all| all.len());
        writer.run(|| entry(&writer, "preference").value(preferences)).unwrap();
        entry(&writer, "path").dir(|root| fs::write(root.join("config"), root.to_str().unwrap())).unwrap();
        let other = writer.run(|| scratch::get_scratch(&Package::named("other").unwrap(), "space")).unwrap();
        text(entry(&writer, "path of another space"), other.to_str().unwrap());
        entry(&writer, "edited").depends_on_contents(&input).value(|| fs::write(&input, "2")).unwrap();
    });
    assert_mentions(
        warnings.concat(),
        &["a preference was read", "it holds the path", "inputs changed during the fill"],
    );
    assert!(fleet.objects().is_empty() && entry(&writer, "path").peek_dir().unwrap().is_some());
}

#[test]
fn what_may_be_made_from_an_override_stays_local() {
    use test_support::worker;
    let fleet = Fleet::new();
    if worker::role().is_none() {
        return worker::run(&mut fleet.0.worker("writer"));
    }
    let hash = "339aad93c0f854604248ea3b7c5b7edea20625a9";
    let bindings = fleet.0.write("Artifacts.toml", format!("data.git-tree-sha1 = '{hash}'"));
    fleet
        .0
        .write("own/artifacts/Overrides.toml", format!("{hash} = '{}'", fleet.0.path("project").display()));
    let writer = fleet.writer().with_depot(fleet.0.path("own"));
    writer.run(|| scratch::artifacts::ensure_artifact_installed("data", &bindings)).unwrap();
    let warnings = logs::warnings(|| drop(text(entry(&writer, "key"), "from the override")));
    assert_mentions(warnings.concat(), &["an override"]);
    assert!(fleet.objects().is_empty());
}

#[test]
fn a_file_of_many_pieces_arrives_whole() {
    let (fleet, mut bytes) = (Fleet::new(), vec![0; 700_000]);
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    entry(&fleet.writer(), "key").file(|file| file.write_all(&bytes)).unwrap();
    assert!(fs::read(entry(&fleet.reader(), "key").file(|_| io::Result::Ok(())).unwrap()).unwrap() == bytes);
}

#[test]
fn a_mistyped_url_is_neither_a_directory_nor_quoted() {
    for url in ["me:SECRET@127.0.0.1:1/a", "http:/me:SECRET@127.0.0.1:1/b"] {
        let fleet = Fleet::new();
        let writer = fleet.writer().with_variable("SCRATCH_SHARED", url);
        let warnings = logs::warnings(|| drop(["a", "b"].map(|key| text(entry(&writer, key), "own"))));
        assert!(warnings.len() == 1 && !warnings[0].contains("SECRET"), "{warnings:?}");
    }
}

#[test]
fn a_mistake_in_one_programs_set_up_does_not_keep_others_from_the_store() {
    let fleet = Fleet::new();
    text(entry(&fleet.writer(), "key"), "made");
    let reader = fleet.reader();
    let mistaken = reader.with_variable("SCRATCH_SHARED_TIMEOUT", "soon");
    let warnings = logs::warnings(|| drop(text(entry(&mistaken, "other"), "own")));
    assert_mentions(warnings.concat(), &["SCRATCH_SHARED_TIMEOUT"]);
    assert_eq!(text(entry(&reader, "key"), "own"), "made");
}

#[test]
fn a_store_that_is_gone_costs_one_warning_and_a_local_hit_does_not_ask() {
    let fleet = Fleet::new();
    let reader = fleet.reader();
    text(entry(&reader, "local"), "own");
    fs::remove_dir(fleet.0.path("store")).unwrap();
    assert!(logs::everything(|| drop(text(entry(&reader, "local"), ""))).is_empty());
    let warnings = logs::warnings(|| {
        ["a", "b", "c"].iter().for_each(|key| assert_eq!(text(entry(&reader, key), key), *key))
    });
    assert_eq!(warnings.len(), 1);
    assert_mentions(reader.run(scratch::shared::check).unwrap_err(), &["no such directory"]);
    assert!(
        fleet.writer().run(scratch::shared::check).unwrap().wrote
            && reader.run(scratch::shared::check).unwrap().found_object
    );
}

#[cfg(feature = "rkyv")]
#[test]
fn a_mapped_table_is_fetched_into_a_file_and_another_type_is_not() {
    let fleet = Fleet::new();
    let table = |machine: &Context, fresh: &str| {
        entry(machine, "table").value(|| scratch::Mapped::new(&vec![fresh.to_owned(); 9])).unwrap()
    };
    table(&fleet.writer(), "made there");
    let reader = fleet.reader();
    let fetched = table(&reader, "made here");
    assert_eq!(*entry(&fleet.reader(), "table").value(|| scratch::Mapped::new(&7_u64)).unwrap(), 7);
    fleet.objects().iter().for_each(|object| fs::remove_file(object).unwrap());
    for found in [fetched, table(&reader, "made here")] {
        assert_eq!(found[8], "made there");
        assert_mentions(format!("{found:?}"), &["is_mapped: true"]);
    }
}
