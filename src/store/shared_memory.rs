//! A file that processes share as a row of atomic words.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::AtomicU64;

use nix::libc;

use super::site::{empty_file, make_shared};

pub const WORD: usize = size_of::<u64>();

pub struct SharedMemory {
    pub file: File,
    start: *mut libc::c_void,
    words: usize,
}

impl SharedMemory {
    /// Maps room for so many words. Only those that `reserve` has put in the file may be touched.
    pub fn open(path: &Path, words: usize) -> io::Result<SharedMemory> {
        make_shared(path, empty_file)?;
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

    #[inline]
    pub fn words(&self) -> &[AtomicU64] {
        // SAFETY: the mapping is page-aligned and lasts as long as `self`; atomics allow other processes to write.
        unsafe { std::slice::from_raw_parts(self.start.cast(), self.words) }
    }
}

impl Drop for SharedMemory {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `open` made, and no borrow of it outlives `self`.
        unsafe { libc::munmap(self.start, self.words * WORD) };
    }
}
