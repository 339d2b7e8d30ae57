//! Patterns, for MATCHES, MATCHFIELD, LIKE and the P code.
//!
//! Nothing backtracks: a match costs at most the length of the pattern times the length of the text.

use std::ops::Range;
use std::rc::Rc;

use memchr::memmem;
use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{char, one_of};
use nom::combinator::{opt, value};
use nom::sequence::preceded;

use super::Context;
use super::cache::Cache;
use super::syntax::{Parsed, character, number, quoted};
use crate::flavor::Switch;
use crate::value::{VM, display};

const UNLIMITED: usize = usize::MAX;
const LOWEST_MARK: u8 = 0xFA;
/// With NLS on, a byte that is not UTF-8 is compared as this plus its value.
const STRAY_BYTES: u32 = 0x11_0000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Class {
    Any,
    Letter {
        wanted: bool,
    },
    /// Caché's A.
    LetterOrMark,
    Digit {
        wanted: bool,
    },
    Exactly(u32),
}

#[derive(Debug, Clone, Copy)]
struct Element {
    class: Class,
    least: usize,
    most: usize,
    /// The part of the pattern that this belongs to, as MATCHFIELD counts them.
    field: usize,
}

/// A byte, or with NLS a character.
trait Symbol: Copy + Into<u32> {
    fn is_letter(self) -> bool;
    fn is_mark(self) -> bool;
}

impl Symbol for u8 {
    fn is_letter(self) -> bool {
        self.is_ascii_alphabetic()
    }

    fn is_mark(self) -> bool {
        self >= LOWEST_MARK
    }
}

impl Symbol for u32 {
    fn is_letter(self) -> bool {
        char::from_u32(self).is_some_and(char::is_alphabetic)
    }

    fn is_mark(self) -> bool {
        self >= STRAY_BYTES + u32::from(LOWEST_MARK)
    }
}

impl Class {
    #[inline]
    fn holds(self, symbol: impl Symbol) -> bool {
        match self {
            Class::Any => true,
            Class::LetterOrMark => symbol.is_letter() || symbol.is_mark(),
            Class::Letter { wanted } => symbol.is_letter() == wanted,
            Class::Digit { wanted } => (0x30..=0x39).contains(&symbol.into()) == wanted,
            Class::Exactly(code) => symbol.into() == code,
        }
    }
}

fn decode(text: &[u8]) -> Vec<u32> {
    let code = |(range, found): (Range<usize>, char)| match text[range] {
        [byte @ 0x80..=0xFF] => STRAY_BYTES + u32::from(byte),
        _ => found.into(),
    };
    display::characters(text).map(code).collect()
}

/// `...`, or `[~] n [-m] {A|N|X}`
fn repetition(input: &[u8]) -> Parsed<'_, (Class, usize, usize)> {
    let counted = (opt(char('~')), number, opt(preceded(char('-'), number)), one_of("ANXanx"));
    let counted = counted.map(|(negated, least, most, letter)| {
        let class = match letter.to_ascii_uppercase() {
            'A' => Class::Letter { wanted: negated.is_none() },
            'N' => Class::Digit { wanted: negated.is_none() },
            _ => Class::Any,
        };
        (class, least, most.unwrap_or(if least == 0 { UNLIMITED } else { least }).max(least))
    });
    alt((value((Class::Any, 0, UNLIMITED), tag("...")), counted)).parse(input)
}

#[derive(Debug, Clone)]
struct Alternative {
    elements: Vec<Element>,
    /// The length of the shortest text that matches.
    least: usize,
    /// How many elements vary in length.
    variable: usize,
    /// The text, when the whole pattern is `...text...`.
    contained: Option<memmem::Finder<'static>>,
}

impl Alternative {
    fn parse(cx: &Context, mut input: &[u8]) -> Alternative {
        let (nls, is_cache) = (cx.nls, cx.has(Switch::CacheConversions));
        let mut elements = Vec::new();
        let mut literals = Vec::new();
        let (mut field, mut in_bare_text) = (0, false);
        loop {
            if let Ok((rest, (class, least, most))) = repetition(input) {
                (input, field, in_bare_text) = (rest, field + 1, false);
                let class =
                    if is_cache && class == (Class::Letter { wanted: true }) { Class::LetterOrMark } else { class };
                elements.push(Element { class, least, most, field });
                continue;
            }
            let is_bare = quoted(input).is_err();
            let digits = nom::character::complete::digit1;
            let Ok((rest, text)) = alt((quoted, digits, character)).parse(input) else { break };
            (input, field, in_bare_text) = (rest, field + usize::from(!(is_bare && in_bare_text)), is_bare);
            let codes = if nls { decode(text) } else { text.iter().map(|byte| u32::from(*byte)).collect() };
            elements.extend(codes.into_iter().map(|code| Element {
                class: Class::Exactly(code),
                least: 1,
                most: 1,
                field,
            }));
            literals.extend_from_slice(text);
        }
        let is_open = |element: &Element| (element.class, element.least, element.most) == (Class::Any, 0, UNLIMITED);
        let is_search = matches!(&elements[..], [first, middle @ .., last]
            if is_open(first) && is_open(last)
                && middle.iter().all(|element| matches!(element.class, Class::Exactly(_))));
        Alternative {
            least: elements.iter().fold(0, |sum, element| sum.saturating_add(element.least)),
            variable: elements.iter().filter(|element| element.least != element.most).count(),
            contained: is_search.then(|| memmem::Finder::new(&literals).into_owned()),
            elements,
        }
    }

    fn matches<S: Symbol>(&self, mut text: &[S]) -> bool {
        let Some(spare) = text.len().checked_sub(self.least) else { return false };
        if self.variable > 1 {
            return starts(&self.elements, text)[0];
        }
        // With one element that varies, the text's length decides where each begins.
        let fits = |element: &Element| {
            let length = element.least + if element.least == element.most { 0 } else { spare };
            let taken = text.split_off(..length).unwrap_or_default();
            length <= element.most && taken.iter().all(|symbol| element.class.holds(*symbol))
        };
        (self.variable == 1 || spare == 0) && self.elements.iter().all(fits)
    }

    /// Where the fields lie in text that matches. `0X` takes as little as it can; `0A` and `0N` as much.
    fn locate<S: Symbol>(&self, text: &[S], fields: &Range<usize>) -> Range<usize> {
        let mut found: Range<usize> = 0..0;
        for (at, element) in self.elements.iter().enumerate().take_while(|(_, element)| element.field < fields.end) {
            let mut length = element.least;
            if element.least != element.most {
                let rest = &text[found.end..];
                let run = rest.iter().take(element.most).take_while(|symbol| element.class.holds(**symbol)).count();
                let can_start = starts(&self.elements[at + 1..], rest);
                let mut lengths = (element.least..=run).filter(|length| can_start[*length]);
                length =
                    if element.class == Class::Any { lengths.next() } else { lengths.next_back() }.unwrap_or(length);
            }
            found.end += length;
            if element.field < fields.start {
                found.start = found.end;
            }
        }
        found
    }
}

/// For each position in the text, whether the elements match from there to its end.
fn starts<S: Symbol>(elements: &[Element], text: &[S]) -> Vec<bool> {
    let mut later = vec![false; text.len() + 1];
    let mut row = later.clone();
    later[text.len()] = true;
    for element in elements.iter().rev() {
        // `run` symbols of the class begin here; `nearest` is the first place far enough on where the rest matches.
        let (mut run, mut nearest) = (0, UNLIMITED);
        for at in (0..=text.len()).rev() {
            run = if text.get(at).is_some_and(|symbol| element.class.holds(*symbol)) { run + 1 } else { 0 };
            if later.get(at.saturating_add(element.least)) == Some(&true) {
                nearest = at + element.least;
            }
            row[at] = nearest <= at + run.min(element.most);
        }
        std::mem::swap(&mut row, &mut later);
    }
    later
}

/// One pattern, or several between value marks, of which any may match.
#[derive(Debug, Clone)]
pub struct Pattern {
    alternatives: Vec<Alternative>,
    nls: bool,
}

thread_local!(static PATTERNS: Cache<Pattern> = const { Cache::new() });

impl Pattern {
    /// Any text is a pattern: what is not a repetition stands for itself.
    pub fn parse(cx: &Context, text: &[u8]) -> Pattern {
        let alternatives = text.split(|byte| *byte == VM).map(|one| Alternative::parse(cx, one));
        Pattern { alternatives: alternatives.collect(), nls: cx.nls }
    }

    fn cached(cx: &Context, text: &[u8]) -> Option<Rc<Pattern>> {
        PATTERNS.with(|patterns| patterns.get(cx, text, |cx, text| Some(Pattern::parse(cx, text))))
    }

    fn matching(&self, text: &[u8]) -> Option<&Alternative> {
        self.alternatives.iter().find(|alternative| match &alternative.contained {
            Some(finder) => finder.find(text).is_some(),
            None if self.nls && !text.is_ascii() => alternative.matches(&decode(text)),
            None => alternative.matches(text),
        })
    }

    pub fn matches(&self, text: &[u8]) -> bool {
        self.matching(text).is_some()
    }
}

/// MATCHES.
pub fn matches(cx: &Context, text: &[u8], pattern: &[u8]) -> bool {
    Pattern::cached(cx, pattern).is_some_and(|pattern| pattern.matches(text))
}

/// MATCHFIELD: the text that those parts of the pattern match, counted from 1. Empty unless the whole matches.
pub fn match_fields<'a>(cx: &Context, text: &'a [u8], pattern: &[u8], fields: Range<usize>) -> &'a [u8] {
    let pattern = Pattern::cached(cx, pattern);
    let Some(alternative) = pattern.as_ref().and_then(|pattern| pattern.matching(text)) else { return b"" };
    let found = if cx.nls { alternative.locate(&decode(text), &fields) } else { alternative.locate(text, &fields) };
    cx.units().split(cx.units().split(text, found.start).1, found.len()).0
}
