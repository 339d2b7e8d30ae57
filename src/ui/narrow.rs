//! The full screen on a terminal that does not speak UTF-8.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::sync::OnceLock;

use crate::terminal::charset::Charset;
use crate::terminal::pty;

static REAL_INPUT: OnceLock<File> = OnceLock::new();

/// Writes UTF-8 in the terminal's own characters.
pub struct Narrowed<W>(pub Charset, pub W);

impl<W: Write> Write for Narrowed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0 == Charset::Utf8 || bytes.is_ascii() {
            return self.1.write(bytes);
        }
        let mut narrow = Vec::new();
        self.0.encode(&String::from_utf8_lossy(bytes), &mut narrow);
        self.1.write_all(&narrow).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.1.flush()
    }
}

/// crossterm drops what is not UTF-8, so it is given a private pseudo-terminal, which gets Latin-1 keys as UTF-8.
pub fn widen_input() -> io::Result<()> {
    let (feed_end, reading_end) = pty::open_raw()?;
    let (mut real, mut feed): (File, File) = (io::stdin().as_fd().try_clone_to_owned()?.into(), feed_end.into());
    let _ = REAL_INPUT.set(real.try_clone()?);
    rustix::stdio::dup2_stdin(reading_end)?;
    std::thread::spawn(move || -> io::Result<()> {
        let mut keys: [u8; 4096] = [0; 4096];
        while let length @ 1.. = real.read(&mut keys)? {
            for chunk in keys[..length].utf8_chunks() {
                let letters: String = chunk.invalid().iter().copied().map(char::from).collect();
                feed.write_all([chunk.valid(), &letters].concat().as_bytes())?;
            }
        }
        Ok(())
    });
    Ok(())
}

pub fn restore_input() {
    if let Some(real) = REAL_INPUT.get() {
        let _ = rustix::stdio::dup2_stdin(real);
    }
}
