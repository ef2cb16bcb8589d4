use scratch::gc;

use crate::*;

#[test]
fn a_directory_is_filled_where_it_stays() {
    fn is_shareable<T: Clone + Send + Sync + 'static>(_: &T) {}
    let (_sandbox, space) = new_space();
    let made = space
        .entry("key")
        .dir(|directory| write_folder(directory, &directory.display().to_string()))
        .unwrap();
    is_shareable(&made);
    assert_eq!(read_folder(&made), made.display().to_string());
    assert_eq!(folder(space.entry("key"), "other"), made);
    assert_eq!(fs::read_dir(space.entry("empty").dir(|_| io::Result::Ok(())).unwrap()).unwrap().count(), 0);
    space.entry("empty").dir(|_| offline()).unwrap();
}

#[test]
fn a_held_entry_stays_through_everything_and_goes_with_its_last_handle() {
    let (sandbox, space) = new_space();
    let removals: [&dyn Fn(); 3] = [
        &|| assert_eq!(read_folder(&folder(space.entry("key").refresh(), "new")), "new"),
        &|| space.entry("key").forget().unwrap(),
        &|| drop(text(space.entry("key"), "a value now")),
    ];
    for remove in removals {
        let filled = folder(space.entry("key").refresh(), "old");
        let hit = folder(space.entry("key"), "other");
        let path = hit.to_path_buf();
        text(space.entry("evicting").refresh().space_limit(100), "");
        sandbox.run(|| gc::collect(&gc::Options::new().unused_for(Duration::ZERO).max_size(0))).unwrap();
        remove();
        drop(filled);
        assert_eq!(read_folder(&hit), "old");
        drop(hit);
        assert!(!path.exists());
    }
}

#[test]
fn an_entry_holds_its_space() {
    let (sandbox, space) = new_space();
    let held = file(space.entry("key"), "text");
    drop(space);
    sandbox.run(|| gc::collect(&gc::Options::new().unused_for(Duration::ZERO))).unwrap();
    assert_eq!(fs::read(&held).unwrap(), b"text");
}

#[test]
fn entries_and_the_other_ways_to_fill_a_space_leave_each_other_alone() {
    let (_sandbox, space) = new_space();
    space.init_once(|_| offline::<()>().inspect_err(|_| drop(text(space.entry("key"), "kept")))).unwrap_err();
    space.init_once(|_| Ok(())).unwrap();
    assert_eq!(text(space.entry("key"), "other"), "kept");
    space.entry("key").forget().unwrap();
    space.init_once(|_| unreachable!()).unwrap();
}

#[test]
fn a_copied_depot_still_hits() {
    let (sandbox, space) = new_space();
    text(space.entry("value"), "old");
    folder(space.entry("folder"), "old");
    let copy = Sandbox::new();
    for name in files_beneath(&sandbox.path("depot/scratchspaces")) {
        let name = format!("depot/scratchspaces/{name}");
        copy.write(&name, fs::read(sandbox.path(&name)).unwrap());
    }
    let space = copy.run(open);
    assert_eq!(
        [text(space.entry("value"), "new"), read_folder(&folder(space.entry("folder"), "new"))],
        ["old", "old"]
    );
}
