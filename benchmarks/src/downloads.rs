//! Installing from a server on loopback, against `curl | tar xz`. Both end with their files on disk.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use flate2::Compression;
use flate2::write::GzEncoder;
use scratch::artifacts::{self, AddOptions};

use crate::artifacts::{MIB, write_noise};
use crate::machine::{Machine, in_home, succeed};
use crate::measure::Target::{self, AtMost};
use crate::measure::{medians, peak_memory, report, report_ratio, seconds, timed};

pub fn run(machine: &Machine) {
    succeed(machine.child(&["several", &serve_slowly()]).env("no_proxy", "*"));
    let url = serve(machine.path("served.tar.gz"));
    let shapes = [("1 GiB in 4 files", 4, 256 * MIB, 3), ("20,000 files of 2 KiB", 20_000, 2048, 5)];
    for (what, count, bytes, rounds) in shapes {
        (0..count)
            .for_each(|number| write_noise(&machine.path(&format!("tree/{}/{number}", number / 100)), bytes));
        pack(machine);
        let child = |arguments: &[&str], depot: &str| {
            let mut child = machine.child(arguments);
            child.env("no_proxy", "*").env("SCRATCH_DEPOT_PATH", machine.path(depot));
            child
        };
        succeed(&mut child(&["download", &url], "out/author"));

        // ext4 is slow to make files where many were just removed, so only large ones go at once.
        let fresh = |name: String| {
            if bytes > MIB {
                fs::remove_dir_all(machine.path("out")).unwrap();
            }
            fs::create_dir_all(machine.path(&name)).unwrap();
            succeed(Command::new("sync").arg("-f").arg(machine.path("")));
            name
        };
        let (mut our_turns, mut their_turns, mut memory, mut depot) = (0.., 0.., 0f64, String::new());
        let mut ours = || {
            depot = fresh(format!("out/depot-{count}-{}", our_turns.next().unwrap()));
            seconds(|| memory = memory.max(peak_memory(&mut child(&["download"], &depot))))
        };
        let mut theirs = || {
            let directory = fresh(format!("out/tar-{count}-{}", their_turns.next().unwrap()));
            let line =
                format!("curl -fsS --noproxy '*' {url} | tar xz -C {directory} && sync -f {directory}");
            seconds(|| succeed(machine.command("sh").args(["-c", &line])))
        };
        let [theirs, ours] = medians(rounds, [&mut theirs, &mut ours]);
        report(&format!("install / curl | tar xz and sync, {what}"), ours, theirs, AtMost(1.0));
        let detail = format!("{:.1} MiB", memory / MIB as f64);
        report_ratio("its memory / 32 MiB", memory / (32 * MIB) as f64, &detail, AtMost(1.0));
        let [again] = medians(21, [&mut timed(child(&["download"], &depot))]);
        report("a process that finds it undamaged / that install", again, ours, Target::None);
    }
}

pub fn add(url: &str) -> scratch::Result<()> {
    let options = AddOptions::new().force(true);
    artifacts::add_artifact(in_home("Artifacts.toml"), "data", url, &options, |_| {}).map(drop)
}

pub fn install() -> scratch::Result<()> {
    artifacts::ensure_artifact_installed("data", in_home("Artifacts.toml")).map(drop)
}

/// Moves `tree` into the archive. It is stored, as gzip stores what does not compress, which
/// leaves the peer the least to do.
fn pack(machine: &Machine) {
    let mut tar = machine.command("tar").args(["c", "tree"]).stdout(Stdio::piped()).spawn().unwrap();
    let mut archive =
        GzEncoder::new(File::create(machine.path("served.tar.gz")).unwrap(), Compression::none());
    io::copy(&mut BufReader::with_capacity(MIB, tar.stdout.take().unwrap()), &mut archive).unwrap();
    archive.finish().unwrap();
    assert!(tar.wait().unwrap().success());
    let _ = fs::remove_dir_all(machine.path("out"));
    fs::rename(machine.path("tree"), machine.path("out")).unwrap();
}

/// Answers every request with `file`, until the program ends. Returns its URL.
fn serve(file: PathBuf) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/served.tar.gz", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            BufReader::new(&stream).lines().map_while(Result::ok).find(String::is_empty);
            let mut file = BufReader::with_capacity(MIB, File::open(&file).unwrap());
            let length = file.get_ref().metadata().unwrap().len();
            write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {length}\r\n\r\n").unwrap();
            io::copy(&mut file, &mut stream).unwrap();
        }
    });
    url
}

/// Answers each request with its own first line, after 100 ms. Returns its URL.
fn serve_slowly() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let answer = |mut stream: std::net::TcpStream| {
        let head = Vec::from_iter(
            BufReader::new(&stream).lines().map_while(Result::ok).take_while(|it| !it.is_empty()),
        );
        std::thread::sleep(std::time::Duration::from_millis(100));
        write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{}", head[0].len(), head[0])
    };
    std::thread::spawn(move || {
        listener.incoming().flatten().for_each(|it| drop(std::thread::spawn(move || answer(it))))
    });
    url
}

pub fn install_several(url: &str) -> scratch::Result<()> {
    let (file, names) =
        (in_home("Several.toml"), Vec::from_iter((0..20).map(|number| format!("file-{number}"))));
    for name in &names {
        artifacts::add_artifact(&file, name, format!("{url}/{name}"), &AddOptions::new(), |_| {})?;
    }
    let in_new_depot = |work: &dyn Fn()| seconds(|| scratch::Context::temporary().unwrap().run(work));
    let all = || drop(artifacts::ensure_all_artifacts_installed(&file).unwrap());
    let each =
        || names.iter().for_each(|name| drop(artifacts::ensure_artifact_installed(name, &file).unwrap()));
    let [at_once, in_turn] = medians(3, [&mut || in_new_depot(&all), &mut || in_new_depot(&each)]);
    report("20 artifacts at once / one after another", at_once, in_turn, AtMost(1.0 / 3.0));
    Ok(())
}
