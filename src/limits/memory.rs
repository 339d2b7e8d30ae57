//! The last guard on memory. An allocation that the system refuses ends the login with a message, and not by a signal.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

const MESSAGE: &[u8] = b"The limit on memory is what the system gives one login. This one has reached it, and ends.\n";

/// How many callers are ready for a refusal.
static TRIALS: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static ALLOCATOR: Guarded = Guarded;

struct Guarded;

/// Runs work whose allocations can fail without harm, as `try_reserve` can.
pub fn may_fail<T>(work: impl FnOnce() -> T) -> T {
    TRIALS.fetch_add(1, Ordering::SeqCst);
    let outcome = work();
    TRIALS.fetch_sub(1, Ordering::SeqCst);
    outcome
}

#[inline(always)]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() { refused() } else { block }
}

/// Nothing here may allocate. The store loses no more than at a kill.
#[cold]
fn refused() -> *mut u8 {
    if TRIALS.load(Ordering::SeqCst) == 0 {
        let _ = rustix::io::write(rustix::stdio::stderr(), MESSAGE);
        signal_hook::low_level::exit(1);
    }
    std::ptr::null_mut()
}

// SAFETY: each method hands its arguments to the system's allocator, and gives that one's answer or does not return.
unsafe impl GlobalAlloc for Guarded {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        checked(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        checked(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's contract is the same.
        unsafe { System.dealloc(block, layout) }
    }
}
