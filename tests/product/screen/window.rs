//! A terminal window for tests: the real binary on a pseudo-terminal, and the screen that its output makes.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use alacritty_terminal::Term;
use alacritty_terminal::event::VoidListener;
use alacritty_terminal::grid::Dimensions;
use alacritty_terminal::index::{Column, Line};
use alacritty_terminal::term::cell::Flags;
use alacritty_terminal::term::test::TermSize;
use alacritty_terminal::vte::ansi::Processor;
use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, LocalModes, Winsize};

/// Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(40);

pub const F1: &str = "\x1BOP";
pub const F2: &str = "\x1BOQ";
pub const F3: &str = "\x1BOR";
pub const F4: &str = "\x1BOS";
pub const F5: &str = "\x1B[15~";
pub const F6: &str = "\x1B[17~";
pub const F7: &str = "\x1B[18~";
pub const F8: &str = "\x1B[19~";
pub const F9: &str = "\x1B[20~";
pub const F10: &str = "\x1B[21~";
pub const UP: &str = "\x1B[A";
pub const DOWN: &str = "\x1B[B";
pub const RIGHT: &str = "\x1B[C";
pub const LEFT: &str = "\x1B[D";
pub const END: &str = "\x1B[F";
pub const DELETE: &str = "\x1B[3~";
pub const PAGE_UP: &str = "\x1B[5~";
pub const PAGE_DOWN: &str = "\x1B[6~";
/// Escape in a form that cannot be taken for the start of another key, however the keys are grouped.
pub const ESC: &str = "\x1B[27u";

pub fn ctrl(letter: char) -> String {
    char::from(letter as u8 & 0x1F).into()
}

pub struct Window {
    pub child: Child,
    pub term: Term<VoidListener>,
    /// Every byte that the binary has written.
    pub output: Vec<u8>,
    keyboard: File,
    parser: Processor,
    chunks: Receiver<Vec<u8>>,
}

/// Gives the command a pseudo-terminal, and gives back the other side.
pub fn attach(command: &mut Command, columns: u16, rows: u16) -> File {
    let host = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    pty::grantpt(&host).and(pty::unlockpt(&host)).unwrap();
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let guest = rustix::fs::open(pty::ptsname(&host, Vec::new()).unwrap(), flags, Mode::empty()).unwrap();
    termios::tcsetwinsize(&host, size(columns, rows)).unwrap();
    command.stdin(guest.try_clone().unwrap()).stdout(guest.try_clone().unwrap()).stderr(guest);
    File::from(host)
}

impl Window {
    pub fn open(mut command: Command, columns: u16, rows: u16) -> Window {
        let keyboard = attach(&mut command, columns, rows);
        // SAFETY: both are bare system calls, which are safe between fork and exec.
        unsafe {
            command.pre_exec(|| {
                rustix::process::setsid()?;
                Ok(rustix::process::ioctl_tiocsctty(rustix::stdio::stdin())?)
            });
        }
        if !command.get_envs().any(|(name, _)| name == "NO_COLOR") {
            command.env_remove("NO_COLOR");
        }
        let child = command.env("COLORTERM", "truecolor").spawn().unwrap();
        let mut screen = keyboard.try_clone().unwrap();
        let (sender, chunks) = mpsc::channel();
        std::thread::spawn(move || {
            let mut chunk = [0; 8192];
            while let Ok(length @ 1..) = screen.read(&mut chunk) {
                let _ = sender.send(chunk[..length].to_vec());
            }
        });
        let term = Term::new(Default::default(), &TermSize::new(columns.into(), rows.into()), VoidListener);
        Window { child, term, output: Vec::new(), keyboard, parser: Processor::new(), chunks }
    }

    pub fn press(&mut self, keys: impl AsRef<[u8]>) -> &mut Window {
        self.keyboard.write_all(keys.as_ref()).unwrap();
        self
    }

    pub fn resize(&mut self, columns: u16, rows: u16) -> &mut Window {
        self.term.resize(TermSize::new(columns.into(), rows.into()));
        termios::tcsetwinsize(&self.keyboard, size(columns, rows)).unwrap();
        self
    }

    pub fn row(&self, row: usize) -> String {
        let cells = (0..self.term.columns()).map(|column| &self.term.grid()[Line(row as i32)][Column(column)]);
        let text: String =
            cells.filter(|cell| !cell.flags.contains(Flags::WIDE_CHAR_SPACER)).map(|cell| cell.c).collect();
        text.trim_end().into()
    }

    pub fn text(&self) -> String {
        (0..self.term.screen_lines()).map(|row| self.row(row) + "\n").collect()
    }

    /// Takes in output, and says whether there was any.
    fn read(&mut self, wait: Duration) -> bool {
        let Ok(chunk) = self.chunks.recv_timeout(wait) else { return false };
        self.parser.advance(&mut self.term, &chunk);
        self.output.extend(chunk);
        true
    }

    #[track_caller]
    pub fn until(&mut self, what: &str, mut is_so: impl FnMut(&mut Window) -> bool) -> &mut Window {
        let deadline = Instant::now() + PATIENCE;
        while !is_so(self) {
            assert!(Instant::now() < deadline, "waited in vain for {what}; the screen is:\n{}", self.text());
            self.read(Duration::from_millis(20));
        }
        self
    }

    #[track_caller]
    pub fn shows(&mut self, text: &str) -> &mut Window {
        self.until(&format!("{text:?}"), |window| window.text().contains(text))
    }

    #[track_caller]
    pub fn stops_showing(&mut self, text: &str) -> &mut Window {
        self.until(&format!("{text:?} to go"), |window| !window.text().contains(text))
    }

    /// Waits until the cursor stands just after this prompt.
    #[track_caller]
    pub fn asks(&mut self, prompt: &str) -> &mut Window {
        self.until(&format!("the prompt {prompt:?}"), |window| {
            let cursor = window.term.grid().cursor.point;
            let before: String =
                (0..cursor.column.0).map(|column| window.term.grid()[cursor.line][Column(column)].c).collect();
            before.trim_end().ends_with(prompt)
        })
    }

    /// Waits for the full screen's TCL prompt.
    #[track_caller]
    pub fn is_ready(&mut self) -> &mut Window {
        self.shows("Tab complete").asks(">")
    }

    /// Waits until the screen is as expected, or has been different for long enough to be sure.
    pub fn settles_on(&mut self, is_expected: impl Fn(&Window) -> bool, patience: Duration) {
        while !is_expected(self) && self.read(patience) {}
    }

    #[track_caller]
    pub fn ends(&mut self) -> ExitStatus {
        self.until("the end", |window| window.child.try_wait().unwrap().is_some());
        while self.read(PATIENCE) {}
        self.child.wait().unwrap()
    }

    /// Whether the terminal is as a shell expects to find it.
    pub fn is_restored(&self) -> bool {
        use alacritty_terminal::term::TermMode;
        let is_cooked =
            termios::tcgetattr(&self.keyboard).unwrap().local_modes.contains(LocalModes::ECHO | LocalModes::ICANON);
        let ours = TermMode::ALT_SCREEN | TermMode::MOUSE_MODE | TermMode::BRACKETED_PASTE;
        is_cooked && !self.term.mode().intersects(ours) && self.term.mode().contains(TermMode::SHOW_CURSOR)
    }

    pub fn signal(&self, signal: rustix::process::Signal) {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.child), signal).unwrap();
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        // Its logins get a hang-up from the system.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn size(columns: u16, rows: u16) -> Winsize {
    Winsize { ws_row: rows, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 }
}
