//! The include records that every account has, in UNIVERSE.INCLUDE and its synonyms.

use super::Source;
use crate::account::system::INCLUDES;

const FILES: [&str; 4] = ["UNIVERSE.INCLUDE", "UNIVERSE.INCLUDES", "SYSCOM", "INCLUDE"];

/// A record that the account's own files lack. With a suffix, it may be named without its file.
pub fn find(file: &[u8], id: &[u8]) -> Option<Source> {
    let name = std::str::from_utf8(id).ok()?;
    let stem = [".INS.IBAS", ".IH", ".H", ".h"].iter().find_map(|suffix| name.strip_suffix(suffix));
    let stem = stem.or_else(|| FILES.iter().any(|known| known.as_bytes() == file).then_some(name))?;
    let (_, text) = INCLUDES.iter().find(|(known, _)| *known == stem)?;
    Some(Source { file: file.to_vec(), ..Source::new(FILES[0].as_bytes(), id, text.as_bytes()) })
}

/// Today's text of a standard record that old object code holds a copy of, since its constants are this release's.
pub fn renewed(old: &Source) -> Option<Source> {
    let first_line = |source: &Source| crate::value::dynamic::field(&source.text, 1).to_vec();
    find(&old.file, &old.id).filter(|new| new.path == old.path && first_line(new) == first_line(old))
}
