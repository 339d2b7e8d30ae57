//! An account: a folder with `uvsh.toml`, a VOC, and files.

pub mod activity;
pub mod config;
pub mod demo;
pub mod files;
pub mod foreign;
pub mod init;
pub mod keywords;
pub mod password;
pub mod registry;
pub mod system;
pub mod voc;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use config::Config;
use files::{Files, Part};

use crate::error::{Error, Result};
use crate::flavor::{Flavor, Switches};
use crate::spool::queue::Queue;
use crate::store::{Store, sharing};

#[derive(Debug, Clone)]
pub struct Account {
    pub name: String,
    pub path: PathBuf,
    pub config: Config,
    pub switches: Switches,
}

impl Account {
    pub fn is_at(folder: &Path) -> bool {
        folder.join(config::FILE_NAME).is_file()
    }

    pub fn open(folder: &Path) -> Result<Account> {
        let folder = &crate::sandbox::redirect(folder.to_owned());
        let path = folder.canonicalize().map_err(|cause| Error::io("open the account", folder, &cause))?;
        let config = Config::read(&path)?;
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Account { name, path, switches: config.flavor.switches().emulating(config.emulated()), config })
    }

    /// The account that a file lies in.
    pub fn around(path: &Path) -> Option<Account> {
        Account::open(path.canonicalize().ok()?.ancestors().find(|folder| Account::is_at(folder))?).ok()
    }

    /// Where the VOC says that a file is, for a tool that does not log in.
    pub fn path_named(&self, name: &[u8]) -> Option<PathBuf> {
        let store = Store::new(&self.path);
        let voc = voc::open(&store, self, &voc::NoVerbs).ok()?;
        Files { account: self, store: &store, voc: &voc }.locate(Part::Data, name, 0).ok()?.ok()
    }

    /// CEMU. Later logins get the emulation too.
    pub fn emulate(&mut self, flavor: Flavor) -> Result<()> {
        self.config.emulation = Some(flavor).filter(|flavor| *flavor != self.config.flavor);
        self.switches = self.switches.emulating(flavor);
        self.config.save_emulation(&self.path)
    }

    /// A folder under `.uvsh/`, made if it is missing, as it is in a fresh clone.
    pub fn private_folder(&self, name: &str) -> Result<PathBuf> {
        let folder = self.path.join(".uvsh").join(name);
        sharing::create_folders(&folder).map_err(|cause| Error::io("create", &folder, &cause))?;
        Ok(folder)
    }

    pub fn print_queue(&self) -> Result<Queue> {
        Ok(Queue::new(self.path.join(".uvsh/spool"), registry::printers_path()?))
    }
}

/// The operating system's name for the user.
pub fn user_name() -> &'static str {
    static NAME: LazyLock<String> = LazyLock::new(|| {
        let id = nix::unistd::getuid();
        nix::unistd::User::from_uid(id).ok().flatten().map_or_else(|| id.to_string(), |user| user.name)
    });
    &NAME
}
