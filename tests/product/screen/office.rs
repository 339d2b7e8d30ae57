//! The views beside the editor: the spooler, the files, the users and the login list.

use std::fs;

use super::full_screen;
use super::window::*;
use crate::support::Site;

#[test]
fn month_end_leaves_reports_in_the_spooler() {
    let site = Site::with_options(&["--demo"]);
    let mut window = full_screen(&site);
    window.press("MONTH.END\r").asks("2026-06):").press("2026-02\r").shows("press F5").is_ready();
    window.press(F5).shows("SALES.2026-02").shows("PRODUCTS.2026-02").shows("Page 1 of").shows("3 jobs");
    window.press("d").shows("Delete the report").press("y").shows("is deleted");
    assert_eq!(fs::read_dir(site.account().join("&HOLD&")).unwrap().count(), 2);
}

#[test]
fn records_are_tested_sorted_exported_and_selected() {
    let site = Site::new();
    for (id, balance) in [("A", "5000"), ("B", "90000"), ("C", "20000")] {
        site.write("DEBTS", id, balance);
    }
    site.write("D_DEBTS", "BALANCE", "D\n1\nMD2\n\n9R\nS\n");
    let mut window = full_screen(&site);
    window.press(F3).press("DEBTS").shows("╭─ DEBTS").press("\rWITH BALANS > 100").shows("BALANCE?");
    window
        .press(ctrl('u') + "WITH BALANCE > 100")
        .shows("1 of 2")
        .press(ctrl('s') + DOWN + "\r")
        .shows("BALANCE▲")
        .shows("╭─ C ─");
    window.stops_showing("reading…").press(ctrl('e') + "\r").shows("Wrote");
    assert!(
        fs::read_to_string(site.root().join("debts.csv")).unwrap().replace('\r', "").ends_with("C,200.00\nB,900.00\n")
    );
    window.press(ctrl('l')).shows("2 selected");
}

#[test]
fn a_phantom_is_watched_relieved_of_its_locks_and_logged_out() {
    let site = Site::new();
    site.program("INNER", "SUBROUTINE INNER\nPRINT 'at ':'work'\nFOR N = 1 TO 6000\nNAP 10\nNEXT N\n");
    site.program("OUTER", "OPEN 'VOC' TO F ELSE STOP\nREADU R FROM F, 'HELD' ELSE NULL\nCALL INNER\n");
    let mut window = full_screen(&site);
    window.press("PHANTOM OUTER\r").shows("started").press(F6).shows("HELD").press(DOWN).press("\r");
    window.shows("BP/INNER:").shows("BP/OUTER:3").shows("│ VOC").shows("at work");
    window.press(ESC).press("f").shows("Free the locks").press("y").shows("Freed 1 lock").shows("Nothing is locked.");
    window.press("l").shows("Log out").press("y").stops_showing("(phantom)");
}

#[test]
fn adopting_a_folder_keeps_its_flavor_and_reports() {
    let site = Site::new();
    for (path, text) in
        [("OLD/VOC/RELLEVEL", "X\n11.3\nPICK\n"), ("OLD/BP/GOOD", "PRINT 1\n"), ("OLD/BP/BAD", "PRINT (\n")]
    {
        fs::create_dir_all(site.root().join(path).parent().unwrap()).unwrap();
        fs::write(site.root().join(path), text).unwrap();
    }
    let mut window = Window::open(site.uvsh(), 80, 24);
    window
        .shows("Accounts")
        .press(ctrl('n') + "OLD\r")
        .asks("› PICK")
        .press("\r")
        .shows("1 of 2 programs compile")
        .shows("BP/BAD:1");
    window.press("\r").is_ready().shows("OLD · PICK");
}

#[test]
fn no_key_of_a_long_unbracketed_paste_is_held_back() {
    let site = Site::new();
    let mut window = super::editor::editing(&site, "VOC LONG");
    window.press("x".repeat(3200)).shows("column 3201");
}

#[test]
fn a_login_that_waits_for_a_lock_shows_where() {
    let site = Site::new();
    site.program("WAITER", "OPEN 'VOC' TO F ELSE STOP\nREADU R FROM F, 'HELD' ELSE NULL\n");
    let mut window = super::editor::editing(&site, "VOC HELD");
    window
        .press(F2)
        .is_ready()
        .press("WAITER\r")
        .press(F6)
        .shows("waits for an editor")
        .press("\r")
        .shows("BP/WAITER:2");
}
