//! A file that is renamed, resized or deleted while another login has it open; and verbs beside other logins' locks.

use std::fs;

use rustix::process::Signal;

use super::agent::{Agent, until_shown};
use super::suite::site_with;
use crate::support::Site;

fn site_of_type(kind: &str) -> Site {
    let site = site_with(|_, _| {});
    site.run(&[&format!("CREATE.FILE F {kind}")]).succeeds();
    site
}

fn count(site: &Site, file: &str) -> usize {
    site.run(&[&format!("COUNT {file}")]).succeeds().split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
fn a_renamed_file_keeps_its_locks() {
    let site = site_of_type("30");
    let mut old = Agent::start(&site);
    old.does(&["WRITE A first"]);
    site.run(&["CNAME F TO G"]).succeeds();
    site.write("VOC", "F", "F\nG\n");
    let mut new = Agent::start(&site);
    new.does(&["RU A"]);
    assert!(old.ask("RU A").starts_with("locked by"));
    new.does(&["WRITE A second"]);
    assert_eq!(old.ask("READ A"), "second");
}

#[test]
fn a_handle_to_a_file_that_has_gone_neither_reads_nothing_nor_writes_astray() {
    let changes: [(&str, &[&str]); 8] = [
        ("19", &["CNAME F TO G", "CREATE.FILE F 19"]),
        ("19", &["DELETE.FILE F"]),
        ("30", &["DELETE.FILE F", "CREATE.FILE F 30"]),
        ("19", &["RESIZE F 1"]),
        ("1", &["RESIZE F 19"]),
        ("19", &["RESIZE F 30"]),
        ("30", &["RESIZE F 19"]),
        ("25", &["RESIZE F 19", "RESIZE F 25"]),
    ];
    for (kind, sentences) in changes {
        let site = site_of_type(kind);
        let orders = ["READ A", "WRITE QUARTERLY.SALES.REPORT x", "COUNT"];
        let mut agents = orders.map(|_| Agent::start(&site));
        // Enough writes for each to use the log of recent ones.
        agents.iter_mut().for_each(|agent| agent.does(&["WRITE A kept"; 10]));
        site.run(sentences).succeeds();
        for (agent, order) in agents.iter_mut().zip(orders) {
            let answer = agent.ask(order);
            assert!(answer.contains("since it was opened"), "{order} after {sentences:?} of type {kind}: {answer}");
        }
    }
}

#[test]
fn no_verb_changes_a_record_that_another_login_has_locked() {
    let site = site_of_type("30");
    let mut agent = Agent::start(&site);
    agent.does(&["WRITE A mine", "WRITE B other", "RU A"]);
    fs::write(site.account().join("new.csv"), "id,text\nA,imported\n").unwrap();
    site.run(&["CREATE.FILE G 30", "T.ATT", "T.DUMP F"]).succeeds();
    for sentences in [
        &["CNAME F A,C"][..],
        &["DELETE F A"],
        &["COPY FROM F B,A OVERWRITING"],
        &["COPY FROM F TO G A DELETING"],
        &["T.ATT", "T.LOAD F OVERWRITING"],
        &["IMPORT F FROM new.csv OVERWRITING"],
    ] {
        site.run(sentences).fails_with("locked by");
        assert_eq!(agent.ask("READ A"), "mine", "{sentences:?}");
    }
}

#[test]
fn moving_records_loses_no_update_made_meanwhile() {
    let site = site_of_type("30");
    site.run(&["CREATE.FILE G 30"]).succeeds();
    let files = "OPEN 'F' TO F ELSE STOP\nOPEN 'G' TO G ELSE STOP\n";
    site.program("FILL", &format!("{files}FOR I = 1 TO 4000; WRITE 0 ON F, I; NEXT I"));
    let add = "N = 0; PRINT '=on'\nLOOP\nREADU R FROM F, 1 ELSE EXIT\nWRITE R + 1 ON F, 1; N += 1\nREPEAT\n";
    site.program("ADD", &format!("{files}{add}READ R FROM G, 1 THEN PRINT '=':R - N"));
    site.run(&["FILL"]).succeeds();
    let mut clerk = Agent::of(site.command(&["ADD"]));
    assert_eq!(clerk.answer(), "on");
    while count(&site, "F") > 0 {
        site.run(&["COPY FROM F TO G ALL DELETING"]);
    }
    assert_eq!((clerk.answer().as_str(), count(&site, "G")), ("0", 4000));
}

#[test]
fn a_move_is_undone_with_its_transaction_on_every_type() {
    let site = site_of_type("19");
    site.write("F", "A", "only copy\n");
    site.program("UNDO", "TRANSACTION START ELSE STOP\nEXECUTE 'COPY FROM F TO G A DELETING'\nTRANSACTION ABORT");
    site.run(&["CREATE.FILE G 30", "UNDO"]).succeeds();
    assert_eq!([count(&site, "F"), count(&site, "G")], [1, 0]);
}

#[test]
fn a_record_that_a_directory_would_alter_stays_where_it_is() {
    let site = site_of_type("30");
    site.program("LINES", "OPEN 'F' TO F ELSE STOP\nWRITE 'a':CHAR(10):'b' ON F, 'A'");
    site.run(&["LINES", "CREATE.FILE D 19", "COPY FROM F TO D A DELETING"]).fails_with("holds a line feed");
    site.run(&["T.ATT", "T.DUMP F", "T.REW", "T.LOAD D"]).fails_with("holds a line feed");
    assert_eq!([count(&site, "F"), count(&site, "D")], [1, 0]);
}

#[test]
fn a_stopped_copy_says_how_far_it_got() {
    let site = site_of_type("30");
    site.program("FILL", "OPEN 'F' TO F ELSE STOP\nFOR I = 1 TO 3000; WRITE I ON F, STR(0, 100):I; NEXT I");
    site.run(&["FILL", "CREATE.FILE G 30"]).succeeds();
    // Its output fills a pipe that nobody reads, and which is then closed.
    let mut copy = site.command(&["COPY FROM F TO G ALL SQUAWK DELETING"]);
    let mut child = copy.stdout(std::process::Stdio::piped()).stderr(std::process::Stdio::piped()).spawn().unwrap();
    while count(&site, "G") == 0 {}
    drop(child.stdout.take());
    let said = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
    let copied = count(&site, "G");
    assert!(said.contains(&format!("COPY stopped, with {copied} of 3000 records copied")), "{said}");
    assert_eq!(copied + count(&site, "F"), 3000);
}

#[test]
fn half_a_tape_is_not_loaded() {
    let site = site_of_type("30");
    site.run(&["COPY FROM VOC TO F ALL", "CREATE.FILE G 30", "T.ATT ./a.tap", "T.DUMP F"]).succeeds();
    let (path, tape) = (site.account().join("a.tap"), fs::read(site.account().join("a.tap")).unwrap());
    fs::write(&path, &tape[..tape.len() - 4]).unwrap();
    site.run(&["T.ATT ./a.tap", "T.LOAD G"]).fails_with("cut short");
    assert_eq!(count(&site, "G"), 0);
    site.program("BIG", "OPEN 'F' TO F ELSE STOP\nWRITE SPACE(17000000) ON F, 'ZZZ'");
    site.run(&["BIG", "T.ATT ./b.tap", "T.DUMP F"]).fails_with("none of its records are on the tape");
    assert_eq!(fs::read(site.account().join("b.tap")).unwrap(), b"");
}

#[test]
fn half_a_print_job_is_held_and_says_so() {
    for signal in [Signal::INT, Signal::HUP] {
        let site = Site::new();
        site.program("REPORT", "PRINTER ON\nPRINT 'first half'\nCRT '=printing'\nINPUT MORE");
        let mut agent = Agent::of(site.command(&["SETPTR 0,80,60,0,0,3,BRIEF", "REPORT"]));
        assert_eq!(agent.answer(), "printing");
        agent.signal(signal);
        assert!(agent.answer().contains("Print job 1 is held. It is incomplete"));
        assert_eq!(count(&site, "&HOLD&"), 0);
        until_shown(&site, "SPOOL -SHOW 1", "first half");
    }
}
