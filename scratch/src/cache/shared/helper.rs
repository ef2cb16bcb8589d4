//! A thread for calls that may never return, as those on a network mount whose server is gone.

use std::cell::Cell;
use std::sync::mpsc::{self, Sender};
use std::time::Duration;
use std::{io, thread};

/// Its thread ends once it is dropped and the last call has returned.
pub(super) struct Helper {
    calls: Sender<Box<dyn FnOnce() + Send>>,
    is_stuck: Cell<bool>,
}

impl Helper {
    pub(super) fn start() -> io::Result<Self> {
        let (calls, queue) = mpsc::channel::<Box<dyn FnOnce() + Send>>();
        let work = move || queue.into_iter().for_each(|call| call());
        thread::Builder::new().name("scratch-shared".to_owned()).spawn(work)?;
        Ok(Self { calls, is_stuck: Cell::new(false) })
    }

    /// After one timeout, further calls are queued but not waited for.
    pub(super) fn run<T: Send + 'static>(
        &self,
        timeout: Duration,
        call: impl FnOnce() -> io::Result<T> + Send + 'static,
    ) -> io::Result<T> {
        let (sender, result) = mpsc::sync_channel(1);
        let _ = self.calls.send(Box::new(move || _ = sender.send(call())));
        let result = if self.is_stuck.get() { None } else { result.recv_timeout(timeout).ok() };
        result.unwrap_or_else(|| {
            self.is_stuck.set(true);
            let message = format!("it was silent for {timeout:.1?} (SCRATCH_SHARED_TIMEOUT)");
            Err(io::Error::new(io::ErrorKind::TimedOut, message))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_call_that_hangs_costs_one_timeout_in_all() {
        let (helper, (_kept_open, never)) = (Helper::start().unwrap(), mpsc::channel::<()>());
        assert_eq!(helper.run(Duration::MAX, || Ok(1)).unwrap(), 1);
        let hung = helper.run(Duration::from_millis(1), move || never.recv().map_err(io::Error::other));
        assert_eq!(hung.unwrap_err().kind(), io::ErrorKind::TimedOut);
        assert!(helper.run(Duration::MAX, || Ok(())).is_err());
    }
}
