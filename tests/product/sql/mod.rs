//! SQL against SQLite and RetrieVe, beside other logins, and under the break key.

mod distributed;
mod properties;

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Site, finish};

fn with_counter() -> Site {
    let site = Site::new();
    site.run(&["CREATE TABLE T (K INT PRIMARY KEY, N INT UNIQUE);", "INSERT INTO T VALUES (1, 0), (2, -1);"])
        .succeeds();
    site
}

/// Starts a login, and waits for the first line that it prints.
fn started(site: &Site, sentences: &[&str]) -> Child {
    let mut child = site.command(sentences).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    child
}

#[test]
fn updates_from_several_logins_lose_nothing() {
    let site = with_counter();
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| site.run(&["UPDATE T SET N = N + 1 WHERE K = 1;"; 15]).succeeds());
        }
    });
    assert_eq!(site.run(&["SELECT MAX(N) AS N FROM T TO CSV;"]).succeeds(), "N\n45\n");
}

#[test]
fn nowait_names_the_holder_and_changes_nothing() {
    let site = with_counter();
    site.program("HOLD", "OPEN 'T' TO F ELSE STOP\nRECORDLOCKU F, 2\nPRINT 'held'\nINPUT X");
    let mut holder = started(&site, &["HOLD"]);
    site.run(&["DELETE FROM T NOWAIT;"]).fails_with("\"2\" in T is locked by");
    holder.stdin.take().unwrap().write_all(b"\n").unwrap();
    holder.wait().unwrap();
    assert!(site.run(&["COUNT T"]).succeeds().contains("2 records counted"));
}

#[test]
fn the_break_key_ends_a_runaway_join() {
    let site = with_counter();
    let sources: Vec<_> = (0..50).map(|number| format!("T T{number}")).collect();
    let mut child = started(&site, &["DISPLAY started", &format!("SELECT COUNT(*) FROM {};", sources.join(", "))]);
    std::thread::sleep(Duration::from_millis(300));
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    assert!(!child.wait().unwrap().success());
}

#[test]
fn deep_nesting_is_refused_by_name() {
    let site = with_counter();
    for (opening, closing) in [("(", ")"), ("NOT ", ""), ("(SELECT ", ")"), ("1 + ", ""), ("CASE WHEN 1 THEN ", " END")]
    {
        let statement = format!("SELECT {}1{} FROM T;", opening.repeat(2000), closing.repeat(2000));
        site.run(&[&statement]).fails_with("The limit on nesting is 256 levels.");
    }
}

#[test]
fn rules_outlast_a_resize_and_a_new_name() {
    let site = with_counter();
    site.run(&["RESIZE T 25", "CNAME T TO U"]).succeeds();
    site.run(&["INSERT INTO U VALUES (3, 0);"]).fails_with("N is UNIQUE");
    site.run(&["RESIZE U 19"]).fails_with("U");
}

/// Gives BINS a trigger that shouts each record.
pub fn add_rules(site: &Site) {
    let arguments = "NAME, SCHEMA, FILE, EVENT, TIMING, NEWID, NEWREC, OLDID, OLDREC, A, B, DEPTH, CHAINED, CASCADE";
    site.program("SHOUT", &format!("SUBROUTINE SHOUT({arguments})\nNEWREC = UPCASE(NEWREC)\nRETURN"));
    site.program(
        "PUT",
        "OPEN FIELD(@SENTENCE, ' ', 2) TO F ELSE STOP\nWRITE 'bolt' ON F, '1-A'\nREAD R FROM F, '1-A' THEN PRINT R",
    );
    site.run(&["CREATE TRIGGER LOUD BEFORE INSERT OR UPDATE ON BINS FOR EACH ROW CALLING SHOUT;"]).succeeds();
}

#[test]
fn a_trigger_outlasts_a_resize_a_new_name_and_a_restore() {
    let site = with_counter();
    site.run(&["CREATE.FILE BINS 30"]).succeeds();
    add_rules(&site);
    for (change, name) in [("RESIZE BINS 25", "BINS"), ("CNAME BINS TO TRAYS", "TRAYS")] {
        site.run(&[change]).succeeds();
        assert_eq!(site.run(&[&format!("PUT {name}")]).succeeds(), "BOLT\n", "{change}");
    }
    site.run(&["RESIZE TRAYS 19"]).fails_with("cannot have triggers");
    back_up_and_restore(&site);
    assert_eq!(site.run(&["PUT TRAYS"]).succeeds(), "BOLT\n");
    site.run(&["INSERT INTO T VALUES (3, 0);"]).fails_with("N is UNIQUE");
}

fn back_up_and_restore(site: &Site) {
    finish(site.uvsh().args(["backup", "TEST", "saved.tar"]), b"").succeeds();
    finish(site.uvsh().args(["restore", "saved.tar", "TEST", "--force"]), b"").succeeds();
    std::fs::remove_dir_all(site.root().join("TEST.before-restore")).unwrap();
}
