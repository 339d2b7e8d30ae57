//! Runs `uvsh --plain` on a pseudo-terminal, with a thread for each direction so that drawing never waits for it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::sync::LazyLock;
use std::sync::mpsc::{self, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use ratatui::layout::Size;
use rustix::process::{Pid, Signal, kill_process_group};
use rustix::termios::{Winsize, tcsetwinsize};

use crate::terminal::host::Report;
use crate::terminal::pty;

/// How long a login gets to close its print jobs and files after a hang-up.
const TIME_TO_LOG_OUT: Duration = Duration::from_secs(2);

/// Found once, since the system names the program differently after an upgrade has replaced it.
static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| std::env::current_exe().unwrap_or_else(|_| "uvsh".into()));

pub enum News {
    Output(Vec<u8>),
    Report(Box<Report>),
    Ended(Option<ExitStatus>),
}

pub struct Process {
    group: Pid,
    terminal: File,
    channel: UnixStream,
    keys: Sender<Vec<u8>>,
    /// Ends when the process has.
    watcher: JoinHandle<()>,
}

impl Process {
    /// `tell` is called from other threads, and may block to slow a flood of output.
    pub fn start(account: &Path, size: Size, tell: impl Fn(News) + Clone + Send + 'static) -> io::Result<Process> {
        let (host_end, login_end) = pty::open()?;
        tcsetwinsize(&host_end, window(size))?;
        let (channel, login_channel) = UnixStream::pair()?;
        let mut child = Command::new(&*PROGRAM)
            .args(["--plain", "--hosted", "--account"])
            .arg(account)
            .env("TERM", "xterm-256color")
            .env_remove("COLUMNS")
            .env_remove("LINES")
            .stdin(OwnedFd::from(login_channel))
            .stderr(login_end.try_clone()?)
            .stdout(login_end)
            .spawn()?;
        let group = Pid::from_child(&child);
        let terminal: File = host_end.into();

        let (keys, typed) = mpsc::channel::<Vec<u8>>();
        let mut keyboard = terminal.try_clone()?;
        thread::spawn(move || typed.iter().try_for_each(|keys| keyboard.write_all(&keys)));

        let (screen, tell_output) = (terminal.try_clone()?, tell.clone());
        let (reading, all_read) = mpsc::channel::<()>();
        thread::spawn(move || {
            relay_output(screen, tell_output);
            drop(reading);
        });

        let reports = BufReader::new(channel.try_clone()?);
        let watcher = thread::spawn(move || {
            let lines = reports.lines().map_while(Result::ok);
            lines.filter_map(|line| serde_json::from_str(&line).ok()).for_each(|report| tell(News::Report(report)));
            let status = child.wait().ok();
            // A process that the login left behind may keep the terminal open for ever.
            let _ = all_read.recv_timeout(Duration::from_millis(200));
            tell(News::Ended(status));
        });
        Ok(Process { group, terminal, channel, keys, watcher })
    }

    pub fn send(&self, keys: impl Into<Vec<u8>>) {
        // If the login is gone, `News::Ended` is on its way.
        let _ = self.keys.send(keys.into());
    }

    /// Lets a login that waits for the full screen go on.
    pub fn reply(&self) {
        let _ = (&self.channel).write(&[0]);
    }

    pub fn resize(&self, size: Size) {
        let _ = tcsetwinsize(&self.terminal, window(size));
    }

    pub fn hang_up(&self) {
        if !self.watcher.is_finished() {
            let _ = kill_process_group(self.group, Signal::HUP);
        }
    }

    pub fn wait_for_end(&self) {
        let deadline = Instant::now() + TIME_TO_LOG_OUT;
        while !self.watcher.is_finished() && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(2));
        }
    }
}

fn relay_output(mut screen: File, tell: impl Fn(News)) {
    let mut chunk: Vec<u8> = vec![0; 64 * 1024];
    loop {
        match screen.read(&mut chunk) {
            Ok(length @ 1..) => tell(News::Output(chunk[..length].to_vec())),
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            _ => return,
        }
    }
}

fn window(size: Size) -> Winsize {
    Winsize { ws_row: size.height, ws_col: size.width, ws_xpixel: 0, ws_ypixel: 0 }
}
