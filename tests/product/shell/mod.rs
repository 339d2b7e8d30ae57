//! TCL, accounts, ED and the spooler.

mod accounts;
mod editing;
mod endings;
mod examples;
mod moving_in;

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

use crate::support::Site;

/// A login that is fed through a pipe, and so waits at its prompts.
struct Running {
    child: Child,
    output: BufReader<ChildStdout>,
}

impl Running {
    fn start(site: &Site, sentences: &[&str], input: &str) -> Running {
        let mut command = site.command(sentences);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        child.stdin.as_mut().unwrap().write_all(input.as_bytes()).unwrap();
        Running { output: BufReader::new(child.stdout.take().unwrap()), child }
    }

    #[track_caller]
    fn wait_for(&mut self, text: &str) {
        let mut seen = Vec::new();
        while !seen.ends_with(text.as_bytes()) {
            let read = self.output.read_until(*text.as_bytes().last().unwrap(), &mut seen).unwrap();
            assert!(read > 0, "no {text:?} in {:?}", String::from_utf8_lossy(&seen));
        }
    }

    fn end_with(mut self, signal: rustix::process::Signal) -> Option<i32> {
        let _input = self.child.stdin.take();
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.child), signal).unwrap();
        self.child.wait().unwrap().code()
    }
}
