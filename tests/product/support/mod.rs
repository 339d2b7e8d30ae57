//! A throw-away home folder and account, and ways to run the binary in them.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub struct Site {
    folder: tempfile::TempDir,
}

pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Site {
    /// A home folder and the account TEST.
    pub fn new() -> Site {
        Site::with_options(&[])
    }

    /// `options` are those of `uvsh init`.
    pub fn with_options(options: &[&str]) -> Site {
        let site = Site { folder: tempfile::tempdir().unwrap() };
        finish(site.uvsh().arg("init").arg(site.account()).args(options), b"").succeeds();
        site
    }

    pub fn root(&self) -> &Path {
        self.folder.path()
    }

    pub fn account(&self) -> PathBuf {
        self.root().join("TEST")
    }

    /// The binary, with this site's home folder and no arguments.
    pub fn uvsh(&self) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_uvsh"));
        command.current_dir(self.root()).env("UVSH_HOME", self.root().join("home"));
        command.envs([("TERM", "xterm"), ("LC_ALL", "C.UTF-8"), ("TZ", "UTC")]);
        command
    }

    /// The binary, set to run these sentences in TEST.
    pub fn command(&self, sentences: &[&str]) -> Command {
        let mut command = self.uvsh();
        command.arg("--account").arg(self.account()).args(sentences.iter().flat_map(|sentence| ["-c", sentence]));
        command
    }

    pub fn run(&self, sentences: &[&str]) -> Ran {
        finish(&mut self.command(sentences), b"")
    }

    /// Runs a sentence in TEST under the limits that these shell commands set.
    pub fn run_limited(&self, limits: &str, sentence: &str) -> Ran {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("{limits}; exec \"$0\" -a TEST -c \"$1\""), env!("CARGO_BIN_EXE_uvsh"), sentence]);
        finish(shell.current_dir(self.root()).env("UVSH_HOME", self.root().join("home")), b"")
    }

    /// Writes a record of a type 19 file, creating the file if need be.
    pub fn write(&self, file: &str, id: &str, text: impl AsRef<[u8]>) {
        if !self.account().join(file).exists() {
            self.run(&[&format!("CREATE.FILE {file} 19")]).succeeds();
        }
        fs::write(self.account().join(file).join(id), text).unwrap();
    }

    /// Writes a program into BP, compiles it and catalogs it.
    pub fn program(&self, id: &str, source: &str) {
        self.write("BP", id, source);
        self.run(&[&format!("BASIC BP {id}"), &format!("CATALOG BP {id} LOCAL")]).succeeds();
    }
}

/// Runs the command to its end with `input` on standard input.
pub fn finish(command: &mut Command, input: &[u8]) -> Ran {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // The command may rightly end without reading it all.
        scope.spawn(move || stdin.write_all(input).ok());
        child.wait_with_output().unwrap()
    });
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ran { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

impl Ran {
    /// Asserts exit status 0 and gives the standard output.
    #[track_caller]
    pub fn succeeds(self) -> String {
        assert_eq!(self.status, Some(0), "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    #[track_caller]
    pub fn fails_with(&self, message: &str) {
        assert_eq!(self.status, Some(1), "{}{}", self.stdout, self.stderr);
        assert!(self.stderr.contains(message), "no {message:?} in {:?}", self.stderr);
    }
}

/// Runs `trial` on the first few seeds, and on more for as long as `UVSH_FUZZ_SECONDS` says.
pub fn each_seed(quick: u64, mut trial: impl FnMut(&mut fastrand::Rng)) {
    let seconds = std::env::var("UVSH_FUZZ_SECONDS").map_or(0, |seconds| seconds.parse().unwrap());
    let start = std::time::Instant::now();
    for seed in (0..).take_while(|seed| *seed < quick || start.elapsed().as_secs() < seconds) {
        println!("seed {seed}");
        trial(&mut fastrand::Rng::with_seed(seed));
    }
}
