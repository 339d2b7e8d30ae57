//! The include records that every account has, in UNIVERSE.INCLUDE and its synonyms.

use super::Source;

const FILES: [&str; 4] = ["UNIVERSE.INCLUDE", "UNIVERSE.INCLUDES", "SYSCOM", "INCLUDE"];

macro_rules! records {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../../../assets/include/", $name)))),*] };
}

/// By name without its suffix: `FILEINFO` is also `FILEINFO.H` and `FILEINFO.INS.IBAS`.
const RECORDS: &[(&str, &str)] = records![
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

/// A record that the account's own files lack. With a suffix, it may be named without its file.
pub fn find(file: &[u8], id: &[u8]) -> Option<Source> {
    let name = std::str::from_utf8(id).ok()?;
    let stem = [".INS.IBAS", ".IH", ".H", ".h"].iter().find_map(|suffix| name.strip_suffix(suffix));
    let stem = stem.or_else(|| FILES.iter().any(|known| known.as_bytes() == file).then_some(name))?;
    let (_, text) = RECORDS.iter().find(|(known, _)| *known == stem)?;
    Some(Source { file: file.to_vec(), ..Source::new(FILES[0].as_bytes(), id, text.as_bytes()) })
}
