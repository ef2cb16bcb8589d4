//! Running requests on a runtime of our own, so that the caller may be in another or in none.

use std::io;
use std::sync::OnceLock;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use tokio::task::AbortHandle;

/// Work that is under way. Dropping it ends the work.
pub(crate) struct Job<T> {
    result: Receiver<T>,
    task: AbortHandle,
}

impl<T: Send + 'static> Job<T> {
    pub(crate) fn start(work: impl Future<Output = T> + Send + 'static) -> io::Result<Self> {
        static RUNTIME: OnceLock<io::Result<Runtime>> = OnceLock::new();
        let build = || {
            Builder::new_multi_thread().worker_threads(1).thread_name("scratch-remote").enable_all().build()
        };
        let runtime =
            RUNTIME.get_or_init(build).as_ref().map_err(|cause| io::Error::other(cause.to_string()))?;
        let (sender, result) = mpsc::sync_channel(1);
        let task = runtime.spawn(async move { _ = sender.send(work.await) }).abort_handle();
        Ok(Self { result, task })
    }

    /// The caller keeps the time, so that even a forked child, which lacks the runtime's thread, goes on.
    pub(crate) fn wait(&self, patience: Duration) -> Option<io::Result<T>> {
        match self.result.recv_timeout(patience) {
            Err(RecvTimeoutError::Timeout) => None,
            result => Some(result.map_err(|_| io::Error::other("the request panicked"))),
        }
    }

    pub(crate) fn finish(self, patience: Duration) -> io::Result<T> {
        self.wait(patience).unwrap_or_else(|| Err(silence(patience)))
    }
}

pub(crate) fn silence(patience: Duration) -> io::Error {
    let message = format!("it was silent for {patience:.1?}, or nearly so (SCRATCH_SHARED_TIMEOUT)");
    io::Error::new(io::ErrorKind::TimedOut, message)
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.task.abort();
    }
}
