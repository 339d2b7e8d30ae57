//! Old terminals, played in the pane and really there.

use alacritty_terminal::index::{Column, Line};
use alacritty_terminal::term::cell::{Cell, Flags};
use bstr::ByteSlice;

use super::full_screen;
use super::plain::plain;
use super::window::*;
use crate::support::Site;

/// A program that prints these bytes, and waits.
fn printing(codes: &str) -> String {
    format!(
        "PRINT OCONV('{}', 'MY'):\nK = KEYIN()",
        codes.bytes().map(|byte| format!("{byte:02X}")).collect::<String>()
    )
}

fn configure(site: &Site, lines: &str) {
    let path = site.account().join("uvsh.toml");
    std::fs::write(&path, std::fs::read_to_string(&path).unwrap() + lines).unwrap();
}

fn cell(window: &Window, column: usize, row: i32) -> Cell {
    window.term.grid()[Line(row)][Column(column)].clone()
}

fn plain_with(site: &Site, name: &str, value: &str) -> Window {
    let mut command = site.command(&[]);
    command.env(name, value);
    Window::open(command, 80, 24)
}

#[test]
fn each_type_draws_the_same_by_function_and_by_its_own_codes() {
    let site = Site::new();
    site.program("DRAWN", "PRINT @(-1):@(4,2):@(-13):'Name':@(-14):' cut':@(10,2):@(-4):@(0,4):@(-39):@(-41,3):@(-40):'end':\nK = KEYIN()");
    let mut window = full_screen(&site);
    for (kind, codes, last) in [
        ("wy50", "\x1B*\x1B=\"$\x1B`6\x1B)Name\x1B( c\x1B=$ \x1BH2end", "┌end"),
        ("wy60", "\x1B*\x1Ba3R5C\x1BG4Name\x1BG0 c\x1B=$ \x1BcEZ\x1BcDend", "┌end"),
        ("viewpoint", "\x0C\x1BY\"$\x1B0P\x0EName\x0F c\x0B\x04\x10\x00end", "end"),
        ("vt100", "\x1B[2J\x1B[3;5H\x1B[7mName\x1B[m c\x1B[5;1H\x0El\x0Fend", "┌end"),
        ("vt220", "\x1B[2J\x1B[3;5H\x1B[7mName\x1B[m c\x1B[5;1H\x1B(0l\x1B(Bend", "┌end"),
    ] {
        site.program(&kind.to_uppercase(), &printing(codes));
        window.press(format!("SET.TERM.TYPE {kind}\r"));
        let screens = ["DRAWN", kind].map(|program| {
            window.press(format!("{program}\r")).until("the screen", |window| window.row(5) == last);
            assert_eq!(window.row(3), "    Name c", "{kind}");
            assert!(cell(&window, 4, 3).flags.contains(Flags::INVERSE) && cell(&window, 9, 3).flags.is_empty());
            let cells: Vec<Cell> = (0..400).map(|at| cell(&window, at % 80, 1 + at as i32 / 80)).collect();
            window.press(" CS\r").stops_showing("Name").is_ready();
            cells
        });
        assert!(screens[0] == screens[1], "{kind}");
    }
}

#[test]
fn a_wyse_50_protects_fields_and_spreads_attributes() {
    let site = Site::new();
    configure(&site, "terminal = 'wy50'\n");
    site.program(
        "FORM",
        &printing(
            "\x1B+\x1B)Id:\x1B(old\x1B)|\x1B(\x1B&\x1B;new!\x1B'\x1B=! .late.\x1B=!%\x1BG0\x1B=! \x1BG4\x1B=#  done",
        ),
    );
    let mut window = plain(&site);
    window.press("FORM\r").shows("done").until("reverse", |window| cell(window, 1, 1).flags.contains(Flags::INVERSE));
    assert_eq!([window.row(0), window.row(1)], ["Id:new|!", " late"]);
    assert!(cell(&window, 0, 0).flags.contains(Flags::DIM) && cell(&window, 6, 1).flags.is_empty());
}

#[test]
fn the_pane_has_a_wyses_keys_width_status_line_and_printer() {
    let site = Site::new();
    configure(&site, "terminal = 'wy60'\n");
    site.program("KEYS", "PRINT 'key':\nK = KEYIN()\nINPUT A\nINPUT B,1\nPRINT ICONV(K:A:B, 'MY')");
    site.program("WIDE", &printing("\x1B`;\x1Bd#slip\n\x14\x1B\x02<calc\r\x1BFposting\r\x1Ba2R120Cfar"));
    let mut window = full_screen(&site);
    window.press("KEYS\r").shows("F-keys").press(format!("{UP}a{F2}{RIGHT}")).shows("0B6101410C").is_ready();
    window.press("WIDE\r").shows("posting").shows("far");
    assert!(!window.output.contains_str("slip") && !window.output.contains_str("calc"));
    window.press(" SPOOL -SHOW 1\r").shows("slip");
}

#[test]
fn an_account_chooses_terminfos_arrows_and_a_code_page() {
    let site = Site::new();
    site.program(
        "KEYS",
        "PRINT CHAR(225):CHAR(162):CHAR(174):\nK = KEYIN():KEYIN():KEYIN()\nINPUT A\nPRINT ICONV(K:A, 'MY')",
    );
    configure(&site, "terminfo_keys = true\ncode_page = 'PC866'\n");
    plain(&site).press("KEYS\r").asks("сво").press(format!("{UP}да\r")).shows("?да\n1B4F41A4A0");
}

#[test]
fn a_real_wyse_starts_plain_and_gets_no_ansi() {
    let site = Site::new();
    let mut window = plain_with(&site, "TERM", "wy50");
    window.asks(">").press("LIST VOC\r").until("a pause", |window| window.output.contains_str("any key"));
    window.press("qOFF\r").ends();
    assert!(window.output.contains_str("\x1B+") && !window.output.contains_str("\x1B["));
}

#[test]
fn without_utf8_the_full_screen_is_ascii_and_keeps_typed_letters() {
    let site = Site::new();
    site.program("ASK", "INPUT A\nPRINT ICONV(A, 'MY')");
    let mut window = plain_with(&site, "LC_ALL", "C");
    window.is_ready().press("ASK\r").asks("?").press(b"caf\xE9s\r").shows("636166C3A973").is_ready().press(F10).ends();
    assert!(window.output.is_ascii() && window.is_restored());
}
