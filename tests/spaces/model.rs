//! Random sequences of everything that can happen to spaces, beside files that are not the library's.

use std::fs;
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::Path;

use fastrand::Rng;
use scratch::{Result, with_scratch_directory};
use test_support::{Sandbox, worker};

use crate::*;

const KEYS: [&str; 3] = ["a", "b", "c"];
const PARTS: [&str; 3] = ["first", "sub/middle", "last"];

/// Appends, so that a run over another's leftovers shows.
fn fill(directory: &Path, parts: usize) -> io::Result<()> {
    for part in &PARTS[..parts] {
        let path = directory.join(part);
        fs::create_dir_all(path.parent().unwrap())?;
        fs::File::options().create(true).append(true).open(path)?.write_all(b"x")?;
    }
    Ok(())
}

struct World {
    sandbox: Sandbox,
    rng: Rng,
    spaces: PathBuf,
    /// Files that must never change.
    foreign: Vec<PathBuf>,
    /// Files in a space, which must stay for as long as it does.
    guests: Vec<(&'static str, PathBuf)>,
    held: Vec<(&'static str, Space)>,
    /// Spaces whose last fill was killed. What appears in one cannot be told from the fill's work.
    killed: Vec<&'static str>,
}

impl World {
    fn plant(&mut self, path: PathBuf) -> PathBuf {
        self.foreign.push(self.sandbox.write(&path, "foreign"));
        path
    }

    fn path(&self, key: &str) -> PathBuf {
        scratch::scratch_path(&lib(), key).unwrap()
    }

    fn step(&mut self, number: usize) -> Result<()> {
        let key = self.rng.choice(KEYS).unwrap();
        let parts = self.rng.usize(..=PARTS.len());
        match self.rng.u8(..14) {
            0 => self.held.push((key, open(key))),
            1 => self.held.retain(|(held, _)| *held != key),
            2 | 3 => {
                let space = open(key);
                space.init_once(|directory| fill(directory, PARTS.len()))?;
                self.killed.retain(|killed| *killed != key);
                for part in PARTS {
                    assert_eq!(fs::read(space.join(part))?, b"x", "{part} of {key} is half-made");
                }
            }
            4 => drop(
                open(key).init_once(|directory| fill(directory, parts).and(Err(io::Error::other("failed")))),
            ),
            5 => {
                let panic = |directory: &Path| fill(directory, parts).map(|()| resume_unwind(Box::new(())));
                drop(catch_unwind(AssertUnwindSafe(|| open(key).init_once(panic))));
            }
            6 => {
                let role = format!("{key} {parts} {}", self.spaces.display());
                let signal = self.sandbox.path("working");
                worker::spawn(&mut self.sandbox.worker(&role)).wait_for(&signal).kill();
                fs::remove_file(signal)?;
                self.killed.push(key);
            }
            7 => {
                let file =
                    open(key).file_once(format!("once-{number}"), |file| file.write_all(b"foreign"))?;
                self.guests.push((key, file));
            }
            8 if !self.killed.contains(&key) => {
                self.guests
                    .push((key, self.sandbox.write(open(key).join(format!("guest-{number}")), "foreign")));
            }
            9 => drop(fs::remove_file(self.path(key).join(self.rng.choice(PARTS).unwrap()))),
            10 => {
                let is_all = self.rng.bool();
                if is_all {
                    scratch::clear_all_scratchspaces()?
                } else {
                    scratch::delete_scratch(&lib(), key)?
                }
                self.forget(|other| is_all || other == key);
            }
            11 => {
                collect(everything().max_size(0));
                let gone = KEYS.map(|key| (!self.path(key).exists()).then_some(key));
                assert!(self.held.iter().all(|(key, _)| !gone.contains(&Some(key))), "a held space went");
                self.forget(|key| gone.contains(&Some(key)));
            }
            12 if self.held.is_empty() => {
                for books in [self.sandbox.path("depot/bookkeeping-v1"), self.spaces.join(".bookkeeping-v1")]
                {
                    let _ = fs::remove_dir_all(books);
                }
            }
            #[cfg(unix)]
            13 => self.link(key, number)?,
            _ => {}
        }
        Ok(())
    }

    /// Puts a link to a folder of foreign files in the space, or in its place.
    #[cfg(unix)]
    fn link(&mut self, key: &'static str, number: usize) -> Result<()> {
        let folder = self.sandbox.path(format!("folder-{number}"));
        self.plant(folder.join("notes"));
        self.plant(folder.join("sub/photo"));
        let mut link = open(key).to_path_buf();
        if self.rng.bool() {
            fs::remove_dir_all(&link)?;
            self.forget(|other| other == key);
        } else {
            link.push(format!("link-{number}"));
        }
        Ok(std::os::unix::fs::symlink(folder, link)?)
    }

    fn forget(&mut self, is_gone: impl Fn(&str) -> bool) {
        self.guests.retain(|(key, _)| !is_gone(key));
        self.held.retain(|(key, _)| !is_gone(key));
        self.killed.retain(|key| !is_gone(key));
    }
}

#[test]
fn no_foreign_file_changes_no_held_space_goes_and_no_half_result_is_returned() {
    if let Some(role) = worker::role() {
        let [key, parts, spaces] = role.splitn(3, ' ').collect::<Vec<_>>()[..] else { unreachable!() };
        let hang = |directory: &Path| {
            fill(directory, parts.parse().unwrap()).map(|()| worker::signal_and_hang("working"))
        };
        with_scratch_directory(spaces, || open(key).init_once(hang)).unwrap();
        worker::signal_and_hang("working");
    }
    let cases = std::env::var("TEST_CASES")
        .map_or(if cfg!(windows) { 2 } else { 24 }, |cases| cases.parse().unwrap());
    for seed in 0..cases {
        println!("seed {seed}");
        let sandbox = Sandbox::new();
        let spaces = sandbox.path(if seed % 2 == 0 { "depot/scratchspaces" } else { "moved" });
        let context = sandbox.context().with_variable("SCRATCH_AUTO_GC", "1");
        let (foreign, guests, held, killed) = Default::default();
        let mut world = World {
            sandbox,
            rng: Rng::with_seed(seed),
            spaces: spaces.clone(),
            foreign,
            guests,
            held,
            killed,
        };
        for namespace in [lib().uuid(), scratch::Uuid::from_u128(seed.into())] {
            world.plant(spaces.join(format!("{namespace}/photos/cat")));
            world.plant(spaces.join(format!("{namespace}/notes")));
        }
        for number in 0..50 {
            context.run(|| with_scratch_directory(&spaces, || world.step(number))).unwrap();
            for file in world.foreign.iter().chain(world.guests.iter().map(|(_, file)| file)) {
                assert_eq!(
                    fs::read(file).ok().as_deref(),
                    Some(&b"foreign"[..]),
                    "{} at step {number}",
                    file.display()
                );
            }
        }
    }
}
