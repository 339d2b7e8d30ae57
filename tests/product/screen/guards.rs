//! What keeps a clerk in the menu, and a record's codes from the reader's terminal.

use super::plain::plain;
use super::window::*;
use crate::support::Site;

const MENU: &str = "LOOP\nPRINT 'choice':\nINPUT C\nIF C = 'post' THEN BREAK OFF; BREAK ON\nIF C = 'bug' THEN DEBUG\n\
                    IF C = 'sh' THEN EXECUTE 'SH'\nPRINT 'did ':C\nREPEAT";

fn logged_in(login: &str, flag: &str) -> (Site, Window) {
    let site = Site::new();
    site.program("CLERK", MENU);
    site.write("VOC", "LOGIN", login);
    site.write("VOC", "ON.ABORT", "PA\nDISPLAY caught\nOFF");
    let mut command = site.command(&[]);
    command.arg(flag);
    let mut window = Window::open(command, 80, 24);
    window.asks("choice?");
    (site, window)
}

#[test]
fn a_captive_login_has_no_debugger_shell_or_prompt() {
    let (_site, mut window) = logged_in("PA\nCLERK", "--captive");
    window.press("bug\r").shows("did bug").press("sh\r").shows("A shell is not allowed").asks("choice?");
    window.press(ctrl('c')).ends();
    assert!(!window.text().contains('>') && window.is_restored());
}

#[test]
fn break_off_outlasts_a_balanced_pair_and_silences_the_end_of_input() {
    let (_site, mut window) = logged_in("PA\nBREAK OFF\nCLERK", "--plain");
    window.press("post\r").shows("did post").asks("choice?").press(ctrl('c'));
    window.press(ctrl('d') + "still\r").shows("did still");
}

#[test]
fn either_key_runs_on_abort() {
    for key in ['c', 'd'] {
        let (_site, mut window) = logged_in("PA\nCLERK", "--plain");
        window.press(ctrl(key)).shows("caught").ends();
    }
}

#[test]
fn an_idle_login_ends() {
    let site = Site::new();
    let mut window = plain(&site);
    window.press("AUTOLOGOUT 0.005\r").shows("idle login").ends();
    assert!(window.is_restored());
}

#[test]
fn reports_show_a_records_codes_as_text_and_let_a_dictionarys_act() {
    let site = Site::new();
    site.write("BP", "BAD", "a\x1B]0;x\x07");
    site.write("BP", "GOOD", "b");
    site.write("D_BP", "N", "D\n1\n\nName\n20L\nS");
    site.write("D_BP", "LOUD", "I\nCHAR(27):'[1m':N\n\nLoud\n20L\nS");
    for sentence in ["LIST BP N", "LIST BP 'BAD' LOUD", "SORT BP BREAK.ON N", "CT BP BAD", "LIST.ITEM BP"] {
        let shown = site.run(&[sentence]).succeeds();
        assert!(shown.contains("a␛]0;x␇") && !shown.contains('\x1B'), "{sentence}: {shown:?}");
    }
    assert!(site.run(&["LIST BP 'GOOD' LOUD"]).succeeds().contains("\x1B[1mb"));
}
