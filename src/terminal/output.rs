//! Standard output, buffered, with a thread that shows whatever has waited for a few milliseconds.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::{self, Thread};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;

use crate::error::{Error, Result, Unwind, cause_of, failure};

const FLUSH_AT: usize = 32 * 1024;
const LONGEST_WAIT: Duration = Duration::from_millis(5);

#[derive(Default)]
struct Buffer {
    bytes: Vec<u8>,
    /// Whether the thread is already on its way to flush.
    flush_is_due: bool,
    failure: Option<Error>,
}

impl Buffer {
    fn flush(&mut self) -> Result<()> {
        if self.failure.is_none() {
            self.failure = write_all(&self.bytes).err();
        }
        self.bytes.clear();
        self.failure.clone().map_or(Ok(()), Err)
    }
}

fn write_all(mut bytes: &[u8]) -> Result<()> {
    let out = io::stdout();
    while !bytes.is_empty() {
        match rustix::io::write(&out, bytes) {
            Ok(written) => bytes = &bytes[written..],
            Err(Errno::INTR) => {}
            Err(Errno::AGAIN) => drop(poll(&mut [PollFd::new(&out, PollFlags::OUT)], None)),
            Err(cause @ (Errno::NOSPC | Errno::DQUOT | Errno::FBIG)) => {
                return Err(failure!(Io, "Cannot write the output: {}.", cause_of(&cause.into())));
            }
            Err(_) => return Err(Error::Unwind(Unwind::OutputClosed)),
        }
    }
    Ok(())
}

#[derive(Default)]
pub struct Output {
    buffer: Arc<Mutex<Buffer>>,
    flusher: Option<Thread>,
}

impl Output {
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let mut buffer = lock(&self.buffer);
        buffer.bytes.extend_from_slice(bytes);
        if buffer.bytes.len() >= FLUSH_AT || buffer.failure.is_some() {
            return buffer.flush();
        }
        if !std::mem::replace(&mut buffer.flush_is_due, true) {
            if self.flusher.is_none() {
                let shared = Arc::downgrade(&self.buffer);
                let started = thread::Builder::new().spawn(move || flush_when_due(&shared));
                self.flusher = started.ok().map(|handle| handle.thread().clone());
            }
            self.flusher.iter().for_each(Thread::unpark);
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        lock(&self.buffer).flush()
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        let _ = self.flush();
        self.flusher.iter().for_each(Thread::unpark);
    }
}

fn lock(buffer: &Mutex<Buffer>) -> MutexGuard<'_, Buffer> {
    buffer.lock().unwrap_or_else(PoisonError::into_inner)
}

fn flush_when_due(shared: &Weak<Mutex<Buffer>>) {
    loop {
        thread::park();
        thread::sleep(LONGEST_WAIT);
        let Some(shared) = shared.upgrade() else { return };
        let mut buffer = lock(&shared);
        buffer.flush_is_due = false;
        // A failure is kept, and the next write reports it.
        let _ = buffer.flush();
    }
}
