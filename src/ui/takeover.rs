//! Holds the user's terminal in the full screen's modes.

use std::io::{self, Write};
use std::thread;

use crossterm::event::{DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste};
use crossterm::style::Print;
use crossterm::terminal::{EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute};

/// Clicks, drags and the wheel. crossterm's own command would also report every move of the pointer.
const ENABLE_MOUSE: &str = "\x1B[?1000h\x1B[?1002h\x1B[?1006h";

/// The terminal is given back when this is dropped, or before a panic's message.
pub struct Takeover;

impl Takeover {
    pub fn begin() -> io::Result<Takeover> {
        crossterm::terminal::enable_raw_mode()?;
        let takeover = Takeover;
        let (report, drawing_thread) = (std::panic::take_hook(), thread::current().id());
        std::panic::set_hook(Box::new(move |panic| {
            if thread::current().id() == drawing_thread {
                Takeover::end();
            }
            report(panic);
        }));
        execute!(io::stdout(), EnterAlternateScreen, EnableBracketedPaste, Print(ENABLE_MOUSE))?;
        Ok(takeover)
    }

    fn end() {
        super::narrow::restore_input();
        if crossterm::terminal::is_raw_mode_enabled().unwrap_or(true) {
            // These fail only when the terminal is gone.
            let _ =
                execute!(io::stdout(), DisableMouseCapture, DisableBracketedPaste, LeaveAlternateScreen, cursor::Show);
            let _ = crossterm::terminal::disable_raw_mode();
            let _ = io::stdout().flush();
        }
    }
}

impl Drop for Takeover {
    fn drop(&mut self) {
        Takeover::end();
    }
}

#[cfg(test)]
mod tests {
    use std::fs::File;
    use std::io::Read;
    use std::process::Command;

    use rustix::termios::{LocalModes, tcgetattr};

    use super::*;

    /// The test starts itself again on a pseudo-terminal, and that copy panics.
    #[test]
    fn a_panic_restores_the_terminal_before_its_message() {
        const IN_THE_COPY: &str = "UVSH_TEST_PANIC";
        if std::env::var_os(IN_THE_COPY).is_some() {
            let _takeover = Takeover::begin().unwrap();
            panic!("on purpose");
        }
        let (host, guest) = crate::terminal::pty::open().unwrap();
        let mut copy = Command::new(std::env::current_exe().unwrap())
            .args(["--nocapture", "a_panic_restores_the_terminal_before_its_message"])
            .env(IN_THE_COPY, "1")
            .stdin(guest.try_clone().unwrap())
            .stdout(guest.try_clone().unwrap())
            .stderr(guest)
            .spawn()
            .unwrap();
        let (mut host, mut output) = (File::from(host), Vec::new());
        // A pseudo-terminal's output ends with an error.
        let _ = host.read_to_end(&mut output);
        assert!(!copy.wait().unwrap().success());
        let output = String::from_utf8_lossy(&output);
        let places = ["\x1B[?1049h", "\x1B[?1049l", "on purpose"].map(|text| output.find(text).expect(text));
        assert!(places.is_sorted(), "{output:?}");
        assert!(tcgetattr(&host).unwrap().local_modes.contains(LocalModes::ECHO | LocalModes::ICANON));
    }
}
