//! Distributed files beside other logins, through a backup, and in an adopted account.

use std::fs;
use std::io::Write;

use super::{add_rules, back_up_and_restore, started};
use crate::support::{Site, finish};

fn with_parts() -> Site {
    let site = Site::new();
    site.run(&["CREATE.FILE BINS 30", "CREATE.FILE WEST 30", "DEFINE.DF SALES BINS 1 WEST 2"]).succeeds();
    site
}

#[test]
fn a_lock_holds_under_either_name() {
    let site = with_parts();
    site.program("HOLD", "OPEN 'SALES' TO F ELSE STOP\nRECORDLOCKU F, '2-A'\nPRINT 'held'\nINPUT X");
    site.program(
        "TRY",
        "OPEN 'WEST' TO W ELSE STOP\nOPEN 'SALES' TO S ELSE STOP\nOPEN 'BINS' TO B ELSE STOP
        RECORDLOCKU W, '2-A' LOCKED PRINT 'record'
        FILELOCK S LOCKED PRINT 'file'
        PRINT RECORDLOCKED(S, '2-A'):' ':RECORDLOCKED(B, '1-A')",
    );
    let mut holder = started(&site, &["HOLD"]);
    assert_eq!(site.run(&["TRY"]).succeeds(), "record\nfile\n-2 0\n");
    site.run(&["DEFINE.DF SALES REMOVING WEST"]).fails_with("has a lock in it");
    site.run(&["CLEAR.FILE SALES"]).fails_with("has a lock in it");
    holder.stdin.take().unwrap().write_all(b"\n").unwrap();
    holder.wait().unwrap();
}

#[test]
fn parts_and_their_triggers_outlast_new_names_and_a_restore() {
    let site = with_parts();
    add_rules(&site);
    site.run(&["CNAME BINS TO EAST", "CNAME SALES TO ALL.SALES", "RESIZE EAST 25"]).succeeds();
    back_up_and_restore(&site);
    assert_eq!(site.run(&["PUT ALL.SALES"]).succeeds(), "BOLT\n");
    assert!(site.run(&["COUNT EAST"]).succeeds().contains("1 records counted"));
    assert!(finish(site.uvsh().args(["verify", "TEST"]), b"").succeeds().contains("ALL.SALES: 2 parts"));
}

#[test]
fn a_lost_part_is_named_and_can_be_removed() {
    let site = with_parts();
    fs::remove_file(site.account().join("WEST")).unwrap();
    site.run(&["COUNT SALES"]).fails_with("WEST, is gone");
    site.run(&["DEFINE.DF SALES REMOVING WEST", "COUNT SALES"]).succeeds();
    let path = site.account().join("SALES");
    fs::write(&path, fs::read_to_string(&path).unwrap().replace("format = 3", "format = 4")).unwrap();
    site.run(&["COUNT SALES"]).fails_with("upgrade uvsh");
}

#[test]
fn adoption_says_what_to_make_again() {
    let site = Site::new();
    let folder = site.root().join("OLD");
    let trigger = "* Audit\n  subroutine trail(A, B, C, D, E, F, G,\n H, I, J, K, L, M, N)\nRETURN\n";
    let files: [(&str, &[u8]); 6] = [
        ("HISTORY", b"\x0C\x01\xEF\xAC\x1B\0\0\0"),
        ("D_HISTORY/@PART.ALGORITHM", b"I\n@ID[1,2]\n"),
        ("STAFF", b"\x0C\x01\xEF\xAC\x12\0\0\0"),
        ("D_STAFF/@KEY", b"PH\nSTAFF.NO\n"),
        ("BP/TRAIL", trigger.as_bytes()),
        ("BP/OTHER", b"SUBROUTINE OTHER(A, B)\nRETURN\n"),
    ];
    for (name, bytes) in files {
        fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
        fs::write(folder.join(name), bytes).unwrap();
    }
    let run = |sentence: &str| finish(site.uvsh().args(["-a", "OLD", "-c", sentence]), b"");
    for report in [finish(site.uvsh().args(["init", "OLD"]), b"").succeeds(), run("IMPORT.HASHED").stdout] {
        let report = report.split_whitespace().collect::<Vec<_>>().join(" ");
        for expected in ["files: HISTORY (by @ID[1,2]).", "SQL tables: STAFF.", "14 arguments: BP TRAIL."] {
            assert!(report.contains(expected), "{report}");
        }
    }
    run("CREATE.FILE H1 30").succeeds();
    run("DEFINE.DF HISTORY H1 1 INTERNAL @PART.ALGORITHM").succeeds();
    assert!(run("LIST.DF HISTORY").succeeds().contains("INTERNAL @ID[1,2]"));
    assert!(!run("IMPORT.HASHED").stdout.contains("Distributed files"));
}
