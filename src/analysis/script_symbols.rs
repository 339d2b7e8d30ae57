//! The symbols of sentences, and of the records that hold them: PROCs, paragraphs, menus, pointers and dictionary
//! items.

use bstr::ByteSlice;

use super::symbols::{Role, Span, Symbol};
use super::tokens::{Kind, continuing, is_among, is_sentence_word_byte, tokens};
use super::{Language, basic_symbols};
use crate::account::voc;
use crate::proverb::mentions::{Mention, mentions};
use crate::value::VM;

/// The verbs whose words are only text.
const SAYING: &str = "DISPLAY DATA MESSAGE SH";
/// The verbs that take another sentence.
const PREFIXES: &str = "PHANTOM STEP BRIEF SQUAWK";
const MENU_SENTENCES: usize = 2;

pub(super) fn read<'a>(text: &[u8], lines: &[Span<'a>], language: Language, found: &mut Vec<Symbol<'a>>) {
    match language {
        Language::Proc => proc(text, lines, found),
        Language::Paragraph => paragraph(lines, found),
        Language::Menu => {
            let choices = lines.get(MENU_SENTENCES).into_iter().flat_map(|line| line.split(&[VM]));
            choices.for_each(|choice| sentence(choice, &mut &b""[..], found));
        }
        Language::Dictionary => item(lines, found),
        _ => entry(text, lines, found),
    }
}

/// Reads a sentence, or a piece of one. `file` is empty until a verb and its file have been met.
pub(super) fn sentence<'a>(text: Span<'a>, file: &mut &'a [u8], found: &mut Vec<Symbol<'a>>) {
    let (mut has_verb, mut previous) = (!file.is_empty(), &b""[..]);
    for token in continuing(text.text, Language::Paragraph) {
        let word = text.part(token.range);
        let is_word = matches!(token.kind, Kind::Plain | Kind::Function) && is_sentence_word_byte(word.text[0]);
        if !has_verb && (is_among(word.text, SAYING) || word.text == b"*") {
            return;
        } else if token.kind == Kind::String && is_among(previous, "EVAL") {
            basic_symbols::formula(word.unquoted(), found);
        } else if is_word && word.text != b"_" {
            found.push(word.symbol(Role::Word(file)));
            if has_verb && file.is_empty() {
                *file = word.text;
            }
            has_verb |= !is_among(word.text, PREFIXES);
        }
        previous = word.text;
    }
}

fn paragraph<'a>(lines: &[Span<'a>], found: &mut Vec<Symbol<'a>>) {
    let (mut file, mut goes_on, mut is_text) = (&b""[..], false, false);
    for line in lines.iter().skip(1) {
        let tokens = tokens(line.text, Language::Paragraph);
        if std::mem::replace(&mut goes_on, line.text.trim_ascii_end().ends_with(b"_")) {
            sentence(if is_text { line.part(0..0) } else { *line }, &mut file, found);
            continue;
        }
        if let Some(label) = tokens.first().filter(|first| first.kind == Kind::Label) {
            found.push(line.part(label.range.start..label.range.end - 1).symbol(Role::Label));
        }
        // Of `IF test THEN sentence`, only the sentence has names.
        let Some(verb) = tokens.iter().rfind(|token| token.starts_statement) else { continue };
        let name = &line.text[verb.range.clone()];
        is_text = is_among(name, SAYING) || verb.kind == Kind::Comment;
        if is_among(name, "GO GOTO") {
            let label = line.after(verb.range.end).split(b" \t:").find(|word| !word.text.is_empty());
            found.extend(label.filter(|label| !label.text.contains_str("<<")).map(|label| label.symbol(Role::Jump)));
        } else if !is_text && !is_among(name, "IF LOOP REPEAT") {
            file = b"";
            sentence(line.after(verb.range.start), &mut file, found);
        }
    }
}

fn proc<'a>(text: &[u8], lines: &[Span<'a>], found: &mut Vec<Symbol<'a>>) {
    let mut file = &b""[..];
    for (line, mention) in mentions(text) {
        let line = lines[line - 1];
        let last = |text: &[u8]| line.text.rfind(text).map(|at| line.part(at..at + text.len()));
        match mention {
            Mention::Label => {
                let label = line.text.len() - line.text.trim_ascii_start().len();
                let digits = line.text[label..].iter().take_while(|byte| byte.is_ascii_digit()).count();
                found.push(line.part(label..label + digits).symbol(Role::Label));
            }
            Mention::Jump(label) => found.extend(last(&label).map(|label| label.symbol(Role::Jump))),
            Mention::Built(words) => last(&words).into_iter().for_each(|words| sentence(words, &mut file, found)),
            Mention::Runs => file = b"",
            Mention::Place(name, id) => {
                let name = line.text.find(&name).map(|at| line.part(at..at + name.len()));
                found.extend(name.map(|name| name.symbol(Role::File)));
                let role = Role::Word(name.map_or(b"", |name| name.text));
                found.extend(id.and_then(|id| last(&id)).map(|id| id.symbol(role)));
            }
        }
    }
}

fn item<'a>(lines: &[Span<'a>], found: &mut Vec<Symbol<'a>>) {
    let field = |number: usize| lines.get(number - 1).copied().into_iter();
    let kind = lines
        .first()
        .and_then(|first| first.text.fields_with(char::is_whitespace).next())
        .unwrap_or_default()
        .to_ascii_uppercase();
    match &kind[..] {
        [b'P', b'H', ..] => lines[1..].iter().for_each(|line| words(*line, found)),
        [b'A' | b'S', ..] => field(7).chain(field(8)).for_each(|codes| conversion(codes, found)),
        [b'D' | b'I' | b'V', ..] => {
            field(2).filter(|_| kind[0] != b'D').for_each(|expression| basic_symbols::formula(expression, found));
            field(3).for_each(|codes| conversion(codes, found));
            field(7).for_each(|association| words(association, found));
        }
        _ => {}
    }
}

fn words<'a>(text: Span<'a>, found: &mut Vec<Symbol<'a>>) {
    let tokens = continuing(text.text, Language::Paragraph).into_iter().filter(|token| token.kind == Kind::Plain);
    let words = tokens.map(|token| text.part(token.range)).filter(|word| is_sentence_word_byte(word.text[0]));
    found.extend(words.map(|word| word.symbol(Role::Word(b""))));
}

/// The files, fields and subroutines that conversion codes and correlatives name.
pub(super) fn conversion<'a>(codes: Span<'a>, found: &mut Vec<Symbol<'a>>) {
    for code in codes.split(&[VM]) {
        if let Some(prefix) = ["CALL ", "B;"].iter().find(|prefix| code.text.starts_with(prefix.as_bytes())) {
            let name = code.after(prefix.len()).split(b" ;").last();
            found.extend(name.map(|name| name.symbol(Role::Call(usize::MAX))));
            continue;
        }
        let until = |start: usize, end: u8| Some(code.part(start..start + code.text[start..].find_byte(end)?));
        let translations = code.text.starts_with(b"T").then_some(1).into_iter();
        let files = translations.chain(code.text.find_iter("(T").map(|at| at + 2)).filter_map(|at| until(at, b';'));
        found.extend(files.filter_map(|name| name.split(b" *").last()).map(|name| name.symbol(Role::File)));
        let fields = code.text.find_iter("N(").filter_map(|at| until(at + 2, b')'));
        found.extend(fields.map(|name| name.symbol(Role::Word(b""))));
    }
}

fn entry<'a>(text: &[u8], lines: &[Span<'a>], found: &mut Vec<Symbol<'a>>) {
    match (voc::Kind::of(text), lines) {
        (voc::Kind::FilePointer, [_, account, file, ..]) if account.text.is_empty() => {
            found.push(file.symbol(Role::File))
        }
        (voc::Kind::Menu | voc::Kind::Remote, [_, file, id, ..]) => {
            found.extend([file.symbol(Role::File), id.symbol(Role::Word(file.text))]);
        }
        (voc::Kind::Phrase, _) => lines.iter().skip(1).for_each(|line| words(*line, found)),
        _ => {}
    }
}
