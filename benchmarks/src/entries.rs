//! Entries beside cacache, cached's disk store and bare files.

use std::fs;
use std::io;
use std::path::Path;
use std::time::Instant;

use cached::{ConcurrentCached, RedbCache};
use scratch::Space;

use crate::machine::{Machine, in_home, succeed};
use crate::measure::Target::{self, AtLeast, AtMost};
use crate::measure::{medians, repeated, report, seconds};

pub fn run(machine: &Machine) {
    succeed(machine.child(&["entries"]).env("SCRATCH_AUTO_GC", "0"));
}

pub fn measure() {
    for (label, size, count) in [("200 B", 200, 300), ("64 KiB", 64 << 10, 100), ("16 MiB", 16 << 20, 2)] {
        values(label, size, count);
    }
    directories();
    growth();
    refills();
    fills();
}

fn space(key: &str) -> Space {
    scratch::get_scratch!(key).unwrap()
}

fn hit(space: &Space, key: usize) -> String {
    space.entry(key).value(|| Err(io::Error::other("a miss"))).unwrap()
}

/// A contender whose sample is the mean seconds of `work` on `count` keys: the same ones, or new ones each time.
fn on_keys<T>(count: usize, is_new: bool, mut work: impl FnMut(usize) -> T) -> impl FnMut() -> f64 {
    let mut first = 0;
    move || {
        let started = Instant::now();
        (first..first + count).for_each(|key| drop(std::hint::black_box(work(key))));
        first += if is_new { count } else { 0 };
        started.elapsed().as_secs_f64() / count as f64
    }
}

fn values(label: &str, size: usize, count: usize) {
    let text: String = std::iter::repeat_with(fastrand::alphanumeric).take(size).collect();
    let ours = space(&format!("values-{size}"));
    let [bare, peer, redb] = ["bare", "cacache", "cached"].map(|name| space(&format!("{name}-{size}")));
    let cached =
        RedbCache::<usize, String>::builder("values").disk_dir(&redb).durable(false).build().unwrap();
    let targets = |small: Target| if size == 200 { small } else { Target::None };

    let [miss, bare_miss, peer_miss, cached_miss] = medians(
        9,
        [
            &mut on_keys(count, true, |key| ours.entry(key).value(|| io::Result::Ok(text.clone())).unwrap()),
            &mut on_keys(count, true, |key| {
                let path = bare.join(key.to_string());
                fs::read(&path).map(drop).or_else(|_| fs::write(&path, &text)).unwrap();
            }),
            &mut on_keys(count, true, |key| {
                let key = key.to_string();
                cacache::read_sync(&peer, &key)
                    .map(drop)
                    .or_else(|_| cacache::write_sync(&peer, &key, &text).map(drop))
                    .unwrap();
            }),
            &mut on_keys(count, true, |key| {
                cached.cache_get(&key).unwrap().or_else(|| cached.cache_set(key, text.clone()).unwrap())
            }),
        ],
    );
    let [ours_hit, bare_hit, peer_hit, cached_hit] = medians(
        if size > 1 << 20 { 15 } else { 61 },
        [
            &mut on_keys(count, false, |key| hit(&ours, key)),
            &mut on_keys(count, false, |key| fs::read(bare.join(key.to_string())).unwrap()),
            &mut on_keys(count, false, |key| cacache::read_sync(&peer, key.to_string()).unwrap()),
            &mut on_keys(count, false, |key| cached.cache_get(&key).unwrap().unwrap()),
        ],
    );
    report(&format!("{label}: a hit / a bare read"), ours_hit, bare_hit, targets(AtMost(1.2)));
    report(&format!("{label}: cacache's hit / ours"), peer_hit, ours_hit, targets(AtLeast(2.0)));
    report(&format!("{label}: cached's hit / ours"), cached_hit, ours_hit, Target::None);
    report(&format!("{label}: a miss / a bare write"), miss, bare_miss, Target::None);
    report(&format!("{label}: cacache's miss / ours"), peer_miss, miss, targets(AtLeast(2.0)));
    report(&format!("{label}: cached's miss / ours"), cached_miss, miss, Target::None);
}

fn write_files(directory: &Path, count: usize) -> io::Result<()> {
    (0..count).try_for_each(|number| fs::write(directory.join(number.to_string()), [0; 2048]))
}

fn directories() {
    let space = space("directories");
    for count in [1, 10_000] {
        let get = || space.entry(count).dir(|directory| write_files(directory, count)).unwrap();
        let path = get().to_path_buf();
        let [ours, stat] = medians(61, [&mut repeated(get), &mut repeated(|| fs::metadata(&path).unwrap())]);
        report(
            &format!("a repeated hit on a directory of {count} files / one stat"),
            ours,
            stat,
            AtMost(10.0),
        );
    }
}

fn growth() {
    const BYTES_EACH: u64 = 4096;
    let text = "x".repeat(200);
    let fill = |space: &Space, count: usize, key: usize| {
        space
            .entry(key)
            .space_limit(count as u64 * BYTES_EACH)
            .value(|| io::Result::Ok(text.clone()))
            .unwrap()
    };
    let [small, large] = [10_000, 100_000].map(|count| {
        let space = space(&format!("growth-{count}"));
        (0..count).for_each(|key| drop(fill(&space, count, key)));
        (space, count)
    });
    let hits = |(space, count): &(Space, usize)| {
        let (space, count) = (space.clone(), *count);
        on_keys(2000, false, move |_| hit(&space, fastrand::usize(..count)))
    };
    let [few, many] = medians(31, [&mut hits(&small), &mut hits(&large)]);
    report("a hit among 100,000 entries / among 10,000", many, few, AtMost(1.3));
    let misses = |(space, count): &(Space, usize)| {
        let (space, count) = (space.clone(), *count);
        on_keys(2000, true, move |key| fill(&space, count, count + key))
    };
    let (few, many) = means(misses(&small), misses(&large));
    report("a miss that evicts, among 100,000 / among 10,000", many, few, AtMost(1.3));

    let [few, many] = [10_000, 100_000].map(|count: usize| {
        let (directory, text) = (space(&format!("bare-growth-{count}")), &text);
        let path = move |key: usize| directory.join(format!("{key:032x}"));
        (0..count).for_each(|key| fs::write(path(key), text).unwrap());
        on_keys(2000, true, move |key| {
            fs::write(path(count + key), text).and_then(|()| fs::remove_file(path(key))).unwrap();
        })
    });
    let (few, many) = means(few, many);
    report("the same for writing a bare file and removing the oldest", many, few, Target::None);
}

/// Not medians: each space has to pay for its recounts.
fn means(mut first: impl FnMut() -> f64, mut second: impl FnMut() -> f64) -> (f64, f64) {
    // A file that has reached the disk costs more to remove, so all start there.
    sync();
    (0..50).fold((0.0, 0.0), |sums, _| (sums.0 + first() / 50.0, sums.1 + second() / 50.0))
}

fn sync() {
    // SAFETY: the call has no arguments.
    unsafe { libc::sync() }
}

/// What it costs `init_once` to put its files on disk.
fn fills() {
    for count in [1, 20, 5000] {
        let once = |key: usize| {
            space(&format!("once-{count}-{key}")).init_once(|directory| write_files(directory, count))
        };
        let bare = |key: usize| {
            let directory = in_home(&format!("bare-{count}-{key}"));
            fs::create_dir(&directory).and_then(|()| write_files(&directory, count))
        };
        let ours = &mut on_keys(1, true, |key| once(key).unwrap());
        let mut unsynced = on_keys(1, true, |key| bare(key).unwrap());
        // The sync after their turn keeps their files out of ours.
        let [ours, bare] = medians(9, [ours, &mut || (unsynced(), sync()).0]);
        report(
            &format!("a new space and init_once of {count} files / unsynced files"),
            ours,
            bare,
            Target::None,
        );
    }
}

fn refills() {
    let space = space("refills");
    let store = |round: u8| {
        seconds(|| {
            (0..20_000)
                .for_each(|key| _ = space.entry(key).depends_on(round).value(|| io::Result::Ok(key)).unwrap())
        })
    };
    let (new, again) = (store(0), store(1));
    report("refilling 20,000 entries / storing them new", again, new, Target::None);
}
