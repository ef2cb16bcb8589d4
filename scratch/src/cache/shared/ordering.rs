//! Uploading such that an older result does not stay in the place of a newer one.
//!
//! WebDAV and directories have no conditional write, and an upload may stall for any time before it lands. So a
//! result that overtakes others is first left under a second name. Each writer looks there once its own has landed,
//! and puts back what it has replaced.

use std::io::{self, Read, Seek};

use super::object::Header;
use super::store::Store;
use crate::cache::store::head;

pub(super) trait Rewindable: Read + Seek {}

impl<T: Read + Seek> Rewindable for T {}

pub(super) fn put(
    store: &dyn Store,
    name: &str,
    header: &Header,
    body: &mut dyn Rewindable,
    overtakes: bool,
) -> io::Result<()> {
    let second_name = format!("{name}-refreshed");
    for name in overtakes.then_some(second_name.as_str()).into_iter().chain([name]) {
        if newer_than(header, store, name)?.is_some() {
            log::debug!("the shared store has a newer result at {name}, which stays");
            return Ok(());
        }
        body.rewind()?;
        send(store, name, header, body)?;
    }
    match newer_than(header, store, &second_name)? {
        Some((newer, mut body)) => send(store, name, &newer, &mut body),
        None => Ok(()),
    }
}

fn send(store: &dyn Store, name: &str, header: &Header, body: &mut dyn Read) -> io::Result<()> {
    let length = header.body_length();
    store.put(name, &mut header.0.chain(body.take(length)), length.saturating_add(header.0.len() as u64))
}

type Object<'a> = (Header, Box<dyn Read + 'a>);

/// The object at `name`, if its fill began after ours. One from the future shows only that a clock is wrong.
fn newer_than<'a>(ours: &Header, store: &'a dyn Store, name: &str) -> io::Result<Option<Object<'a>>> {
    let open = || store.get(name)?.map(|mut object| Ok((Header::read(&mut object)?, object))).transpose();
    let is_newer = |made| made > ours.made() && made <= head::now();
    match open() {
        Ok(found) => Ok(found.filter(|(header, _)| is_newer(header.made()))),
        Err(error) if io::Error::kind(&error) == io::ErrorKind::TimedOut => Err(error),
        // The object is damaged, or this writer may not read.
        Err(_) => Ok(None),
    }
}
