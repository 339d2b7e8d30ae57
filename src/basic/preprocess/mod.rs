//! Carries out directives, and flattens a program and its includes into one text for the parser.
//!
//! This works line by line, so a branch that `$IFDEF` skips is never even split into words.

mod macros;
pub mod standard;

use bstr::ByteSlice;
use macros::Macros;
use serde::{Deserialize, Serialize};

use super::debug::{WITHOUT_LINES, WITHOUT_SYMBOLS};
use super::syntax::tokens::{numbers, split_word};
use crate::diagnostic::{Diagnostic, Severity};
use crate::flavor::{Flavor, Switch, Switches};
use crate::limits::{NESTING, SOURCE_BYTES};
use crate::value::display::visible;
use crate::value::{FM, dynamic};

/// UniVerse's switches that change nothing here.
const IDLE_SWITCHES: &str = "COMP.PRECISION FORMAT.OCONV HEADER.BRK HEADER.DATE INFO.ABORT INFO.CONVERT INFO.ENTER \
    INFO.INCLUDE INFO.MARKS INFO.MOD INPUT.ELSE INT.PRECISION LOCATE.R83 PIOPEN.EXECUTE PIOPEN.INCLUDE PIOPEN.MATREAD \
    PIOPEN.SELIDX RAW.OUTPUT WIDE.IF USE.ERRMSG SELECT.ANY";

/// One record of source, with lines separated by field marks.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Source {
    pub file: Vec<u8>,
    pub id: Vec<u8>,
    /// What messages call it.
    pub path: String,
    pub text: Vec<u8>,
}

impl Source {
    pub fn new(file: &[u8], id: &[u8], record: &[u8]) -> Source {
        let path = format!("{}/{}", visible(file), visible(id));
        Source { file: file.to_vec(), id: id.to_vec(), path, text: crate::source::clean(record).0.into_owned() }
    }

    pub fn line(&self, number: usize) -> &[u8] {
        dynamic::field(&self.text, number)
    }
}

/// Finds an included record by file and id.
pub type Includes<'a> = &'a mut dyn FnMut(&[u8], &[u8]) -> Option<Source>;

/// A line of one of a program's sources; source 0 is the program itself.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Place {
    pub source: u32,
    pub line: u32,
}

#[derive(Debug, Clone, Copy)]
pub struct Dialect {
    pub flavor: Flavor,
    pub switches: Switches,
}

impl Dialect {
    pub fn of(flavor: Flavor) -> Dialect {
        Dialect { flavor, switches: flavor.switches() }
    }

    /// Applies one word of `$OPTIONS`, and says whether it is known.
    pub fn apply(&mut self, option: &str, account: Flavor) -> bool {
        let (on, name) = match option.strip_prefix('-') {
            Some(name) => (false, name.to_ascii_uppercase()),
            None => (true, option.trim_start_matches('+').to_ascii_uppercase()),
        };
        let (on, name) = match name.as_str() {
            "DEFAULT" => (on, account.name()),
            "NO.CASE" => (!on, "CASE"),
            "V" => (on, "VEC.MATH"),
            "M" => (on, "STATIC.DIM"),
            "ATTR.OIS1" => (on, "ATTR.0IS1"),
            name => (on, name),
        };
        if let Some(flavor) = Flavor::named(name) {
            let flavor = if on { flavor } else { Flavor::Ideal };
            *self = Dialect { flavor, switches: self.switches.emulating(flavor) };
        } else if let Some(switch) = Switch::named(name) {
            self.switches = self.switches.with(switch, on);
        } else {
            return IDLE_SWITCHES.split_whitespace().chain([WITHOUT_LINES, WITHOUT_SYMBOLS]).any(|idle| idle == name);
        }
        true
    }
}

/// A program with its directives carried out.
pub struct Expanded {
    /// Every line ends in a line feed.
    pub text: Vec<u8>,
    pub sources: Vec<Source>,
    pub dialect: Dialect,
    pub diagnostics: Vec<Diagnostic>,
    /// Where each line of `text` starts, and where it came from.
    lines: Vec<(u32, Place)>,
}

impl Expanded {
    /// A source that has no directives, macros or continued lines.
    pub fn verbatim(source: Source, dialect: Dialect) -> Expanded {
        let (mut text, mut lines) = (Vec::new(), Vec::new());
        for (code, line) in source.text.split_str(&[FM]).zip(1..) {
            lines.push((text.len() as u32, Place { source: 0, line }));
            text.extend(code.iter().chain(b"\n"));
        }
        Expanded { text, sources: vec![source], dialect, diagnostics: Vec::new(), lines }
    }

    fn line_at(&self, offset: u32) -> (u32, Place) {
        let after = self.lines.partition_point(|(start, _)| *start <= offset);
        self.lines.get(after.saturating_sub(1)).copied().unwrap_or((0, Place { source: 0, line: 1 }))
    }

    pub fn place(&self, offset: u32) -> Place {
        self.line_at(offset).1
    }

    /// Every line as the compiler saw it, with its origin.
    pub fn lines(&self) -> impl Iterator<Item = (Place, &[u8])> {
        self.lines.iter().map(|(start, place)| (*place, dynamic::part(&self.text[*start as usize..], b'\n', 1)))
    }

    /// A diagnostic that, in R83, has a number.
    pub fn numbered_diagnostic(&self, offset: u32, severity: Severity, number: u16, message: String) -> Diagnostic {
        let number = self.dialect.switches.rules().messages.are_numbered().then_some(number);
        Diagnostic { number, ..self.diagnostic(offset, severity, message) }
    }

    pub fn diagnostic(&self, offset: u32, severity: Severity, message: String) -> Diagnostic {
        let (start, place) = self.line_at(offset);
        let line = dynamic::part(&self.text[start as usize..], b'\n', 1);
        self.diagnostic_at(place, line, (offset - start) as usize, severity, message)
    }

    fn diagnostic_at(&self, place: Place, line: &[u8], at: usize, severity: Severity, message: String) -> Diagnostic {
        let path = self.sources[place.source as usize].path.clone();
        let is_numbered = severity == Severity::Error && self.dialect.switches.rules().messages.are_numbered();
        let number = is_numbered.then_some(numbers::BAD_STATEMENT);
        Diagnostic {
            path,
            line: place.line as usize,
            column: at + 1,
            severity,
            number,
            message,
            source_line: line.to_vec(),
        }
    }
}

pub fn expand(program: Source, dialect: Dialect, includes: Includes) -> Expanded {
    let expanded =
        Expanded { text: Vec::new(), sources: vec![program], dialect, diagnostics: Vec::new(), lines: Vec::new() };
    let mut expander = Expander {
        macros: Macros::predefined(dialect.switches),
        account: dialect.flavor,
        expanded,
        includes,
        open: Vec::new(),
        bytes_read: 0,
        seen_code: false,
        continuing: false,
        finished: false,
    };
    expander.read(0);
    expander.expanded
}

/// An `$IFDEF` that waits for its `$ENDIF`.
struct Branch {
    place: Place,
    taken: bool,
}

struct Expander<'a> {
    expanded: Expanded,
    includes: Includes<'a>,
    macros: Macros,
    account: Flavor,
    /// The sources being read, outermost first.
    open: Vec<u32>,
    bytes_read: usize,
    seen_code: bool,
    continuing: bool,
    finished: bool,
}

impl Expander<'_> {
    fn read(&mut self, source: u32) {
        let text = self.expanded.sources[source as usize].text.clone();
        let mut branches: Vec<Branch> = Vec::new();
        self.open.push(source);
        self.count_bytes(text.len() + 64, Place { source, line: 1 });
        for (line, number) in text.split_str(&[FM]).zip(1..) {
            if self.finished {
                break;
            }
            let place = Place { source, line: number };
            let active: bool = branches.iter().all(|branch| branch.taken);
            match directive_of(line) {
                Some((name, words)) if self.branch(&name, &words, place, &mut branches) => {}
                Some((name, words)) if active => self.directive(&name, &words, line, place),
                None if active => self.code(line, place),
                _ => {}
            }
        }
        if let Some(branch) = branches.last().filter(|_| !self.finished) {
            self.complain(branch.place, Severity::Error, "this has no $ENDIF".into());
        }
        self.open.pop();
    }

    fn count_bytes(&mut self, more: usize, place: Place) {
        self.bytes_read += more;
        if let Err(limit) = SOURCE_BYTES.check(self.bytes_read) {
            self.complain(place, Severity::Error, limit.to_string());
            if let Some(Diagnostic { number: Some(number), .. }) = self.expanded.diagnostics.last_mut() {
                *number = numbers::TOO_LARGE;
            }
            self.finished = true;
        }
    }

    fn complain(&mut self, place: Place, severity: Severity, message: String) {
        if self.expanded.diagnostics.len() < super::MOST_DIAGNOSTICS {
            let line = self.expanded.sources[place.source as usize].line(place.line as usize);
            let indent = line.len() - line.trim_ascii_start().len();
            let diagnostic = self.expanded.diagnostic_at(place, line, indent, severity, message);
            self.expanded.diagnostics.push(diagnostic);
        }
    }

    /// Handles the conditional directives, and says whether this was one.
    fn branch(&mut self, name: &str, words: &[&[u8]], place: Place, branches: &mut Vec<Branch>) -> bool {
        match (name, branches.last_mut()) {
            ("IFDEF" | "IFNDEF", _) => {
                if words.is_empty() {
                    self.complain(place, Severity::Error, format!("${name} needs a name to test"));
                }
                let defined = words.first().is_some_and(|symbol| self.macros.is_defined(symbol));
                branches.push(Branch { place, taken: defined == (name == "IFDEF") });
                if let Err(limit) = NESTING.check(branches.len()) {
                    self.complain(place, Severity::Error, limit.to_string());
                    self.finished = true;
                }
            }
            ("ELSE", Some(branch)) => branch.taken = !branch.taken,
            ("ENDIF", Some(_)) => drop(branches.pop()),
            ("ELSE" | "ENDIF", None) => self.complain(place, Severity::Error, format!("${name} has no $IFDEF")),
            _ => return false,
        }
        true
    }

    fn directive(&mut self, name: &str, words: &[&[u8]], line: &[u8], place: Place) {
        match (name, words) {
            ("INCLUDE" | "INSERT" | "CHAIN", [_, ..]) => {
                self.include(words, place);
                self.finished |= name == "CHAIN";
            }
            ("DEFINE", [symbol, ..]) => {
                let after_directive = split_word(&line.trim_ascii_start()[1..]).1.trim_ascii_start();
                self.macros.define(symbol, without_comment(&after_directive[symbol.len()..]).trim_ascii());
            }
            ("UNDEFINE", [symbol, ..]) => self.macros.undefine(symbol),
            ("OPTIONS", _) if let Some((options, code)) = without_comment(line).split_once_str(";") => {
                if let Some((name, words)) = directive_of(options) {
                    self.directive(&name, &words, options, place);
                }
                self.code(&line[options.len()..][..code.len() + 1], place);
            }
            ("OPTIONS", _) => {
                for option in words.iter().map(|word| visible(word)) {
                    if !self.expanded.dialect.apply(option.trim_matches(['"', '\'', ',']), self.account) {
                        let hint =
                            crate::suggest::did_you_mean(&option, Switch::ALL.iter().map(|switch| switch.name()));
                        self.complain(
                            place,
                            Severity::Warning,
                            format!("{option} is not an option, and is ignored.{hint}"),
                        );
                    }
                }
            }
            ("INCLUDE" | "INSERT" | "CHAIN" | "DEFINE" | "UNDEFINE", []) => {
                self.complain(place, Severity::Error, format!("${name} needs a name"));
            }
            ("COPYRIGHT" | "PAGE" | "EJECT" | "PRAGMA", _) => {}
            ("MAP", _) => self.map_source(words.first().copied().unwrap_or_default(), place),
            (name, _) => {
                self.complain(place, Severity::Warning, format!("${name} is not a UniVerse directive, and is ignored"))
            }
        }
    }

    /// `$MAP name`: the rest of the source is in that character set.
    fn map_source(&mut self, name: &[u8], place: Place) {
        match crate::conv::map::Map::named(name.trim_with(|quote| quote == '"' || quote == '\'')) {
            Some(map) => self.macros.encoding = Some(map.encoding),
            None => {
                self.complain(place, Severity::Warning, format!("the map {} is unknown, and is ignored", visible(name)))
            }
        }
    }

    fn include(&mut self, words: &[&[u8]], place: Place) {
        let sources = &self.expanded.sources;
        let (files, id) = match *words {
            [path] if path.contains(&b'>') => {
                let (folder, id) = path.rsplit_once_str(">").unwrap_or_default();
                (vec![folder.strip_prefix(b"*>").unwrap_or(folder).replace(">", "/")], id)
            }
            [id] => (vec![sources[place.source as usize].file.clone(), sources[0].file.clone()], id),
            [b"DICT", file, id, ..] => (vec![[b"DICT ", file].concat()], id),
            [id, from, file] if from.eq_ignore_ascii_case(b"FROM") => (vec![file.to_vec()], id),
            [file, id, ..] => (vec![file.to_vec()], id),
            [] => return,
        };
        let Some(source) =
            files.iter().find_map(|file| self.find(file, id)).or_else(|| self.add(standard::find(&files[0], id)?))
        else {
            let message = format!("cannot include \"{}\": it is not in the file {}", visible(id), visible(&files[0]));
            return self.complain(place, Severity::Error, message);
        };
        // A guarded include may name itself once; only the limit tells that from an endless one.
        if let Err(limit) = NESTING.check(self.open.len() + 1) {
            let itself = if self.open.contains(&source) { "includes itself" } else { "is too deep" };
            self.complain(place, Severity::Error, format!("{} {itself}. {limit}", visible(id)));
            self.finished = true;
            return;
        }
        self.read(source);
    }

    fn find(&mut self, file: &[u8], id: &[u8]) -> Option<u32> {
        let known = self.expanded.sources.iter().position(|source| source.file == file && source.id == id);
        known.map(|index| index as u32).or_else(|| {
            let source = (self.includes)(file, id)?;
            self.add(Source { file: file.to_vec(), id: id.to_vec(), ..source })
        })
    }

    fn add(&mut self, source: Source) -> Option<u32> {
        self.expanded.sources.push(source);
        u32::try_from(self.expanded.sources.len() - 1).ok()
    }

    fn code(&mut self, line: &[u8], place: Place) {
        let (first, after) = split_word(line.trim_ascii_start());
        let is = |keyword: &str| {
            first.eq_ignore_ascii_case(keyword.as_bytes()) && !after.trim_ascii_start().starts_with(b"=")
        };
        if self.seen_code && (is("SUBROUTINE") || is("FUNCTION")) {
            self.macros = Macros::predefined(self.expanded.dialect.switches);
        }
        self.seen_code |= !first.is_empty() && !is("REM") && !is("EQU") && !is("EQUATE");
        if !self.continuing {
            self.expanded.lines.push((self.expanded.text.len() as u32, place));
        }
        let start = self.expanded.text.len();
        if let Err(limit) = self.macros.expand_line(line, &mut self.expanded.text) {
            self.expanded.text.truncate(start);
            self.complain(place, Severity::Error, format!("a LIT or $DEFINE name expands without end. {limit}"));
            self.finished = true;
        }
        self.count_bytes((self.expanded.text.len() - start).saturating_sub(line.len()), place);
        let switches = self.expanded.dialect.switches;
        let text = &mut self.expanded.text;
        let end = start + text[start..].trim_ascii_end().len();
        self.continuing = match text[start..end].last() {
            Some(b'\\') => switches.has(Switch::BackslashContinues) && macros::backslash_is_unpaired(&text[start..end]),
            Some(b'|') => switches.has(Switch::BarContinues) && !matches!(line.trim_ascii_start(), [b'*' | b'!', ..]),
            _ => false,
        };
        if self.continuing {
            text.truncate(end - 1);
        }
        text.push(if self.continuing { b' ' } else { b'\n' });
    }
}

fn without_comment(text: &[u8]) -> &[u8] {
    let is_comment =
        |at: &usize| matches!(text[at + 1..].trim_ascii_start(), [] | [b'*' | b'!', ..] | [b'R', b'E', b'M', ..]);
    &text[..text.find_iter(";").find(is_comment).unwrap_or(text.len())]
}

/// A directive's name, in upper case and without its `$`, and the words after it.
fn directive_of(line: &[u8]) -> Option<(String, Vec<&[u8]>)> {
    let line = line.trim_ascii_start();
    let marked = matches!(line.first(), Some(b'$' | b'#'));
    let (name, rest) = split_word(&line[usize::from(marked)..]);
    if name.is_empty() || !(marked || name.eq_ignore_ascii_case(b"INCLUDE")) {
        return None;
    }
    let name = visible(name).to_ascii_uppercase();
    let is_code = if marked {
        ["KILL", "MERGE", "XECUTE", "EXECUTE"].contains(&name.as_str())
            || name.starts_with("SYSTEM")
            || rest.starts_with(b"(")
            || rest.trim_ascii_start().starts_with(b"=")
    } else {
        !rest.first().is_some_and(u8::is_ascii_whitespace)
            || matches!(rest.trim_ascii(), [] | [b'=' | b'<' | b'[', ..] | [_, b'=', ..])
    };
    let words = without_comment(rest).fields_with(|blank| blank == ' ' || blank == '\t');
    (!is_code).then(|| (name, words.take_while(|word| !matches!(*word, b"*" | b"!")).collect()))
}
