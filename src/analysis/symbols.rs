//! The names in a record, each with the part that it plays there. Comments and printed text have none.

use bstr::ByteSlice;

use super::{Language, basic_symbols, occurrences, script_symbols};
use crate::value::{FM, dynamic};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role<'a> {
    /// A SUBROUTINE, FUNCTION or PROGRAM line. Its parameters follow.
    Routine {
        is_function: bool,
    },
    Parameter,
    Equate,
    /// The name of a COMMON block.
    Block,
    Common,
    Dimension,
    Deffun,
    /// Any other name in an expression: a variable, an EQUATE or a function.
    Variable {
        is_assigned: bool,
    },
    Label,
    Jump,
    /// With the number of arguments that its commas suggest.
    Call(usize),
    /// With the file, if one is named.
    Include(&'a [u8]),
    File,
    /// A verb, field, file or id in a sentence or an I-descriptor; with the file that it is about, if one is named.
    Word(&'a [u8]),
    /// A string that is put in this variable, and so may come to name a program or a file.
    Held(&'a [u8]),
    /// A string that is passed to a subroutine.
    Passed,
}

impl Role<'_> {
    /// Whether it says what a variable, an EQUATE or a function is.
    pub fn declares(self) -> bool {
        matches!(self, Role::Parameter | Role::Equate | Role::Common | Role::Dimension | Role::Deffun)
    }

    pub fn is_variable(self) -> bool {
        self.declares() || matches!(self, Role::Variable { .. })
    }

    pub fn is_label(self) -> bool {
        matches!(self, Role::Label | Role::Jump)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Symbol<'a> {
    pub name: &'a [u8],
    pub role: Role<'a>,
    pub line: usize,
    pub start: usize,
    pub whole_line: &'a [u8],
}

impl Symbol<'_> {
    pub fn is(&self, name: &[u8]) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// Whether a cursor there is in the name, or just after it.
    pub fn is_at(&self, line: usize, column: usize) -> bool {
        self.line == line && (self.start..=self.start + self.name.len()).contains(&column)
    }
}

/// A part of a line.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span<'a> {
    pub text: &'a [u8],
    line: usize,
    start: usize,
    whole_line: &'a [u8],
}

impl<'a> Span<'a> {
    pub fn of_line(text: &'a [u8], line: usize) -> Span<'a> {
        Span { text, line, start: 0, whole_line: text }
    }

    pub fn part(self, range: std::ops::Range<usize>) -> Span<'a> {
        Span { start: self.start + range.start, text: &self.text[range], ..self }
    }

    pub fn after(self, skipped: usize) -> Span<'a> {
        self.part(skipped..self.text.len())
    }

    /// Without the quotes of a string, of which the second may be missing.
    pub fn unquoted(self) -> Span<'a> {
        match self.text {
            [first @ (b'"' | b'\'' | b'\\'), .., last] if first == last => self.part(1..self.text.len() - 1),
            [b'"' | b'\'' | b'\\', ..] => self.after(1),
            _ => self,
        }
    }

    pub fn split(self, separators: &'static [u8]) -> impl Iterator<Item = Span<'a>> {
        let mut start = 0;
        self.text.split(|byte| separators.contains(byte)).map(move |piece| {
            start += piece.len() + 1;
            self.part(start - piece.len() - 1..start - 1)
        })
    }

    pub fn symbol(self, role: Role<'a>) -> Symbol<'a> {
        Symbol { name: self.text, role, line: self.line, start: self.start, whole_line: self.whole_line }
    }
}

/// Every symbol, in the order of the text.
pub fn of(text: &[u8], language: Language) -> Vec<Symbol<'_>> {
    let lines = dynamic::fields(text).enumerate().map(|(line, text)| Span::of_line(text, line));
    let mut found = Vec::new();
    match language {
        Language::Basic | Language::Vsi => basic_symbols::read(lines, language, &mut found),
        Language::Data => {}
        _ => script_symbols::read(text, &lines.collect::<Vec<_>>(), language, &mut found),
    }
    found
}

/// The symbols of the statements that hold a text, in any letter case. The other lines of a program are not read.
pub fn near<'a>(text: &'a [u8], language: Language, sought: &[u8]) -> Vec<Symbol<'a>> {
    if !language.is_basic() {
        return if occurrences(text, sought).next().is_some() { of(text, language) } else { Vec::new() };
    }
    let start_of_line = |at: usize| text[..at].rfind_byte(FM).map_or(0, |mark| mark + 1);
    let end_of_line = |at: usize| text[at..].find_byte(FM).map_or(text.len(), |length| at + length);
    let goes_on = |end: usize| basic_symbols::goes_on(&text[start_of_line(end)..end], language);
    let (mut found, mut read_to, mut line) = (Vec::new(), 0, 0);
    for hit in occurrences(text, sought) {
        if hit.start < read_to {
            continue;
        }
        let (mut start, mut end) = (start_of_line(hit.start), end_of_line(hit.start));
        while start > read_to + 1 && goes_on(start - 1) {
            start = start_of_line(start - 1);
        }
        while end < text.len() && goes_on(end) {
            end = end_of_line(end + 1);
        }
        line += memchr::memchr_iter(FM, &text[read_to..start]).count();
        let lines = dynamic::fields(&text[start..end]).zip(line..).map(|(text, line)| Span::of_line(text, line));
        basic_symbols::read(lines, language, &mut found);
        line += memchr::memchr_iter(FM, &text[start..end]).count();
        read_to = end;
    }
    found
}

/// The names of the parameters of the routine whose symbol is first.
pub fn parameters<'a>(from_routine: &[Symbol<'a>]) -> Vec<&'a [u8]> {
    from_routine[1..].iter().take_while(|symbol| symbol.role == Role::Parameter).map(|symbol| symbol.name).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const PIECES: [&str; 40] = [
        "\n",
        "\n",
        " ",
        " ",
        " ",
        "CALL ",
        "EQU ",
        "COMMON ",
        "/",
        "TO ",
        "LIT ",
        "GO ",
        "10",
        "X",
        "X",
        "é",
        ",",
        "(",
        ")",
        "\"",
        "'",
        ";",
        ":",
        "*",
        "@",
        "<<",
        ">>",
        "$INCLUDE ",
        "EXECUTE ",
        "TRANS(",
        "SUBR(",
        "OPEN ",
        "PQ",
        "H",
        "I",
        "THEN ",
        "=",
        "SUBROUTINE ",
        "DEFFUN ",
        "[",
    ];

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn any_text_has_true_ranges_and_a_search_finds_what_a_full_reading_does(
            pieces in prop::collection::vec(prop::sample::select(&PIECES[..]), 0..40),
        ) {
            let text = pieces.concat().as_bytes().replace("\n", [FM]);
            use Language::*;
            for language in [Basic, Vsi, Proc, Paragraph, Menu, Dictionary, Entry] {
                let all = of(&text, language);
                for symbol in &all {
                    prop_assert!(dynamic::field(&text, symbol.line + 1)[symbol.start..].starts_with(symbol.name));
                }
                let named = |symbols: &[Symbol]| -> Vec<String> {
                    symbols.iter().filter(|symbol| symbol.is(b"X")).map(|symbol| format!("{symbol:?}")).collect()
                };
                prop_assert_eq!(named(&near(&text, language, b"X")), named(&all));
            }
        }
    }
}
