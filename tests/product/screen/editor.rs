//! The full-screen editor.

use rustix::process::Signal;

use super::full_screen;
use super::window::*;
use crate::support::Site;

pub fn editing(site: &Site, record: &str) -> Window {
    let mut window = full_screen(site);
    window.press(format!("EDIT {record}\r")).shows(" EDITOR ");
    window
}

pub fn stored(site: &Site, path: &str) -> Vec<u8> {
    std::fs::read(site.account().join(path)).unwrap()
}

#[test]
fn marks_and_stray_bytes_survive_editing() {
    let site = Site::new();
    site.write("NOTES", "A", b"a\xFDb\xFCc\xFB\x80\xE9\x1B \n\n\xE6\x97\xA5\n");
    let mut window = editing(&site, "NOTES A");
    window
        .press(DOWN)
        .press("x\x1Dy")
        .press(DOWN)
        .press(END)
        .press("\x7F")
        .press(ctrl('z') + &ctrl('s'))
        .shows("Saved");
    assert_eq!(stored(&site, "NOTES/A"), b"a\xFDb\xFCc\xFB\x80\xE9\x1B \nx\xFDy\n\xE6\x97\xA5\n");
}

#[test]
fn replacing_everywhere_is_one_step_of_undo() {
    let site = Site::new();
    site.write("NOTES", "A", "cat\nCat and cat\n");
    let mut window = editing(&site, "NOTES A");
    window.press(ctrl('t') + "cat\tdog\r").shows("001  dog").press(ctrl('a')).shows("Made 2 replacements.");
    window.shows("dog and dog").press(ctrl('z')).shows("Cat and cat").press(ctrl('y')).shows("dog and dog");
}

#[test]
fn a_change_made_elsewhere_is_not_overwritten_unasked() {
    let site = Site::new();
    site.write("NOTES", "A", "old\n");
    let mut window = editing(&site, "NOTES A");
    site.write("NOTES", "A", "theirs\n");
    window.press("my ").press(ctrl('s')).shows("Conflict");
    assert_eq!(stored(&site, "NOTES/A"), b"theirs\n");
    window.press("o").shows("Saved");
    assert_eq!(stored(&site, "NOTES/A"), b"my old\n");
}

#[test]
fn unsaved_work_is_asked_about_and_outlives_a_hang_up() {
    let site = Site::new();
    site.write("NOTES", "A", "old\n");
    let mut window = editing(&site, "NOTES A");
    window.press("precious ").press(F10).shows("NOTES A has unsaved changes.").press("n").stops_showing("Quit?");
    window.signal(Signal::HUP);
    window.ends();
    assert_eq!(stored(&site, "NOTES/A"), b"old\n");
    let mut window = editing(&site, "NOTES A");
    window.shows("precious old").press(ESC).shows("unsaved changes").press("d").is_ready();
    window.press("EDIT NOTES A\r").shows("001  old");
}

#[test]
fn recovered_work_does_not_undo_a_later_write_unasked() {
    let site = Site::new();
    site.write("NOTES", "A", "owes\n");
    // The second hang-up must not make the work look up to date.
    for keys in ["Ann ", "Mrs "] {
        let mut window = full_screen(&site);
        window.press("EDIT NOTES A\r").shows("owes").press(keys).shows("Ann owes").shows(keys).signal(Signal::HUP);
        window.ends();
        site.write("NOTES", "A", "paid\n");
    }
    let said = crate::support::finish(&mut site.command(&["ED NOTES A"]), b"Y\nFI\nN\n").stdout;
    assert!(said.contains("has changed since that edit began") && said.contains("Not filed"), "{said}");
    full_screen(&site).press("EDIT NOTES A\r").shows("has changed since").press(ctrl('s')).shows("Conflict");
    assert_eq!(stored(&site, "NOTES/A"), b"paid\n");
}

#[test]
fn work_that_was_dropped_by_quitting_stays_dropped() {
    let site = Site::new();
    site.write("NOTES", "A", "old\n");
    let mut window = editing(&site, "NOTES A");
    window.press("unwanted ").press(F10).shows("Quit?").press("y").ends();
    editing(&site, "NOTES A").shows("001  old");
}
