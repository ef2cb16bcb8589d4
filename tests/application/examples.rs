//! The example programs, copied as a reader would.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};

use test_support::{assert_mentions, files_beneath, repository};

use crate::*;

fn copy(crates: &Consumers, example: &str) {
    let source = repository().join("examples").join(example);
    for file in files_beneath(&source).iter().filter(|file| !file.starts_with("target/")) {
        let text = std::fs::read_to_string(source.join(file)).unwrap();
        let root = format!("{}/", repository().display()).replace('\\', "/");
        crates.write(format!("{example}/{file}"), text.replace("../../../", &root).replace("../../", &root));
    }
}

#[test]
fn the_tool_works_once_it_is_installed() {
    let crates = consumers();
    copy(&crates, "tally");
    install(&crates, "tally");
    crates.write("text", "to be or not to be, that is the question; that that");
    let tally = |arguments: &str| stdout_of(installed(&crates, "tally").args(arguments.split(' ')));

    assert_eq!(tally("count text --top 2"), "that 3\nnot 1\n");
    tally("config set --package words min_length 2");
    tally("config set format csv");
    assert_eq!(tally("count text --top 2"), "that,3\nbe,2\n");
    assert_mentions(tally("cache clean"), &["words", "lists", "1 space"]);
    assert_mentions(tally("completions bash"), &["tally", "describe", "clean", "--cache-dir"]);
}

#[test]
fn the_filter_compiles_its_automaton_once() {
    let crates = consumers();
    copy(&crates, "redact");
    install(&crates, "redact");
    crates.write("text", "Write to zoë@example.org by 2031-05-17.\nNothing here.\n");
    let stored = [(); 2].map(|()| {
        let text = std::fs::File::open(crates.path("text")).unwrap();
        let output = stdout_of(
            installed(&crates, "redact").env("SCRATCH_DEPOT_PATH", crates.path("kept")).stdin(text),
        );
        assert_eq!(output, "Write to [removed] by [removed].\nNothing here.\n");
        files_beneath(&crates.path("kept/scratchspaces"))
    });
    // Each fill names its file anew.
    assert_eq!(stored[0], stored[1]);
    assert!(
        stored[0]
            .iter()
            .any(|it| crates.path("kept/scratchspaces").join(it).metadata().unwrap().len() > 100_000)
    );
}

#[test]
fn the_server_reloads_and_outlives_a_broken_edit() {
    struct Running(Child);
    impl Drop for Running {
        fn drop(&mut self) {
            let _ = self.0.kill().and_then(|()| self.0.wait());
        }
    }
    let crates = consumers();
    copy(&crates, "server");
    crates.pin_versions("server");
    assert!(
        !stdout_of(&mut crates.cargo("server", &["tree", "--prefix=none", "--format={lib}"]))
            .lines()
            .any(|name| name == "clap")
    );
    install(&crates, "server");
    let mut command = installed(&crates, "greeter");
    command.env("GREETER_SERVER__PORT", "0").stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut server = Running(command.spawn().unwrap());
    let mut log = BufReader::new(server.0.stderr.take().unwrap()).lines().map(Result::unwrap);
    let banner = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let ask = || {
        let mut client = std::net::TcpStream::connect(banner.split([' ', ',']).nth(2).unwrap()).unwrap();
        let mut answer = String::new();
        client
            .write_all(b"GET / HTTP/1.0\r\n\r\n")
            .and_then(|()| client.read_to_string(&mut answer))
            .unwrap();
        answer.lines().last().unwrap().to_owned()
    };

    assert_eq!(ask(), "Hello");
    crates.write(config_file("greeter"), "greeting = 'Good evening'");
    assert_eq!((log.next().unwrap(), ask()), ("reloaded the settings".into(), "Good evening".into()));
    crates.write(config_file("greeter"), "greeting = 5");
    assert_mentions(log.next().unwrap(), &["keeping", "config.toml:1"]);
    assert_eq!(ask(), "Good evening");
}
