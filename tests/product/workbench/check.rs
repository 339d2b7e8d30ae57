//! `uvsh check` on an account's folder.

use super::shop;
use crate::support::{Ran, Site, finish};

fn check(site: &Site, options: &[&str]) -> Ran {
    finish(site.uvsh().args(["check", "."]).args(options).current_dir(site.account()), b"")
}

#[test]
fn what_only_the_whole_shows_is_a_warning_that_strict_makes_fail() {
    let site = shop();
    site.write("BP", "CALLER", "R = 1\nCALL ADD.TAX(R<1,2>)\nCALL NOWHERE\n");
    site.write("BP", "ONE", "COMMON /SHARED/ A, B(5)\n");
    site.write("BP", "TWO", "COMMON /SHARED/ A, B(6)\n");
    site.write("BP", "MOVED", "COMMON /OTHER/ X, Y\n");
    site.write("BP", "MOVED.TOO", "COMMON /OTHER/ Y, X\n");
    site.write("VOC", "OLD", "PQ\n10 IF A GO 20\nGO 10\n");
    site.write("VOC", "NEW", "PA\nTOP: DISPLAY GO AWAY\nIF 1 = 1 THEN GO TOP\nGO END\n");
    site.write("D_BP", "SIZE", "I\nLENGTH * 2\n");
    site.write("D_BP", "FAR", "I\nSUBR('GONE') : SUBR('!ADDS', 1, 2)\n");
    let shown = check(&site, &[]).succeeds();
    let warnings: Vec<_> = shown.lines().filter(|line| line.contains(": warning: ")).collect();
    let expected = [
        "BP/CALLER:2:6: warning: ADD.TAX takes 2 arguments, and is given 1",
        "BP/CALLER:3:6: warning: there is no subroutine NOWHERE",
        "VOC/NEW:3:18: warning: the label TOP is above",
        "VOC/NEW:4:4: warning: there is no label END",
        "VOC/OLD:2:12: warning: there is no label 20",
        "D_BP/FAR:2:7: warning: there is no subroutine GONE",
        "D_BP/SIZE:2:1: warning: SIZE does not compile",
        "BP/MOVED.TOO:1:9: warning: COMMON /OTHER/ is declared two ways: variable 1 is Y here, and X in BP/MOVED:1",
        "BP/TWO:1:9: warning: COMMON /SHARED/ is declared two ways: variable 2 is B(6) here, and B(5) in BP/ONE:1",
    ];
    assert!(
        warnings.len() == expected.len() && warnings.iter().zip(expected).all(|(line, start)| line.starts_with(start)),
        "{shown}"
    );
    assert_eq!(check(&site, &["--strict"]).status, Some(1));
}

#[test]
fn sound_accounts_raise_no_alarm() {
    let site = shop();
    site.write("BP", "PART", "GOSUB ELSEWHERE\n");
    site.write(
        "BP",
        "WHOLE",
        "COMMON /C/ A\n$INCLUDE PART\nN = 'X'; CALL @N\n\
        CALL !FCMP(R, 1, 2)\nCALL OWN\nELSEWHERE: STOP\nSUBROUTINE OWN\nRETURN\n",
    );
    site.write("BP", "RENAMED", "COMMON /C/ OTHER.NAME\nDEFFUN HALF(N)\nPRINT HALF(2)\n");
    site.write("LIB", "HALF", "FUNCTION HALF(N)\nRETURN (N / 2)\n");
    site.write("BP", "README.md", "What these programs do.\n");
    site.write("CLIENTS", "1", "CALL BACK\n");
    site.write("D_CLIENTS", "NOTE", "D\n1\n");
    site.write("NOTES", "MEMO", "Call the office about this order\n");
    assert_eq!(check(&site, &["--strict"]).succeeds(), "");
    assert_eq!(check(&Site::with_options(&["--demo"]), &["--strict"]).succeeds(), "");
}

#[test]
fn filing_with_ed_says_what_it_touches() {
    let site = shop();
    site.run(&["CATALOG BP ADD.TAX"]).succeeds();
    let said =
        |id: &str, commands: &str| finish(&mut site.command(&[&format!("ED BP {id}")]), commands.as_bytes()).stderr;
    assert!(said("RATES.H", "2\nC/20/21\nFI\n").contains("is included by 2 programs: BP ADD.TAX, BP MAIN."));
    let remarks = said("ADD.TAX", "1\nC/GROSS/GROSS, MORE\nFI\n");
    assert!(remarks.contains("from 1 call: BP/MAIN:2") && remarks.contains("ADD.TAX is now stale"), "{remarks}");
}
