//! A login that does one thing for each line it is sent, so that a test can order the steps of several.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use crate::support::Site;

const PATIENCE: Duration = Duration::from_secs(60);

/// Works on the file F. Each order gets one answer, which starts with `=`.
pub const PROGRAM: &str = r#"
OPEN "F" TO F ELSE STOP "no file"
PROMPT ""
LOOP
   INPUT ORDER
   VERB = FIELD(ORDER, " ", 1) ; ID = FIELD(ORDER, " ", 2) ; ANSWER = "ok"
   BEGIN CASE
      CASE VERB = "READ" ; READ ANSWER FROM F, ID ELSE ANSWER = "none"
      CASE VERB = "WRITE" ; WRITE FIELD(ORDER, " ", 3) ON F, ID
      CASE VERB = "RL" ; RECORDLOCKL F, ID LOCKED ANSWER = "locked by ":STATUS()
      CASE VERB = "RU" ; RECORDLOCKU F, ID LOCKED ANSWER = "locked by ":STATUS()
      CASE VERB = "FS" ; FILELOCK F, "SHARED" LOCKED ANSWER = "locked by ":STATUS()
      CASE VERB = "IX" ; FILELOCK F, "INTENT" LOCKED ANSWER = "locked by ":STATUS()
      CASE VERB = "FX" ; FILELOCK F, "EXCLUSIVE" LOCKED ANSWER = "locked by ":STATUS()
      CASE VERB = "WAIT" ; RECORDLOCKU F, ID ON ERROR ANSWER = "error"
      CASE VERB = "STATE" ; ANSWER = RECORDLOCKED(F, ID)
      CASE VERB = "PORT" ; ANSWER = @USERNO
      CASE VERB = "RELEASE" ; FILEUNLOCK F ; RELEASE
      CASE VERB = "COMMIT" ; TRANSACTION COMMIT ELSE ANSWER = "failed"
      CASE VERB = "ABORT" ; TRANSACTION ABORT
      CASE VERB = "BEGIN"
         SET TRANSACTION ISOLATION LEVEL ID
         TRANSACTION START ELSE ANSWER = "failed"
      CASE VERB = "COUNT"
         SELECT F
         ANSWER = 0
         LOOP WHILE READNEXT ID DO ANSWER += 1 REPEAT
   END CASE
   PRINT "=":ANSWER
REPEAT
"#;

/// A process with pipes, killed when the test ends.
pub struct Agent {
    child: Child,
    lines: Receiver<String>,
}

impl Agent {
    pub fn start(site: &Site) -> Agent {
        Agent::of(site.command(&["RUN BP AGENT"]))
    }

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

    pub fn signal(&self, signal: rustix::process::Signal) {
        rustix::process::kill_process(self.pid(), signal).unwrap();
    }

    pub fn pid(&self) -> rustix::process::Pid {
        rustix::process::Pid::from_child(&self.child)
    }

    /// Passes over lines until one holds the text.
    #[track_caller]
    pub fn until_printed(&mut self, text: &str) {
        while !self.lines.recv_timeout(PATIENCE).expect(text).contains(text) {}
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

/// Runs a sentence until its output holds the text, and gives that output.
#[track_caller]
pub fn until_shown(site: &Site, sentence: &str, text: &str) -> String {
    let start = Instant::now();
    loop {
        let output = site.run(&[sentence]).stdout;
        if output.contains(text) {
            return output;
        }
        assert!(start.elapsed() < PATIENCE, "{sentence} never showed {text:?}: {output}");
        std::thread::sleep(Duration::from_millis(10));
    }
}
