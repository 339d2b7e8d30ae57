//! Puts Ctrl-Z off while this process holds something that all logins need, such as the writers' turn.
//!
//! A signal belongs to the process, so this state does too.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use nix::libc;

static HOLDS: AtomicUsize = AtomicUsize::new(0);
static IS_DUE: AtomicBool = AtomicBool::new(false);

/// While one exists, Ctrl-Z waits.
pub(super) struct Unsuspended(());

impl Unsuspended {
    #[inline]
    pub fn new() -> Unsuspended {
        HOLDS.fetch_add(1, SeqCst);
        Unsuspended(())
    }
}

impl Drop for Unsuspended {
    #[inline]
    fn drop(&mut self) {
        if HOLDS.fetch_sub(1, SeqCst) == 1 && IS_DUE.load(SeqCst) {
            suspend_if_due();
        }
    }
}

extern "C" fn on_signal(_: libc::c_int) {
    IS_DUE.store(true, SeqCst);
    if HOLDS.load(SeqCst) == 0 {
        suspend_if_due();
    }
}

/// Lets the signal have its usual effect, which is none where no shell could resume the process.
#[cold]
fn suspend_if_due() {
    if IS_DUE.swap(false, SeqCst) {
        handle(libc::SIG_DFL);
        // SAFETY: `raise` takes no pointer, and may be called in a signal handler.
        unsafe { libc::raise(libc::SIGTSTP) };
        handle(on_signal as *const () as libc::sighandler_t);
    }
}

/// Gives the handler that was there.
fn handle(handler: libc::sighandler_t) -> libc::sighandler_t {
    // SAFETY: all zeros is a valid `sigaction`, and `on_signal` uses only atomics and calls that handlers may make.
    unsafe {
        let [mut new, mut old]: [libc::sigaction; 2] = std::mem::zeroed();
        (new.sa_sigaction, new.sa_flags) = (handler, libc::SA_RESTART | libc::SA_NODEFER);
        libc::sigaction(libc::SIGTSTP, &new, &mut old);
        old.sa_sigaction
    }
}

pub fn install() {
    if handle(on_signal as *const () as libc::sighandler_t) == libc::SIG_IGN {
        handle(libc::SIG_IGN);
    }
}
