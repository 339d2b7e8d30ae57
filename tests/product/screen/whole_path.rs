//! A new user's first session, from the first launch to quitting.

use super::window::*;
use crate::support::Site;

fn write_with_ed(window: &mut Window, record: &str, lines: &[&str]) {
    window.is_ready().press(format!("ED {record}\r")).asks("----:").press("I\r");
    for (line, number) in lines.iter().zip(1..) {
        window.asks(&format!("{number:04}=")).press(format!("{line}\r"));
    }
    window.asks(&format!("{:04}=", lines.len() + 1)).press("\r").asks("----:").press("FI\r").is_ready();
}

#[test]
fn launch_log_in_edit_run_print_and_view_the_job() {
    let site = Site::new();
    let mut window = Window::open(site.uvsh(), 80, 24);
    window.shows("Accounts").shows("DEMO").press("\r").shows("Things to try");

    write_with_ed(&mut window, "BP FIRST", &["PRINT 'sum ' : 20 + 22"]);
    window.press("basi\t").asks(">BASIC").press("BP FIR\t").asks("BP FIRST").press("\rrun BP FIRST\r").shows("sum 42");
    window.is_ready().press("DISPLY x\r").shows("DISPLAY");

    write_with_ed(&mut window, "BP BAD", &["X = (1 +"]);
    window.press("BASIC BP BAD\r").shows("BAD:1:").shows("1 | X = (1 +").shows("^");
    write_with_ed(&mut window, "BP SPIN", &["PRINT 'spin' : 'ning'", "LOOP", "REPEAT"]);
    window
        .press("BASIC BP SPIN\r")
        .shows("Compilation Complete.")
        .is_ready()
        .press("RUN BP SPIN\r")
        .shows("spinning")
        .press(ctrl('c'))
        .is_ready();

    window.press("CUSTOMER.CARD\r").asks("(101 to 116):").press("107\r").shows("Café du Môle");
    window.is_ready().press("INVOICES\r").shows("Invoices printed: 19").shows("1 held job").is_ready();
    window.press(F5).shows("Page 1 of 19").press(PAGE_DOWN).shows("Page 2 of 19").shows("5013");
    window.press(F1).shows("The full screen").press(F2).is_ready();

    window.press("ORDER.ENTRY\r").asks("to leave):").press("5001\r").asks("leave unfiled");
    window.resize(100, 30).until("a redraw", |window| window.row(29).contains("^G menu"));
    window
        .press("a")
        .asks("or ?):")
        .press("bra\r")
        .shows("Braided halyard")
        .asks("or ?):")
        .press("fog\r")
        .asks("in stock)?")
        .press("2\r")
        .shows("178.00");
    window.press("f").shows("Order 5001 is filed.").asks("to leave):").press("\r").is_ready();

    window.press("OFF\r").shows("Accounts").shows("just now").press("\r").is_ready();
    window.press(ctrl('r') + "INVOI").shows("INVOICES").press(ctrl('c')).is_ready().press(F10);
    assert!(window.ends().success());
    assert!(window.is_restored());
}
