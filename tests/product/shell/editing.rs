use std::fs;

use rustix::process::Signal;

use super::Running;
use crate::support::{Site, finish};

#[test]
fn a_file_is_saved_with_the_line_ends_that_it_had() {
    let site = Site::new();
    let cases: [(&[u8], &[u8]); 6] = [
        (b"a\r\nb\r\n", b"a\r\nb!\r\n"),
        (b"a\r\nb", b"a\r\nb!\r\n"),
        (b"a\r\nb\r\n\x1A", b"a\r\nb!\r\n"),
        (b"\xEF\xBB\xBFa\nb\n", b"\xEF\xBB\xBFa\nb!\n"),
        (b"\xE9\r\nb\nc\n", b"\xE9\r\nb!\nc\n"),
        (b"\xFF\xFEa\0\n\0b\0\n\0", b"a\nb!\n"),
    ];
    for (before, after) in cases {
        site.write("DOCS", "X", before);
        finish(&mut site.command(&["ED DOCS X"]), b"2\nA !\nFI\n").succeeds();
        let saved = fs::read(site.account().join("DOCS/X")).unwrap();
        assert_eq!(saved.escape_ascii().to_string(), after.escape_ascii().to_string());
    }
}

#[test]
fn the_lock_is_held_and_work_survives_a_kill() {
    let site = Site::new();
    let mut first = Running::start(&site, &["ED BP X"], "I precious\n");
    first.wait_for("precious\n----: ");
    site.run(&["ED BP X"]).fails_with("is locked by");
    site.run(&["COPY FROM VOC TO BP RELLEVEL,X"]).fails_with("is locked by");
    first.end_with(Signal::KILL);
    finish(&mut site.command(&["ED BP X"]), b"Y\nFI\n").succeeds();
    assert_eq!(fs::read_to_string(site.account().join("BP/X")).unwrap(), "precious\n");
}

#[test]
fn a_script_is_not_derailed_by_the_offer_of_unfiled_work() {
    let site = Site::new();
    site.write("BP", "A", "one");
    let edit = |keys: &str| finish(&mut site.command(&["ED BP A", "CT BP A"]), keys.as_bytes());
    edit("1\nR abandoned\n").fails_with("not filed");
    assert!(edit("1\nA  more\nFI\n").succeeds().contains("0001 one more"));
    // The record has changed since, so filing asks again.
    assert!(edit("Y\nFI\nY\n").succeeds().contains("0001 abandoned"));
}
