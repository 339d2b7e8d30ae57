//! The walls around a user's test. `uvsh test` names a folder in the environment, so every process under it knows.
//!
//! Paths into the account under test lead to its copy, other accounts and PostgreSQL cannot be reached, and on Linux
//! the kernel refuses any write outside the folder, even by `SH`.

use std::ffi::OsString;
use std::io::Write;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

pub const VARIABLE: &str = "UVSH_TEST_SANDBOX";
/// What the folder holds: the path of the live account, its copy's parent, failed assertions, and counts of lines run.
pub const LIVE: &str = "live";
pub const ACCOUNTS: &str = "accounts";
pub const FAILURES: &str = "failures";
pub const COVERAGE: &str = "coverage";

pub struct Sandbox {
    root: PathBuf,
    live: PathBuf,
    pub counts_lines: bool,
}

/// The sandbox that this process is in, if it is in one.
pub fn current() -> Option<&'static Sandbox> {
    static CURRENT: LazyLock<Option<Sandbox>> = LazyLock::new(|| {
        let root = PathBuf::from(std::env::var_os(VARIABLE)?);
        let live = OsString::from_vec(std::fs::read(root.join(LIVE)).ok()?).into();
        Some(Sandbox { counts_lines: root.join(COVERAGE).exists(), root, live })
    });
    CURRENT.as_ref()
}

/// Where a path leads for this process.
pub fn redirect(path: PathBuf) -> PathBuf {
    let Some(Sandbox { root, live, .. }) = current() else { return path };
    let resolved = |known: &Path| Some(known.canonicalize().ok()?.join(path.strip_prefix(known).ok()?));
    let Some(real) = path.ancestors().find_map(resolved).filter(|real| !real.starts_with(root)) else { return path };
    match real.strip_prefix(live) {
        Ok(inside) => {
            root.join(ACCOUNTS).join(live.file_name().unwrap_or_default()).join(inside).components().collect()
        }
        Err(_) if real.ancestors().any(|folder| folder.join("uvsh.toml").is_file()) => {
            root.join("out of a test's reach").join(real.strip_prefix("/").unwrap_or(&real))
        }
        Err(_) => path,
    }
}

impl Sandbox {
    /// Adds to one of the folder's reports.
    pub fn append(&self, report: &str, text: &str) -> std::io::Result<()> {
        std::fs::File::options().append(true).create(true).open(self.root.join(report))?.write_all(text.as_bytes())
    }

    /// Has the kernel confine this thread's writing, and that of all it starts. Says whether it could.
    #[cfg(target_os = "linux")]
    pub fn confine(&self) -> bool {
        use landlock::{ABI, AccessFs, Ruleset, RulesetAttr, RulesetCreatedAttr, RulesetStatus, path_beneath_rules};
        let writing = AccessFs::from_write(ABI::V3);
        let open = [&self.root, Path::new("/dev/null"), Path::new("/dev/tty")];
        let rules = Ruleset::default().handle_access(writing).and_then(Ruleset::create);
        let status = rules.and_then(|rules| rules.add_rules(path_beneath_rules(open, writing))?.restrict_self());
        status.is_ok_and(|status| status.ruleset != RulesetStatus::NotEnforced)
    }

    #[cfg(not(target_os = "linux"))]
    pub fn confine(&self) -> bool {
        false
    }
}
