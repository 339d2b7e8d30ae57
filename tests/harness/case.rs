//! Reads `.cases` files.

use std::collections::BTreeMap;

use bstr::ByteSlice;

const SECTIONS: [&str; 8] = ["program", "setup", "tcl", "input", "output", "contains", "lacks", "stderr"];
const BYTES: [(&str, u8); 11] = [
    ("{IM}", 255),
    ("{FM}", 254),
    ("{VM}", 253),
    ("{SM}", 252),
    ("{TM}", 251),
    ("{TAB}", 9),
    ("{CR}", 13),
    ("{FF}", 12),
    ("{ESC}", 27),
    ("{BEL}", 7),
    ("{SP}", 32),
];

#[derive(Default)]
pub struct Case {
    pub name: String,
    pub headers: BTreeMap<String, String>,
    sections: Vec<(String, Vec<String>)>,
}

pub fn parse(text: &str) -> Vec<Case> {
    let mut cases: Vec<Case> = Vec::new();
    for line in text.split('\n') {
        if let Some(name) = line.strip_prefix("=== ").filter(|name| !name.is_empty() && !name.contains([' ', '='])) {
            cases.push(Case { name: name.into(), ..Case::default() });
            continue;
        }
        let Some(case) = cases.last_mut() else { continue };
        let section = line.strip_prefix("--- ").filter(|name| SECTIONS.contains(name) || name.starts_with("file "));
        if let Some(name) = section {
            case.sections.push((name.into(), Vec::new()));
        } else if let Some((_, lines)) = case.sections.last_mut() {
            lines.push(line.into());
        } else if let Some((key, value)) = line.split_once(':') {
            case.headers.insert(key.into(), value.trim().into());
        }
    }
    cases
}

pub fn encode(line: &str) -> Vec<u8> {
    BYTES.iter().fold(line.as_bytes().to_vec(), |bytes, (name, byte)| bytes.replace(name, [*byte]))
}

impl Case {
    pub fn header<'a>(&'a self, key: &str, default: &'a str) -> &'a str {
        self.headers.get(key).map_or(default, String::as_str)
    }

    pub fn has(&self, section: &str) -> bool {
        self.sections.iter().any(|(name, _)| name == section)
    }

    fn raw_lines(&self, section: &str) -> Vec<&str> {
        let named = self.sections.iter().filter(|(name, _)| name == section);
        named.flat_map(|(_, lines)| lines).map(String::as_str).collect()
    }

    /// The section's lines that are not blank.
    pub fn lines(&self, section: &str) -> Vec<&str> {
        self.raw_lines(section).into_iter().filter(|line| !line.trim().is_empty()).collect()
    }

    pub fn text(&self, section: &str) -> Vec<u8> {
        let mut lines = self.raw_lines(section);
        while lines.pop_if(|line| line.is_empty()).is_some() {}
        lines.into_iter().flat_map(|line| [encode(line), b"\n".to_vec()]).flatten().collect()
    }

    /// Each record as file, id and contents.
    pub fn records(&self) -> Vec<(&str, &str, Vec<u8>)> {
        let place = |name| {
            if name == "program" { Some(("BP", "MAIN")) } else { str::strip_prefix(name, "file ")?.split_once('/') }
        };
        self.sections.iter().filter_map(|(name, _)| place(name).map(|(file, id)| (file, id, self.text(name)))).collect()
    }
}
