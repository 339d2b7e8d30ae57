//! Ports, phantoms, messages and task locks.

use super::agent::Agent;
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
