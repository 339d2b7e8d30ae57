//! Runs every case under `tests/cases/` against the real binary, each as a test. The format is in that folder's README.

mod case;
mod run;

use std::fs;
use std::path::{Path, PathBuf};

use libtest_mimic::{Arguments, Trial};

fn case_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(case_files(&path));
        } else if path.extension().is_some_and(|suffix| suffix == "cases") {
            files.push(path);
        }
    }
    files.sort();
    files
}

fn main() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let mut trials = Vec::new();
    for file in case_files(&root) {
        let suite = file.strip_prefix(&root).unwrap().with_extension("");
        for case in case::parse(&fs::read_to_string(&file).unwrap()) {
            let name = format!("{}::{}", suite.display(), case.name);
            trials.push(Trial::test(name, move || Ok(run::run(&case)?)));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
