//! VERSIONS, and the bytes that saving must keep.

use crate::support::{Site, finish};

fn edit(site: &Site, record: &str, commands: &str) {
    finish(&mut site.command(&[&format!("ED {record}")]), commands.as_bytes()).succeeds();
}

#[test]
fn the_last_twenty_are_kept_and_any_comes_back() {
    let site = Site::new();
    site.run(&["CREATE.FILE NOTES 30"]).succeeds();
    edit(
        &site,
        "NOTES A",
        &format!("I draft 0\nSAVE\n{}Q\n", (1..=25).map(|n| format!("R draft {n}\nSAVE\n")).collect::<String>()),
    );
    assert_eq!(site.run(&["VERSIONS NOTES A"]).succeeds().lines().count(), 21);
    assert_eq!(site.run(&["VERSIONS NOTES A SHOW 1", "VERSIONS NOTES A SHOW 20"]).succeeds(), "draft 24\ndraft 5\n");
    site.run(&["VERSIONS NOTES A SHOW 21"]).fails_with("from 1 to 20");
    assert!(site.run(&["VERSIONS NOTES A DIFF 2"]).succeeds().ends_with("-draft 23\n+draft 25\n"));
    assert!(site.run(&["VERSIONS NOTES A RESTORE 3", "CT NOTES A"]).succeeds().contains("draft 22"));
    assert_eq!(site.run(&["VERSIONS NOTES A SHOW 1"]).succeeds(), "draft 25\n");
    edit(&site, "NOTES A", "FD\nY\n");
    assert!(site.run(&["VERSIONS NOTES A RESTORE 1", "CT NOTES A"]).succeeds().contains("draft 22"));
}

#[test]
fn a_binary_record_keeps_its_untouched_bytes() {
    let site = Site::new();
    site.write("BLOBS", "B", b"one\xFE\x00two\nthree\xFE\xFEfour");
    edit(&site, "BLOBS B", "1\nC/one/uno\nFI\n");
    assert_eq!(std::fs::read(site.account().join("BLOBS/B")).unwrap(), b"uno\xFE\x00two\nthree\xFE\xFEfour");
}
