//! What the editor knows of the whole account.

use super::editor::{editing, stored};
use super::full_screen;
use super::window::*;
use crate::support::Site;
use crate::workbench::shop;

#[test]
fn a_list_of_uses_leads_to_the_line_and_names_lead_on() {
    let site = shop();
    let mut window = full_screen(&site);
    window.press("WHERE.USED TAX.RATE\r").shows("BP/ADD.TAX:4").press(DOWN).press("\r").shows("line 6 of 7");
    window.press(F1).shows("The rate, in percent.").press("\r").shows("line 2 of 2");
    window.press(ctrl('u')).shows("3 lines").press("gross\r").shows("line 4 of 5");
    window.press(ctrl('b').repeat(2)).shows("line 6 of 7").press(F7).shows("Labels").press("\r").shows("line 5 of 7");
    window.press(ctrl('p') + "editor format\r").shows("002        CALL ADD.TAX");
}

#[test]
fn typing_is_completed_indented_and_checked() {
    let site = shop();
    let mut window = editing(&site, "BP NEW");
    window.press("$INCLUDE RAT\t\rIF TAX\t THEN\rCALL AD\t(1)\rEND\r");
    window.shows("003     CALL ADD.TAX(1)").shows("004  END").shows("ADD.TAX takes 2 arguments");
    window.press("X = OCO\t").shows("OCONVS").press("\r(").shows("OCONV(").shows("expected");
    window.press(ctrl('z')).press(ESC).press("d").is_ready();
    window.press(F4).press(ctrl('e') + "RA\t").shows("BP RATES.H").press("\r").shows("EQU TAX.RATE");
}

#[test]
fn errors_stay_with_their_lines_through_undo() {
    let site = Site::new();
    site.write("BP", "BAD", "A = 1\nB = (\n");
    let mut window = editing(&site, "BP BAD");
    window.shows("●002").press("\r\r").shows("●004").press(ctrl('z')).shows("●003");
}

#[test]
fn saving_offers_to_compile_users_and_to_refresh_the_catalog() {
    let site = shop();
    let mut window = editing(&site, "BP RATES.H");
    window
        .press(DOWN)
        .press(END)
        .press("0")
        .press(ctrl('s'))
        .shows("included by 2 programs")
        .press("y")
        .shows("Compiled 2");
    assert!(site.run(&["MAIN"]).succeeds().ends_with("150 200\n"));
    site.run(&["CATALOG BP ADD.TAX"]).succeeds();
    window
        .press(ctrl('e') + "ADD.TAX\r" + &ctrl('l') + "5\rGROSS = 7\r" + &ctrl('s'))
        .shows("now stale")
        .press("y")
        .shows("up to date");
    assert!(site.run(&["MAIN"]).succeeds().ends_with("7 200\n"));
    window
        .press("\x1Bv")
        .shows("Version 1")
        .press("\r")
        .shows("+GROSS = 7")
        .press("\r")
        .shows("is back")
        .stops_showing("GROSS = 7");
}

#[test]
fn breakpoints_outlast_the_screen_and_a_failed_run_leads_to_its_line() {
    let site = Site::new();
    site.program(
        "RISKY",
        "OPEN 'VOC' TO F ELSE STOP\n* why\nN = 1\nCALL A.SUBROUTINE.WITH.A.VERY.LONG.NAME.THAT.IS.NOWHERE.AT.ALL\n",
    );
    editing(&site, "BP RISKY").press(DOWN).press(F9).shows("◆003").press(ESC).is_ready();
    let mut window = editing(&site, "BP RISKY");
    window
        .shows("◆003")
        .press(ctrl('d'))
        .asks("::")
        .press(F9)
        .shows("003▸")
        .shows("F file VOC")
        .asks("::")
        .press("Q\r")
        .is_ready();
    window
        .press("RUN BP RISKY\r")
        .shows("F4 go to the error")
        .shows("\"A.SUBROUTINE.WITH.A.VERY.LONG.NAME.THAT.IS.NOWHERE.AT.ALL\"");
    window.press(F4).shows("not cataloged").press(END).shows("line 4 of 4");
}

#[test]
fn a_pattern_is_replaced_and_a_second_replacement_starts_afresh() {
    let site = Site::new();
    site.write("NOTES", "A", "R<12> R<3> cat\n");
    let mut window = editing(&site, "NOTES A");
    window.press(ctrl('t') + "cat\tdog" + &ctrl('a')).shows("R<3> dog");
    window.press(ctrl('t') + &ctrl('x') + "R<(\\d+)>\tR($1)" + &ctrl('a')).shows("001  R(12) R(3) dog");
}

#[test]
fn a_form_converts_what_is_typed_and_keeps_an_association_in_step() {
    let site = Site::new();
    site.write("SALES", "1", b"20000\na\xFDb\n100\xFD200\n");
    site.write("D_SALES", "DAY", "D\n1\nD4\n");
    site.write("D_SALES", "ITEM", "D\n2\n\n\n9L\nM\nLINES\n");
    site.write("D_SALES", "PRICE", "D\n3\nMD2,\n\n9R\nM\nLINES\n");
    let mut window = editing(&site, "SALES 1");
    window.shows("03 OCT 2022").press("31 FEB 2023\r").shows("is not a date").press(ESC).press("1 JAN 2023\r");
    window
        .press(ctrl('k') + &ctrl('n') + "c\tmuch\r")
        .shows("is not an amount")
        .press(ctrl('u') + "2,500.00" + &ctrl('s'))
        .shows("Saved");
    assert_eq!(stored(&site, "SALES/1"), b"20090\nc\xFDb\n250000\xFD200\n");
    window.press(ctrl('q') + &ctrl('l') + "3\r" + END + "\x1D2,500.00" + &ctrl('s')).shows("Not saved: PRICE");
}
