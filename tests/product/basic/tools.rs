//! `uvsh run`, `uvsh check`, the adoption report, and the profiler.

use std::fs;

use crate::support::{Ran, Site, finish};

fn in_folder(files: &[(&str, &str)], arguments: &[&str]) -> Ran {
    let site = Site::new();
    for (name, text) in files {
        let path = site.account().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    finish(site.uvsh().current_dir(site.account()).args(arguments), b"")
}

#[test]
fn run_takes_arguments_siblings_and_includes() {
    let files = [
        ("my src/main.b", "$INCLUDE INC NAMES.H\nGET(ARG.) WHO\nCALL GREET(WORD, WHO)"),
        ("my src/greet.bp", "SUBROUTINE GREET(A, B)\nPRINT A:' ':B"),
        ("INC/NAMES.H", "EQU WORD TO 'hello'"),
    ];
    assert_eq!(in_folder(&files, &["run", "my src/main.b", "wide world"]).succeeds(), "hello wide world\n");
}

#[test]
fn check_names_the_place_of_every_error() {
    let files = [("P/BAD", "PRINT 1\nPRNT 2\nX = LEN(1, 2)\n"), ("P/GOOD", "PRINT 1\n")];
    let ran = in_folder(&files, &["check", "P"]);
    assert_eq!(ran.status, Some(1));
    assert!(ran.stdout.contains("P/BAD:2:1: error:") && ran.stdout.contains("P/BAD:3:5: error:"), "{}", ran.stdout);
    let found: serde_json::Value =
        serde_json::from_str(&in_folder(&files, &["check", "--format", "json", "P"]).stdout).unwrap();
    assert_eq!((&found[0]["line"], &found[0]["severity"]), (&2.into(), &"error".into()));
    assert_eq!(in_folder(&files, &["check", "P/GOOD"]).succeeds(), "");
}

#[test]
fn check_finds_an_include_through_the_voc() {
    let site = Site::new();
    site.write("HEADERS", "LIMITS", "EQU MOST TO 9\n");
    site.write("BP", "USES", "$INCLUDE APP.HEADERS LIMITS\nPRINT MOST\n");
    let check = || finish(site.uvsh().arg("check").arg(site.account().join("BP")), b"");
    assert!(check().stdout.contains("cannot include"));
    site.write("VOC", "APP.HEADERS", "F\nHEADERS\n");
    assert_eq!(check().succeeds(), "");
}

#[test]
fn init_counts_the_programs_that_compile() {
    let files = [("OLD/BP/GOOD", "PRINT 1\n"), ("OLD/BP/BAD", "FOR I = 1 TO 2\n")];
    let report = in_folder(&files, &["init", "OLD"]).succeeds();
    assert!(report.contains("1 of 2 programs compile") && report.contains("BP/BAD:1:"), "{report}");
}

#[test]
fn the_profile_counts_each_line() {
    let ran =
        in_folder(&[("LOOP", "T = 0\nFOR I = 1 TO 250\nT = T + I\nNEXT I\nPRINT T")], &["run", "--profile", "LOOP"]);
    assert!(ran.stderr.contains(" 250  LOOP:3  T = T + I"), "{}", ran.stderr);
    assert_eq!(ran.succeeds(), "31375\n");
}

#[test]
fn completions_name_the_commands() {
    assert!(in_folder(&[], &["completions", "bash"]).succeeds().contains("check"));
}
