//! Shared entries from nginx on loopback, beside curl and tar.

use std::error::Error;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command};
use std::{env, fs};

use crate::artifacts::{MIB, write_noise};
use crate::machine::{Machine, in_home, succeed};
use crate::measure::Target::{self, AtMost};
use crate::measure::{medians, peak_memory, repeated, report, report_ratio, seconds};

struct Nginx(Child);

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

pub fn run(machine: &Machine) {
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let temporary =
        ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|it| format!("{it}_temp_path .;")).concat();
    let server = format!(
        "access_log off; sendfile on; keepalive_requests 1000000; server {{ listen {address}; root store; }}"
    );
    machine.write(
        "nginx.conf",
        format!("daemon off; master_process off; pid pid; events {{}} http {{ {temporary} {server} }}"),
    );
    machine.write("store/small", [0; 272]);
    let _nginx = Nginx(
        machine
            .command("/usr/sbin/nginx")
            .args(["-e", "stderr", "-c", "nginx.conf", "-p", "."])
            .spawn()
            .unwrap(),
    );
    let child = |step: &str, depot: &str, store: &str| {
        let mut child = machine.child(&["shared", step]);
        child
            .env("no_proxy", "*")
            .env("SCRATCH_DEPOT_PATH", machine.path(depot))
            .env("SCRATCH_SHARED", store);
        child
    };
    let url = format!("http://{address}");
    for (what, count, bytes) in [("1 GiB", 4, 256 * MIB), ("20,000 small files", 20_000, 2048)] {
        (0..count)
            .for_each(|number| write_noise(&machine.path(&format!("tree/{}/{number}", number / 100)), bytes));
        succeed(machine.command("tar").args(["-cf", "store/tree.tar", "tree"]));
        succeed(child(what, "out/writer", "store").env("SCRATCH_SHARED_WRITE", "1"));
        // ext4 is slow to make files where many were just removed, so only large ones go at once.
        let fresh = || {
            let _ = (bytes > MIB).then(|| fs::remove_dir_all(machine.path("out")));
            let name = format!("out/{}", fastrand::u64(..));
            fs::create_dir_all(machine.path(&name)).unwrap();
            succeed(Command::new("sync").arg("-f").arg(machine.path("")));
            name
        };
        let piped = |then: &str| {
            let line = format!("cd {} && curl -fsS --noproxy '*' {url}/tree.tar | tar x && {then}", fresh());
            seconds(|| succeed(machine.command("sh").args(["-c", &line])))
        };
        let mut memory = 0_f64;
        let mut fetch = || {
            let mut reader = child(what, &fresh(), &url);
            seconds(|| memory = memory.max(peak_memory(&mut reader)))
        };
        let [ours, synced, unsynced] =
            medians(3, [&mut fetch, &mut || piped("sync -f ."), &mut || piped("true")]);
        report(&format!("fetching {what} / curl | tar and sync"), ours, synced, AtMost(1.2));
        report("the same / curl | tar alone", ours, unsynced, Target::None);
        report_ratio(
            "its memory / 32 MiB",
            memory / (32 * MIB) as f64,
            &format!("{:.1} MiB", memory / MIB as f64),
            AtMost(1.0),
        );
    }
    succeed(child("values", "out/writer", "store").env("SCRATCH_SHARED_WRITE", "1"));
    succeed(&mut child("values", "out/reader", &url));
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut down = child("down", "out/down", &format!("http://{}", silent.local_addr().unwrap()));
    let timeouts = seconds(|| succeed(down.env("SCRATCH_SHARED_TIMEOUT", "2")));
    report("1,000 misses with the store down / one timeout", timeouts, 2.0, AtMost(1.5));
}

pub fn take_step(step: &str) -> Result<(), Box<dyn Error>> {
    scratch_remote::install()?;
    let space = scratch::get_scratch!("shared")?;
    let is_writer = env::var_os("SCRATCH_SHARED_WRITE").is_some();
    let fill =
        || if is_writer || step == "down" { Ok("x".repeat(200)) } else { Err(io::Error::other("a miss")) };
    let value = |key: u32| space.entry(key).version(1).shared().value(fill).unwrap();
    match step {
        "values" if !is_writer => {
            let mut connection =
                BufReader::new(TcpStream::connect(&env::var("SCRATCH_SHARED")?["http://".len()..])?);
            let mut bare = || {
                connection.get_mut().write_all(b"GET /small HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
                (&mut connection).lines().map_while(Result::ok).find(String::is_empty);
                connection.read_exact(&mut [0; 272]).unwrap();
            };
            let (mut keys, mut local_keys) = (0.., 1000..);
            let mut local =
                || space.entry(local_keys.next()).value(|| io::Result::Ok("x".repeat(200))).unwrap();
            let [fetched, get, stored] = medians(
                999,
                [
                    &mut || seconds(|| drop(value(keys.next().unwrap()))),
                    &mut || seconds(&mut bare),
                    &mut || seconds(|| drop(local())),
                ],
            );
            report("a small value from the store / a bare GET", fetched, get, AtMost(1.5));
            report("the same / that GET and a local miss", fetched, get + stored, Target::None);
            let ordinary = || space.entry(0).version(1).value(fill).unwrap();
            let [shared, ordinary] = medians(61, [&mut repeated(|| value(0)), &mut repeated(ordinary)]);
            report("a local hit on a shared entry / an ordinary one", shared, ordinary, AtMost(1.05));
        }
        "values" | "down" => (0..1000).for_each(|key| drop(value(key))),
        _ => drop(
            space
                .entry(step)
                .version(1)
                .shared()
                .dir(|dir| fill().and_then(|_| fs::rename(in_home("tree"), dir.join("tree"))))?,
        ),
    }
    Ok(())
}
