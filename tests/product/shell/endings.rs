use rustix::process::Signal;

use super::Running;
use crate::support::Site;

#[test]
fn a_signal_keeps_the_open_print_job() {
    for signal in [Signal::TERM, Signal::HUP] {
        let site = Site::new();
        site.write("VOC", "JOB", "PQN\nL 'half a report'\nIP:\n");
        let mut running = Running::start(&site, &["JOB"], "");
        running.wait_for(":");
        assert_eq!(running.end_with(signal), Some(1));
        assert!(site.run(&["SPOOL -SHOW 1"]).succeeds().contains("half a report"));
    }
}

#[test]
fn a_killed_logins_job_is_held() {
    let site = Site::new();
    site.write("VOC", "JOB", "PQN\nL 'x'\nIP:\n");
    let mut running = Running::start(&site, &["JOB"], "");
    running.wait_for(":");
    site.run(&["SPOOL -CANCEL 1"]).fails_with("still being written");
    running.end_with(Signal::KILL);
    assert!(site.run(&["SPOOL -LIST"]).succeeds().contains("login ended"));
}

#[test]
fn a_closed_pipe_ends_an_endless_command_and_keeps_its_job() {
    let site = Site::new();
    site.write("VOC", "JOB", "PQN\nL 'kept'\n10 Omore\nGO 10\n");
    let mut running = Running::start(&site, &["JOB"], "");
    running.wait_for("more\n");
    drop(running.output);
    assert_eq!(running.child.wait().unwrap().code(), Some(0));
    assert!(site.run(&["SPOOL -SHOW 1"]).succeeds().contains("kept"));
}

#[test]
fn logins_that_print_at_once_get_different_job_numbers() {
    let site = Site::new();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| site.run(&["CP VOC RELLEVEL"; 5]).succeeds());
        }
    });
    assert_eq!(site.run(&["SPOOL -LIST"]).succeeds().matches("CP VOC").count(), 20);
}
