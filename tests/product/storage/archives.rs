//! `uvsh backup`, `restore` and `verify`.

use std::fs;

use super::agent::Agent;
use super::suite::{audit, transfer_site};
use crate::support::{Ran, Site, finish};

pub fn uvsh(site: &Site, arguments: &[&str]) -> Ran {
    finish(site.uvsh().args(arguments), b"")
}

#[test]
fn a_backup_taken_amid_commits_is_consistent() {
    let site = transfer_site(|site, name| drop(site.run(&[&format!("CREATE.FILE {name} 25")]).succeeds()));
    let mut worker = Agent::of(site.command(&["TRANSFER"]));
    let before: u64 = worker.answer().parse().unwrap();
    for copy in ["ONE", "TWO", "THREE"] {
        uvsh(&site, &["backup", "TEST", "saved.tar", "--force"]).succeeds();
        uvsh(&site, &["restore", "saved.tar", copy]).succeeds();
    }
    worker.kill();
    for copy in ["ONE", "TWO", "THREE"] {
        assert!(audit(&site, &site.root().join(copy)) >= before);
        assert!(uvsh(&site, &["verify", copy]).succeeds().contains("No faults"));
    }
}

#[test]
fn nothing_is_overwritten_unasked() {
    let site = Site::new();
    site.write("NOTES", "A", "old\n");
    uvsh(&site, &["backup", "TEST", "saved.tar"]).succeeds();
    site.write("NOTES", "A", "new\n");
    uvsh(&site, &["backup", "TEST", "saved.tar"]).fails_with("exists already");
    uvsh(&site, &["restore", "saved.tar", "TEST"]).fails_with("is not empty");
    uvsh(&site, &["restore", "saved.tar", "home", "--force"]).fails_with("is not an account");
    uvsh(&site, &["restore", "saved.tar", "TEST", "--force"]).succeeds();
    assert_eq!(fs::read(site.account().join("NOTES/A")).unwrap(), b"old\n");
    assert_eq!(fs::read(site.root().join("TEST.before-restore/NOTES/A")).unwrap(), b"new\n");
}

#[test]
fn a_bad_archive_is_refused() {
    let site = Site::new();
    uvsh(&site, &["backup", "TEST", "saved.tar"]).succeeds();
    let good = fs::read(site.root().join("saved.tar")).unwrap();
    let changed = |at: usize, byte: u8| [&good[..at], &[byte], &good[at + 1..]].concat();
    let newer = changed(good.len() - 512 + "uvsh-backup ".len(), b'9');
    let cut = good[..good.len() / 2].to_vec();
    for (bytes, message) in
        [(cut, "cut short"), (vec![], "not a backup"), (changed(2000, 0xAA), "checksum"), (newer, "upgrade uvsh")]
    {
        fs::write(site.root().join("bad.tar"), bytes).unwrap();
        uvsh(&site, &["restore", "bad.tar", "COPY"]).fails_with(message);
        assert!(!site.root().join("COPY").exists());
    }
}

#[test]
fn verify_finds_an_index_that_no_longer_matches() {
    let site = Site::new();
    site.write("CITIES", "OSL", "Oslo\n");
    site.write("PARTS", "A", "OSL\n");
    site.write("D_PARTS", "CITY", "A\n1\n\n\n\n\n\nTCITIES;X;;1\nL\n10\n");
    site.run(&["RESIZE PARTS 30", "MAKE.INDEX PARTS CITY"]).succeeds();
    uvsh(&site, &["verify", "TEST"]).succeeds();
    site.write("CITIES", "OSL", "Christiania\n");
    uvsh(&site, &["verify", "TEST"]).fails_with("The index CITY of PARTS is wrong for 1 record (A)");
    site.run(&["BUILD.INDEX PARTS CITY"]).succeeds();
    uvsh(&site, &["verify", "TEST"]).succeeds();
}
