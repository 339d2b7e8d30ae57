//! The symbols of BASIC statements and expressions, from their tokens.

use bstr::ByteSlice;

use super::Language;
use super::script_symbols::{conversion, sentence};
use super::symbols::{Role, Span, Symbol};
use super::tokens::{INCLUDING, Kind, Token, continuing, is_among, tokens};

/// A string that starts with one of these is taken for a sentence, or a piece of one, wherever it is built.
const SENTENCE_STARTS: &str =
    "SELECT SSELECT LIST SORT COUNT SUM QSELECT SEARCH RUN PHANTOM CLEAR.FILE COPY WITH BY AND";
const PRINTING: &str = "PRINT CRT DISPLAY STOP ABORT HEADING FOOTING PRINTERR INPUTERR";
/// Statements whose first name gets a value.
const ASSIGNING: &str = "FOR LET INPUT READ READU READL READV READVU READNEXT READSEQ READLIST REMOVE";

#[derive(Clone, Copy)]
struct Piece<'a> {
    span: Span<'a>,
    kind: Kind,
    starts_statement: bool,
}

impl<'a> Piece<'a> {
    fn new(line: Span<'a>, token: &Token) -> Piece<'a> {
        Piece { span: line.part(token.range.clone()), kind: token.kind, starts_statement: token.starts_statement }
    }

    fn is(&self, sign: &str) -> bool {
        self.span.text == sign.as_bytes()
    }

    fn is_keyword(&self, keywords: &str) -> bool {
        self.kind == Kind::Keyword && is_among(self.span.text, keywords)
    }

    fn is_name(&self) -> bool {
        let first = self.span.text[0];
        matches!(self.kind, Kind::Plain | Kind::Function) && (first.is_ascii_alphabetic() || first == b'%')
    }
}

fn pieces_of<'a>(line: Span<'a>, tokens: Vec<Token>) -> impl Iterator<Item = Piece<'a>> {
    tokens.into_iter().filter(|token| token.kind != Kind::Comment).map(move |token| Piece::new(line, &token))
}

/// Whether the statement goes on in the next line.
pub(super) fn goes_on(line: &[u8], language: Language) -> bool {
    let sign = if language == Language::Vsi { b'&' } else { b',' };
    let is_code = |token: &&Token| token.kind != Kind::Comment && line[token.range.clone()] != *b";";
    line.contains(&sign)
        && tokens(line, language).iter().rfind(is_code).is_some_and(|last| line[last.range.clone()] == [sign])
}

pub(super) fn read<'a>(lines: impl Iterator<Item = Span<'a>>, language: Language, found: &mut Vec<Symbol<'a>>) {
    let mut pieces = Vec::new();
    let mut lines = lines.peekable();
    while let Some(line) = lines.next() {
        let tokens = if pieces.is_empty() { tokens(line.text, language) } else { continuing(line.text, language) };
        pieces.extend(pieces_of(line, tokens).filter(|piece| !piece.is(";")));
        if lines.peek().is_some() && goes_on(line.text, language) {
            continue;
        }
        pieces.chunk_by(|_, next| !next.starts_statement).for_each(|pieces| statement(pieces, found));
        pieces.clear();
    }
}

/// An I-descriptor's expression, whose names are fields.
pub(super) fn formula<'a>(text: Span<'a>, found: &mut Vec<Symbol<'a>>) {
    let mut pieces: Vec<_> = pieces_of(text, continuing(text.text, Language::Basic)).collect();
    // After a semicolon or a THEN, a field may be named like a statement.
    for piece in pieces.iter_mut().filter(|piece| piece.starts_statement && piece.kind == Kind::Keyword) {
        piece.kind = Kind::Plain;
    }
    Expression { pieces: &pieces, verb: b"", has_fields: true }.read(found);
}

fn statement<'a>(pieces: &[Piece<'a>], found: &mut Vec<Symbol<'a>>) {
    let (first, rest) = (pieces[0], &pieces[1..]);
    let is = |keywords| first.is_keyword(keywords);
    if first.kind == Kind::Label {
        found.extend(first.span.split(b":").next().map(|name| name.symbol(Role::Label)));
    } else if is("SUBROUTINE FUNCTION PROGRAM SUB") {
        header(first, rest, found);
    } else if is(INCLUDING) || is("%INCLUDE") {
        include(rest, found);
    } else if is("EQU EQUATE $DEFINE") || is("DECLARE") && rest.iter().any(|piece| piece.is_keyword("CONSTANT")) {
        declarations(rest, Role::Equate, found);
    } else if is("COMMON COM MAP") {
        common(rest, found);
    } else if is("DIM DIMENSION DECLARE") {
        declarations(rest, Role::Dimension, found);
    } else if is("DEFFUN DEFC EXTERNAL") {
        found.extend(rest.iter().find(|piece| piece.is_name()).map(|name| name.span.symbol(Role::Deffun)));
        let calling = rest.iter().skip_while(|piece| !piece.is_keyword("CALLING")).nth(1);
        found.extend(calling.map(|name| name.span.unquoted().symbol(Role::Call(usize::MAX))));
    } else if let (true, [name, arguments @ ..]) = (is("CALL ENTER"), rest) {
        found.push(match name.span.text {
            [b'@', ..] => name.span.after(1).symbol(Role::Variable { is_assigned: false }),
            _ => name.span.unquoted().symbol(Role::Call(argument_count(arguments))),
        });
        Expression { pieces: arguments, verb: b"CALL", has_fields: false }.read(found);
    } else {
        let verb = if first.kind == Kind::Keyword { first.span.text } else { b"" };
        let jump = pieces
            .iter()
            .rposition(|piece| piece.is_keyword("GO GOTO GOSUB G") || is("RETURN") && piece.is_keyword("TO"));
        let (before, labels) = pieces.split_at(jump.unwrap_or(pieces.len()));
        Expression { pieces: before, verb, has_fields: false }.read(found);
        let labels = labels.iter().filter(|piece| piece.is_name() || piece.kind == Kind::Number);
        found.extend(labels.map(|label| label.span.symbol(Role::Jump)));
    }
}

fn header<'a>(keyword: Piece<'a>, rest: &[Piece<'a>], found: &mut Vec<Symbol<'a>>) {
    let (names, parameters) = rest.split_at(rest.iter().position(|piece| piece.is("(")).unwrap_or(rest.len()));
    let name = names.iter().find(|piece| piece.kind != Kind::Keyword);
    let name = name.map_or(keyword.span.after(keyword.span.text.len()), |name| name.span.unquoted());
    found.push(name.symbol(Role::Routine { is_function: keyword.is_keyword("FUNCTION") }));
    let named = with_depths(parameters).filter(|(piece, depth)| *depth == 1 && piece.is_name());
    found.extend(named.map(|(piece, _)| piece.span.symbol(Role::Parameter)));
}

fn include<'a>(words: &[Piece<'a>], found: &mut Vec<Symbol<'a>>) {
    let (file, id) = match words {
        [] => return,
        [path] => match path.span.text.rfind_byte(b'>') {
            Some(at) => (Some(path.span.part(0..at)), path.span.after(at + 1)),
            None => (None, path.span.unquoted()),
        },
        [dict, file, id, ..] if dict.is("DICT") => {
            found.push(file.span.symbol(Role::File));
            let (first, last) = (dict.span.symbol(Role::File), file.span.symbol(Role::File));
            let name = first.whole_line.get(first.start..last.start + last.name.len()).unwrap_or_default();
            return found.push(id.span.symbol(Role::Include(name)));
        }
        [id, from, file] if is_among(from.span.text, "FROM") => (Some(file.span), id.span),
        [file, id, ..] => (Some(file.span), id.span),
    };
    found.extend(file.map(|file| file.symbol(Role::File)));
    found.push(id.symbol(Role::Include(file.map_or(b"", |file| file.text))));
}

fn common<'a>(pieces: &[Piece<'a>], found: &mut Vec<Symbol<'a>>) {
    let is_named = pieces.first().is_some_and(|first| first.is("/") || first.is("("));
    let end = pieces.iter().skip(1).position(|piece| piece.is("/") || piece.is(")")).filter(|_| is_named);
    if let Some(end @ 1..) = end {
        let (first, last) = (pieces[1].span.symbol(Role::Block), pieces[end].span.symbol(Role::Block));
        let name = first.whole_line.get(first.start..last.start + last.name.len()).unwrap_or(first.name);
        found.push(Symbol { name, ..first });
    }
    declarations(&pieces[end.map_or(0, |end| end + 2)..], Role::Common, found);
}

/// A list whose items each start with the name that they declare.
fn declarations<'a>(pieces: &[Piece<'a>], role: Role<'a>, found: &mut Vec<Symbol<'a>>) {
    let (mut is_due, mut start) = (true, 0);
    let uses =
        |pieces: &[Piece<'a>], found: &mut Vec<_>| Expression { pieces, verb: b"EQU", has_fields: false }.read(found);
    for (index, (piece, depth)) in with_depths(pieces).enumerate() {
        // An EQUATE's value may be `REC<1, N>`, so only a name before TO starts the next one.
        let is_declared = role != Role::Equate
            || index == 0
            || pieces.get(index + 1).is_some_and(|next| next.is_keyword("TO LIT LITERALLY") || next.is("="));
        if is_due && is_declared && piece.is_name() {
            uses(&pieces[start..index], found);
            found.push(piece.span.symbol(role));
            start = index + 1;
        }
        is_due = depth == 0 && piece.is(",") || is_due && (piece.kind == Kind::Keyword || piece.is("&"));
    }
    uses(&pieces[start..], found);
}

/// Each piece with how many brackets are open around it.
fn with_depths<'p, 'a>(pieces: &'p [Piece<'a>]) -> impl Iterator<Item = (&'p Piece<'a>, usize)> {
    let mut depth = 0usize;
    pieces.iter().map(move |piece| {
        depth = depth.saturating_sub(usize::from(piece.is(")") || piece.is("]")));
        let around = depth;
        depth += usize::from(piece.is("(") || piece.is("["));
        (piece, around)
    })
}

/// Only the compiler can tell `A<1,2>` from two comparisons; this takes it for an extraction.
fn argument_count(bracketed: &[Piece]) -> usize {
    let (mut commas, mut in_extraction) = (0, false);
    for (piece, _) in with_depths(bracketed).filter(|(_, depth)| *depth == 1) {
        in_extraction = piece.is("<") || in_extraction && !piece.is(">");
        commas += usize::from(piece.is(",") && !in_extraction);
    }
    if bracketed.len() > 2 { commas + 1 } else { 0 }
}

struct Expression<'p, 'a> {
    pieces: &'p [Piece<'a>],
    /// The statement's keyword; empty for an assignment.
    verb: &'a [u8],
    has_fields: bool,
}

/// A parenthesis that is open.
struct Applied<'a> {
    function: &'a [u8],
    argument: usize,
    /// The file that a TRANS names.
    file: &'a [u8],
}

impl<'a> Expression<'_, 'a> {
    fn read(&self, found: &mut Vec<Symbol<'a>>) {
        let mut open: Vec<Applied> = Vec::new();
        let mut sentence_file = &b""[..];
        for (index, piece) in self.pieces.iter().enumerate() {
            let previous = index.checked_sub(1).map(|index| &self.pieces[index]);
            let is_string = piece.kind == Kind::String;
            let names_something = is_string || self.has_fields && piece.kind == Kind::Plain && piece.is_name();
            let text = piece.span.unquoted();
            match (piece.span.text, open.last_mut()) {
                (b"(", _) => {
                    let function = previous.map_or(&b""[..], |name| name.span.text);
                    open.push(Applied { function, argument: 0, file: b"" });
                }
                (b")", _) => drop(open.pop()),
                (b",", Some(applied)) => applied.argument += 1,
                (_, Some(applied @ Applied { argument: 0 | 2, .. }))
                    if names_something && is_among(applied.function, "TRANS XLATE RTRANS") =>
                {
                    found.push(text.symbol(if applied.argument == 0 { Role::File } else { Role::Word(applied.file) }));
                    applied.file = text.text;
                }
                (_, Some(Applied { function, argument: 0, .. })) if is_string && is_among(function, "SUBR") => {
                    found.push(text.symbol(Role::Call(usize::MAX)));
                }
                (_, Some(Applied { function, .. })) if is_string && is_among(function, "OCONV ICONV OCONVS") => {
                    conversion(text, found);
                }
                _ if is_string => self.string(index, &mut sentence_file, found),
                _ if names_something => found.push(text.symbol(Role::Word(b""))),
                _ if piece.is_name() && !self.has_fields => {
                    let is_assigned = index == 0 && self.verb.is_empty()
                        || index == 1 && is_among(self.verb, ASSIGNING)
                        || previous.is_some_and(|previous| {
                            previous.is_keyword("SETTING CAPTURING") || previous.is_keyword("TO") && self.opens()
                        });
                    found.push(piece.span.symbol(Role::Variable { is_assigned }));
                }
                _ => {}
            }
        }
    }

    fn opens(&self) -> bool {
        is_among(self.verb, "OPEN OPENSEQ")
    }

    /// `file` is the one that the statement's earlier strings named.
    fn string(&self, index: usize, file: &mut &'a [u8], found: &mut Vec<Symbol<'a>>) {
        let (text, before) = (self.pieces[index].span.unquoted(), &self.pieces[..index]);
        let mut words = text.text.fields_with(char::is_whitespace);
        let is_sentence = words.next().is_some_and(|first| is_among(first, SENTENCE_STARTS)) && words.next().is_some();
        if is_among(self.verb, PRINTING) || self.has_fields || text.text.is_empty() {
        } else if self.opens() {
            let names = text.split(b" ,").filter(|name| !name.text.is_empty() && name.text != b"DICT");
            found.extend(names.map(|name| name.symbol(Role::File)));
        } else if before.last().is_some_and(|last| last.is_keyword("LIT LITERALLY")) {
            let pieces: Vec<_> = pieces_of(text, continuing(text.text, Language::Basic)).collect();
            Expression { pieces: &pieces, ..*self }.read(found);
        } else if is_among(self.verb, "EXECUTE PERFORM CHAIN") || is_sentence || !file.is_empty() {
            sentence(text, file, found);
        } else if self.verb == b"CALL" {
            found.push(text.symbol(Role::Passed));
        } else if let [variable, sign] = before
            && sign.is("=")
        {
            found.push(text.symbol(Role::Held(variable.span.text)));
        }
    }
}
