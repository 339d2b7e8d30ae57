//! R83's debugger at a keyboard.

use super::plain::plain;
use super::window::ctrl;
use crate::support::Site;

#[test]
fn the_break_key_enters_the_debugger_and_a_line_feed_leaves_it() {
    let site = Site::with_options(&["--flavor", "R83"]);
    site.program("SPIN", "DONE = 0\nPRINT 'spinning'\nLOOP UNTIL DONE DO REPEAT\nPRINT 'stopped'");
    let mut window = plain(&site);
    window.press("RUN BP SPIN\r").shows("spinning").press(ctrl('c')).shows("*I").asks("*");
    window.press("\r/DONE\r").asks("0=").press("1\r").shows("0=1\n*").press("\n").shows("stopped");
}
