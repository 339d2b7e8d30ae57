//! The break key, hang-ups and resizes, as flags that long work polls.

use std::io::{Read, Write};
use std::os::fd::BorrowedFd;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGURG, SIGWINCH};

use super::last_resort;
use crate::error::{Error, Result, Unwind};

static PENDING: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static HUNG_UP: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static BROKEN: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static ASKED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static RESIZED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static BREAK_ENABLED: AtomicBool = AtomicBool::new(true);
/// The reading and writing ends of a socket that gets a byte with each signal, so that no wait can miss one.
static ALARM: OnceLock<Option<(UnixStream, UnixStream)>> = OnceLock::new();

pub fn install() {
    ALARM.get_or_init(|| {
        // Without a handler a signal just ends the process, which loses nothing that was written.
        for signal in [SIGHUP, SIGTERM] {
            let _ = signal_hook::flag::register(signal, Arc::clone(&HUNG_UP));
        }
        for (signal, flag) in [(SIGINT, &BROKEN), (SIGQUIT, &BROKEN), (SIGURG, &ASKED)] {
            let _ = signal_hook::flag::register(signal, Arc::clone(flag));
        }
        for signal in [SIGINT, SIGQUIT, SIGHUP, SIGTERM, SIGURG] {
            let _ = signal_hook::flag::register_usize(signal, Arc::clone(&PENDING), 1);
        }
        last_resort::install();
        crate::store::suspension::install();
        let _ = signal_hook::flag::register(SIGWINCH, Arc::clone(&RESIZED));
        let (reader, writer) = UnixStream::pair().ok()?;
        reader.set_nonblocking(true).and(writer.set_nonblocking(true)).ok()?;
        for signal in [SIGINT, SIGQUIT, SIGHUP, SIGTERM] {
            signal_hook::low_level::pipe::register(signal, writer.try_clone().ok()?).ok()?;
        }
        Some((reader, writer))
    });
}

/// Not zero while a signal waits for `check`. A hot loop keeps this reference and loads it itself.
pub fn flag() -> &'static AtomicUsize {
    &PENDING
}

/// Takes a pending break as `Error::Unwind(Unwind::Interrupted)`. A hang-up is `Error::Unwind(Unwind::Logout)`, now and
/// at every later call.
#[inline]
pub fn check() -> Result<()> {
    if PENDING.load(Ordering::Relaxed) == 0 { Ok(()) } else { take_pending() }
}

#[cold]
fn take_pending() -> Result<()> {
    PENDING.store(0, Ordering::SeqCst);
    if HUNG_UP.load(Ordering::SeqCst) {
        PENDING.store(1, Ordering::SeqCst);
        last_resort::allow_time_to_end();
        return Err(Error::Unwind(Unwind::Logout));
    }
    if BROKEN.swap(false, Ordering::SeqCst) && is_break_enabled() {
        Err(Error::Unwind(Unwind::Interrupted))
    } else {
        Ok(())
    }
}

/// Whether the users' view has asked what this login is doing. It sends SIGURG, which any other process ignores.
pub fn take_question() -> bool {
    ASKED.swap(false, Ordering::SeqCst)
}

/// Makes the next `check` fail, for code that took a break and could not act on it.
pub fn raise_break() {
    BROKEN.store(true, Ordering::SeqCst);
    PENDING.store(1, Ordering::SeqCst);
}

/// Ends the login as a hang-up does.
pub(super) fn hang_up() {
    HUNG_UP.store(true, Ordering::SeqCst);
    PENDING.store(1, Ordering::SeqCst);
}

/// BREAK ON and BREAK OFF. While it is off, the break key is dropped.
pub fn enable_break(enabled: bool) {
    BREAK_ENABLED.store(enabled, Ordering::Relaxed);
}

pub fn is_break_enabled() -> bool {
    BREAK_ENABLED.load(Ordering::Relaxed)
}

/// Whether the window has changed size since the last call.
pub(super) fn take_resize() -> bool {
    RESIZED.load(Ordering::Relaxed) && RESIZED.swap(false, Ordering::Relaxed)
}

/// Makes a `wait_once` in another thread return.
pub(super) fn wake() {
    if let Some(Some((_, writer))) = ALARM.get() {
        let _ = (&*writer).write(&[0]);
    }
}

/// Waits until `source` can be read (true), or until the deadline (false). A break or hang-up ends the wait.
pub fn wait(source: Option<BorrowedFd>, deadline: Option<Instant>) -> Result<bool> {
    loop {
        if wait_once(source, deadline)? {
            return Ok(true);
        }
        if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Ok(false);
        }
    }
}

/// Like `wait`, but may give false early, as it does after `wake`.
pub(super) fn wait_once(source: Option<BorrowedFd>, deadline: Option<Instant>) -> Result<bool> {
    check()?;
    let alarm = ALARM.get().and_then(Option::as_ref).map(|(reader, _)| reader);
    let mut watched: Vec<PollFd> = source.iter().map(|source| PollFd::new(source, PollFlags::IN)).collect();
    watched.extend(alarm.map(|alarm| PollFd::new(alarm, PollFlags::IN)));
    // Some systems refuse a time-out of more than a few weeks.
    let left =
        deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()).min(Duration::from_secs(86_400)));
    let _ = poll(&mut watched, left.and_then(|left| Timespec::try_from(left).ok()).as_ref());
    if let Some(mut alarm) = alarm.filter(|_| watched.last().is_some_and(|alarm| !alarm.revents().is_empty())) {
        let _ = alarm.read(&mut [0; 64]);
    }
    check()?;
    Ok(source.is_some() && !watched[0].revents().is_empty())
}
