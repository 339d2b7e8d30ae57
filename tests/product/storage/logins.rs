//! Ports, phantoms, messages and task locks.

use super::agent::{Agent, until_shown};
use super::suite::site_with;
use crate::support::Site;

fn at_prompt(site: &Site) -> Agent {
    let mut agent = Agent::of(site.command(&[]));
    agent.does(&["DISPLAY =ok"]);
    agent
}

#[test]
fn a_dead_logins_port_and_task_locks_are_free() {
    let site = Site::new();
    let mut first = at_prompt(&site);
    first.send("LOCK 5");
    first.does(&["DISPLAY =ok"]);
    assert!(site.run(&["WHO"]).succeeds().starts_with("2 TEST"));
    assert!(site.run(&["USERS"]).succeeds().contains("2 users"));
    site.run(&["LOCK 5 NO.WAIT"]).fails_with("held by port 1");
    first.kill();
    assert!(site.run(&["WHO", "LOCK 5 NO.WAIT"]).succeeds().starts_with("1 TEST"));
}

#[test]
fn a_message_shows_before_the_next_prompt() {
    let site = Site::new();
    let mut first = at_prompt(&site);
    site.run(&["MESSAGE 1 lunch \x1B[2J now"]).succeeds();
    first.send("WHO");
    first.send("OFF");
    assert!(first.answer().contains("on port 2: lunch \u{241B}[2J now"));
}

#[test]
fn logging_out_a_port_rolls_its_transaction_back() {
    let site = site_with(|site, name| drop(site.run(&[&format!("CREATE.FILE {name} 30")]).succeeds()));
    let mut agent = Agent::start(&site);
    agent.does(&["BEGIN 1", "RU A", "WRITE A pending"]);
    assert!(site.run(&["PORT.STATUS PORT 1"]).succeeds().contains("RUN BP AGENT"));
    site.run(&["DELETE.FILE F"]).fails_with("port 1 has a lock");
    site.run(&["LOGOUT 1"]).succeeds();
    until_shown(&site, "LIST.READU", "No locks");
    assert!(site.run(&["RECORD F A"]).succeeds().contains("is not in"));
}

#[test]
fn a_phantom_takes_data_and_outlives_its_parent() {
    let site = Site::new();
    site.write("VOC", "LOGIN", "PA\nDISPLAY from LOGIN\n");
    site.program("TASK", "LOCK 1\nINPUT WORD\nPRINT WORD:' in ':@TTY\nINPUT MORE\nPRINT 'too far'\n");
    site.write("VOC", "START", "PA\nPHANTOM TASK\nDATA hello\nJOBS\n");
    let output = site.run(&["LOCK 1", "START"]).succeeds();
    assert!(output.contains("Phantom process started") && output.contains("TASK_"), "{output}");
    let log = until_shown(&site, "CT &PH& *", "End of input");
    assert!(log.contains("from LOGIN") && log.contains("hello in phantom") && !log.contains("too far"), "{log}");
    until_shown(&site, "USERS", "1 user ");
}
