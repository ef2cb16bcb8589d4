//! Finding all that a collection judges. Unless it is a dry run, the books are put in order on the way.

use std::time::SystemTime;

use scratch_manifest::key::Key;
use uuid::Uuid;

use super::SpaceInfo;
use super::listing::share_name;
use super::plan::Plan;
use crate::Result;
use crate::context::layout::{self, SpacesRoot};
use crate::error::tolerate;
use crate::spaces::removal;
use crate::spaces::scan::{self, Found};
use crate::usage::{self, Reading, Record};

impl Plan<'_> {
    pub(super) fn add_all_spaces(&mut self, root: &SpacesRoot) -> Result<()> {
        let mut spaces = Vec::new();
        for uuid in scan::namespaces(root)? {
            match scan::namespace(root, uuid) {
                Ok(namespace) => {
                    self.add_leftovers(namespace.trash);
                    let first = spaces.len();
                    spaces.extend(namespace.keys.iter().filter_map(|key| self.examine(root, uuid, key)));
                    share_name(&mut spaces[first..]);
                }
                Err(error) => self.report.fail(layout::namespace_directory(&root.spaces, uuid), error),
            }
        }
        self.add_spaces(spaces);
        Ok(())
    }

    pub(super) fn examine(
        &self,
        root: &SpacesRoot,
        uuid: Uuid,
        (key, found): &(Key, Found),
    ) -> Option<SpaceInfo> {
        if *found == Found::Remains && !self.options.dry_run {
            tolerate(removal::sweep_remains(&root.space(uuid, key)));
        }
        let space = (*found == Found::Space).then(|| SpaceInfo::from_record(root, uuid, key))?;
        let record = space.paths.record();
        if space.last_used.is_none()
            && !self.options.dry_run
            && matches!(Record::read(&record), Reading::Lost)
        {
            // Should the clock be set back right now, the directory's own time is nearer the truth.
            let modified = space.path.metadata().and_then(|metadata| metadata.modified());
            let start = modified.unwrap_or(SystemTime::UNIX_EPOCH).max(SystemTime::now());
            tolerate(usage::amend(&record, start, &mut |_| {}));
        }
        Some(space)
    }
}
