//! Ends a login that a hang-up or SIGTERM has not ended, wherever it is stuck: at a terminal that takes no output, a
//! named pipe or a server that does not answer. That is a kill, which frees its locks and loses nothing that it wrote.

use std::sync::atomic::{AtomicBool, Ordering};

use nix::libc;

/// How long a login has to notice the signal, and then to end in its own way.
const SECONDS_TO_NOTICE: u32 = 2;
const SECONDS_TO_END: u32 = 15;

static IS_SIGNALLED: AtomicBool = AtomicBool::new(false);
static IS_NOTICED: AtomicBool = AtomicBool::new(false);

fn end_after(seconds: u32) {
    // SAFETY: neither call takes a pointer, and a signal handler may make both.
    unsafe {
        // A login in the background must not be stopped again by its last output.
        libc::signal(libc::SIGTTOU, libc::SIG_IGN);
        libc::alarm(seconds);
    }
}

fn on_signal() {
    if !IS_SIGNALLED.swap(true, Ordering::SeqCst) && !IS_NOTICED.load(Ordering::SeqCst) {
        end_after(SECONDS_TO_NOTICE);
    }
}

pub fn install() {
    for signal in [libc::SIGHUP, libc::SIGTERM] {
        // SAFETY: `on_signal` uses only atomics and `end_after`.
        let _ = unsafe { signal_hook::low_level::register(signal, on_signal) };
    }
}

pub fn allow_time_to_end() {
    if !IS_NOTICED.swap(true, Ordering::SeqCst) {
        end_after(SECONDS_TO_END);
    }
}
