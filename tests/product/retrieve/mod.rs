//! Queries against indexes, and data going out and coming in.

mod demo;
mod importing;
mod meanings;
mod properties;
mod workbooks;

use std::fs;

use fastrand::Rng;

use crate::support::{Ran, Site};

type Records = Vec<(Vec<u8>, Vec<u8>)>;

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

/// Up to three values, some with subvalues.
fn values(rng: &mut Rng, choices: &[&str]) -> Vec<u8> {
    let value = |rng: &mut Rng| {
        (0..1 + rng.usize(..6) / 5).map(|_| pick(rng, choices).as_bytes()).collect::<Vec<_>>().join(&0xFC)
    };
    (0..rng.usize(..4)).map(|_| value(rng)).collect::<Vec<_>>().join(&0xFD)
}

/// Items have `|` for the field mark.
fn describe(site: &Site, file: &str, items: &[(&str, &str)]) {
    site.run(&[&format!("CREATE.FILE {file} 30")]).succeeds();
    for (name, item) in items {
        fs::write(site.account().join(format!("D_{file}/{name}")), item.replace('|', "\n")).unwrap();
    }
}

fn import(site: &Site, file: &str, bytes: impl AsRef<[u8]>, options: &str) -> Ran {
    fs::write(site.root().join("data"), bytes).unwrap();
    site.run(&[&format!("IMPORT {file} \"../data\" {options}")])
}

fn dump_of(records: &Records) -> Vec<u8> {
    let mut dump = b"UVSH.DUMP 1\n".to_vec();
    for (id, record) in records {
        dump.extend([format!("R {} {}\n", id.len(), record.len()).as_bytes(), id, record, b"\n"].concat());
    }
    [dump, format!("END {}\n", records.len()).into_bytes()].concat()
}

/// The file's records in order, with `^`, `]` and `\` for the marks.
fn contents(site: &Site, file: &str) -> String {
    let output = site.command(&[&format!("SORT.ITEM {file} HDR.SUP COUNT.SUP")]).output().unwrap().stdout;
    let signed = output.iter().map(|byte| match byte {
        0xFD => b']',
        0xFC => b'\\',
        _ => *byte,
    });
    let text = String::from_utf8_lossy(&signed.collect::<Vec<u8>>()).into_owned();
    let record = |lines: &str| lines.lines().map(|line| line.get(4..).unwrap_or(line)).collect::<Vec<_>>().join("^");
    text.trim_start_matches('\n').split("\n\n").map(record).collect::<Vec<_>>().join(" ")
}
