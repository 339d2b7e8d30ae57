//! Damage, full disks, and files that other programs have touched.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::support::{Site, finish};

fn site_with_records() -> Site {
    let site = Site::new();
    site.run(&["CREATE.FILE F 30", "COPY FROM VOC TO F ALL"]).succeeds();
    site
}

#[test]
fn a_login_that_uses_no_hashed_file_opens_no_database() {
    let site = Site::new();
    site.program("NOTE", "OPEN 'BP' TO F ELSE STOP\nREADU X FROM F, 'X' ELSE WRITE 'y' ON F, 'X'\n");
    site.run(&["NOTE"]).succeeds();
    assert!(!site.account().join(".uvsh/database").exists());
}

#[test]
fn a_damaged_database_is_never_read_as_empty() {
    let site = site_with_records();
    let path = site.account().join(".uvsh/database");
    let good = fs::read(&path).unwrap();
    let scribbled = [&good[..4096], &vec![0xAA; good.len() - 4096]].concat();
    for bytes in
        [&b""[..], b"not a database at all, but long enough to have a header", &good[..good.len() / 2], &scribbled]
    {
        fs::write(&path, bytes).unwrap();
        site.run(&["FILE.STAT F"]).fails_with("is damaged");
        finish(site.uvsh().args(["verify", "TEST"]), b"").fails_with("is damaged");
    }
    fs::remove_file(&path).unwrap();
    site.run(&["FILE.STAT F"]).fails_with("emptied or removed");
}

#[test]
fn a_newer_format_is_refused() {
    let site = site_with_records();
    let (stub, database) = (site.account().join("F"), site.account().join(".uvsh/database"));
    let text = fs::read_to_string(&stub).unwrap();
    fs::write(&stub, text.replace("format = 1", "format = 9")).unwrap();
    site.run(&["FILE.STAT F"]).fails_with("upgrade uvsh");
    fs::write(&stub, text).unwrap();
    let mut bytes = fs::read(&database).unwrap();
    // The last byte of SQLite's user version.
    bytes[63] = 2;
    fs::write(&database, bytes).unwrap();
    site.run(&["FILE.STAT F"]).fails_with("upgrade uvsh");
}

#[test]
fn a_fresh_clone_has_its_hashed_files_empty() {
    let site = site_with_records();
    fs::remove_dir_all(site.account().join(".uvsh")).unwrap();
    assert!(site.run(&["FILE.STAT F"]).succeeds().contains("Number of records                   = 0"));
}

#[test]
fn a_copied_stub_does_not_share_the_records() {
    let site = site_with_records();
    fs::copy(site.account().join("F"), site.account().join("G")).unwrap();
    site.write("VOC", "G", "F\nG\n");
    site.run(&["CLEAR.FILE G"]).fails_with("is a copy of");
    site.run(&["DELETE.FILE G"]);
    assert!(site.run(&["RECORD F WHO"]).succeeds().contains("was found"));
}

#[test]
fn a_write_that_does_not_fit_takes_on_error_and_harms_nothing() {
    let site = Site::new();
    site.run(&["CREATE.FILE F 30", "CREATE.FILE TEXT 19"]).succeeds();
    site.program(
        "FILL",
        "OPEN 'F' TO F ELSE STOP\nOPEN 'TEXT' TO T ELSE STOP\nBIG = SPACE(3000000)\nWRITE 'small' ON F, 'A'\nWRITE \
         'small' ON T, 'A'\nWRITE BIG ON F, 'A' ON ERROR PRINT 'full'\nWRITE BIG ON T, 'A' ON ERROR PRINT \
         'full'\nTRANSACTION START ELSE STOP\nRECORDLOCKU F, 'A'\nRECORDLOCKU T, 'A'\nWRITE BIG ON F, 'A'\nWRITE 'new' \
         ON T, 'A'\nTRANSACTION COMMIT ELSE PRINT 'full'\nREAD A FROM F, 'A' THEN PRINT A\nREAD A FROM T, 'A' THEN \
         PRINT A\n",
    );
    // A limit on the size of files stands in for a full disk.
    let ran = site.run_limited("trap '' XFSZ; ulimit -f 1000", "FILL");
    assert_eq!(ran.stdout, "full\nfull\nfull\nsmall\nsmall\n", "{}", ran.stderr);
    assert_eq!(fs::read_dir(site.account().join("TEXT")).unwrap().count(), 1);
    finish(site.uvsh().args(["verify", "TEST"]), b"").succeeds();
}

#[test]
fn a_rewritten_record_keeps_its_name_and_permissions() {
    let site = Site::new();
    site.write("TOOLS", "why?.sh", "old\n");
    site.write("TOOLS", "NEW", "new\n");
    let path = site.account().join("TOOLS/why?.sh");
    fs::set_permissions(&path, fs::Permissions::from_mode(0o750)).unwrap();
    site.run(&["COPY FROM TOOLS NEW,why?.sh OVERWRITING"]).succeeds();
    assert_eq!(fs::read(&path).unwrap(), b"new\n");
    assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o750);
}

#[test]
fn a_type_1_file_cuts_long_ids_into_folders() {
    let site = Site::new();
    site.run(&["CREATE.FILE OLD 1", "COPY FROM VOC TO OLD WHO,QUARTERLY.SALES.REPORT WHO,QUARTERLY.SALE"]).succeeds();
    assert!(site.account().join("OLD/QUARTERLY.SALE/S.REPORT").is_file());
    assert!(site.run(&["FILE.STAT OLD"]).succeeds().contains("Number of records                   = 2"));
    site.run(&["DELETE OLD QUARTERLY.SALES.REPORT QUARTERLY.SALE"]).succeeds();
    assert!(!site.account().join("OLD/QUARTERLY.SALE").exists());
}

#[test]
fn resize_loses_nothing_that_the_new_type_cannot_hold() {
    let site = Site::new();
    site.write("TEXT", ".gitattributes", "* text\n");
    site.run(&["RESIZE TEXT 30"]).fails_with("not a record and would be lost");
    site.run(&["CREATE.FILE F 30"]).succeeds();
    site.program("LINES", "OPEN 'F' TO F ELSE STOP\nWRITE 'a':CHAR(10):'b' ON F, 'A'\n");
    site.run(&["LINES", "RESIZE F 19"]).fails_with("holds a line feed");
    assert!(site.run(&["RECORD F A"]).succeeds().contains("3 bytes"));
}
