//! Tells what a record is written in. Nothing marks it, so the judge goes by names and by how the lines start.

use bstr::ByteSlice;

use super::Address;
use super::tokens::{Kind, is_among, tokens};
use crate::account::files::Part;
use crate::account::voc;
use crate::catalog::program_name;
use crate::value::dynamic;

/// How much of a record is judged.
const SAMPLE_BYTES: usize = 8192;
const BASIC_STARTS: &str = "PROGRAM SUBROUTINE FUNCTION PRINT CRT OPEN EQU EQUATE $INCLUDE $INSERT INCLUDE COMMON COM \
                            GOSUB CALL DIM DEFFUN EXECUTE PERFORM $DEFINE $OPTIONS";
const VSI_STARTS: &str = "DECLARE EXTERNAL INPUT MAP OPTION PRINT REM SUB %INCLUDE %TITLE";
const DOCUMENT_ENDINGS: [&str; 6] = [".md", ".txt", ".sh", ".json", ".html", ".py"];
const INCLUDE_ENDINGS: [&str; 6] = [".H", ".h", ".INC", ".INS", ".HB", ".INS.IBAS"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Basic,
    Vsi,
    Proc,
    /// Or a stored sentence.
    Paragraph,
    Menu,
    Dictionary,
    /// Any other record of the VOC.
    Entry,
    Data,
}

impl Language {
    /// `is_vsi` says that the account's BASIC is VSI BASIC.
    pub fn of(address: &Address, record: &[u8], is_vsi: bool) -> Language {
        let Address { part, file, id } = address;
        let sample = &record[..record.len().min(SAMPLE_BYTES)];
        let mut first_words = dynamic::field(sample, 1).fields_with(char::is_whitespace);
        let first = first_words.next().unwrap_or_default();
        let is_type = |types: &str| is_among(first, types);
        let is_assigned = first_words.next() == Some(b"=");
        let has_line = |test: fn(&[u8]) -> bool| dynamic::fields(sample).any(test);
        let basic = if is_vsi || id.to_ascii_uppercase().ends_with(b".BAS") { Language::Vsi } else { Language::Basic };
        match part {
            Part::Data if file == b"VOC" || file == b"MD" => Language::of_entry(sample),
            _ if is_type("PQ PQN") && !is_assigned => Language::Proc,
            _ if is_type("PA") && !is_assigned => Language::Paragraph,
            Part::Dictionary if has_line(starts_basic) && !is_type("D I V A S PH X") => basic,
            Part::Dictionary => Language::Dictionary,
            _ if is_document(id, sample) => Language::Data,
            _ if file == b"VOCLIB" && is_type("S") => Language::Paragraph,
            _ if file.starts_with(b"BP") || file.ends_with(b"BP") || program_name(id) != id => basic,
            _ if id.ends_with(b".TEST") && sample.contains_str("!ASSERT") => basic,
            _ if has_line(starts_basic) || is_vsi && has_line(starts_vsi) => basic,
            _ => Language::Data,
        }
    }

    pub fn of_entry(entry: &[u8]) -> Language {
        match voc::Kind::of(entry) {
            voc::Kind::Proc => Language::Proc,
            voc::Kind::Paragraph | voc::Kind::Sentence => Language::Paragraph,
            _ => Language::Entry,
        }
    }

    pub fn is_basic(self) -> bool {
        matches!(self, Language::Basic | Language::Vsi)
    }

    /// Whether its lines are statements, and not fields.
    pub fn is_code(self) -> bool {
        self.is_basic() || matches!(self, Language::Proc | Language::Paragraph)
    }
}

impl Address {
    /// Whether the id alone says that the record is only part of a program.
    pub fn has_include_name(&self) -> bool {
        INCLUDE_ENDINGS.iter().any(|ending| self.id.ends_with(ending.as_bytes()))
    }
}

/// A repository keeps such files beside its programs.
fn is_document(id: &[u8], text: &[u8]) -> bool {
    [&b"README"[..], b"LICENSE"].contains(&id)
        || DOCUMENT_ENDINGS.iter().any(|ending| id.ends_with(ending.as_bytes()))
        || text.starts_with(b"# ")
        || text.starts_with(b"#!/")
}

/// Prose may start with such a word too, but it soon has three plain words in a row, which BASIC never does.
fn starts_basic(line: &[u8]) -> bool {
    let mut words = line.fields_with(char::is_whitespace);
    if !words.next().is_some_and(|word| is_among(word, BASIC_STARTS)) || words.next().is_none() {
        return false;
    }
    let is_word =
        |token: &super::tokens::Token| token.kind == Kind::Plain && line[token.range.start].is_ascii_alphabetic();
    !tokens(line, Language::Basic).windows(3).any(|three| three.iter().all(is_word))
}

fn starts_vsi(line: &[u8]) -> bool {
    let mut words = line.fields_with(char::is_whitespace);
    words.find(|word| !word[0].is_ascii_digit()).is_some_and(|word| is_among(word, VSI_STARTS))
}
