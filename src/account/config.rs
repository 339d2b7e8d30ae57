//! `uvsh.toml`: what makes a folder an account.

use std::path::Path;

use serde::Deserialize;

use crate::conv::map::Map;
use crate::error::{Error, Result, fail, failure};
use crate::flavor::Flavor;
use crate::store::write_atomically;
use crate::value::code_page::{self, CodePage};

pub const FILE_NAME: &str = "uvsh.toml";
const FORMAT: u32 = 1;

#[derive(Debug, Clone, Default)]
pub struct Config {
    pub flavor: Flavor,
    /// What CEMU chose.
    pub emulation: Option<Flavor>,
    pub nls: bool,
    /// Every other key, for the feature that owns it to read with `section`.
    rest: toml::Table,
}

#[derive(Deserialize)]
struct Stored {
    format: u32,
    flavor: String,
    emulation: Option<String>,
    #[serde(default)]
    nls: bool,
    #[serde(flatten)]
    rest: toml::Table,
}

impl Config {
    pub fn new(flavor: Flavor, nls: bool) -> Config {
        Config { flavor, emulation: None, nls, rest: toml::Table::new() }
    }

    pub fn emulated(&self) -> Flavor {
        self.emulation.unwrap_or(self.flavor)
    }

    /// Changes that one line of the file, so that its comments stay.
    pub fn save_emulation(&self, account: &Path) -> Result<()> {
        let path = account.join(FILE_NAME);
        let text = std::fs::read_to_string(&path).map_err(|cause| Error::io("read", &path, &cause))?;
        let others =
            text.split_inclusive('\n').filter(|line| line.split('=').next().map(str::trim) != Some("emulation"));
        let line = self.emulation.map(|flavor| format!("emulation = \"{}\"\n", flavor.name())).unwrap_or_default();
        Ok(write_atomically(&path, (line + &others.collect::<String>()).as_bytes())?)
    }

    pub fn read(account: &Path) -> Result<Config> {
        let path = account.join(FILE_NAME);
        if !path.exists() {
            fail!(
                NotFound,
                "{0} is not an account: it has no {FILE_NAME}. \"uvsh init {0}\" makes it one.",
                account.display()
            );
        }
        let text = std::fs::read_to_string(&path).map_err(|cause| Error::io("read", &path, &cause))?;
        let damaged = |why: &str| failure!(Damaged, "{} is damaged: {}", path.display(), why.trim_end());
        let stored: Stored = toml::from_str(&text).map_err(|error| {
            // The parser's own report quotes the line, which may hold a password.
            let line = error.span().map_or(1, |span| text[..span.start].matches('\n').count() + 1);
            damaged(&format!("line {line}: {}", error.message()))
        })?;
        if stored.format > FORMAT {
            fail!(
                Unsupported,
                "{} has format {}, and this uvsh reads up to {FORMAT}: upgrade uvsh.",
                path.display(),
                stored.format
            );
        }
        let flavor = stored.flavor.parse().map_err(|why: String| damaged(&why))?;
        let emulation = stored.emulation.map(|name| name.parse().map_err(|why: String| damaged(&why))).transpose()?;
        Ok(Config { flavor, emulation, nls: stored.nls, rest: stored.rest })
    }

    pub fn write_new(&self, account: &Path) -> Result<()> {
        let text = format!("format = {FORMAT}\nflavor = \"{}\"\nnls = {}\n", self.flavor.name(), self.nls);
        Ok(write_atomically(&account.join(FILE_NAME), text.as_bytes())?)
    }

    /// The code page that the account's data is in, unless it is UTF-8.
    pub fn code_page(&self) -> Result<Option<CodePage>> {
        let Some(name) = self.section::<String>("code_page")? else { return Ok(None) };
        let page = match name.to_ascii_uppercase().as_str() {
            "UTF8" | "UTF-8" => return Ok(None),
            "PC437" | "CP437" => Some(code_page::pc437()),
            "PC850" | "CP850" => Some(code_page::pc850()),
            name => Map::named(name.as_bytes()).and_then(|map| code_page::of_encoding(map.encoding)),
        };
        let unknown = || failure!(Invalid, "\"code_page\" in {FILE_NAME} is wrong: {name} is no single-byte map.");
        page.map(Some).ok_or_else(unknown)
    }

    /// Adds a line to a file that has no tables yet.
    pub fn add_line(account: &Path, line: &str) -> Result<()> {
        let path = account.join(FILE_NAME);
        let text = std::fs::read_to_string(&path).map_err(|cause| Error::io("read", &path, &cause))?;
        Ok(write_atomically(&path, format!("{text}{line}\n").as_bytes())?)
    }

    /// The key or table of that name, if the file has it.
    pub fn section<T: serde::de::DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let wrong =
            |error: toml::de::Error| failure!(Invalid, "\"{name}\" in {FILE_NAME} is wrong: {}", error.message());
        self.rest.get(name).map(|value| value.clone().try_into().map_err(wrong)).transpose()
    }
}
