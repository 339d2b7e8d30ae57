//! RESIZE: gives a file another type, modulo or separation.
//!
//! The records are copied to a new file beside the old, and the two then change places in one step. Until then the file
//! is whole under its old type, and from then on under its new one, whenever the login is killed.

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rustix::fs::{CWD, RenameFlags, renameat_with};

use super::directory::{ASIDE_PREFIX, TYPE_1_MARKER};
use super::error::At;
use super::hashed::Hashed;
use super::postgres::{self, Postgres};
use super::upkeep::RESIZE;
use super::{File, FileType, Shape, Store, StoreError, StoreResult, journal, names};
use crate::error::Result;
use crate::value::display::visible;

fn is_hashed(kind: FileType) -> bool {
    !kind.is_directory() && kind != FileType::POSTGRES
}

/// The caller has the writers' turn, so that no backup is listing the folder.
pub(super) fn exchange(aside: &Path, path: &Path) -> StoreResult<()> {
    renameat_with(CWD, aside, CWD, path, RenameFlags::EXCHANGE).map_err(std::io::Error::from).at("replace", path)?;
    journal::sync_folders([path].into_iter())
}

impl Store {
    /// Between hashed types only the description changes. `each` is called for every record, and may stop the work.
    pub fn reshape(&self, file: &File, shape: Shape, each: &mut dyn FnMut() -> Result<()>) -> StoreResult<()> {
        self.forbid_in_transaction("Resizing a file")?;
        if file.distributed().is_some() {
            return Err(StoreError::Refused(format!("{} is distributed: resize each of its parts.", file.name())));
        } else if shape.file_type.is_directory() {
            super::distributed::refuse_part(self, file.path())?;
        }
        let (path, shape) = (&**file.identity(), shape.checked()?);
        if is_hashed(file.file_type()) && is_hashed(shape.file_type) {
            let database = file.site().database()?;
            let _turn = database.take_turn()?;
            return file.check_is_there().and_then(|()| Hashed::set_shape(path, shape));
        } else if file.file_type() == shape.file_type {
            return Ok(());
        }
        let _working = self.work_aside(&path.with_file_name("."))?;
        let _claims = file.claim_whole("resize")?;
        refuse_losses(file, shape.file_type)?;
        let number = getrandom::u64().unwrap_or(std::process::id().into());
        let aside = path.with_file_name(format!("{ASIDE_PREFIX}{RESIZE}{number:016x}"));
        let moved = self.move_records(file, &aside, shape, each);
        // It is the old file by now, or else the unfinished new one. If it stays, the next RESIZE clears it away.
        let _ = self.destroy(&aside);
        moved.and_then(|()| self.open(path).map(drop))
    }

    fn move_records(
        &self,
        file: &File,
        aside: &Path,
        shape: Shape,
        each: &mut dyn FnMut() -> Result<()>,
    ) -> StoreResult<()> {
        let (path, database) = (&**file.identity(), file.site().database()?);
        let copy = match shape.file_type {
            FileType::POSTGRES => self.open_with(aside, Box::new(Postgres::create_unnamed(self, aside, path)?)),
            _ => self.create(aside, shape)?,
        };
        let mut fill = || {
            copy_records(file, &copy, each)?;
            fs::File::open(aside).and_then(|copy| journal::sync_disk(&copy)).at("write", path)
        };
        if file.file_type() == FileType::POSTGRES {
            return postgres::leave(self, path, aside, fill);
        }
        fill()?;
        let _turn = database.take_turn()?;
        file.check_is_there()?;
        if file.file_type().is_directory() {
            exchange(aside, path)
        } else {
            Hashed::open(self, path)?.give_way(file.site(), aside, || exchange(aside, path))
        }
    }
}

fn refuse_losses(file: &File, new: FileType) -> StoreResult<()> {
    let refuse = |why: String| Err(StoreError::Refused(format!("Cannot resize {}: {why}.", file.name())));
    if new.is_directory() && !file.indexes()?.is_empty() {
        return refuse("a directory cannot have indexes. DELETE.INDEX removes them".into());
    } else if new.is_directory() && file.rules()?.is_some() {
        return refuse("a directory cannot have triggers or constraints".into());
    } else if file.is_folder() {
        journal::settle(file.site())?;
    }
    for entry in fs::read_dir(file.path()).into_iter().flatten().flatten() {
        let (name, path) = (entry.file_name().as_bytes().to_vec(), entry.path());
        let is_piece =
            file.file_type() == FileType::SHORT_NAMES && names::id_of(&name).len() == names::SHORT_NAME_BYTES;
        let is_ours = name == TYPE_1_MARKER.as_bytes() || name.starts_with(ASIDE_PREFIX.as_bytes());
        let is_record = path.is_file() && !super::hashed::is_stub(&path) && !postgres::is_stub(&path);
        if !is_ours && (name.starts_with(b".") || !is_record && !is_piece) {
            return refuse(format!("it holds \"{}\", which is not a record and would be lost", visible(&name)));
        }
    }
    Ok(())
}

fn copy_records(from: &File, to: &File, each: &mut dyn FnMut() -> Result<()>) -> StoreResult<()> {
    let (_claims, mut batch) = (to.claim_whole("resize")?, to.batch());
    from.try_scan(|id, record| {
        each().map_err(StoreError::Stopped)?;
        if let Some(why) = to.would_alter(record) {
            return Err(StoreError::Refused(format!("Cannot resize {}: \"{}\" {why}.", from.name(), visible(id))));
        }
        batch.write(id, record)
    })?;
    batch.flush()?;
    from.copy_indexes_to(to)?;
    from.rules()?.map_or(Ok(()), |rules| to.set_rules(Some(&rules)))
}
