//! Turns an OpenVMS file specification into a path.
//!
//! In `LOGICAL:[A.B]NAME.TYPE;3`, the logical name stands for a folder or a whole path, and the brackets name folders
//! below it. Each part matches a name on disk in any letter case. The version is left to `versions`.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::account::Account;

pub type Logicals<'a> = &'a mut dyn FnMut(&str) -> Option<OsString>;

/// A logical name from `[logicals]` in `uvsh.toml`, whose paths start from the account's folder.
pub fn configured(account: &Account, name: &str) -> Option<OsString> {
    let table: BTreeMap<String, toml::Value> = account.config.section("logicals").ok()??;
    let (_, path) = table.iter().find(|(known, _)| known.eq_ignore_ascii_case(name))?;
    Some(account.path.join(path.as_str()?).into())
}

pub fn version(specification: &str) -> Option<i64> {
    specification.trim().rsplit_once(';')?.1.parse::<i16>().ok().map(i64::from)
}

/// The entry of a folder that has this name in some letter case, or else the name as it is.
pub fn entry(folder: &Path, name: &str) -> PathBuf {
    let spellings = [name.to_owned(), name.to_lowercase(), name.to_uppercase()].map(|name| folder.join(name));
    let listed = || {
        let entries = std::fs::read_dir(folder).ok()?.flatten();
        entries.filter(|entry| entry.file_name().eq_ignore_ascii_case(name)).map(|entry| entry.path()).min()
    };
    spellings.into_iter().find(|path| path.exists()).or_else(listed).unwrap_or_else(|| folder.join(name))
}

/// Device, folders and name.
fn parts(specification: &str) -> (Option<&str>, &str, &str) {
    let (device, rest) = match specification.split_once(':') {
        Some((device, rest)) if !device.contains('/') => (Some(device), rest),
        _ => (None, specification),
    };
    let (folders, name) =
        rest.strip_prefix(['[', '<']).and_then(|rest| rest.split_once([']', '>'])).unwrap_or(("", rest));
    let unversioned = name
        .rsplit_once(';')
        .filter(|(_, version)| version.bytes().all(|byte| b"-*0123456789".contains(&byte)))
        .map(|(name, _)| name);
    (device, folders, unversioned.unwrap_or(name))
}

/// `default` supplies any part that is missing. An `Err` says which logical name is not set.
pub fn resolve(specification: &str, default: &str, home: &Path, logicals: Logicals) -> Result<PathBuf, String> {
    let ((device, folders, name), (default_device, default_folders, default_name)) =
        (parts(specification.trim()), parts(default.trim()));
    let mut path = match device.or(default_device).map(str::to_uppercase) {
        Some(logical) => match logicals(&logical) {
            Some(folder) => home.join(folder),
            None if matches!(&logical[..], "SYS$DISK" | "SYS$LOGIN" | "SYS$SCRATCH" | "SY") => home.to_owned(),
            None => {
                return Err(format!("the logical name {logical} needs a folder, in the environment or in uvsh.toml"));
            }
        },
        None => home.to_owned(),
    };
    for folder in if folders.is_empty() { default_folders } else { folders }
        .split('.')
        .filter(|folder| !matches!(*folder, "" | "000000"))
    {
        path = if folder == "-" { path.join("..") } else { entry(&path, folder) };
    }
    let (default_stem, default_type) = default_name.split_at(default_name.rfind('.').unwrap_or(default_name.len()));
    let stem = if name.is_empty() || name.rfind('.') == Some(0) { default_stem } else { "" };
    let name =
        [stem, name, if name.rsplit('/').next().is_some_and(|last| last.contains('.')) { "" } else { default_type }]
            .concat();
    if name.starts_with('/') {
        path = PathBuf::from("/");
    }
    let name = name.strip_suffix('.').filter(|stem| !stem.ends_with('.')).unwrap_or(&name);
    Ok(name.split('/').filter(|part| !part.is_empty()).fold(path, |path, part| entry(&path, part)))
}
