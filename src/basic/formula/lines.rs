//! Gathers an I-descriptor and those that it names into one text, a line each, and points errors back into them.

use rustc_hash::FxHashMap;

use crate::account::Account;
use crate::basic::preprocess::{Dialect, Expanded};
use crate::basic::program::Recipe;
use crate::basic::syntax::parse_formula;
use crate::basic::syntax::tree::{Expr, ExprKind};
use crate::basic::{Settings, Source};
use crate::diagnostic::Diagnostic;
use crate::dictionary::{Definition, Dictionary, Item};
use crate::error::{Error, Result, failure};
use crate::value::display::{characters, visible, width};
use crate::value::{FM, dynamic};

/// What a name in a formula stands for.
pub enum Meaning {
    Stored(usize),
    /// The item's name, as the dictionary spells it.
    Correlative(Vec<u8>),
    /// The number of its line, from 0.
    Formula(usize),
    /// Why it cannot be used.
    Unusable(String),
}

pub struct Lines {
    /// The name and the expression of each I-descriptor, the wanted one first.
    pub items: Vec<(Vec<u8>, Vec<u8>)>,
    pub meanings: FxHashMap<String, Meaning>,
    pub expanded: Expanded,
    settings: Settings,
}

fn expand(settings: &Settings, items: &[(Vec<u8>, Vec<u8>)]) -> Expanded {
    let mut dialect = Dialect::of(settings.flavor);
    settings.options.iter().for_each(|option| _ = dialect.apply(option, settings.flavor));
    let (name, text) = (&items[0].0, dynamic::join(items.iter().map(|(_, text)| text), FM));
    Expanded::verbatim(Source { file: Vec::new(), id: name.clone(), path: visible(name), text }, dialect)
}

/// The expressions directly inside one.
pub fn parts_of<'e, 'a>(expression: &'e mut Expr<'a>) -> Vec<&'e mut Expr<'a>> {
    match &mut expression.kind {
        ExprKind::Apply(_, parts)
        | ExprKind::Concatenate(parts)
        | ExprKind::Global(_, parts)
        | ExprKind::Builtin(_, parts) => parts.iter_mut().collect(),
        ExprKind::Extract(whole, parts) | ExprKind::Substring(whole, parts) => {
            std::iter::once(&mut **whole).chain(parts).collect()
        }
        ExprKind::Negate(inner) | ExprKind::Group(inner) | ExprKind::Step { target: inner, .. } => vec![inner],
        ExprKind::Binary(_, parts) => parts.iter_mut().collect(),
        ExprKind::If(parts) => parts.iter_mut().collect(),
        ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Name(_) | ExprKind::Array(_) | ExprKind::Omitted => {
            Vec::new()
        }
    }
}

impl Lines {
    pub fn gather(account: &Account, dictionary: &Dictionary, name: &[u8], text: &[u8]) -> Result<Lines> {
        let mut settings = Settings::of_account(account);
        settings.options.push("VEC.MATH".into());
        let items = vec![(name.to_vec(), text.trim_ascii().to_vec())];
        let mut lines = Lines { expanded: expand(&settings, &items), items, meanings: FxHashMap::default(), settings };
        let mut next = 0;
        while next < lines.items.len() {
            let alone = expand(&lines.settings, &lines.items[next..=next]);
            let mut steps = parse_formula(&alone, 0).map_err(|problem| lines.syntax_error(next, &problem))?;
            let mut waiting: Vec<_> = steps.iter_mut().collect();
            while let Some(expression) = waiting.pop() {
                if let ExprKind::Name(name) = expression.kind
                    && name.starts_with(|first: char| first.is_ascii_alphabetic())
                    && !lines.meanings.contains_key(name)
                {
                    let meaning = lines.look_up(dictionary, name)?;
                    lines.meanings.insert(name.to_owned(), meaning);
                }
                waiting.extend(parts_of(expression));
            }
            next += 1;
        }
        lines.expanded = expand(&lines.settings, &lines.items);
        Ok(lines)
    }

    fn look_up(&mut self, dictionary: &Dictionary, name: &str) -> Result<Meaning> {
        for id in [name.as_bytes().to_vec(), name.to_ascii_uppercase().into_bytes()] {
            if let Some(item) = dictionary.item(&id)? {
                return Ok(self.meaning_of(id, &item));
            }
        }
        let number = name.strip_prefix('F').and_then(|digits| digits.parse().ok());
        let unknown = || format!("{name} is not in the dictionary.{}", dictionary.hint(name.as_bytes()));
        Ok(number.map_or_else(|| Meaning::Unusable(unknown()), Meaning::Stored))
    }

    fn meaning_of(&mut self, id: Vec<u8>, item: &Item) -> Meaning {
        match item.definition() {
            Definition::Stored(number) => Meaning::Stored(number),
            Definition::Correlative(..) => Meaning::Correlative(id),
            Definition::Formula(text) => {
                let wanted = (id, text.to_vec());
                Meaning::Formula(self.items.iter().position(|known| *known == wanted).unwrap_or_else(|| {
                    self.items.push(wanted);
                    self.items.len() - 1
                }))
            }
            _ => Meaning::Unusable(format!("{} is neither a field nor an I-descriptor.", visible(&id))),
        }
    }

    /// The steps of each line.
    pub fn parse(&self) -> Result<Vec<Vec<Expr<'_>>>> {
        let mut start = 0;
        let steps = |(_, text): &(Vec<u8>, Vec<u8>)| {
            start += text.len() + 1;
            parse_formula(&self.expanded, start - text.len() - 1).map_err(|problem| self.error_of(&problem))
        };
        self.items.iter().map(steps).collect()
    }

    pub fn recipe(&self) -> Recipe {
        let Settings { flavor, options, .. } = self.settings.clone();
        Recipe {
            flavor: flavor.name().into(),
            options,
            secret: false,
            terse: true,
            sources: self.expanded.sources.clone(),
        }
    }

    /// The parser stops where it can go no further, which is seldom where a parenthesis or a quote was left open.
    fn syntax_error(&self, item: usize, problem: &Diagnostic) -> Error {
        match unbalanced(&self.items[item].1) {
            Some((offset, why)) => self.error_in(item, offset, why),
            None => self.error_in(item, problem.column.saturating_sub(1), &problem.message),
        }
    }

    pub fn error_of(&self, problem: &Diagnostic) -> Error {
        let item = problem.line.saturating_sub(1).min(self.items.len() - 1);
        self.error_in(item, problem.column.saturating_sub(1), &problem.message)
    }

    /// An error at an offset in the whole text.
    pub fn error_at(&self, at: u32, why: String) -> Error {
        self.error_of(&self.expanded.diagnostic(at, crate::diagnostic::Severity::Error, why))
    }

    /// Names the item and the column, and shows the expression with a caret.
    fn error_in(&self, item: usize, offset: usize, why: &str) -> Error {
        let (name, text) = &self.items[item];
        let user = if item == 0 { String::new() } else { format!(" (used by {})", visible(&self.items[0].0)) };
        let before = &text[..offset.min(text.len())];
        let why = why.replace("the end of the line", "the end");
        let stop = if why.ends_with(['.', '?']) { "" } else { "." };
        let (column, indent) = (characters(before).count() + 1, " ".repeat(width(before)));
        let (name, text) = (visible(name), visible(text));
        failure!(Invalid, "{name}{user} does not compile, at column {column}: {why}{stop}\n    {text}\n    {indent}^")
    }
}

fn unbalanced(text: &[u8]) -> Option<(usize, &'static str)> {
    let (mut quote, mut open) = (None, Vec::new());
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            _ if quote.is_some() => quote = quote.filter(|start| text[*start] != byte),
            b'"' | b'\'' | b'\\' => quote = Some(at),
            b'(' => open.push(at),
            b')' if open.pop().is_none() => return Some((at, "this parenthesis closes nothing")),
            _ => {}
        }
    }
    let parenthesis = open.pop().map(|at| (at, "this parenthesis is never closed"));
    quote.map(|at: usize| (at, "this quote is never closed")).or(parenthesis)
}
