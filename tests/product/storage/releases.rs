//! What each release stored must open whole.
//!
//! An archive in `tests/releases` holds the account OLD, left by a killed login with writes in its log and its programs'
//! source deleted; that account's `home` folder; a backup of it; and what its programs must print.

use std::fs;
use std::path::Path;

use crate::support::{Site, finish};

fn check_release(archive: &Path) {
    let site = Site::new();
    let folder = site.root().join("release");
    fs::create_dir(&folder).unwrap();
    finish(std::process::Command::new("tar").arg("xzf").arg(archive).current_dir(&folder), b"").succeeds();
    let uvsh = |arguments: &[&str]| {
        finish(site.uvsh().current_dir(&folder).env("UVSH_HOME", folder.join("home")).args(arguments), b"").succeeds()
    };
    uvsh(&["restore", "old.backup", "RESTORED"]);
    for account in ["./OLD", "./RESTORED"] {
        let printed = uvsh(&["-a", account, "-c", "RUN BP DIGEST.ALL", "-c", "RUN BP STOCK.BAS"]);
        assert_eq!(printed, fs::read_to_string(folder.join("expected.txt")).unwrap(), "{account}");
        let job = fs::read_to_string(folder.join("OLD/.uvsh/spool/1.txt")).unwrap();
        let shown = uvsh(&["-a", account, "-c", "SPOOL -SHOW 1"]);
        assert!(job.len() > 20 && job.split_whitespace().all(|word| shown.contains(word)), "{shown}");
        assert!(uvsh(&["verify", account]).contains("No faults"));
    }
}

#[test]
fn the_account_and_backup_of_each_release_open_whole() {
    let archives = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/releases")).unwrap();
    assert!(archives.map(|archive| check_release(&archive.unwrap().path())).count() > 0);
}
