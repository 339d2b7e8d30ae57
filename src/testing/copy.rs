//! A copy of an account that shares nothing with the original, in a folder that goes when it is dropped.

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::account::files::{Files, PART_NAMES, Part};
use crate::account::voc::Kind;
use crate::account::{Account, registry};
use crate::analysis::Project;
use crate::error::{Error, Result};
use crate::sandbox;
use crate::session::Session;
use crate::store::upkeep::Snapshot;
use crate::store::{File, FileType, Store};
use crate::tcl::sentence::as_word;
use crate::value::{FM, VM, dynamic};

/// Where the copies of other accounts' files are, inside the account's copy.
const LINKED: &str = ".linked";

pub struct Copy {
    _folder: tempfile::TempDir,
    root: PathBuf,
    live: PathBuf,
}

impl Copy {
    fn empty(live: &Path) -> Result<Copy> {
        let cannot = |cause| Error::io("write in", &std::env::temp_dir(), &cause);
        let folder = tempfile::Builder::new().prefix("uvsh-test-").tempdir().map_err(cannot)?;
        let copy = Copy { root: folder.path().canonicalize().map_err(cannot)?, _folder: folder, live: live.to_owned() };
        copy.write(sandbox::LIVE, live.as_os_str().as_bytes())?;
        fs::create_dir_all(copy.home().join("accounts")).map_err(cannot)?;
        let registered = Path::new("home/accounts").join(live.file_name().unwrap_or_default());
        copy.write(registered, copy.account().as_os_str().as_bytes()).map(|()| copy)
    }

    /// Also gives the sentences that make the indexes of the files which were fetched from elsewhere.
    pub fn of_live(session: &mut Session) -> Result<(Copy, Vec<Vec<u8>>)> {
        let copy = Copy::empty(&session.account.path)?;
        // The snapshot's records are hard links, through which a WRITESEQ would reach the live ones.
        let snapshot = Snapshot::take(&session.store, &copy.root, false)?;
        copy_tree(&snapshot.as_folder()?, &copy.account(), &copy.live, Path::new(""))?;
        copy.take_catalog(&registry::home()?)?;
        let project = Project::of_account(Account::open(&copy.account())?)?;
        let workspace = project.workspace();
        let mut fetcher = Fetcher {
            live: session.files(),
            copy: &workspace.files,
            fetched: FxHashMap::default(),
            sentences: Vec::new(),
        };
        session.files().names()?.iter().try_for_each(|name| fetcher.localize(name))?;
        let sentences = fetcher.sentences;
        Ok((copy, sentences))
    }

    pub fn duplicate(&self) -> Result<Copy> {
        let copy = Copy::empty(&self.live)?;
        copy_tree(
            &Snapshot::take(&Store::new(&self.account()), &copy.root, false)?.as_folder()?,
            &copy.account(),
            &self.account(),
            Path::new(""),
        )?;
        copy.take_catalog(&self.home()).map(|()| copy)
    }

    fn take_catalog(&self, home: &Path) -> Result<()> {
        let catalog = home.join("catalog");
        if catalog.is_dir() {
            copy_tree(&catalog, &self.home().join("catalog"), &catalog, Path::new(""))
        } else {
            Ok(())
        }
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn home(&self) -> PathBuf {
        self.root.join("home")
    }

    pub fn account(&self) -> PathBuf {
        self.root.join(sandbox::ACCOUNTS).join(self.live.file_name().unwrap_or_default())
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
        let path = self.root.join(name);
        fs::write(&path, bytes).map_err(|cause| Error::io("write", &path, &cause))
    }
}

/// Copies the folder `inside` of `from`. A link is judged as it stands in `original`: one that stays in there is made
/// again, one to a file elsewhere becomes that file, and one to a folder elsewhere is left out.
fn copy_tree(from: &Path, to: &Path, original: &Path, inside: &Path) -> Result<()> {
    let folder = from.join(inside);
    fs::create_dir_all(to.join(inside)).map_err(|cause| Error::io("create", to, &cause))?;
    for entry in fs::read_dir(&folder).map_err(|cause| Error::io("list", &folder, &cause))?.flatten() {
        let name = inside.join(entry.file_name());
        let (source, target) = (entry.path(), to.join(&name));
        let copied = match (source.is_symlink(), &original.join(&name).canonicalize()) {
            _ if entry.file_name() == ".git" => Ok(()),
            (false, _) if source.is_dir() => Ok(copy_tree(from, to, original, &name)?),
            (false, _) => fs::copy(&source, &target).map(drop),
            (true, Ok(real)) if let Ok(within) = real.strip_prefix(original) => {
                std::os::unix::fs::symlink(to.join(within), &target)
            }
            (true, Ok(real)) if real.is_file() => fs::copy(real, &target).map(drop),
            (true, _) => Ok(()),
        };
        copied.map_err(|cause| Error::io("copy", &original.join(&name), &cause))?;
    }
    Ok(())
}

/// Gives the copy its own records of every file that lies in another account, another folder or PostgreSQL.
struct Fetcher<'a> {
    live: Files<'a>,
    copy: &'a Files<'a>,
    /// The path in the copy of each file that has been fetched.
    fetched: FxHashMap<PathBuf, Vec<u8>>,
    sentences: Vec<Vec<u8>>,
}

impl Fetcher<'_> {
    fn localize(&mut self, name: &[u8]) -> Result<()> {
        let entry = self.live.entry(name)?.unwrap_or_default();
        if Kind::of(&entry) == Kind::File && dynamic::field(&entry, 4).starts_with(b"M") {
            let members: Vec<_> = dynamic::parts(dynamic::field(&entry, PART_NAMES), VM).collect();
            let paths = members.iter().map(|member| self.path_for(Part::Data, &[name, b",", member].concat()));
            let paths = dynamic::join(paths.collect::<Result<Vec<_>>>()?, VM);
            let (data, dictionary) = (dynamic::field(&entry, 2), self.path_for(Part::Dictionary, name)?);
            let data = if members.contains(&name) { data.to_vec() } else { self.path_for(Part::Data, name)? };
            let fields: [&[u8]; 8] = [b"F", &data, &dictionary, b"M", b"", b"", &dynamic::join(members, VM), &paths];
            return Ok(self.copy.voc.write(name, &dynamic::join(fields, FM))?);
        }
        let has_moved = |path: &Vec<u8>| path.starts_with(format!("./{LINKED}").as_bytes());
        let paths = [self.path_for(Part::Data, name)?, self.path_for(Part::Dictionary, name)?];
        if paths.iter().any(has_moved) {
            self.copy.voc.write(name, &dynamic::join([b"F", &paths[0][..], &paths[1]], FM))?;
        }
        Ok(())
    }

    /// Where the copy has a file, from the account's folder; empty if the name leads nowhere.
    fn path_for(&mut self, part: Part, name: &[u8]) -> Result<Vec<u8>> {
        let located = self.live.locate(part, name, 0).ok().and_then(|located| located.ok()?.canonicalize().ok());
        let Some(path) = located else { return Ok(Vec::new()) };
        let own = path
            .strip_prefix(&self.live.account.path)
            .ok()
            .map(|inside| [b"./", inside.as_os_str().as_bytes()].concat());
        if let Some(known) = self.fetched.get(&path) {
            return Ok(known.clone());
        }
        let is_on_server = !path.is_dir() && crate::store::postgres::is_stub(&path);
        let file = match own {
            Some(own) if !is_on_server => return Ok(own),
            _ if is_on_server => self.live.store.open(&path)?,
            _ if let Ok(file) = self.live.store.open(&path) => file,
            _ => return Ok(Vec::new()),
        };
        let stored = own.unwrap_or_else(|| format!("./{LINKED}/{}", self.fetched.len()).into_bytes());
        self.fetch(&file, &self.copy.path_of(&stored))?;
        for index in file.indexes()?.iter() {
            let sentence = |verb: &str| bstr::join(" ", [verb.into(), as_word(name), as_word(&index.definition.name)]);
            self.sentences.extend(["CREATE.INDEX", "BUILD.INDEX"].map(sentence));
        }
        self.fetched.insert(path, stored.clone());
        Ok(stored)
    }

    fn fetch(&self, file: &File, path: &Path) -> Result<()> {
        // A PostgreSQL file's stub is deleted as plain text, so that the server never hears of it.
        let _ = fs::remove_file(path);
        let folder = path.parent().unwrap_or(path);
        fs::create_dir_all(folder).map_err(|cause| Error::io("create", folder, &cause))?;
        let is_elsewhere = matches!(file.file_type(), FileType::POSTGRES | FileType::DISTRIBUTED);
        let file_type = if is_elsewhere { FileType::DYNAMIC } else { file.file_type() };
        let mut batch = self.copy.store.create(path, file_type)?.batch();
        file.try_scan(|id, record| batch.write(id, record))?;
        Ok(batch.flush()?)
    }
}
