//! Reads the syntax that a built-in declares. It tells the parser what to match, the machine how to pass each
//! argument, and HELP what to show.
//!
//! `WORD` and punctuation stand for themselves, `{A|B}` for either, and `<A|B>` for either, passed as an argument.
//! `[...]` is optional. A lower-case name is a parameter: see `Passing` for its prefix; `name...` is a list,
//! and `pairs...` one of `a = b`.
//! At the end, `+error`, `+locked`, `+then` (`+then?` if optional, `+then??` if rare) and `+leaves` allow clauses.

use nom::branch::alt;
use nom::bytes::complete::{tag, take, take_while1};
use nom::character::complete::{char, one_of, space0};
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Passing {
    /// No prefix: made a string.
    Text,
    /// `#`: made a number.
    Number,
    /// `=`: a number that no format mask can follow.
    Unformatted,
    /// `%`: as it is.
    Any,
    /// `?`: as it is, even unassigned. One named `file` defaults to @STDFIL.
    Raw,
    /// `>`: a variable, assigned if the built-in sets the argument.
    Out,
    /// `&`: a variable, moved in and moved back.
    InOut,
    /// `^`: like `&`, followed by the three numbers of its `<field, value, subvalue>`.
    Element,
    /// `~`: a string, followed by those three numbers.
    Within,
    /// `$`: a dimensioned array's name.
    Array,
    /// `*`: a select list's number or variable, followed by whether it is a variable.
    List,
    /// `!`: a node of a global or of a sparse array, or else like `&`.
    Node,
    /// `'`: a bare word.
    Word,
    /// `@`: values in parentheses, such as `(1, 27)`, each passed as it is.
    Tuple,
}

const PREFIXES: [(char, Passing); 13] = [
    ('#', Passing::Number),
    ('=', Passing::Unformatted),
    ('%', Passing::Any),
    ('?', Passing::Raw),
    ('>', Passing::Out),
    ('&', Passing::InOut),
    ('^', Passing::Element),
    ('~', Passing::Within),
    ('$', Passing::Array),
    ('*', Passing::List),
    ('!', Passing::Node),
    ('\'', Passing::Word),
    ('@', Passing::Tuple),
];

/// What the machine does with one argument.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Coercion {
    Text,
    Number,
    Any,
    Raw,
    Out,
    InOut,
}

impl Passing {
    /// How many arguments the built-in gets for one such parameter.
    pub fn width(self) -> usize {
        self.coercions().len()
    }

    fn coercions(self) -> &'static [Coercion] {
        use Coercion::{Any, InOut, Number, Out, Raw, Text};
        match self {
            Passing::Text | Passing::Word => &[Text],
            Passing::Number | Passing::Unformatted => &[Number],
            Passing::Any | Passing::Tuple => &[Any],
            Passing::Raw | Passing::Array => &[Raw],
            Passing::Out => &[Out],
            Passing::InOut | Passing::Node => &[InOut],
            Passing::Element => &[InOut, Number, Number, Number],
            Passing::Within => &[Text, Number, Number, Number],
            Passing::List => &[InOut, Number],
        }
    }
}

#[derive(Debug)]
pub struct Parameter {
    pub name: &'static str,
    pub passing: Passing,
    pub optional: bool,
}

#[derive(Debug)]
pub enum Item {
    Token(&'static str),
    /// With the parameter that gets the word chosen, if there is one.
    Choice(Vec<&'static str>, Option<usize>),
    Parameter(usize),
    Optional(Vec<Item>),
}

impl Item {
    pub fn is_keyword_option(&self) -> bool {
        let is_word = |word: &str| word.starts_with(|first: char| first.is_ascii_alphabetic());
        matches!(self, Item::Optional(items) if match &items[0] {
            Item::Token(",") => !matches!(items[1], Item::Parameter(_)),
            Item::Token(word) => is_word(word),
            Item::Choice(words, _) => is_word(words[0]),
            _ => false,
        })
    }

    pub fn each_parameter(&self, visit: &mut dyn FnMut(usize)) {
        match self {
            Item::Parameter(index) | Item::Choice(_, Some(index)) => visit(*index),
            Item::Optional(items) => items.iter().for_each(|item| item.each_parameter(visit)),
            Item::Token(_) | Item::Choice(_, None) => {}
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Outcomes {
    #[default]
    None,
    /// THEN or ELSE must follow.
    Required,
    Optional,
    /// Optional, and so seldom used that in a one-line IF the ELSE is the IF's.
    Rare,
}

#[derive(Debug, Default)]
pub struct Grammar {
    pub items: Vec<Item>,
    pub parameters: Vec<Parameter>,
    /// The last parameter is a list.
    pub ends_in_list: bool,
    /// One for each argument that the built-in gets; a list repeats the last.
    pub coercions: Vec<Coercion>,
    pub outcomes: Outcomes,
    pub takes_on_error: bool,
    /// The built-in gets a last argument that says whether there is a LOCKED clause.
    pub takes_locked: bool,
    /// `+else`: the same, for an ELSE clause.
    pub asks_about_else: bool,
    /// Afterwards, the program goes on at END TRANSACTION.
    pub leaves_transaction: bool,
    keywords: Vec<&'static str>,
    form: &'static str,
}

fn word(input: &'static str) -> IResult<&'static str, &'static str> {
    take_while1(|letter: char| letter.is_ascii_alphanumeric() || "._$".contains(letter)).parse(input)
}

fn choices(input: &'static str) -> IResult<&'static str, Vec<&'static str>> {
    separated_list1(char('|'), take_while1(|letter: char| !"|>} (".contains(letter))).parse(input)
}

/// The names that start a declaration, and whether the one used is passed as an argument.
pub fn names(syntax: &'static str) -> (Vec<&'static str>, bool, &'static str) {
    let captured = syntax.starts_with('<');
    let (rest, names) = choices(&syntax[usize::from(captured)..]).unwrap_or_default();
    (names, captured, &rest[usize::from(captured)..])
}

impl Grammar {
    pub fn parse(syntax: &'static str) -> Grammar {
        let (form, clauses) = syntax.split_at(syntax.find(" +").unwrap_or(syntax.len()));
        let has = |clause: &str| clauses.split(' ').any(|word| word == clause);
        let outcomes = [("+then", Outcomes::Required), ("+then?", Outcomes::Optional), ("+then??", Outcomes::Rare)];
        let mut grammar = Grammar {
            form,
            outcomes: outcomes.into_iter().find(|(clause, _)| has(clause)).map_or(Outcomes::None, |found| found.1),
            takes_on_error: has("+error"),
            takes_locked: has("+locked"),
            asks_about_else: has("+else"),
            leaves_transaction: has("+leaves"),
            ..Grammar::default()
        };
        let (names, captured, rest) = names(form);
        let first = Item::Choice(names, captured.then(|| grammar.declare("keyword", Passing::Word, false)));
        let (_, items) = grammar.items(rest, false);
        grammar.items = std::iter::once(first).chain(items).collect();
        if grammar.takes_locked || grammar.asks_about_else {
            grammar.coercions.push(Coercion::Number);
        }
        grammar
    }

    fn declare(&mut self, name: &'static str, passing: Passing, optional: bool) -> usize {
        self.coercions.extend(passing.coercions());
        self.parameters.push(Parameter { name, passing, optional });
        self.parameters.len() - 1
    }

    fn items(&mut self, mut input: &'static str, optional: bool) -> (&'static str, Vec<Item>) {
        let mut items = Vec::new();
        while let Ok((rest, item)) = self.item(input.trim_start(), optional) {
            items.push(item);
            input = rest;
        }
        (input, items)
    }

    fn item(&mut self, input: &'static str, optional: bool) -> IResult<&'static str, Item> {
        if let Some(inside) = input.strip_prefix('[') {
            let (rest, items) = self.items(inside, true);
            return Ok((preceded(space0, char(']')).parse(rest)?.0, Item::Optional(items)));
        }
        let captured = delimited(char('<'), choices, char('>')).map(|words| (words, true));
        if let Ok((rest, (words, captured))) =
            alt((captured, delimited(char('{'), choices, char('}')).map(|words| (words, false)))).parse(input)
        {
            self.keywords.extend(&words);
            return Ok((rest, Item::Choice(words, captured.then(|| self.declare("keyword", Passing::Word, optional)))));
        }
        let name =
            nom::combinator::verify(word, |name: &str| name.starts_with(|first: char| first.is_ascii_lowercase()));
        if let Ok((rest, (prefix, name))) = (opt(one_of("#=%?>&^~$*!'@")), name).parse(input) {
            let passing =
                PREFIXES.iter().find(|(mark, _)| Some(*mark) == prefix).map_or(Passing::Text, |found| found.1);
            self.ends_in_list = name.ends_with("...");
            return Ok((rest, Item::Parameter(self.declare(name, passing, optional))));
        }
        let punctuation = nom::combinator::verify(take(1usize), |mark: &str| mark != "]");
        let (rest, token) = alt((word, tag("//"), punctuation)).parse(input)?;
        self.keywords.push(token);
        Ok((rest, Item::Token(token)))
    }

    /// How many parameters there are, not counting a list.
    pub fn fixed_parameters(&self) -> usize {
        self.parameters.len() - usize::from(self.ends_in_list)
    }

    pub fn has_keyword(&self, word: &[u8]) -> bool {
        self.keywords.iter().any(|keyword| keyword.as_bytes().eq_ignore_ascii_case(word))
    }

    #[inline]
    pub fn coercion(&self, argument: usize) -> Coercion {
        self.coercions.get(argument).or(self.coercions.last()).copied().unwrap_or(Coercion::Any)
    }

    /// The syntax as a person reads it.
    pub fn shown(&self) -> String {
        let mut shown = String::new();
        let mut letters = self.form.chars().peekable();
        let mut in_choice = false;
        while let Some(letter) = letters.next() {
            let starts_parameter = !shown.is_empty() && letters.peek().is_some_and(char::is_ascii_lowercase);
            match letter {
                '<' if letters.peek() != Some(&' ') => (in_choice, _) = (true, shown.push('{')),
                '>' if in_choice => (in_choice, _) = (false, shown.push('}')),
                '|' => shown.push_str(" | "),
                _ if starts_parameter && PREFIXES.iter().any(|(prefix, _)| *prefix == letter) => {}
                _ => shown.push(letter),
            }
        }
        let clauses = [
            (self.takes_on_error, " [ON ERROR ...]"),
            (self.takes_locked, " [LOCKED ...]"),
            (self.outcomes == Outcomes::Required, " THEN ... | ELSE ..."),
            (matches!(self.outcomes, Outcomes::Optional | Outcomes::Rare), " [THEN ...] [ELSE ...]"),
        ];
        shown.extend(clauses.into_iter().filter_map(|(taken, clause)| taken.then_some(clause)));
        shown
    }
}
