//! Lists the files of `accounts/DEMO`, so that the binary can carry them.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=accounts/DEMO");
    let mut rows = Vec::new();
    for folder in visible_entries(Path::new("accounts/DEMO"))?.iter().filter(|path| path.is_dir()) {
        for record in visible_entries(folder)? {
            let name = record.strip_prefix("accounts/DEMO").unwrap_or(&record);
            rows.push(format!(
                "({name:?}, include_bytes!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {record:?}))),\n"
            ));
        }
    }
    let out: PathBuf = env::var_os("OUT_DIR").unwrap_or_default().into();
    fs::write(out.join("demo.rs"), format!("&[\n{}]", rows.concat()))
}

fn visible_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths: Vec<PathBuf> = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
    paths.retain(|path| !path.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b"."));
    paths.sort();
    Ok(paths)
}
