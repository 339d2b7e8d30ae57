//! Opens pseudo-terminals.

use std::io;
use std::os::fd::OwnedFd;

use rustix::fs::{Mode, OFlags};
use rustix::io::{FdFlags, fcntl_setfd};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

/// The host's end, and the end that a program takes for its terminal.
pub fn open() -> io::Result<(OwnedFd, OwnedFd)> {
    let host = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
    fcntl_setfd(&host, FdFlags::CLOEXEC)?;
    grantpt(&host)?;
    unlockpt(&host)?;
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let guest = rustix::fs::open(ptsname(&host, Vec::new())?, flags, Mode::empty())?;
    Ok((host, guest))
}

/// A pair that passes bytes through unchanged and unechoed.
pub fn open_raw() -> io::Result<(OwnedFd, OwnedFd)> {
    let (host, guest) = open()?;
    let mut settings = tcgetattr(&guest)?;
    settings.make_raw();
    tcsetattr(&guest, OptionalActions::Now, &settings)?;
    Ok((host, guest))
}
