//! RESIZE: gives a file another type, modulo or separation.

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rustix::fs::{CWD, RenameFlags, renameat_with};

use super::directory::{ASIDE_PREFIX, TYPE_1_MARKER};
use super::error::At;
use super::hashed::Hashed;
use super::postgres::Postgres;
use super::{File, FileType, Shape, Store, StoreError, StoreResult};
use crate::error::Result;
use crate::value::display::visible;

impl Store {
    /// Between hashed types only the description changes. To or from a directory or PostgreSQL, the records are copied
    /// to a new file, which then takes the old one's place in one step. `each` is called for every record, and may stop
    /// the work.
    pub fn reshape(&self, file: &File, shape: Shape, each: &mut dyn FnMut() -> Result<()>) -> StoreResult<()> {
        self.forbid_in_transaction("Resizing a file")?;
        let (path, shape): (&Path, Shape) = (file.identity(), shape.checked()?);
        let is_hashed = |kind: FileType| !kind.is_directory() && kind != FileType::POSTGRES;
        match (file.file_type(), shape.file_type) {
            (old, new) if is_hashed(old) && is_hashed(new) => return Hashed::set_shape(path, shape),
            (old, new) if old == new => return Ok(()),
            _ => {}
        }
        let mut replace = || {
            refuse_losses(file, shape.file_type)?;
            let aside = path.with_file_name(format!("{ASIDE_PREFIX}resize-{}", std::process::id()));
            let copy = match shape.file_type {
                FileType::POSTGRES => self.open_with(&aside, Box::new(Postgres::create(self, &aside, path)?)),
                _ => self.create(&aside, shape)?,
            };
            // Verbs write without locks; holding off the database's writers keeps their changes from being lost.
            let database = file.site().database()?;
            let moved: StoreResult<()> = database.take_turn().and_then(|_turn| {
                file.indexes()?.iter().try_for_each(|index| copy.create_index(&index.definition))?;
                copy_records(file, &copy, each)?;
                file.rules()?.map_or(Ok(()), |rules| copy.set_rules(Some(&rules)))?;
                #[cfg(target_os = "linux")]
                fs::File::open(&aside).and_then(|copy| Ok(rustix::fs::syncfs(copy)?)).at("write", path)?;
                renameat_with(CWD, &aside, CWD, path, RenameFlags::EXCHANGE)
                    .map_err(std::io::Error::from)
                    .at("replace", path)?;
                self.destroy(&aside)
            });
            moved.inspect_err(|_| drop(self.destroy(&aside)))?;
            self.open(path).map(drop)
        };
        file.exclusively("resize", || match file.file_type() {
            FileType::POSTGRES => Postgres::open(self, path)?.frozen(replace),
            _ => replace(),
        })
    }
}

fn refuse_losses(file: &File, new: FileType) -> StoreResult<()> {
    let refuse = |why: String| Err(StoreError::Refused(format!("Cannot resize {}: {why}.", file.name())));
    if new.is_directory() && !file.indexes()?.is_empty() {
        return refuse("a directory cannot have indexes. DELETE.INDEX removes them".into());
    }
    for entry in fs::read_dir(file.path()).into_iter().flatten().flatten() {
        let name = entry.file_name().as_bytes().to_vec();
        let is_piece = file.file_type() == FileType::SHORT_NAMES
            && super::names::id_of(&name).len() == super::names::SHORT_NAME_BYTES;
        let is_ours = name == TYPE_1_MARKER.as_bytes() || name.starts_with(ASIDE_PREFIX.as_bytes());
        if !is_ours && (name.starts_with(b".") || !entry.path().is_file() && !is_piece) {
            return refuse(format!("it holds \"{}\", which is not a record and would be lost", visible(&name)));
        }
    }
    Ok(())
}

fn copy_records(from: &File, to: &File, each: &mut dyn FnMut() -> Result<()>) -> StoreResult<()> {
    let mut batch = to.batch();
    from.try_scan(|id, record| {
        each().map_err(StoreError::Stopped)?;
        if to.file_type().is_directory() && record.contains(&b'\n') {
            let why = "holds a line feed, which a directory would turn into a field mark";
            return Err(StoreError::Refused(format!("Cannot resize {}: \"{}\" {why}.", from.name(), visible(id))));
        }
        batch.write(id, record)
    })?;
    batch.flush()
}
