//! How a distributed file is defined, and keeps hold of its parts when they are renamed or about to be deleted.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::{Plan, is_stub};
use crate::store::directory::write_durably;
use crate::store::site::real_path;
use crate::store::{File, PATIENCE, Store, StoreError, StoreResult};
use crate::value::FM;

/// The distributed files in a folder that can be read, in the order of their names.
pub fn wholes_in(folder: &Path) -> Vec<(PathBuf, Plan)> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let shown = entries.filter(|entry| !entry.file_name().as_bytes().starts_with(b".")).map(|entry| entry.path());
    let mut found: Vec<_> =
        shown.filter(|path| is_stub(path)).filter_map(|path| Some((Plan::read(&path).ok()?, path))).collect();
    found.sort_by(|one, other| one.1.cmp(&other.1));
    found.into_iter().map(|(plan, path)| (path, plan)).collect()
}

/// Fails if the file is, or holds, a part of one of the account's distributed files.
pub fn refuse_part(store: &Store, path: &Path) -> StoreResult<()> {
    let path = real_path(path);
    for (whole, plan) in wholes_in(&store.site_around(&path).root) {
        if let Some(part) = plan.parts.iter().find(|part| whole.with_file_name(&part.path).starts_with(&path)) {
            let (whole, own) = (whole.file_name().unwrap_or_default().display(), part.path.display());
            let advice = format!("DEFINE.DF {whole} REMOVING {} sets it free", part.number);
            return Err(StoreError::Refused(format!("{own} is a part of the distributed file {whole}. {advice}.")));
        }
    }
    Ok(())
}

/// Adds to the open transaction the new text of each distributed file whose part is being moved.
pub fn follow_moves(store: &Store, moves: &[(PathBuf, PathBuf)]) -> StoreResult<()> {
    let root = &store.site().root;
    for (whole, old) in wholes_in(root) {
        let mut plan = old.clone();
        for (part, (from, to)) in old.parts.iter().enumerate().flat_map(|part| moves.iter().map(move |at| (part, at))) {
            if let Ok(inside) = root.join(&part.1.path).strip_prefix(real_path(from)) {
                plan.parts[part.0].path = store.site().relative(&real_path(to)).join(inside).components().collect();
            }
        }
        if plan != old {
            let (name, text) = (whole.file_name().unwrap_or_default(), plan.text()?);
            store.open(root)?.put(name.as_bytes(), Some(&text.trim_end().as_bytes().replace("\n", [FM])), PATIENCE)?;
        }
    }
    Ok(())
}

impl Store {
    /// Makes a distributed file, or gives it another plan. `changing` are the parts in which no login may be at work.
    pub fn distribute(&self, path: &Path, plan: &Plan, changing: &[File]) -> StoreResult<File> {
        self.forbid_in_transaction("Defining a distributed file")?;
        if path.symlink_metadata().is_ok() && !is_stub(path) {
            return Err(StoreError::io("create", path, std::io::ErrorKind::AlreadyExists.into()));
        }
        let _claims = changing.iter().map(|part| part.claim_whole("redefine")).collect::<StoreResult<Vec<_>>>()?;
        write_durably(&real_path(path), plan.text()?.as_bytes())?;
        self.open(path)
    }
}
