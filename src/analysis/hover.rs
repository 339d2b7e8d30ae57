//! Explains the name at the cursor, and the call whose arguments are being typed.

use super::navigation::symbol_at;
use super::symbols::{self, Role};
use super::tokens::{Kind, tokens};
use super::{Language, Place, Unit, Workspace};
use crate::value::display::visible;
use crate::value::dynamic;

const MOST_COMMENT_LINES: usize = 8;

/// How a subroutine or a function is called.
pub struct Signature {
    pub name: String,
    pub parameters: Vec<String>,
    /// The index of the argument that the cursor is in.
    pub active: usize,
}

fn built_in_help(word: &[u8], language: Language, width: usize) -> Option<String> {
    let word = visible(word).to_ascii_uppercase();
    match language {
        Language::Basic | Language::Dictionary => crate::basic::help::about(&word, width),
        Language::Vsi => crate::vsi::help::about(&word, width),
        _ => None,
    }
}

impl Workspace<'_> {
    /// The declaration of one of the account's own names, with the comments that go with it.
    pub fn describe(&self, unit: &Unit, line: usize, column: usize) -> Option<String> {
        let symbols = unit.symbols();
        let symbol = symbol_at(&symbols, line, column).filter(|symbol| self.is_own(unit, &symbols, symbol))?;
        let place = self.definition_of(unit, &symbols, &symbol)?;
        let stored = self.find(&place.address.full_file_name(), &place.address.id);
        let home = if place.address == unit.address { unit } else { stored.as_deref()? };
        Some(format!("{}\n\n{}", excerpt(home, &place).join("\n"), place.position()))
    }

    /// `describe`, or else the help on a statement or a function.
    pub fn explain(&self, unit: &Unit, line: usize, column: usize, width: usize) -> Option<String> {
        self.describe(unit, line, column).or_else(|| {
            let text = unit.line(line);
            let tokens = tokens(text, if unit.language == Language::Vsi { Language::Vsi } else { Language::Basic });
            let words = tokens.into_iter().filter(|token| matches!(token.kind, Kind::Keyword | Kind::Function));
            let word = words.rev().find(|token| (token.range.start..=token.range.end).contains(&column))?;
            built_in_help(&text[word.range], unit.language, width)
        })
    }

    pub fn signature(&self, unit: &Unit, line: usize, column: usize) -> Option<Signature> {
        let text = unit.line(line).get(..column)?;
        let tokens = tokens(text, if unit.language == Language::Vsi { Language::Vsi } else { Language::Basic });
        // For each open bracket, the token before it if it is a parenthesis, and its commas so far.
        let mut open = Vec::<(Option<usize>, usize)>::new();
        for (index, token) in tokens.iter().enumerate() {
            let touches = index > 0 && tokens[index - 1].range.end == token.range.start;
            match (&text[token.range.clone()], open.last_mut()) {
                (b"(", _) => open.push((index.checked_sub(1), 0)),
                (b"[" | b"<", _) if touches => open.push((None, 0)),
                (b"]" | b">", Some((None, _))) => drop(open.pop()),
                (b")", _) => open.truncate(open.iter().rposition(|(name, _)| name.is_some()).unwrap_or(0)),
                (b",", Some((_, commas))) => *commas += 1,
                _ => {}
            }
        }
        open.iter().rev().find_map(|(name, active)| {
            let range = tokens[(*name)?].range.clone();
            let name = &text[range.clone()];
            let parameters = self.own_parameters(unit, line, range.start).or_else(|| built_in_parameters(name))?;
            Some(Signature { name: visible(name), parameters, active: *active })
        })
    }

    fn own_parameters(&self, unit: &Unit, line: usize, column: usize) -> Option<Vec<String>> {
        let place = self.definition(unit, line, column)?;
        let home = self.find(&place.address.full_file_name(), &place.address.id)?;
        let symbols = home.symbols();
        let header = symbols.iter().position(|symbol| {
            matches!(symbol.role, Role::Routine { .. }) && symbol.is_at(place.line, place.columns.start)
        })?;
        Some(symbols::parameters(&symbols[header..]).into_iter().map(visible).collect())
    }
}

fn built_in_parameters(name: &[u8]) -> Option<Vec<String>> {
    let is_named = |known: &&str| known.as_bytes().eq_ignore_ascii_case(name);
    let mut topics = crate::basic::help::topics().filter(|topic| topic.names.iter().any(is_named));
    let syntax = topics.find(|topic| topic.syntax.contains('('))?.syntax;
    let listed = syntax.split_once('(')?.1.rsplit_once(')')?.0;
    Some(
        listed
            .split(',')
            .map(|name| name.trim_matches([' ', '[', ']']).to_owned())
            .filter(|name| !name.is_empty())
            .collect(),
    )
}

/// A statement with the comments above it or, for a header or a label, below it. Of other records, their first fields.
fn excerpt(unit: &Unit, place: &Place) -> Vec<String> {
    let lines: Vec<_> = dynamic::fields(&unit.text).collect();
    let shown = |line: &&[u8]| visible(&bstr::ByteSlice::replace(line.trim_ascii(), "\t", " "));
    if !unit.language.is_basic() {
        return lines.iter().skip(place.line).take(MOST_COMMENT_LINES).map(shown).collect();
    }
    let is_comment =
        |line: &&&[u8]| tokens(line, unit.language).first().is_some_and(|first| first.kind == Kind::Comment);
    let (before, rest) = lines.split_at(place.line.min(lines.len()));
    let heads = symbols::of(&place.text, unit.language)
        .first()
        .is_none_or(|first| matches!(first.role, Role::Routine { .. } | Role::Label));
    let above = before.iter().rev().take_while(is_comment).take(MOST_COMMENT_LINES).count();
    let below = if heads { rest.iter().skip(1).take_while(is_comment).take(MOST_COMMENT_LINES).count() } else { 0 };
    let wanted = lines.iter().skip(before.len() - above).take(above + 1 + below);
    wanted.filter(|line| line.iter().any(u8::is_ascii_alphanumeric)).map(shown).collect()
}
