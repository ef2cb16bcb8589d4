//! All that a result was made from counts: preferences, modes, links, and the paths among a function's arguments.

use scratch::memoize;
use test_support::assert_mentions;

use crate::*;

fn level() -> u8 {
    scratch::load_preferences(&Package::named("my_lib").unwrap()).unwrap().get_or("level", 0).unwrap()
}

#[test]
fn a_preference_that_a_fill_reads_is_an_input_on_any_thread_and_through_a_hit() {
    #[memoize(skip = fresh)]
    fn inner(fresh: u8) -> (u8, u8) {
        (level(), fresh)
    }
    let (sandbox, space) = new_space();
    let batch = space.batch("all").unwrap();
    let on_a_thread = || {
        let context = scratch::Context::current();
        std::thread::spawn(move || context.run(level)).join().unwrap()
    };
    let all = |value: &str, fresh: u8| {
        sandbox.context().with_variable("SCRATCH_PREFS_MY_LIB__LEVEL", value).run(|| {
            let get =
                |entry: EntryBuilder, read: &dyn Fn() -> u8| entry.value(|| io::Result::Ok((read(), fresh)));
            let in_a_file = space.entry("file").file(|file| file.write_all(&[level(), fresh])).unwrap();
            [
                inner(fresh),
                get(space.entry("through a hit"), &|| inner(fresh).0).unwrap(),
                get(space.entry("thread").version(1), &on_a_thread).unwrap(),
                get(batch.entry(1), &level).unwrap(),
                fs::read(in_a_file).map(|bytes| (bytes[0], bytes[1])).unwrap(),
            ]
        })
    };
    assert_eq!([all("1", 10), all("1", 11), all("2", 12)], [[(1, 10); 5], [(1, 10); 5], [(2, 12); 5]]);
}

#[test]
fn a_preference_that_no_fill_reads_is_no_input() {
    let (sandbox, space) = new_space();
    let at = |value| sandbox.context().with_variable("SCRATCH_PREFS_MY_LIB__LEVEL", value);
    let call = |value| at(value).run(|| (level(), text(space.entry("key"), value)));
    assert_eq!([call("1"), call("2")], [(1, "1".to_owned()), (2, "1".to_owned())]);
}

#[test]
fn an_older_result_is_one_of_the_same_values_preferences_and_version() {
    let (sandbox, space) = new_space();
    let (batch, input) = (space.batch("all").unwrap(), sandbox.write("input", "1"));
    let kinds: [&dyn Fn() -> EntryBuilder; 3] =
        [&|| space.entry(1), &|| space.entry(2).depends_on_file(&input), &|| batch.entry(3)];
    for kind in kinds {
        let entry =
            |user: &str, version: u8| kind().depends_on(user).version(version).max_age(Duration::ZERO);
        let at = |value| sandbox.context().with_variable("SCRATCH_PREFS_MY_LIB__LEVEL", value);
        at("1").run(|| entry("ann", 1).value(|| io::Result::Ok(format!("ann's {}", level())))).unwrap();
        sandbox.append("input", "1");
        for (user, version, value) in [("bob", 1, "1"), ("ann", 2, "1"), ("ann", 1, "2"), ("ann", 1, "1")] {
            let expected = ((user, version, value) == ("ann", 1, "1")).then(|| "ann's 1".to_owned());
            let mut handed_on = None;
            at(value).run(|| {
                assert_eq!(entry(user, version).stale_on_error().value(offline).ok(), expected);
                entry(user, version)
                    .renew(|old: Option<String>| offline().inspect_err(|_| handed_on = old))
                    .unwrap_err();
            });
            assert_eq!(handed_on, expected);
        }
    }
    text(space.entry(4).depends_on("ann"), "ann's");
    during_fill(space.entry(4).depends_on("ann").refresh(), None, || {
        let impatient = space.entry(4).depends_on("bob").stale_while_filling().patience(Duration::ZERO);
        assert_eq!(text(impatient, "bob's"), "bob's");
    });
}

#[test]
fn a_put_cannot_know_what_was_read_of_an_input() {
    let (sandbox, space) = new_space();
    let (batch, input) = (space.batch("all").unwrap(), sandbox.write("input", "1"));
    for entry in [space.entry(1).depends_on_file(&input), batch.entry(1).depends_on_contents(&input)] {
        assert_mentions(entry.put(&1).unwrap_err(), &["`put` cannot know", "`value`"]);
    }
}

#[cfg(unix)]
#[test]
fn where_a_link_leads_and_the_executable_bit_count() {
    use std::os::unix::fs::symlink;
    for depend in [EntryBuilder::depends_on_file, EntryBuilder::depends_on_contents] {
        let (sandbox, space) = new_space();
        let tool = ["input/v1/tool", "input/v2/tool"].map(|name| sandbox.write(name, "same"))[0].clone();
        let point = |link: &str, target: &str| {
            let _ = fs::remove_file(sandbox.path(link));
            symlink(target, sandbox.path(link)).unwrap();
        };
        [("input/latest", "v2"), ("input/stable", "v1"), ("input/current", "v1"), ("input/far", "../alias")]
            .iter()
            .for_each(|(link, target)| point(link, target));
        let changes: [&dyn Fn(); 5] = [
            &|| point("alias", "input/v1"),
            &|| point("input/current", "v2"),
            &|| point("alias", "input/v2"),
            &|| test_support::faults::set_mode(&tool, 0o755),
            &|| test_support::faults::set_mode(&tool, 0o644),
        ];
        for (number, change) in changes.iter().enumerate() {
            change();
            for fresh in [&number.to_string(), "again"] {
                assert_eq!(
                    text(depend(space.entry("key"), sandbox.path("input")), fresh),
                    number.to_string()
                );
            }
        }
    }
}

#[test]
fn a_path_counts_beside_its_contents_unless_it_is_skipped() {
    #[memoize(contents = source)]
    fn named(source: &Path) -> PathBuf {
        source.to_owned()
    }
    #[memoize(contents = source, skip = source)]
    fn unnamed(source: PathBuf) -> PathBuf {
        source
    }
    let sandbox = Sandbox::new();
    let [one, two] = ["one", "two"].map(|name| sandbox.write(name, "equal"));
    sandbox.run(|| {
        assert_eq!([named(&one), named(&two)], [&*one, &*two]);
        assert_eq!([unnamed(one.clone()), unnamed(two.clone())], [&*one, &*one]);
    });
}

#[test]
fn lists_and_options_of_paths_are_inputs_too() {
    #[memoize(file = sources, contents = header, name = shown_as)]
    fn joined(sources: &[PathBuf], header: Option<&Path>, shown_as: &Path) -> io::Result<String> {
        let texts = header.into_iter().chain(sources.iter().map(|it| &**it)).map(fs::read_to_string);
        Ok(texts.collect::<io::Result<String>>()? + &shown_as.to_string_lossy())
    }
    let sandbox = Sandbox::new();
    let (sources, header) = (["a", "b"].map(|name| sandbox.write(name, name)), sandbox.write("header", "h"));
    let call = |header| sandbox.run(|| joined(&sources, header, Path::new("!"))).unwrap();
    assert_eq!([call(None), call(Some(&header))], ["ab!", "hab!"]);
    sandbox.write("b", "BB");
    assert_eq!(call(Some(&header)), "haBB!");
    sandbox.write("header", "H");
    assert_eq!(call(Some(&header)), "HaBB!");
}
