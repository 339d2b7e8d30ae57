//! A TCP connection, plain or under TLS. The socket never blocks: every wait is a poll that the break key can end.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustls::Connection;

use super::{Coded, Failure, GLANCE, refuse};
use crate::terminal::signals;

pub const NOT_CONNECTED: i64 = 4;
pub const INVALID: i64 = 7;
pub const NOT_A_SOCKET: i64 = 10;
pub const WOULD_BLOCK: i64 = 12;
pub const TIMED_OUT: i64 = 20;
pub const NO_SUCH_HOST: i64 = 32;
pub const BAD_CONTEXT: i64 = 101;
pub const HANDSHAKE_FAILED: i64 = 102;
const OTHER: i64 = 2;
const UNTRUSTED: i64 = 104;
const LARGEST_READ: usize = 1 << 20;

/// Each status, the system's error that gives it, and its message.
pub const STATUSES: &[(i64, Option<Errno>, &str)] = &[
    (0, None, "No error"),
    (OTHER, Some(Errno::NETDOWN), "The network failed"),
    (NOT_CONNECTED, Some(Errno::NOTCONN), "The socket is not connected"),
    (INVALID, Some(Errno::INVAL), "An argument is not valid"),
    (8, Some(Errno::MFILE), "Too many files are open"),
    (9, Some(Errno::NOBUFS), "No buffer space is left"),
    (NOT_A_SOCKET, Some(Errno::NOTSOCK), "The handle is not an open socket"),
    (WOULD_BLOCK, Some(Errno::AGAIN), "The call would have to wait"),
    (13, Some(Errno::ADDRINUSE), "The address is in use"),
    (14, Some(Errno::ADDRNOTAVAIL), "The address is not one of this machine's"),
    (16, Some(Errno::CONNREFUSED), "The connection was refused"),
    (19, Some(Errno::NETUNREACH), "The network cannot be reached"),
    (TIMED_OUT, Some(Errno::TIMEDOUT), "The time ran out"),
    (21, Some(Errno::ACCESS), "Permission was denied"),
    (27, Some(Errno::PIPE), "The other end has closed the connection"),
    (29, Some(Errno::CONNABORTED), "The connection was aborted"),
    (30, Some(Errno::CONNRESET), "The other end reset the connection"),
    (31, Some(Errno::HOSTUNREACH), "The host cannot be reached"),
    (NO_SUCH_HOST, None, "The host was not found"),
    (BAD_CONTEXT, None, "The security context is not valid"),
    (HANDSHAKE_FAILED, None, "The TLS handshake failed"),
    (UNTRUSTED, None, "The other end's certificate is not trusted"),
];

impl From<io::Error> for Failure {
    fn from(cause: io::Error) -> Failure {
        let errno = Errno::from_io_error(&cause);
        let code = match cause.get_ref().and_then(|inner| inner.downcast_ref::<rustls::Error>()) {
            Some(rustls::Error::InvalidCertificate(_)) => UNTRUSTED,
            Some(_) => HANDSHAKE_FAILED,
            None if cause.kind() == ErrorKind::TimedOut => TIMED_OUT,
            None if cause.kind() == ErrorKind::UnexpectedEof => NOT_CONNECTED,
            None => {
                STATUSES.iter().find(|status| errno.is_some() && status.1 == errno).map_or(OTHER, |status| status.0)
            }
        };
        Failure::Status(code, cause.to_string())
    }
}

#[derive(Clone, Copy)]
pub enum Wait {
    No,
    Until(Instant),
    Forever,
}

impl Wait {
    pub fn at_most(time: Option<Duration>) -> Wait {
        time.map_or(Wait::Forever, |time| Wait::Until(Instant::now() + time))
    }

    /// Tries the step again each time that the socket is ready.
    pub fn retry<T>(self, socket: BorrowedFd, ready: PollFlags, mut step: impl FnMut() -> io::Result<T>) -> Coded<T> {
        loop {
            match step() {
                Err(cause) if matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
                outcome => return Ok(outcome?),
            }
            let pause = match self {
                Wait::No => return refuse(WOULD_BLOCK, "the socket is not ready"),
                Wait::Until(end) if Instant::now() >= end => return refuse(TIMED_OUT, "the time ran out"),
                Wait::Until(end) => end.saturating_duration_since(Instant::now()).min(GLANCE),
                Wait::Forever => GLANCE,
            };
            poll(&mut [PollFd::new(&socket, ready)], Timespec::try_from(pause).ok().as_ref()).ok();
            signals::check()?;
        }
    }
}

pub struct Stream {
    pub socket: TcpStream,
    pub tls: Option<Connection>,
    pub blocks: bool,
}

fn flush(tls: &mut Connection, mut socket: &TcpStream, wait: Wait) -> Coded {
    while tls.wants_write() {
        wait.retry(socket.as_fd(), PollFlags::OUT, || tls.write_tls(&mut &*socket))?;
    }
    Ok(socket.flush()?)
}

/// Takes in what has arrived, and says how many bytes that was.
fn absorb(tls: &mut Connection, socket: &TcpStream, wait: Wait) -> Coded<usize> {
    let count = wait.retry(socket.as_fd(), PollFlags::IN, || tls.read_tls(&mut &*socket))?;
    if let Err(error) = tls.process_new_packets() {
        // The alert tells the other end why.
        flush(tls, socket, Wait::No).ok();
        return Err(io::Error::other(error).into());
    }
    Ok(count)
}

impl Stream {
    /// With TLS, this finishes the handshake.
    pub fn new(socket: TcpStream, mut tls: Option<Connection>, blocks: bool, wait: Wait) -> Coded<Stream> {
        socket.set_nonblocking(true)?;
        socket.set_nodelay(true)?;
        if let Some(tls) = &mut tls {
            flush(tls, &socket, wait)?;
            while tls.is_handshaking() {
                if absorb(tls, &socket, wait)? == 0 {
                    return refuse(HANDSHAKE_FAILED, "the other end hung up during the handshake");
                }
                flush(tls, &socket, wait)?;
            }
        }
        Ok(Stream { socket, tls, blocks })
    }

    /// What has arrived, up to `most` bytes. It is empty once the other end has closed.
    pub fn read(&mut self, most: usize, wait: Wait) -> Coded<Vec<u8>> {
        let mut bytes: Vec<u8> = vec![0; most.min(LARGEST_READ)];
        let count = match &mut self.tls {
            None => wait.retry(self.socket.as_fd(), PollFlags::IN, || (&self.socket).read(&mut bytes))?,
            Some(tls) => loop {
                match tls.reader().read(&mut bytes) {
                    Err(cause) if cause.kind() == ErrorKind::WouldBlock => absorb(tls, &self.socket, wait)?,
                    outcome => break outcome?,
                };
            },
        };
        bytes.truncate(count);
        Ok(bytes)
    }

    /// Sends some of the bytes, and says how many.
    pub fn write(&mut self, bytes: &[u8], wait: Wait) -> Coded<usize> {
        let Some(tls) = &mut self.tls else {
            return wait.retry(self.socket.as_fd(), PollFlags::OUT, || (&self.socket).write(bytes));
        };
        flush(tls, &self.socket, wait)?;
        let count = tls.writer().write(bytes)?;
        // What TLS has taken counts as sent, so it must leave even from a socket that does not block.
        flush(tls, &self.socket, if matches!(wait, Wait::No) { Wait::Forever } else { wait })?;
        Ok(count)
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        if let Some(tls) = &mut self.tls {
            tls.send_close_notify();
            flush(tls, &self.socket, Wait::No).ok();
        }
    }
}
