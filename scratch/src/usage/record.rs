//! The usage record of one space or artifact.

use std::io::ErrorKind::{FileTooLarge, Other};
use std::path::Path;
use std::time::{Duration, SystemTime};

use scratch_manifest::{is_absent, read_limited};

use super::section::Section;
use super::user;

pub(crate) const DAY: Duration = Duration::from_secs(24 * 60 * 60);
/// What is unused for this long has been abandoned.
pub(crate) const LIFETIME: Duration = Duration::from_secs(90 * DAY.as_secs());
const MAX_USERS: usize = 32;

pub(crate) enum Reading {
    Sound(Record),
    /// Missing or damaged.
    Lost,
    /// In a later format, or not ours to read. It is neither rewritten nor judged.
    Foreign,
}

pub(crate) struct Record {
    pub(crate) top: Section,
    /// The users, least recent first, and whatever else it has under headers.
    pub(crate) sections: Vec<Section>,
}

impl Record {
    pub(super) fn starting(now: SystemTime) -> Self {
        let mut top = Section("format = 1\n".to_owned());
        top.set_time("since", now);
        Self { top, sections: Vec::new() }
    }

    pub(crate) fn read(path: &Path) -> Reading {
        let bytes = match read_limited(path) {
            Err(cause) if !is_absent(&cause) && !matches!(cause.kind(), FileTooLarge | Other) => {
                return Reading::Foreign;
            }
            read => read.unwrap_or_default(),
        };
        let (top, sections) = Section::split(&bytes).unwrap_or_default();
        let record = Self { top, sections };
        let is_whole =
            record.top.time("since").is_some() && record.users().all(|it| it.time("used").is_some());
        // A later format may have lines that this release cannot split.
        match Section(String::from_utf8(bytes).unwrap_or_default()).number("format") {
            Some(1) if is_whole => Reading::Sound(record),
            Some(2..) => Reading::Foreign,
            _ => Reading::Lost,
        }
    }

    pub(crate) fn read_if_sound(path: &Path) -> Option<Self> {
        if let Reading::Sound(record) = Self::read(path) { Some(record) } else { None }
    }

    pub(super) fn into_text(self) -> String {
        self.sections.iter().fold(self.top.0, |text, section| text + "\n" + &section.0)
    }

    fn users(&self) -> impl Iterator<Item = &Section> {
        self.sections.iter().filter(|section| section.is_under(user::HEADER))
    }

    /// The name of the package that owns the space.
    pub(crate) fn name(&self) -> Option<String> {
        self.top.text("name")
    }

    pub(crate) fn last_use(&self) -> SystemTime {
        let own = self.top.time("since").max(self.top.time("forgotten"));
        self.users().fold(own, |last, user| last.max(user.time("used"))).unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// Whether this program has used it, from this executable or as the application `name`.
    #[cfg(feature = "load-preferences")]
    pub(crate) fn is_used_by_program(&self, name: &str) -> bool {
        let executable = crate::context::project::executable();
        let is_same_file =
            |user: &Section| user.text("executable").is_some_and(|it| Some(it.as_ref()) == executable);
        self.users().any(|user| user.text("application").as_deref() == Some(name) || is_same_file(user))
    }

    /// `None` stands for the users that are not known.
    pub(super) fn last_use_by(&self, user: Option<&Section>) -> Option<SystemTime> {
        let Some(user) = user else { return self.top.time("forgotten") };
        self.users().find(|known| user::agree(known, user, &user::FIELDS))?.time("used")
    }

    /// Whether every user is known, and gone.
    pub(crate) fn is_orphaned(&self) -> bool {
        self.top.value("forgotten").is_none()
            && self.users().next().is_some()
            && self.users().all(user::is_gone)
    }

    pub(super) fn note(&mut self, user: Option<Section>, now: SystemTime) {
        // Never backwards: with the clock put right again, the space would look abandoned.
        let time = self.last_use_by(user.as_ref()).map_or(now, |last| last.max(now));
        let Some(user) = user else { return self.top.set_time("forgotten", time) };
        let known = self.sections.iter().position(|known| user::agree(known, &user, &user::FIELDS));
        let mut user = known.map_or(user, |index| self.sections.remove(index));
        user.set_time("used", time);
        self.sections.push(user);
        if self.users().count() > MAX_USERS {
            self.shrink();
        }
    }

    /// Drops users that tell nothing any more, and if that is not enough, the least recent.
    fn shrink(&mut self) {
        let last_use = self.last_use();
        for index in (0..self.sections.len() - 1).rev() {
            let (user, later) = (&self.sections[index], &self.sections[index + 1..]);
            let agree = |fields: &[&str]| later.iter().any(|other| user::agree(other, user, fields));
            // A later build in the same project vouches for the space just as this one did.
            let is_superseded = agree(&["host", "package", "project", "executable"])
                || (agree(&["host", "package", "project"]) && user::has_lost_executable(user));
            if user.is_under(user::HEADER) && (is_superseded || user::is_gone(user)) {
                self.sections.remove(index);
            }
        }
        while self.users().count() > MAX_USERS
            && let Some(oldest) = self.sections.iter().position(|section| section.is_under(user::HEADER))
        {
            let used = self.sections.remove(oldest).time("used");
            self.note(None, used.unwrap_or(last_use));
        }
        if self.last_use() < last_use {
            self.top.set_time("since", last_use);
        }
    }
}

/// Whichever comes first, since a clock may have been set back.
pub(crate) fn distance(one: SystemTime, other: SystemTime) -> Duration {
    one.duration_since(other).unwrap_or_else(|ahead| ahead.duration())
}
