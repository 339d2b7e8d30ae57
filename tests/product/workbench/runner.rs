//! `uvsh test`.

use std::fs;

use super::shop;
use crate::support::{Ran, Site, finish};

fn test(site: &Site, arguments: &[&str]) -> Ran {
    finish(site.uvsh().arg("test").args(arguments).current_dir(site.account()), b"")
}

#[test]
fn failures_name_their_line_and_both_values_and_reports_serve_ci() {
    let site = shop();
    // The test must meet the subroutine as it is now, not as it was compiled.
    site.write("BP", "RATES.H", "EQU TAX.RATE TO 10\n");
    site.write("BP", "GOOD.TEST", "CALL ADD.TAX(50, G)\nCALL !ASSERT.EQUAL(G, 55)\nCALL !ASSERT(G > 1)\n");
    site.write("BP", "BAD.TEST", "PRINT 'before'\nTRY\nCALL !ASSERT.EQUAL('<a':@VM:1, 'b')\nCATCH\nEND TRY\n");
    site.write("BP", "BROKEN.TEST", "X = (\n");
    site.write("BP", "FATAL.TEST", "CALL NOWHERE\n");
    let ran = test(&site, &["--junit", "../j.xml", "--coverage", "../c.info"]);
    assert_eq!(ran.status, Some(1));
    let wanted =
        ["BP/BAD.TEST:3: assertion failed: got \"<a]1\", wanted \"b\"", "| before", "BP/BROKEN.TEST:1:", "NOWHERE"];
    for text in wanted.into_iter().chain(["ok     BP/GOOD.TEST", "4 tests: 1 passed, 3 failed."]) {
        assert!(ran.stdout.contains(text), "no {text:?} in {}{}", ran.stdout, ran.stderr);
    }
    let xml = fs::read_to_string(site.root().join("j.xml")).unwrap();
    assert_eq!(
        roxmltree::Document::parse(&xml).unwrap().descendants().filter(|node| node.has_tag_name("failure")).count(),
        3
    );
    let lcov = fs::read_to_string(site.root().join("c.info")).unwrap();
    assert!(
        lcov.contains("SF:BP/ADD.TAX\nDA:4,1\nDA:5,1\nLF:2\nLH:2\n") && lcov.contains("SF:BP/MAIN\nDA:2,0\n"),
        "{lcov}"
    );
    assert!(test(&site, &["good"]).succeeds().ends_with("1 test: 1 passed, 0 failed.\n"));
    test(&site, &["nothing"]).fails_with("has no program named *.TEST");
    site.write("BP", "SPIN.TEST", "LOOP\nREPEAT\n");
    assert!(test(&site, &["SPIN", "--timeout", "1"]).stdout.contains("it was stopped after 1 s"));
}

#[test]
fn nothing_that_a_test_writes_reaches_a_live_account_or_the_next_test() {
    let site = Site::new();
    finish(site.uvsh().args(["init", "OTHER"]), b"").succeeds();
    let in_other = |sentence: &str| finish(site.uvsh().args(["-a", "OTHER", "-c", sentence]), b"").succeeds();
    let read = |name: &str| format!(";OPEN '{name}' TO F THEN READ R FROM F, 'K' THEN PRINT R");
    in_other("CREATE.FILE THEIRS 30");
    in_other(";OPEN 'THEIRS' TO F THEN WRITE 'live' ON F, 'K'");
    site.run(&["CREATE.FILE OURS 30", ";OPEN 'OURS' TO F THEN WRITE 'live' ON F, 'K'"]).succeeds();
    site.write("TEXT", "K", "live\n");
    let (root, live) = (site.root().display(), site.account());
    let live = live.display();
    site.write("VOC", "FAR", "Q\nOTHER\nTHEIRS\n");
    site.write("VOC", "WHOLE.PATH", format!("F\n{live}/TEXT\n"));
    let program = format!(
        "FOR N = 1 TO 3\nOPEN FIELD('OURS FAR WHOLE.PATH', ' ', N) TO F ELSE ABORT 'no file'\n\
         READ R FROM F, 'K' ELSE R = ''\n\
         CALL !ASSERT.EQUAL(R, 'live')\nWRITE 'test' ON F, 'K'\nNEXT N\n\
         OPENSEQ '{live}/TEXT/K' TO S THEN WRITESEQ 'test' ON S THEN CLOSESEQ S\n\
         OPEN 'VOC' TO V THEN WRITE 'Q':@FM:'{root}/OTHER':@FM:'THEIRS' ON V, 'LATE'\n\
         OPEN 'LATE' TO F THEN CALL !ASSERT(0)\n"
    );
    site.write("BP", "ONE.TEST", &program);
    site.write("BP", "TWO.TEST", &program);
    test(&site, &[]).succeeds();
    assert_eq!(site.run(&[&read("OURS"), &read("FAR"), &read("TEXT")]).succeeds(), "live\nlive\nlive\n");
    assert!(!site.account().join("BP.O").exists());
    site.write("BP", "SHELL.TEST", format!("EXECUTE 'SH -c \"echo test > {live}/TEXT/K\"'\nABORT\n"));
    let is_confined = !test(&site, &["SHELL"]).stdout.contains("cannot confine");
    assert_eq!(site.run(&[&read("TEXT")]).succeeds() == "live\n", is_confined);
}

#[test]
fn the_tests_of_demo_pass() {
    assert!(test(&Site::with_options(&["--demo"]), &[]).succeeds().ends_with("3 tests: 3 passed, 0 failed.\n"));
}

#[test]
fn an_accounts_own_assert_comes_before_the_built_in_one() {
    let site = Site::new();
    site.write("BP", "MINE", "SUBROUTINE MINE(A)\nPRINT 'mine'\nRETURN\n");
    assert!(site.run(&["BASIC BP MINE", "CATALOG BP !ASSERT MINE", ";CALL !ASSERT(0)"]).succeeds().ends_with("mine\n"));
}
