//! The tools that answer for a whole account: `uvsh check`, `uvsh test`, `uvsh lsp` and VERSIONS.

mod check;
mod lsp;
mod runner;
mod versions;

use crate::support::Site;

/// A subroutine, its include, and a program that uses both.
pub fn shop() -> Site {
    let site = Site::new();
    site.write("BP", "RATES.H", "* The rate, in percent.\nEQU TAX.RATE TO 20\n");
    let subroutine =
        "SUBROUTINE ADD.TAX(NET, GROSS)\n* Adds tax.\n$INCLUDE RATES.H\nGROSS = NET + NET * TAX.RATE / 100\nRETURN\n";
    site.program("ADD.TAX", subroutine);
    let main = "$INCLUDE BP RATES.H\nCALL ADD.TAX(50, TOTAL)\nGOSUB SHOW\nSTOP\n\
                SHOW:\nPRINT 'é😀':TOTAL:' ':TAX.RATE\nRETURN\n";
    site.program("MAIN", main);
    site
}
