//! A login that does one thing for each line it is sent, so that a test can order the steps of several.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(60);

/// A process with pipes, killed when the test ends.
pub struct Agent {
    child: Child,
    lines: Receiver<String>,
}

impl Agent {
    pub fn of(mut command: Command) -> Agent {
        let (reader, writer) = std::io::pipe().unwrap();
        let child = command.stdin(Stdio::piped()).stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap();
        let (sender, lines) = channel();
        std::thread::spawn(move || {
            BufReader::new(reader).lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Agent { child, lines }
    }

    pub fn send(&mut self, order: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{order}").unwrap();
    }

    /// The next answer, or all else that was printed if the process ends first.
    pub fn answer(&mut self) -> String {
        let mut printed = String::from("ended:");
        while let Ok(line) = self.lines.recv_timeout(PATIENCE) {
            match line.strip_prefix('=') {
                Some(answer) => return answer.to_owned(),
                None => printed += &line,
            }
        }
        printed
    }

    pub fn ask(&mut self, order: &str) -> String {
        self.send(order);
        self.answer()
    }

    #[track_caller]
    pub fn does(&mut self, orders: &[&str]) {
        for order in orders {
            assert_eq!(self.ask(order), "ok", "{order}");
        }
    }

    /// Kills the process, and gives the answers that have not been read.
    pub fn kill(mut self) -> Vec<String> {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
        self.lines.iter().filter_map(|line| Some(line.strip_prefix('=')?.to_owned())).collect()
    }
}

impl Drop for Agent {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
