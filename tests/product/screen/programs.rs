//! BASIC programs on a terminal: under `--plain`, in the pane, and from the editor.

use super::editor::editing;
use super::full_screen;
use super::plain::plain;
use super::window::*;
use crate::support::Site;

#[test]
fn keys_typed_ahead_reach_the_program_and_then_the_prompt() {
    let site = Site::new();
    site.program("ASK", "INPUT A\nB = KEYIN()\nINPUT C,2\nPRINT A:'/':B:'/':C");
    plain(&site).press("ASK\rone\rkxyDISPLAY <<next>>\rlater\r").shows("one/k/xy").shows("=later\nlater");
}

#[test]
fn a_field_can_be_edited_and_can_hide_what_is_typed() {
    let site = Site::new();
    site.program("ASK", "INPUT A,4_\nECHO OFF\nINPUT B\nECHO ON\nPRINT A:'/':LEN(B)");
    let mut window = plain(&site);
    window.press("ASK\r").asks("?").press("a日cdef").asks("cd").press(format!("{LEFT}{LEFT}\x7Fb\r"));
    window.shows("?abcd\n").press("secret\r").shows("abcd/6");
    assert!(!window.text().contains("secret"));
}

#[test]
fn marks_are_typed_with_control_keys_and_shown_as_signs() {
    let site = Site::new();
    site.program("SENTENCE", "PRINT DCOUNT(@SENTENCE, @VM) : ' values'");
    plain(&site).press(b"SENTENCE a\x1Db\xFDc").shows("a]b]c").press("\r").shows("3 values");
}

#[test]
fn a_character_printed_a_byte_at_a_time_stays_whole() {
    let site = Site::new();
    site.program("BYTES", "S = '日本':CHAR(233)\nFOR I = 1 TO LEN(S)\nPRINT S[I,1]:\nNEXT I\nINPUT X");
    plain(&site).press("BYTES\r").shows("日本é?");
}

#[test]
fn the_break_key_ends_any_wait_unless_it_is_off() {
    let site = Site::new();
    site.program("NAP", "PRINT 'asleep'\nSLEEP 600");
    site.program("KEY", "PRINT 'key?':\nX = KEYIN()");
    site.program("DEAF", "BREAK OFF\nINPUT X\nBREAK ON\nPRINT 'heard ':X");
    let mut window = plain(&site);
    window.press("NAP\r").shows("asleep").press(ctrl('c')).asks(">");
    window.press("KEY\r").asks("key?").press(ctrl('c')).asks(">");
    window.press("DEAF\r").asks("?").press(ctrl('c') + "on\r").shows("heard on");
}

#[test]
fn the_size_follows_the_window_until_term_fixes_it() {
    let site = Site::new();
    site.program("SIZE", "PRINT @CRTWIDE:' by ':@CRTHIGH");
    let mut window = plain(&site);
    window.resize(100, 30).press("SIZE\r").shows("100 by 30").press("TERM 132\rSIZE\r").shows("132 by 30");
}

#[test]
fn a_program_that_reads_keys_gets_the_function_keys_but_not_the_prefix() {
    let site = Site::new();
    site.program("KEYS", "PRINT 'codes':\nLOOP\nK = SEQ(KEYIN())\nUNTIL K = 13 DO\nPRINT ' ':K:\nREPEAT");
    let mut window = full_screen(&site);
    window.press("KEYS\r").shows("go to the program").press(F1).asks("codes 27 79 80");
    window.press(ctrl('g') + &ctrl('g')).asks("80 7").press(ctrl('g') + F6).shows("Logins");
    window.press(F2).asks("80 7").press(ctrl('g') + "q").shows("\"KEYS\" is still running").press("n\r").is_ready();
}

#[test]
fn a_large_paste_arrives_whole() {
    let site = Site::new();
    site.program(
        "TALLY",
        "CRT @(0,5):\nN = 0\nLOOP\nINPUT X\nUNTIL X = 'end' DO\nN += LEN(X)\nREPEAT\nPRINT N:' bytes'",
    );
    let mut window = full_screen(&site);
    let lines = format!("{}\r", "x".repeat(100)).repeat(1000);
    window.press("TALLY\r").asks("?").press(format!("\x1B[200~{lines}end\r\x1B[201~")).shows("100000 bytes");
}

#[test]
fn the_status_line_shows_the_select_list_and_follows_logto() {
    let site = Site::new();
    site.program("PICK3", "L = 'a':@FM:'b':@FM:'c'\nSELECT L");
    crate::support::finish(site.uvsh().args(["init", "OTHER", "--flavor", "PICK"]), b"").succeeds();
    let mut window = full_screen(&site);
    window.press("PICK3\r").shows("3 selected").press("LOGTO OTHER\r").shows("OTHER · PICK · port 1");
}

#[test]
fn one_key_compiles_and_marks_errors_and_one_key_runs() {
    let site = Site::new();
    let mut window = editing(&site, "BP NEW");
    window.press("X = 6\rPRINT 'is ' : (X * 7").press(ctrl('s')).shows("it has 1 error").shows("●002");
    window.press(END).press(")").press(ctrl('r')).shows("is 42").is_ready();
    window.press(F4).shows("002  PRINT").press(ESC).is_ready();
}

#[test]
fn labels_includes_and_subroutines_can_be_followed() {
    let site = Site::new();
    site.write("BP", "MAIN", "$INCLUDE DEFS\nGOSUB WORK\nSTOP\nWORK: CALL HELPER(1)\n");
    site.write("BP", "DEFS", "EQU ONE TO 1\n");
    site.write("UTIL.BP", "HELPER", "SUBROUTINE HELPER(N)\n");
    let mut window = editing(&site, "BP MAIN");
    window.press(ctrl('o')).shows("EQU ONE").press(ctrl('b')).shows("GOSUB WORK");
    window.press(DOWN).press(ctrl('o')).shows("line 4 of").press(ctrl('l') + "3\r").shows("line 3 of");
    window.press(F1).shows("╭─ STOP").press(ESC).shows(" EDITOR ");
    window.press(ctrl('l') + "work\r").press(END).press(ctrl('o')).shows("SUBROUTINE HELPER");
}

#[test]
fn an_open_record_is_locked_until_it_is_closed() {
    let site = Site::new();
    site.write("NOTES", "A", "text\n");
    site.program("TRY", "OPEN 'NOTES' TO F ELSE STOP\nREADU R FROM F, 'A' LOCKED PRINT 'locked' THEN PRINT 'free'");
    let mut window = editing(&site, "NOTES A");
    assert_eq!(site.run(&["TRY"]).succeeds(), "locked\n");
    full_screen(&site).press("EDIT NOTES A\r").shows("is locked by").press("x").press(ctrl('s')).shows("not changed");
    window.press(ESC).is_ready();
    assert_eq!(site.run(&["TRY"]).succeeds(), "free\n");
}

#[test]
fn the_debugger_view_steps_and_sets_breakpoints() {
    let site = Site::new();
    site.program("INNER", "SUBROUTINE INNER(X)\nX<2> = 'two'\nRETURN");
    site.program("OUTER", "A = 'one'\nB = 2\nC = 3\nCALL INNER(A)\nPRINT 'do':'ne'");
    let mut window = full_screen(&site);
    window.press("RAID BP OUTER\r").shows("001▸").press(F8).shows("002▸");
    window.press("\x1B[1;3B".repeat(2)).press(ctrl('b')).shows("●004").press(F9).shows("004▸");
    window.press(F7).shows("╭─ INNER").press("X M\r").shows("Watches").press(F9).shows("<2> two");
}
