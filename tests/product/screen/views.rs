//! A snapshot of each view, in DEMO. `docs/pictures/redraw` rewrites the snapshots, and the pictures in the docs with
//! them.

use std::fs;
use std::path::Path;
use std::time::Duration;

use super::picture;
use super::window::*;
use crate::support::Site;

/// The screen, without what depends on the machine, the clock or the number of built-in verbs.
fn steady_text(window: &Window) -> String {
    let user = nix::unistd::User::from_uid(nix::unistd::getuid()).ok().flatten();
    let user = user.map_or(nix::unistd::getuid().to_string(), |user| user.name);
    let user = if user.len() > 8 { format!(" {user:.7}… ") } else { format!(" {user:8} ") };
    let steady = |line: &str| match line.split_once("││") {
        Some((left, right)) if left.contains(" VOC ") || left.contains("&UFD&") => {
            format!("{}││{right}\n", left.replace(|letter: char| letter.is_ascii_digit() || letter == ',', " "))
        }
        _ => line.replace(&user, " (user)   ").replace("1 minute ago", "just now    ") + "\n",
    };
    window.text().lines().map(steady).collect()
}

#[track_caller]
fn snapshot(window: &mut Window, name: &str) {
    let project = Path::new(env!("CARGO_MANIFEST_DIR"));
    let path = project.join(format!("tests/product/screen/snapshots/{name}.txt"));
    if std::env::var_os("UVSH_REDRAW").is_some() {
        window.settles_on(|_| false, Duration::from_millis(700));
        fs::write(&path, steady_text(window)).unwrap();
        fs::write(project.join(format!("docs/pictures/{name}.svg")), picture::svg(window)).unwrap();
    }
    let expected = fs::read_to_string(&path).unwrap();
    window.settles_on(|window| steady_text(window) == expected, Duration::from_secs(15));
    let actual = steady_text(window);
    assert!(
        actual == expected,
        "expected:\n{expected}\nbut the screen is:\n{actual}\nIf that is right, run docs/pictures/redraw."
    );
}

fn launch(site: &Site, columns: u16, rows: u16) -> Window {
    fs::remove_dir_all(site.account()).unwrap();
    fs::remove_dir_all(site.root().join("home")).unwrap();
    let mut command = site.uvsh();
    let home = site.root().canonicalize().unwrap();
    command.env("HOME", &home).env("UVSH_HOME", home.join(".local/share/uvsh"));
    let mut window = Window::open(command, columns, rows);
    window.shows("Accounts");
    window
}

#[test]
fn login_prompt_program_spooler_palette_and_help() {
    let site = Site::new();
    let window = &mut launch(&site, 80, 24);
    snapshot(window.press(DOWN).shows("1 account"), "login");
    window.press("\r").is_ready().press("CUSTOMER.CARD 103\r").shows("Telephone").is_ready();
    snapshot(window, "tcl");
    snapshot(window.press(ctrl('p') + "bp order").shows("ORDER.TOTAL"), "palette");
    window.press(ESC).press("SPOOL BP ORDER.ENTRY\r").shows("held job").is_ready();
    snapshot(window.press(F5).shows("Page 1"), "spooler");
    snapshot(window.press(F1).press("select list full-screen editor").shows("╭─ EDIT"), "help");
    window.press(F2).press(ctrl('g') + "c" + &ctrl('g') + "c").press("MENU\r").asks("to leave):");
    snapshot(window.shows("go to the program"), "program");
}

#[test]
fn files_editor_and_users() {
    let site = Site::new();
    let window = &mut launch(&site, 132, 32);
    window.press("\r").is_ready().press(F3).press("ORDERS").shows("╭─ ORDERS").press("\r").shows("3,036 records");
    snapshot(window.press(DOWN.repeat(2)), "files");
    window.resize(80, 24).shows("3 of 3,036").press("\r").shows(" EDITOR ");
    snapshot(window.press(DOWN.repeat(3)).press(RIGHT.repeat(2)), "record");
    window.press(ESC).shows(" FILES ").press(F2).is_ready().press("EDIT BP INVOICE.REPORT\r").shows(" EDITOR ");
    snapshot(window.press(ctrl('f') + "printed").shows("1 of "), "editor");
    snapshot(window.press(ESC).press(ctrl('l') + "42\r" + &RIGHT.repeat(9) + &ctrl('u')).shows("Uses of"), "uses");
    window.press(ESC).press(F2).is_ready().press("ED ORDERS 5001\r").asks("----:");
    window.press(ctrl('g') + "l").shows("Accounts").press("\r").is_ready();
    snapshot(window.press(F6).shows("port 1").shows("an editor"), "users");
}

#[test]
fn ed_and_proc() {
    let site = Site::new();
    let window = &mut launch(&site, 132, 32);
    window.press("\r").is_ready().press("ED BP ORDER.TOTAL\r");
    for (command, answer) in [("5", "0005:"), ("<", "to line 5"), ("7", "0007:"), (">", "to line 7"), ("6", "0006:")] {
        window.asks("----:").press(format!("{command}\r")).shows(answer);
    }
    snapshot(window.asks("----:"), "ed");
    window.press("Q\r").is_ready().press("STEP CUSTOMER.CARD 103\r").shows("Space step").press("       ");
    snapshot(window.shows("North Quay"), "proc");
}

#[test]
fn debugger() {
    let site = Site::new();
    let window = &mut launch(&site, 132, 32);
    window.press("\r").is_ready().press("RAID BP INVOICE.REPORT\r").asks("::").press("42B\r").shows("42B").asks("::");
    window.press(F9).asks("UNPAID?").shows("running; this is the last stop").press("5001\r");
    window.shows("042▸").press(F7).shows("╭─ ORDER.TOTAL").press("GOODS M\r").shows("Watches");
    window.press(F8).shows("005▸").press(F8).shows("006▸").press(F8).shows("007▸");
    snapshot(window.asks("::"), "debugger");
}
