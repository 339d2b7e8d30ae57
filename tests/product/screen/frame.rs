//! The frame, the tabs and the TCL pane.

use alacritty_terminal::index::{Column, Line};
use alacritty_terminal::vte::ansi::{Color, NamedColor};
use rustix::process::Signal;

use super::full_screen;
use super::window::*;
use crate::support::Site;

#[test]
fn a_tiny_window_shows_a_notice_and_recovers() {
    let site = Site::new();
    let mut window = full_screen(&site);
    window.press("DISPLAY still here\r").shows("\nstill here");
    window.resize(1, 1).resize(20, 5).shows("Too small").resize(80, 24).shows("still here").is_ready();
}

#[test]
fn every_view_fits_the_smallest_window() {
    let site = Site::new();
    site.write("BP", "PRINTS", "paper");
    let mut window = full_screen(&site);
    window.press("SPOOL BP PRINTS\r").shows("1 held job").resize(40, 10);
    window.press(F1).shows(" HELP ").press(F5).shows(" SPOOLER ").press(F6).shows(" USERS ");
    window.press(F3).shows(" FILES ").press("\r").shows("PRINTS").press("\r").shows(" EDITOR ");
    window
        .press(ctrl('t'))
        .shows("With")
        .press(ctrl('p'))
        .shows("Find anything")
        .press(ESC)
        .press(ctrl('g'))
        .shows("then");
    window.press("q").ends();
    assert!(window.child.wait().unwrap().success());
}

#[test]
fn a_dead_login_says_so_and_the_others_go_on() {
    let site = Site::new();
    let mut window = full_screen(&site);
    window.press(ctrl('g') + "l").shows("Accounts").press("t").shows("TEST").press("\r").shows("port 2").is_ready();
    window.press("SH -c \"kill -9 $PPID\"\r").shows("ended unexpectedly").shows("TEST ✕");
    window.press(ctrl('g') + "1").is_ready().press("DISPLAY alive\r").shows("\nalive");
}

#[test]
fn a_program_that_draws_on_24_rows_gets_them_all() {
    let site = Site::new();
    site.write("VOC", "TALL", "PQN\nT C,\"top\",(0,10),\"middle\"+\nT (0,23),\"bottom\"+\nIP:");
    let mut window = full_screen(&site);
    window.press("TALL\r").asks("bottom:");
    assert_eq!([0, 10, 23].map(|row| window.row(row)), ["top", "middle", "bottom:"]);
    window.press("\r").is_ready();
}

#[test]
fn the_scrollback_can_be_paged_searched_and_copied() {
    let site = Site::new();
    site.write("VOC", "COUNTING", "PQN\nMV %1 \"0\"\n10 S1\n+1\nT \"line \",%1,\".\"\nIFN %1 < 300 GO 10");
    let mut window = full_screen(&site);
    window.press("COUNTING\r").shows("Press any key").press("n").shows("line 300.").is_ready();
    window.press(PAGE_UP).shows("21 lines back").press("\x1B[<65;5;5M").shows("18 lines back");
    window.press(ctrl('f') + "LINE 7.").shows("\nline 7.\n").press(ctrl('y')).shows("Copied 7 characters");
    // "line 7." for the system's clipboard.
    window.until("the copy", |window| String::from_utf8_lossy(&window.output).contains("]52;c;bGluZSA3Lg=="));
    window.press(ESC).shows("line 300.").press("\x1B[<0;1;3M\x1B[<32;4;3M\x1B[<0;4;3m").shows("Copied 4 characters");
}

#[test]
fn no_view_opens_before_the_password_is_given() {
    let site = Site::new();
    crate::support::finish(&mut site.command(&["PASSWORD"]), b"sesame\nsesame\n").succeeds();
    let mut window = Window::open(site.command(&[]), 80, 24);
    window.asks("Password for TEST:").press(F3).shows("Log in first.");
    window.press("sesame\r").is_ready().press(F3).shows("Records");
    assert!(!String::from_utf8_lossy(&window.output).contains("sesame"));
}

#[test]
fn the_login_list_adopts_a_folder() {
    let site = Site::new();
    std::fs::create_dir_all(site.root().join("OLD/SOURCE")).unwrap();
    let mut window = Window::open(site.uvsh(), 80, 24);
    window.shows("Accounts").press(ctrl('n') + "OLD\r").shows("Which dialect").press(ctrl('u') + "reality\r");
    window.shows("OLD is ready, with 1 file adopted.").press("\r").shows("OLD · REALITY");
}

#[test]
fn the_theme_is_remembered_and_no_color_is_honored() {
    let site = Site::new();
    let background = |window: &Window| window.term.grid()[Line(5)][Column(5)].bg;
    let mut first = full_screen(&site);
    let dark = background(&first);
    first.press(ctrl('g') + "c").shows("The theme is now light.");
    assert_ne!(background(&first), dark);
    assert_eq!(background(&full_screen(&site)), background(&first));

    site.write("VOC", "RED", "PA\nDISPLAY \x1B[31min red");
    let mut command = site.command(&[]);
    command.env("NO_COLOR", "1");
    let mut window = Window::open(command, 80, 24);
    window.is_ready().press("RED\r").shows("in red");
    let usual = (Color::Named(NamedColor::Foreground), Color::Named(NamedColor::Background));
    assert!(window.term.grid().display_iter().all(|cell| (cell.fg, cell.bg) == usual));
}

#[test]
fn escape_codes_in_records_ids_and_jobs_are_shown_as_text() {
    let site = Site::new();
    site.write("BP", "HOSTILE", "\x1B]0;owned\x07");
    let copy = ["CREATE.FILE NOTES 30", "COPY FROM BP TO NOTES HOSTILE,id\x1B]0;owned\x07", "SPOOL BP HOSTILE"];
    site.run(&copy).succeeds();
    let mut window = full_screen(&site);
    window.press(F5).shows("␛]0;owned␇").press(F3).shows("Files").press("NOTES\r").shows("id␛]0;owned␇");
    window.press("\r").shows("001  ␛]0;owned␇").press(ctrl('p') + "owned").shows("record  NOTES id␛");
    assert!(!String::from_utf8_lossy(&window.output).contains("\x1B]0;"));
}

#[test]
fn a_signal_restores_the_terminal_and_ends_the_logins() {
    let site = Site::new();
    let mut window = full_screen(&site);
    window.signal(Signal::TERM);
    window.ends();
    assert!(window.is_restored());
    window.until("its port to be free", |_| site.run(&["WHO"]).succeeds().starts_with("1 "));
}

#[test]
fn a_job_can_be_searched_exported_and_deleted() {
    let site = Site::new();
    site.write("BP", "WIDE", format!("first\n\x0C{:120}far right", ""));
    site.run(&["SETPTR 0,132,60,0,0,1,HOLD,BRIEF", "SPOOL BP WIDE"]).succeeds();
    let mut window = full_screen(&site);
    window.press(F5).shows("Page 1 of 2").press("/FAR R\r").shows("Page 2 of 2").shows("far right");
    window.press(LEFT.repeat(9)).shows("columns 1-78").press(RIGHT).shows("columns 13-90");
    window.press("e\r").shows("Wrote ");
    assert!(std::fs::read(site.root().join("job-1.pdf")).unwrap().starts_with(b"%PDF"));
    window
        .press("e\r")
        .shows("exists already")
        .press("nd")
        .shows("Delete print job 1?")
        .press("y")
        .shows("No print jobs");
}

#[test]
fn records_can_be_filtered_copied_renamed_and_deleted() {
    let site = Site::new();
    site.write("NOTES", "A", "apple");
    site.write("NOTES", "B", "banana");
    let read = |id: &str| std::fs::read_to_string(site.account().join("NOTES").join(id)).ok();
    let mut window = full_screen(&site);
    window.press(F3).press("NOTES\r").shows("2 records").press("nan").shows("1 record ");
    window.press(ctrl('y') + &ctrl('u') + "A\r").shows("There is a record A already.");
    window.press(ctrl('y') + "2\r").shows("B is copied to B2.").shows("╭─ B2");
    window.press(ctrl('r') + &ctrl('u') + "C\r").shows("B2 is renamed to C.").shows("╭─ C");
    window.press(UP).shows("╭─ B ").press(DELETE).shows("Delete NOTES B?").press("y").shows("B is deleted.");
    assert_eq!(["A", "B", "B2", "C"].map(|id| read(id).is_some()), [true, false, false, true]);
    assert_eq!(read("C").unwrap().trim_end(), "banana");
}

#[test]
fn the_users_view_shows_who_waits_for_whom() {
    let site = Site::new();
    site.write("NOTES", "A", "apple");
    site.program("HOLD", "OPEN 'NOTES' TO F ELSE STOP\nREADU R FROM F,'A' ELSE STOP\nPRINT 'mine':\nINPUT X");
    let mut window = full_screen(&site);
    window.press("RUN BP HOLD\r").asks("mine?");
    window.press(ctrl('g') + "l").shows("Accounts").press("t").shows("TEST").press("\r").shows("port 2").is_ready();
    window.press("RUN BP HOLD\r").shows(">RUN BP HOLD").press(ctrl('g') + F6);
    window.shows("waits for port 1").shows("RUN BP HOLD  (waiting)");
    window.press(ctrl('g') + "1").asks("mine?").press("\r").is_ready().press(ctrl('g') + "2");
    window.shows("taken just now").stops_showing("waits for");
}

#[test]
fn a_terminal_that_closes_without_a_signal_ends_the_screen() {
    let site = Site::new();
    let mut command = site.uvsh();
    let mut host = attach(&mut command, 80, 24);
    let mut child = command.spawn().unwrap();
    drop(command);
    let (mut seen, mut chunk) = (Vec::new(), [0; 4096]);
    while !String::from_utf8_lossy(&seen).contains("quit") {
        let length = std::io::Read::read(&mut host, &mut chunk).unwrap();
        seen.extend(&chunk[..length]);
    }
    drop(host);
    let start = std::time::Instant::now();
    while child.try_wait().unwrap().is_none() && start.elapsed() < PATIENCE {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    child.kill().unwrap();
    assert!(matches!(child.wait().unwrap().code(), Some(0 | 1)));
}
