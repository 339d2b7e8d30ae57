//! Limits, and damaged sources and object records.

use std::fs;

use crate::support::Site;

fn run(source: &str) -> crate::support::Ran {
    let site = Site::new();
    site.write("BP", "X", source);
    site.run(&["BASIC BP X", "RUN BP X"])
}

#[test]
fn each_limit_is_named() {
    run("PRINT LEN(STR('x', 1E12))").fails_with("limit on one string");
    run("X = SPACE(2E9)").fails_with("limit on one string");
    run("X = ''; X<2000000000> = 1").fails_with("limit on one string");
    run("DIM A(1E10)").fails_with("limit on one dimensioned array");
    run("N = 1E10; DIM A(N)").fails_with("limit on one dimensioned array");
    run("AGAIN: GOSUB AGAIN").fails_with("limit on GOSUB depth");
    run("SUBROUTINE X\nCALL X").fails_with("limit on CALL depth");
    run("EXECUTE 'RUN BP X'").fails_with("128 levels");
    run("$INCLUDE X").fails_with("include");
    run(&format!("PRINT {}1{}", "(".repeat(100_000), ")".repeat(100_000))).fails_with("limit on nesting");
}

#[test]
fn a_string_or_array_too_large_for_the_memory_is_refused() {
    let site = Site::new();
    site.program("LONG", "X = SPACE(1E9)");
    site.program("WIDE", "N = 6E7; DIM A(N)");
    for program in ["LONG", "WIDE"] {
        site.run_limited("ulimit -v 900000", program).fails_with("limit on memory");
    }
}

#[test]
fn a_source_runs_however_it_was_saved() {
    let site = Site::new();
    let clean = "* total\nFOR I = 1 TO 2\n\tPRINT I * 2\nNEXT I\n";
    let utf16: Vec<u8> = [0xFF, 0xFE].into_iter().chain(clean.encode_utf16().flat_map(u16::to_le_bytes)).collect();
    let marked: Vec<u8> = clean.bytes().map(|byte| if byte == b'\n' { 254 } else { byte }).collect();
    let texts = [
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        format!("\u{FEFF}{clean}"),
        format!("{clean}\x1A"),
        clean.trim_end().to_lowercase(),
    ];
    for (text, number) in texts.map(String::into_bytes).into_iter().chain([utf16, marked]).zip(0..) {
        site.write("BP", &format!("P{number}{}", ["", ".b", ".bp"][number % 3]), text);
        let shown = site.run(&[&format!("BASIC BP P{number}"), &format!("RUN BP P{number}")]).succeeds();
        assert!(shown.ends_with("\n2\n4\n"), "{number}: {shown}");
    }
}

#[test]
fn a_damaged_object_record_is_refused() {
    let site = Site::new();
    site.program("X", "PRINT 'sound'");
    let path = site.account().join("BP.O/X");
    let sound = fs::read(&path).unwrap();
    for damaged in
        [sound[..sound.len() / 2].to_vec(), b"\x00\x01junk".to_vec(), [&sound[..40], b"!", &sound[41..]].concat()]
    {
        fs::write(&path, damaged).unwrap();
        site.run(&["RUN BP X"]).fails_with("Compile it again");
    }
}

#[test]
fn code_of_another_bytecode_version_is_compiled_again() {
    let site = Site::new();
    site.program("X", "PRINT 'still here'");
    let path = site.account().join("BP.O/X");
    let record = fs::read(&path).unwrap();
    let mut fields: Vec<&[u8]> = record.split(|byte| *byte == b'\n').collect();
    fields[2] = b"0";
    fs::write(&path, fields.join(&b'\n')).unwrap();
    fs::remove_file(site.account().join("BP/X")).unwrap();
    assert_eq!(site.run(&["X"]).succeeds(), "still here\n");
}

#[test]
fn an_object_record_of_layout_1_still_runs() {
    let site = Site::new();
    site.write("BP.O", "KEPT", include_bytes!("layout-1.object"));
    assert_eq!(site.run(&["RUN BP KEPT"]).succeeds(), "kept 42\n");
}
