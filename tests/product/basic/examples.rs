//! Every example in HELP BASIC prints what it says, and the manual pages are current.

use std::fs;
use std::path::Path;

use crate::support::{Site, finish};

fn write_manual(site: &Site, options: &[&str]) {
    finish(site.uvsh().arg("manual").arg(site.root()).args(options), b"").succeeds();
}

#[test]
fn the_manual_pages_are_current() {
    let site = Site::new();
    write_manual(&site, &[]);
    let pages = fs::read_dir(site.root()).unwrap().flatten().filter(|entry| entry.path().is_file());
    let kept = Path::new(env!("CARGO_MANIFEST_DIR")).join("man");
    let stale: Vec<_> = pages
        .filter(|page| fs::read(page.path()).ok() != fs::read(kept.join(page.file_name())).ok())
        .map(|page| page.file_name())
        .collect();
    assert!(stale.is_empty(), "run `cargo run -- manual man` to renew {stale:?}");
}

#[test]
fn the_table_of_flavors_is_current() {
    let site = Site::new();
    write_manual(&site, &["--extras"]);
    let table = fs::read_to_string(site.root().join("flavors.md")).unwrap();
    let is_current = include_str!("../../../docs/compatibility.md").ends_with(&table);
    assert!(is_current, "end docs/compatibility.md with the flavors.md of `uvsh manual --extras FOLDER`");
}

const FIXTURE: &str = "OPEN 'PARTS' TO F ELSE STOP
CLEARFILE F
WRITE 'bolt':@FM:25:@FM:'steel':@VM:'brass' ON F, 'P1'
OPEN 'NOTES' TO F ELSE STOP
CLEARFILE F
WRITE 'one':@FM:'two' ON F, 'A'";

/// Runs every `shares`th example, so that the work spreads over the test threads.
fn run_share(share: usize, shares: usize) {
    let site = Site::new();
    write_manual(&site, &["--extras"]);
    site.run(&["CREATE.FILE PARTS 30", "CREATE.FILE NOTES 19"]).succeeds();
    fs::write(site.account().join("D_PARTS/NAME"), "D\n1\n\nName\n10L\nS\n").unwrap();
    site.run(&["CREATE.INDEX PARTS NAME", "BUILD.INDEX PARTS NAME"]).succeeds();
    site.program("FIXTURE", FIXTURE);
    let examples: Vec<serde_json::Value> =
        serde_json::from_slice(&fs::read(site.root().join("examples.json")).unwrap()).unwrap();
    assert!(examples.len() > 400);
    let mut wrong = Vec::new();
    for example in examples.iter().skip(share).step_by(shares) {
        let [name, setup, code, prints] = ["name", "setup", "code", "prints"].map(|key| example[key].as_str().unwrap());
        site.write("BP", "X", format!("{setup}\n{code}").trim_start());
        fs::remove_dir_all(site.account().join(".uvsh/tapes")).ok();
        let ran =
            site.command(&["FIXTURE", "BASIC BP X", "RUN BP X"]).stdin(std::process::Stdio::null()).output().unwrap();
        let shown: Vec<u8> = ran
            .stdout
            .iter()
            .map(|byte| b"}\\]^_".get(usize::from(byte.wrapping_sub(251))).copied().unwrap_or(*byte))
            .collect();
        let shown = String::from_utf8_lossy(&shown);
        let got = shown.split_once("Compilation Complete.\n").map_or(&*shown, |(_, ran)| ran).trim_end_matches('\n');
        let said = String::from_utf8_lossy(&ran.stderr);
        if if example["is_part"] == true { !format!("{got}{said}").contains(prints) } else { got != prints } {
            wrong.push(format!("{name}: {code}\n  want {prints:?}, got {got:?} {said}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn the_odd_examples_print_what_they_say() {
    run_share(0, 2);
}

#[test]
fn the_even_examples_print_what_they_say() {
    run_share(1, 2);
}
