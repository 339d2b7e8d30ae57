//! The terminal layer, through `--plain` on a pseudo-terminal.

use rustix::process::Signal;

use super::window::*;
use crate::support::Site;

pub fn plain(site: &Site) -> Window {
    let mut command = site.command(&[]);
    command.arg("--plain");
    let mut window = Window::open(command, 80, 24);
    window.asks(">");
    window
}

#[test]
fn a_paste_runs_line_by_line_and_its_tabs_complete_nothing() {
    let site = Site::new();
    let mut window = plain(&site);
    window.press("\x1B[200~DISPLAY a\tb\rDISPLAY second\rDISPLAY unfin\x1B[201~").shows("\nsecond\n");
    window.asks("unfin").press("ished\r").shows("\nunfinished\n");
    assert!(window.output.windows(5).any(|bytes| bytes == b"\na\tb\r"));
}

#[test]
fn output_stops_after_each_screenful_until_told_not_to() {
    let site = Site::new();
    site.write("VOC", "COUNTING", "PQN\nMV %1 \"0\"\n10 S1\n+1\nT \"line \",%1,\".\"\nIFN %1 < 100 GO 10");
    let mut window = plain(&site);
    window.press("COUNTING\r").shows("line 23.\nPress any key").press(" ").shows("line 46.\nPress any key");
    window.press("q").asks(">").press("COUNTING\r").shows("line 23.\nPress any key").press("n").shows("line 100.\n>");
}

#[test]
fn a_child_command_gets_the_terminal_in_its_usual_modes() {
    let site = Site::new();
    let mut window = plain(&site);
    window.press("SH -c 'printf na%s? me; read x; echo got $x'\r").asks("name?").press("Al\r").shows("?Al\ngot Al\n>");
}

#[test]
fn a_signal_at_the_prompt_ends_the_login_and_restores_the_terminal() {
    let site = Site::new();
    let mut window = plain(&site);
    window.press("half a line").asks("line").signal(Signal::TERM);
    window.ends();
    assert!(window.is_restored());
}

#[test]
fn a_hang_up_ends_a_login_at_the_question_about_many_completions() {
    let site = Site::new();
    (0..150).for_each(|number| site.write("VOC", &format!("CMD{number}"), "PA\n"));
    let mut window = plain(&site);
    window.press("CMD\t").shows("possibilities").signal(Signal::HUP);
    assert!(window.ends().code().is_some());
}
