//! VSI BASIC's screen manager on a terminal: overlap, borders, scrolling and keys.

use super::plain::plain;
use super::window::Window;
use crate::support::Site;

const START: &str = "%INCLUDE \"$SMGDEF\" %FROM %LIBRARY \"SYS$LIBRARY:BASIC$STARLET.TLB\"
CALL SMG$CREATE_PASTEBOARD(P%)
CALL SMG$CREATE_VIRTUAL_KEYBOARD(K%)
";

fn site_with(program: &str) -> Site {
    let site = Site::with_options(&["--flavor", "VSI"]);
    site.program("FORM", &format!("{START}{program}"));
    site
}

#[track_caller]
fn has_rows(window: &mut Window, rows: &[&str]) {
    window.until(&rows.join("\n"), |window| (0..).zip(rows).all(|(at, row)| window.row(at).trim_end() == *row));
}

#[test]
fn displays_overlap_and_are_uncovered() {
    let site = site_with(
        "CALL SMG$CREATE_VIRTUAL_DISPLAY(3%, 12%, A%)
        CALL SMG$LABEL_BORDER(A%, 'Bins')
        CALL SMG$PUT_CHARS(A%, 'bolts and nuts', 1%, 1%,, SMG$M_BOLD)
        CALL SMG$DRAW_LINE(A%, 2%, 1%, 2%, 12%)
        CALL SMG$DRAW_LINE(A%, 2%, 3%, 3%, 3%)
        CALL SMG$PASTE_VIRTUAL_DISPLAY(A%, P%, 2%, 2%)
        CALL SMG$CREATE_VIRTUAL_DISPLAY(1%, 5%, B%, SMG$M_BORDER)
        CALL SMG$PUT_CHARS(B%, 'Sure?')
        CALL SMG$PASTE_VIRTUAL_DISPLAY(B%, P%, 3%, 11%)
        CALL SMG$READ_KEYSTROKE(K%, C%)
        CALL SMG$POP_VIRTUAL_DISPLAY(B%, P%)
        CALL SMG$BEGIN_DISPLAY_UPDATE(A%)
        CALL SMG$PUT_CHARS(A%, 'later', 3%, 5%)
        CALL SMG$READ_KEYSTROKE(K%, C%)
        CALL SMG$END_DISPLAY_UPDATE(A%)
        CALL SMG$SET_CURSOR_MODE(P%, SMG$M_CURSOR_OFF)",
    );
    let mut window = plain(&site);
    window.press("FORM\r");
    let (top, bottom) = ("┌────Bins────┐", "└────────────┘");
    has_rows(&mut window, &[top, "│bolts an┌─────┐", "│──┬─────│Sure?│", "│  │     └─────┘", bottom]);
    has_rows(window.press("y"), &[top, "│bolts and nu│", "│──┬─────────│", "│  │         │", bottom]);
    has_rows(window.press("y"), &[top, "│bolts and nu│", "│──┬─────────│", "│  │ later   │", bottom]);
    window.asks(">");
}

#[test]
fn a_region_scrolls_and_keys_have_their_codes() {
    let site = site_with(
        "CALL SMG$CREATE_VIRTUAL_DISPLAY(4%, 30%, A%)
        CALL SMG$PASTE_VIRTUAL_DISPLAY(A%, P%)
        CALL SMG$READ_STRING(K%, N$, 'Name: ',, TRM$M_TM_CVTLOW,,,, C%, A%)
        CALL SMG$PUT_CHARS(A%, N$ + STR$(C% = SMG$K_TRM_CR), 4%, 1%)
        CALL SMG$SET_DISPLAY_SCROLL_REGION(A%, 2%, 3%)
        CALL SMG$SET_CURSOR_ABS(A%, 2%, 1%)
        UNTIL C% = SMG$K_TRM_F10
            CALL SMG$READ_KEYSTROKE(K%, C%)
            CALL SMG$PUT_LINE(A%, STR$(C%))
        NEXT
        CALL SMG$DELETE_PASTEBOARD(P%)
        PRINT 'over'",
    );
    let mut window = plain(&site);
    window.press("FORM\r").shows("Name:").press("adx\x7Fa\r");
    has_rows(window.press("\x1B[A\x1BOP"), &["Name: ADA", "274", "256", "ADA-1"]);
    has_rows(window.press("\x1B[6~\x1B[1;2S"), &["Name: ADA", "316", "296", "ADA-1"]);
    has_rows(window.press("a\x1A"), &["Name: ADA", "97", "26", "ADA-1"]);
    has_rows(window.press("\x1B[21~"), &["over"]);
}
