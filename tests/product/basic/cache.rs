//! What a CACHE account does that takes a second login, a second account or NLS.

use crate::support::{Site, finish};

fn cache_site() -> Site {
    Site::with_options(&["--flavor", "CACHE"])
}

/// A statement that runs a sentence in a second login, and prints what that shows.
fn in_another_login(sentence: &str) -> String {
    format!("EXECUTE \\SH -c \"{} -a . -c '{sentence}'\"\\", env!("CARGO_BIN_EXE_uvsh"))
}

#[test]
fn a_global_of_another_account_is_stored_there() {
    let site = cache_site();
    let other = site.root().join("OTHER");
    finish(site.uvsh().arg("init").arg(&other).args(["--flavor", "CACHE"]), b"").succeeds();
    site.program(
        "SHARE",
        "^stock(1) = 'own'\n$MERGE ^|'OTHER'|copy = ^stock\n^['OTHER']copy(2) = 'theirs'\nPRINT $DATA(^copy)\n",
    );
    assert_eq!(site.run(&["SHARE"]).succeeds(), "0\n");
    let read = finish(site.uvsh().arg("-a").arg(&other).args(["-c", ";PRINT ^copy(1):^copy(2)"]), b"");
    assert_eq!(read.succeeds(), "owntheirs\n");
}

#[test]
fn a_named_lock_holds_off_another_login_until_it_is_unlocked() {
    let site = cache_site();
    site.program("PROBE", "LOCK 'payroll' THEN PRINT 'free' ELSE PRINT 'taken'\n");
    site.program("ASK", &in_another_login("PROBE"));
    assert_eq!(site.run(&[";LOCK 'payroll'", "ASK", ";UNLOCK 'payroll'", "ASK"]).succeeds(), "taken\nfree\n");
}

#[test]
fn release_frees_a_sequential_file_that_stays_open() {
    let site = cache_site();
    site.write("LOGS", "DAY", "first\n");
    site.program("PROBE", "OPENSEQ 'LOGS', 'DAY' TO log LOCKED PRINT 'taken' THEN PRINT 'free' ELSE STOP\n");
    let ask = in_another_login("PROBE");
    site.program(
        "HOLD",
        &format!(
            "OPENSEQ 'LOGS', 'DAY' TO log ELSE STOP\n{ask}\nRELEASE log\n{ask}\nREADSEQ line FROM log THEN PRINT line\n"
        ),
    );
    assert_eq!(site.run(&["HOLD"]).succeeds(), "taken\nfree\nfirst\n");
}

#[test]
fn a_live_list_comes_to_see_what_another_login_wrote() {
    let site = cache_site();
    site.run(&["CREATE.FILE PARTS 30"]).succeeds();
    site.program("ADD", "OPEN 'PARTS' TO parts ELSE STOP\nWRITE '' ON parts, 2\n");
    let add = in_another_login("ADD");
    site.program(
        "WATCH",
        &format!(
            "OPEN 'PARTS' TO parts ELSE STOP\nWRITE '' ON parts, 1\nSELECT parts TO \
                                    1\n{add}\nFOR wait = 1 TO 3000 UNTIL SELECTINFO(1, 3) = 2; NAP 10; NEXT \
                                    wait\nREADLIST ids FROM 1 THEN PRINT CHANGE(ids, @FM, ',')\n"
        ),
    );
    assert_eq!(site.run(&["WATCH"]).succeeds(), "1,2\n");
}

#[test]
fn with_nls_characters_are_two_bytes_wide() {
    let site = Site::with_options(&["--flavor", "CACHE", "--nls"]);
    assert_eq!(site.run(&[";PRINT BYTELEN('aé'):BYTE(960)"]).succeeds(), "4π\n");
}

#[test]
fn a_stored_print_job_needs_no_port() {
    let site = cache_site();
    site.run(&["SETPTR 1,80,20,0,0,1,BRIEF,HOLD", ";PRINT ON 1 'x'"]).succeeds();
    let path = site.account().join(".uvsh/spool/1.job");
    let stored = std::fs::read_to_string(&path).unwrap();
    assert!(stored.contains("port = 1\n"), "{stored}");
    std::fs::write(&path, stored.replace("port = 1\n", "")).unwrap();
    assert_eq!(site.run(&[";PRINT SPOOLER(2)<1,2>:'/':SPOOLER(2)<1,4>"]).succeeds(), "1/\n");
}
