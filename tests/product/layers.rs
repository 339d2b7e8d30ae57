//! The source keeps to the layers that `docs/architecture.md` draws.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

#[test]
fn no_module_imports_from_a_layer_above() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let table = page.lines().skip_while(|line| !line.starts_with("| `")).take_while(|line| line.starts_with('|'));
    let rows: Vec<&str> = table.map(|row| row.split('|').nth(1).unwrap()).collect();
    let layer = |module: &str| rows.iter().position(|row| row.contains(&format!("`{module}`")));
    for entry in fs::read_dir(root.join("src")).unwrap().map(|entry| entry.unwrap().path()) {
        let module = entry.file_stem().unwrap().to_str().unwrap();
        if module == "lib" || module == "main" {
            continue;
        }
        let own = layer(module).unwrap_or_else(|| panic!("the table lacks {module}"));
        for path in sources(&entry) {
            for import in fs::read_to_string(&path).unwrap().split("crate::").skip(1) {
                let used = import.split(|letter: char| !letter.is_alphanumeric()).next().unwrap();
                assert!(layer(used).is_none_or(|layer| layer >= own), "{} uses {used}", path.display());
            }
        }
    }
}

#[test]
fn only_the_dialects_and_rows_of_built_ins_name_a_runtime() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for path in sources(&source).into_iter().filter(|path| !path.starts_with(source.join("flavor"))) {
        let text = fs::read_to_string(&path).unwrap();
        let mut naming = text.lines().filter(|line| line.contains("CacheRuntime") || line.contains("R83Runtime"));
        assert!(naming.all(|line| line.contains(".or_in(")), "{} should ask for a policy", path.display());
    }
}
