//! The break key and hang-ups, as flags that long work polls.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

use crate::error::{Error, Result};

const BREAK: usize = 1;
const HANG_UP: usize = 2;

static PENDING: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

pub fn install() {
    for (signal, meaning) in [(SIGINT, BREAK), (SIGQUIT, BREAK), (SIGHUP, HANG_UP), (SIGTERM, HANG_UP)] {
        // Without a handler the signal just ends the process, which loses nothing that was written.
        let _ = signal_hook::flag::register_usize(signal, Arc::clone(&PENDING), meaning);
    }
}

/// Not zero while a signal waits for `check`. A hot loop keeps this reference and loads it itself.
pub fn flag() -> &'static AtomicUsize {
    &PENDING
}

/// Takes a pending break as `Error::Interrupted`. A hang-up is `Error::Logout`, now and at every later call.
#[inline]
pub fn check() -> Result<()> {
    match PENDING.load(Ordering::Relaxed) {
        0 => Ok(()),
        HANG_UP => Err(Error::Logout),
        _ => {
            PENDING.store(0, Ordering::Relaxed);
            Err(Error::Interrupted)
        }
    }
}
