//! Colour, the question and the progress bar, on a pseudo-terminal.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::process::{Child, Command};

use rustix::pty::{self, OpenptFlags};
use test_support::assert_mentions;

use crate::machine::{Machine, named};

pub struct Terminal {
    keyboard_and_screen: File,
    child: Child,
    shown: Vec<u8>,
}

impl Terminal {
    pub fn start(mut command: Command) -> Self {
        let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        rustix::io::fcntl_setfd(&master, rustix::io::FdFlags::CLOEXEC).unwrap();
        pty::grantpt(&master).and_then(|()| pty::unlockpt(&master)).unwrap();
        let name = pty::ptsname(&master, Vec::new()).unwrap();
        let open =
            || File::options().read(true).write(true).open(OsStr::from_bytes(name.as_bytes())).unwrap();
        let child = command.stdin(open()).stdout(open()).stderr(open()).spawn().unwrap();
        Self { keyboard_and_screen: master.into(), child, shown: Vec::new() }
    }

    #[track_caller]
    pub fn wait_for(&mut self, text: &str) {
        while !self.text().contains(text) {
            assert!(self.read(), "{text:?} never appeared in {:?}", self.text());
        }
    }

    pub fn type_in(&mut self, text: &str) {
        self.keyboard_and_screen.write_all(text.as_bytes()).unwrap();
    }

    /// The exit status, and all that was shown.
    pub fn finish(mut self) -> (i32, String) {
        while self.read() {}
        (self.child.wait().unwrap().code().unwrap(), self.text())
    }

    fn read(&mut self) -> bool {
        let mut buffer = [0; 4096];
        // Linux reports the end as an error.
        let count = self.keyboard_and_screen.read(&mut buffer).unwrap_or(0);
        self.shown.extend(&buffer[..count]);
        count > 0
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.shown).into_owned()
    }
}

#[test]
fn colour_follows_the_terminal_the_variables_and_the_flag() {
    let machine = Machine::new();
    let has_colour = |line, variable: Option<(&str, &str)>| {
        let mut command = machine.scratch(line);
        command.envs(variable);
        Terminal::start(command).finish().1.contains("\u{1b}[1m")
    };
    for line in ["list", "list nobody", "--help"] {
        assert!(has_colour(line, None), "{line}");
        for variable in [("NO_COLOR", "1"), ("CARGO_TERM_COLOR", "never"), ("TERM", "dumb")] {
            assert!(!has_colour(line, Some(variable)), "{line} with {variable:?}");
        }
    }
    assert!(!has_colour("list --color never", None));
    assert!(!has_colour("list --json", None));
    assert!(machine.stdout("list --color always").contains("\u{1b}[1m"));
}

#[test]
fn clear_all_asks_and_only_a_yes_removes() {
    let machine = Machine::new();
    let space = machine.space(&named("solver"), "tables", 2048).to_path_buf();
    // The third is the end of input.
    for (answer, status) in [("\n", 1), ("no\n", 1), ("\u{4}", 1), ("Y\n", 0)] {
        let mut terminal = Terminal::start(machine.scratch("clear --all"));
        terminal.wait_for("[y/N] ");
        terminal.keyboard_and_screen.write_all(answer.as_bytes()).unwrap();
        let (ended_with, shown) = terminal.finish();
        assert_mentions(shown, &["Remove 1 space (2.0 KiB) from"]);
        assert_eq!((ended_with, space.exists()), (status, status == 1), "{answer:?}");
    }
}

#[test]
fn long_work_shows_a_bar_that_is_erased_at_the_end() {
    let machine = Machine::new();
    machine.export("NO_COLOR", 1);
    let space = machine.space(&named("solver"), "tables", 0);
    let mut terminal = None;
    // A forced removal waits for a running `init_once`.
    let filled = space.init_once(|_| {
        terminal.insert(Terminal::start(machine.scratch("clear solver --force"))).wait_for("] 0/1");
        Ok(())
    });
    filled.unwrap();
    let (status, shown) = terminal.unwrap().finish();
    assert_eq!(status, 0);
    assert_mentions(&shown, &["    Blocking waiting for", "    Removing [", "\u{1b}[2KPACKAGE"]);
}

#[test]
fn a_value_reaches_a_script_whole_but_cannot_drive_a_terminal() {
    let machine = Machine::new();
    machine.export("NO_COLOR", 1);
    machine.write("depot/preferences/tool.toml", "\"\\u009b1m\" = 1\nprompt = \"\\u001b]0;title\\u0007\"\n");
    assert_eq!(machine.stdout("prefs get tool prompt"), "\u{1b}]0;title\u{7}\n");
    for line in ["prefs get tool prompt", "prefs list", "prefs list --json"] {
        let (_, shown) = Terminal::start(machine.scratch(line)).finish();
        assert!(shown.contains("title") && !shown.contains(['\u{1b}', '\u{7}', '\u{9b}']), "{shown:?}");
    }
}
