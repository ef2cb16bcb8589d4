//! Threads, tasks and processes make random calls against a source that counts its versions, while processes are
//! stopped and killed and the depot is removed. No caller gets a version older than the promises allow.

use std::future::ready;

use scratch::Batch;
use serde::{Deserialize, Serialize};
use test_support::wait_until;

use crate::*;

/// Two types of one shape, so that a result of the wrong one would decode.
trait Reading: scratch::Value + From<Seen> + Into<Seen> + Clone {
    const NAME: char;
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Seen {
    version: u64,
    made_as: char,
    /// Its version was read before the call, and so says nothing of the order of calls.
    was_put: bool,
}

macro_rules! reading {
    ($module:ident, $name:expr) => {
        mod $module {
            #[derive(Clone, PartialEq, serde::Serialize, serde::Deserialize)]
            pub struct Value(super::Seen);
            impl super::Reading for Value {
                const NAME: char = $name;
            }
            impl From<super::Seen> for Value {
                fn from(seen: super::Seen) -> Self {
                    Self(seen)
                }
            }
            impl From<Value> for super::Seen {
                fn from(value: Value) -> Self {
                    value.0
                }
            }
        }
    };
}
reading!(first, 'a');
reading!(second, 'b');

/// The length of a file that only grows. No lock guards it, so a stopped process holds up nobody.
fn length(path: &Path) -> u64 {
    path.metadata().map_or(0, |file| file.len())
}

/// One entry, with what the oracle knows of it.
struct Subject<'a> {
    key: u8,
    source: String,
    /// A line for each `refresh`, `forget` and `put` that succeeded: the version at its start.
    floors: PathBuf,
    batch: Option<&'a Batch>,
}

impl<'a> Subject<'a> {
    const WITH_INPUT: u8 = 0;
    const OF_FILES: u8 = 1;
    const IN_BATCH: u8 = 2;

    fn new(key: u8, batch: &'a Batch) -> Self {
        let batch = Some(batch).filter(|_| key == Self::IN_BATCH);
        // A batch promises its order only within the process.
        let owner = batch.map_or(0, |_| std::process::id());
        Self {
            key,
            source: format!("source-{key}"),
            floors: worker::path(&format!("floors-{key}-{owner}")),
            batch,
        }
    }

    fn entry(&self) -> EntryBuilder {
        let entry = self.batch.map_or_else(|| open().entry(self.key), |batch| batch.entry(self.key));
        let entry = if self.key == Self::WITH_INPUT {
            entry.depends_on_file(worker::path(&self.source))
        } else {
            entry
        };
        entry.patience(Duration::from_millis(10)).space_limit(64 * BLOCK)
    }

    fn version(&self) -> u64 {
        length(&worker::path(&self.source))
    }

    fn floor(&self) -> u64 {
        let floors = fs::read_to_string(&self.floors).unwrap_or_default();
        floors.lines().filter_map(|line| line.parse().ok()).max().unwrap_or(0)
    }

    fn raise_floor(&self, version: u64) {
        let mut floors = fs::File::options().create(true).append(true).open(&self.floors).unwrap();
        floors.write_all(format!("{version}\n").as_bytes()).unwrap();
    }

    /// Reads the source, and then stays open for some calls of others, or until they all seem to wait for it.
    fn fill(&self, made_as: char, rng: &mut fastrand::Rng) -> io::Result<Seen> {
        let (version, until) = (self.version(), length(&worker::path("calls")) + rng.u64(..8));
        (0..300)
            .take_while(|_| length(&worker::path("calls")) < until)
            .for_each(|_| std::thread::yield_now());
        if rng.u8(..8) == 0 { offline() } else { Ok(Seen { version, made_as, was_put: false }) }
    }

    async fn get<T: Reading>(
        &self,
        entry: EntryBuilder,
        rng: &mut fastrand::Rng,
    ) -> io::Result<(Seen, bool)> {
        let (form, mut fill) = (rng.u8(..3), || self.fill(T::NAME, rng));
        if self.key == Self::OF_FILES {
            let mut write = |path: &Path| write_folder(path, &fill()?.version.to_string());
            let held =
                if form == 0 { entry.dir_async(|path| ready(write(&path))).await } else { entry.dir(write) }?;
            let version = fs::read_to_string(held.join("sub/text"))?.parse().unwrap();
            return Ok((Seen { version, made_as: T::NAME, was_put: false }, held.is_stale()));
        }
        let mut renew = |_| fill().map(|seen| (T::from(seen), DAY));
        let cached = match form {
            0 => entry.renew_async(async |old| (renew(old), tokio::task::yield_now().await).0).await,
            _ => entry.renew(renew),
        }?;
        Ok(((*cached).clone().into(), cached.is_stale()))
    }

    async fn call<T: Reading>(&self, rng: &mut fastrand::Rng) {
        let action = rng.u8(..12);
        if action < 4 {
            count(&self.source).unwrap();
        }
        let (version, floor, entry) = (self.version(), self.floor(), self.entry());
        let got = match action {
            0 => return entry.forget().map_or((), |()| self.raise_floor(version)),
            1 if self.key > Self::OF_FILES => {
                let value = T::from(Seen { version, made_as: T::NAME, was_put: true });
                return entry.put(&value).map_or((), |()| self.raise_floor(version));
            }
            2 => self.get::<T>(entry.refresh(), rng).await.ok(),
            4 => entry.peek_value::<T>().unwrap().map(|it| ((*it).clone().into(), it.is_stale())),
            5 => self.get::<T>(entry.max_age(Duration::ZERO).stale_on_error(), rng).await.ok(),
            6 => self.get::<T>(entry.max_age(Duration::ZERO).stale_while_filling(), rng).await.ok(),
            7 if rng.u8(..4) == 0 => return self.batch.iter().for_each(|batch| _ = batch.save()),
            _ => self.get::<T>(entry, rng).await.ok(),
        };
        let Some((seen, is_stale)) = got else { return };
        let must_be_current = action == 2 || (self.key == Self::WITH_INPUT && !is_stale);
        let least = if must_be_current { version } else { floor };
        assert!(
            seen.version >= least || seen.was_put,
            "key {}, action {action}: {seen:?} is before {least}",
            self.key
        );
        assert_eq!(seen.made_as, T::NAME);
        if action == 2 {
            self.raise_floor(version);
        }
        count("results").unwrap();
    }
}

async fn make_calls(batch: &Batch, seed: u64) {
    let mut rng = fastrand::Rng::with_seed(seed);
    while !worker::path("enough").exists() {
        let subject = Subject::new(rng.u8(..4), batch);
        if rng.u8(..6) == 0 {
            subject.call::<second::Value>(&mut rng).await
        } else {
            subject.call::<first::Value>(&mut rng).await
        }
        count("calls").unwrap();
        tokio::task::yield_now().await;
    }
}

#[test]
fn no_caller_gets_an_older_version_than_the_promises_allow_and_every_call_ends() {
    if let Some(seed) = worker::role() {
        let (batch, seed) = (&open().batch("all").unwrap(), 10 * seed.parse::<u64>().unwrap());
        let run_two_tasks = move |seed| {
            let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
            runtime.block_on(async { tokio::join!(make_calls(batch, seed), make_calls(batch, seed + 1)) });
        };
        // A broken promise ends the process at once, so that the test sees it before it kills this worker.
        std::panic::set_hook(Box::new(|panic| {
            eprintln!("{panic}");
            std::process::exit(1)
        }));
        return std::thread::scope(|scope| {
            [0, 2].into_iter().for_each(|it| drop(scope.spawn(move || run_two_tasks(seed + it))))
        });
    }
    let sandbox = Sandbox::new();
    let start = |seed: u64| worker::spawn(&mut sandbox.worker(&seed.to_string()));
    let (mut workers, mut rng) = (Vec::from_iter((0..3).map(start)), fastrand::Rng::with_seed(0));
    for round in test_support::seeds(12) {
        let (chosen, until) = (rng.usize(..3), length(&sandbox.path("results")) + 150);
        match round % 3 {
            0 => workers[chosen].signal("STOP"),
            1 => std::mem::replace(&mut workers[chosen], start(3 + round)).kill(),
            _ => drop(fs::rename(sandbox.path("depot"), sandbox.path(format!("removed-{round}")))),
        }
        wait_until(|| {
            length(&sandbox.path("results")) >= until || !workers.iter_mut().all(|it| it.is_running())
        });
        workers[chosen].signal("CONT");
        if let Some(failed) = workers.iter_mut().position(|worker| !worker.is_running()) {
            workers.remove(failed).finish();
        }
    }
    sandbox.write("enough", "");
    workers.into_iter().for_each(worker::Worker::finish);
}
