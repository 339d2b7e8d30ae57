//! The account UV, in the user's home folder, and the files in it that every VOC points at.
//!
//! Nothing is made until it is opened. A file that repeats what uvsh knows is brought up to date each time.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::config::Config;
use super::{Account, registry};
use crate::error::{Error, Result};
use crate::flavor::Flavor;
use crate::store::{Directory, File, Records};
use crate::value::{FM, VM, dynamic};

pub const NAME: &str = "UV";
/// A paragraph in its VOC, which every login runs before its own LOGIN.
pub const LOGIN: &[u8] = b"UV.LOGIN";
/// Where a record of UV.ACCOUNT has the account's folder.
const PATH_FIELD: usize = 11;
const ACCOUNTS: &str = "UV.ACCOUNT";
const DICTIONARIES: &str = "DICT.DICT";

/// Each file's name, what it holds, and its folder's path from the home folder.
pub const FILES: [(&str, &str, &str); 5] = [
    (ACCOUNTS, "The accounts", "UV/UV.ACCOUNT"),
    ("GLOBAL.CATDIR", "The global catalog", "catalog"),
    ("NEWACC", "The entries of a new VOC", "UV/NEWACC"),
    (DICTIONARIES, "The dictionary of dictionaries", "UV/DICT.DICT"),
    ("UNIVERSE.INCLUDE", "The standard include records", "UV/INCLUDE"),
];

macro_rules! records {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../../assets/include/", $name)))),*] };
}

/// By name without its suffix: `FILEINFO` is also `FILEINFO.H` and `FILEINFO.INS.IBAS`.
pub const INCLUDES: &[(&str, &str)] = records![
    "ATFUNCTIONS",
    "ERRD",
    "FILEINFO",
    "GETPU",
    "GTI.FNKEYS",
    "INFO_ERRORS",
    "INFO_KEYS",
    "JBC",
    "MACHINE.NAME",
    "ODBC",
    "SSL",
    "TERMINFO",
    "TTY",
    "UDO",
    "USER_TYPES",
    "UVNLSLOC",
    "XML"
];

/// Items with `^` for a field mark, and `~` for a value mark.
pub type Items = &'static [(&'static str, &'static str)];

pub const VOC_DICTIONARY: Items = &[
    ("@", "PH^NAME TYPE DESC ID.SUP"),
    ("@ID", "D Default record ID for RetrieVe^0^^VOC^12L^S"),
    ("NAME", "D^0^^^14L^S"),
    ("KEYWORD", "D^0^^^14T^S"),
    ("F0", "D^0^^^14T^S"),
    ("TYPE", "I^@RECORD<1>[1, 1 + (@RECORD[1, 1] = 'P')]^^^2L^S"),
    ("DESC", "D^1^^^30T^S"),
    ("NO.DESC", "I^IF FIELD(@RECORD<1>, ' ', 2) = '' THEN 1 ELSE ''^^^1R^S"),
    ("FILE.NAME", "D^2^^File Name^15T^S"),
    ("CAT.NAME", "D^2^^^10T^S"),
    ("OP.CODE", "D^2^^^2R^S"),
    ("DICT.NAME", "D^3^^DICT Name^15T^S"),
    ("MODE", "D^4^^^10T^S"),
    ("SIZE", "I^LEN(@RECORD)^MD0^Length^9R^S"),
];

const ACCOUNTS_DICTIONARY: Items = &[("@", "PH^PATH"), ("@ID", "D^0^^Account^20L^S"), ("PATH", "D^11^^Path^55L^S")];

/// What describes a dictionary's own items.
pub const DICTIONARY_OF_DICTIONARIES: Items = &[
    ("@ID", "D^0^^Name^12L^S"),
    ("@", "PH^@NAME @TYPE @DEFINITION @CONV @HEADING @FORMAT @DEPTH ID.SUP BY KIND.OF.ITEM BY NUMBER.OF.ITEM BY @NAME"),
    ("@NAME", "D^0^^~Field~Name^14L^S"),
    ("KIND.OF.ITEM", "I^UPCASE(TRIM(F1)); IF @1[1,2] = 'PH' THEN 'PH' ELSE @1[1,1]"),
    ("IS.PICK.ITEM", "I^KIND.OF.ITEM = 'A' OR KIND.OF.ITEM = 'S'"),
    ("NUMBER.OF.ITEM", "I^IF KIND.OF.ITEM = 'D' OR IS.PICK.ITEM THEN F2 ELSE ''^^^5R"),
    ("@TYPE", "I^FMT(KIND.OF.ITEM, 'L#2') : FMT(NUMBER.OF.ITEM, 'R#4')^^Type &~Field.~Number^6L^S"),
    ("@DEFINITION", "I^IF IS.PICK.ITEM THEN F8 ELSE IF KIND.OF.ITEM = 'D' THEN '' ELSE F2^^~Field~Definition^13T^S"),
    ("@CONV", "I^IF IS.PICK.ITEM THEN F7 ELSE F3^^~Conversion~Code^12L^S"),
    ("@HEADING", "I^IF IS.PICK.ITEM THEN F3 ELSE F4^^~Column~Heading^15L^S"),
    ("@FORMAT", "I^IF IS.PICK.ITEM THEN F10 : F9 ELSE F5^^~Output~Format^6L^S"),
    ("@DEPTH", "I^IF IS.PICK.ITEM THEN F4 ELSE TRIM(F6 : ' ' : F7)^^~Depth &~Assoc^7L^S"),
    ("@PICK", "PH^D/CODE A/AMC S/NAME V/CONV V/CORR V/TYP V/MAX BY D/CODE BY A/AMC"),
    ("TYPE", "A^1^Type^^^^^G0 1^L^4"),
    ("CODE", "A^1^Type^^^^^G0 1^L^4"),
    ("LOC", "D^2^^Definition^20T^S"),
    ("FIELD.NAME", "D^0^^Name^12L^S"),
    ("FIELD.NO", "D^2^^Field^5R^S"),
    ("FIELD.DEF", "D^2^^Definition^20T^S"),
    ("LOCATION", "D^2^^Field^5R^S"),
    ("CONV", "D^3^^Conv^7L^S"),
    ("NAME", "D^4^^Heading^13T^S"),
    ("FORMAT", "D^5^^Format^6L^S"),
    ("SM", "D^6^^S/M^3L^S"),
    ("ASSOC", "D^7^^Assoc^7L^S"),
    ("D/CODE", "A^1^Type^^^^^G0 1^L^4"),
    ("A/AMC", "D^2^^Field^5R^S"),
    ("S/NAME", "D^3^^Heading^13T^S"),
    ("V/STRUC", "D^4^^Structure^9L^S"),
    ("V/CONV", "D^7^^Conv^9L^S"),
    ("V/CORR", "D^8^^Correlative^20L^S"),
    ("V/TYP", "D^9^^Just^4L^S"),
    ("V/MAX", "D^10^^Width^5R^S"),
];

pub fn record(item: &str) -> Vec<u8> {
    dynamic::join(item.split('^').map(|field| dynamic::join(field.split('~'), VM)), FM)
}

pub fn folder() -> Result<PathBuf> {
    Ok(registry::home()?.join(NAME))
}

/// Opens the account, and makes it first if need be.
pub fn account() -> Result<Account> {
    let folder = folder()?;
    if !Account::is_at(&folder) {
        std::fs::create_dir_all(&folder).map_err(|cause| Error::io("create", &folder, &cause))?;
        // Another login may be making it too.
        Config::new(Flavor::Ideal, false)
            .write_new(&folder)
            .or_else(|error| Account::is_at(&folder).then_some(()).ok_or(error))?;
    }
    Account::open(&folder)
}

fn in_home(path: &str) -> Option<PathBuf> {
    std::path::absolute(registry::home().ok()?.join(path)).ok()
}

fn dictionary_path(name: &str) -> String {
    format!("{NAME}/{}{name}", if name == DICTIONARIES { "" } else { "D_" })
}

/// The VOC entry of one of `FILES`.
pub fn file_entry(id: &[u8]) -> Option<Vec<u8>> {
    let (name, purpose, data) = FILES.iter().find(|(name, ..)| name.as_bytes() == id)?;
    let [data, dictionary] = [*data, &dictionary_path(name)].map(in_home);
    Some(dynamic::join(
        [format!("F {purpose}").as_bytes(), data?.as_os_str().as_bytes(), dictionary?.as_os_str().as_bytes()],
        FM,
    ))
}

/// The folder that a site has given an account in UV.ACCOUNT.
pub fn folder_of(name: &[u8]) -> Option<PathBuf> {
    let listed = Directory::open(&folder().ok()?.join(ACCOUNTS)).ok()?.read(name).ok()??;
    Some(OsStr::from_bytes(dynamic::field(&listed, PATH_FIELD)).into()).filter(|path: &PathBuf| Account::is_at(path))
}

/// If the path is one of `FILES` or their dictionaries, makes it what it should be now.
pub fn renew(path: &Path, voc: &File) -> Result<()> {
    // Every OPEN comes here, and comparing paths by their parts is slow.
    let spelled = path.as_os_str().as_bytes();
    if !spelled.contains_str("/UV/") && !spelled.ends_with(b"/catalog") {
        return Ok(());
    }
    let is_at = |own: &str| path.ends_with(own) && in_home(own).as_deref() == Some(path);
    let Some((name, _, data)) = FILES.iter().find(|(name, _, data)| is_at(data) || is_at(&dictionary_path(name)))
    else {
        return Ok(());
    };
    account()?;
    std::fs::create_dir_all(path).map_err(|cause| Error::io("create", path, &cause))?;
    let file = Directory::open(path)?;
    let put = |id: &[u8], record: &[u8]| -> Result<()> {
        if file.read(id)?.as_deref() != Some(record) {
            file.write(id, record)?;
        }
        Ok(())
    };
    let add = |items: Items| {
        items
            .iter()
            .filter(|(id, _)| !file.record_path(id.as_bytes()).exists())
            .try_for_each(|(id, item)| put(id.as_bytes(), &record(item)))
    };
    match (*name, is_at(data)) {
        (DICTIONARIES, _) => add(DICTIONARY_OF_DICTIONARIES),
        (ACCOUNTS, false) => add(ACCOUNTS_DICTIONARY),
        ("NEWACC", false) => add(VOC_DICTIONARY),
        (_, false) => add(&[("@ID", "D^0^^Name^30L^S")]),
        (ACCOUNTS, true) => {
            for gone in file.ids()?.iter().filter(|name| folder_of(name).is_none()) {
                file.delete(gone)?;
            }
            let mut known = registry::list()?
                .into_iter()
                .chain([(NAME.into(), folder()?)])
                .filter(|(_, path)| Account::is_at(path));
            known.try_for_each(|(name, path)| {
                let mut listed = file.read(name.as_bytes())?.unwrap_or_default();
                dynamic::replace(&mut listed, [PATH_FIELD, 0, 0], path.as_os_str().as_bytes())?;
                put(name.as_bytes(), &listed)
            })
        }
        ("NEWACC", true) => {
            let stored = Directory::open(voc.path())?.ids()?;
            let mut built_in = voc.ids()?.into_iter().filter(|id| stored.binary_search(id).is_err());
            built_in.try_for_each(|id| put(&id, &voc.read(&id)?.unwrap_or_default()))
        }
        ("UNIVERSE.INCLUDE", true) => INCLUDES.iter().try_for_each(|(name, text)| {
            let record = dynamic::join(text.lines(), FM);
            ["", ".H", ".INS.IBAS"].iter().try_for_each(|suffix| put(format!("{name}{suffix}").as_bytes(), &record))
        }),
        _ => Ok(()),
    }
}
