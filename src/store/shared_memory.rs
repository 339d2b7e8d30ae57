//! A file that processes share as a row of atomic words.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use nix::libc;

use super::sharing::{empty_file, make_like_its_folder};

pub const WORD: usize = size_of::<u64>();

pub struct SharedMemory {
    pub file: File,
    start: *mut libc::c_void,
    words: usize,
}

impl SharedMemory {
    /// Maps room for so many words. Only those that `reserve` has put in the file may be touched.
    pub fn open(path: &Path, words: usize) -> io::Result<SharedMemory> {
        make_like_its_folder(path, empty_file)?;
        let file = File::options().read(true).write(true).open(path)?;
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: a new mapping, at an address of the kernel's choice, of a descriptor that is open.
        let start =
            unsafe { libc::mmap(std::ptr::null_mut(), words * WORD, access, libc::MAP_SHARED, file.as_raw_fd(), 0) };
        if start == libc::MAP_FAILED {
            Err(io::Error::last_os_error())
        } else {
            Ok(SharedMemory { file, start, words })
        }
    }

    /// Lengthens the file with written zeros, so that a full disk is an error here and not a signal later.
    /// The caller keeps other processes from doing the same meanwhile.
    pub fn reserve(&self, words: usize) -> io::Result<()> {
        let length = self.file.metadata()?.len();
        self.file.write_all_at(&vec![0; (words * WORD).saturating_sub(length as usize)], length)
    }

    /// Like `reserve`, while others may be doing the same.
    pub fn reserve_at_once(&self, words: usize) -> io::Result<()> {
        match rustix::fs::fallocate(&self.file, rustix::fs::FallocateFlags::empty(), 0, (words * WORD) as u64) {
            Err(rustix::io::Errno::OPNOTSUPP) => self.reserve(words),
            outcome => Ok(outcome?),
        }
    }

    #[inline]
    pub fn words(&self) -> &[AtomicU64] {
        // SAFETY: the mapping is page-aligned and lasts as long as `self`; atomics allow other processes to write.
        unsafe { std::slice::from_raw_parts(self.start.cast(), self.words) }
    }
}

// SAFETY: the mapping is only reached through atomics, and is not tied to a thread.
unsafe impl Send for SharedMemory {}
// SAFETY: as above.
unsafe impl Sync for SharedMemory {}

#[cfg(target_os = "linux")]
impl SharedMemory {
    fn futex(&self, at: usize, operation: libc::c_int, value: u32, longest: Option<&libc::timespec>) {
        let low_half = self.words()[at].as_ptr().cast::<u32>().wrapping_add(cfg!(target_endian = "big").into());
        let longest = longest.map_or(std::ptr::null(), std::ptr::from_ref);
        // SAFETY: the kernel only reads the half word and the time, which both outlive the call.
        unsafe { libc::syscall(libc::SYS_futex, low_half, operation, value, longest) };
    }

    /// Sleeps until `wake_one` or a signal, unless the word has changed since it was seen.
    pub fn sleep_on(&self, at: usize, seen: u64, longest: Duration) {
        let time = libc::timespec { tv_sec: longest.as_secs() as _, tv_nsec: longest.subsec_nanos() as _ };
        self.futex(at, libc::FUTEX_WAIT, seen as u32, Some(&time));
    }

    pub fn wake_one(&self, at: usize) {
        self.futex(at, libc::FUTEX_WAKE, 1, None);
    }

    /// Stops the pages from counting as this process's memory. They keep their contents.
    pub fn let_go(&self) {
        // SAFETY: this is the whole of a shared mapping of a file, for which the advice loses nothing.
        unsafe { libc::madvise(self.start, self.words * WORD, libc::MADV_DONTNEED) };
    }
}

/// Without futexes, a sleeper looks at its word every millisecond.
#[cfg(not(target_os = "linux"))]
impl SharedMemory {
    pub fn sleep_on(&self, at: usize, seen: u64, longest: Duration) {
        let start = std::time::Instant::now();
        while self.words()[at].load(std::sync::atomic::Ordering::Acquire) == seen && start.elapsed() < longest {
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    pub fn wake_one(&self, _at: usize) {}

    pub fn let_go(&self) {}
}

impl Drop for SharedMemory {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `open` made, and no borrow of it outlives `self`.
        unsafe { libc::munmap(self.start, self.words * WORD) };
    }
}
