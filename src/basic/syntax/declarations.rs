//! Statements that declare names.

use nom::Parser as _;
use nom::branch::alt;
use nom::bytes::complete::take_till;
use nom::combinator::{cut, opt};
use nom::multi::{separated_list0, separated_list1};
use nom::sequence::{delimited, preceded, terminated};

use super::Parser;
use super::tokens::ascii;
use super::tokens::{
    Input, Parsed, after, blanks, comma, expected, numbered, numbers, program_name, refuse, string, token, word,
};
use super::tree::{Declared, Expr, Name, RoutineKind, StatementKind};

impl<'a> Parser<'a> {
    fn name(&self, input: Input<'a>) -> Parsed<'a, Name<'a>> {
        let start = blanks(input);
        let (rest, _) = word(start.strip_prefix(b"%").unwrap_or(start))?;
        Ok((rest, Name { at: self.at(input), text: ascii(&start[..start.len() - rest.len()]) }))
    }

    /// parameters = "(" [["MAT"] name ("," ["MAT"] name)*] ")"
    fn parameters(&self, input: Input<'a>) -> Parsed<'a, Vec<(Name<'a>, bool)>> {
        let name = |input| self.name(input);
        let array = terminated(preceded(token("MAT"), name), opt(|input| self.arguments(input)));
        let parameter = alt((array.map(|name| (name, true)), name.map(|name| (name, false))));
        delimited(token("("), separated_list0(comma, parameter), cut(token(")"))).parse(input)
    }

    /// header = ("SUBROUTINE" | "FUNCTION") [program-name] [parameters]
    pub(super) fn header(&self, input: Input<'a>) -> Parsed<'a, ()> {
        let (rest, keyword) = word(input)?;
        let is_function = keyword.eq_ignore_ascii_case("FUNCTION");
        self.routine.borrow_mut().kind = if is_function { RoutineKind::Function } else { RoutineKind::Subroutine };
        let (rest, (name, parameters)) = (opt(program_name), opt(|input| self.parameters(input))).parse(rest)?;
        if !self.at_statement_end(rest) {
            return numbered(numbers::UNTERMINATED, expected(rest, "the end of the line"));
        }
        let mut routine = self.routine.borrow_mut();
        (routine.name, routine.parameters) = (name.unwrap_or_default(), parameters.unwrap_or_default());
        let arrays: Vec<&str> =
            routine.parameters.iter().filter(|(_, is_array)| *is_array).map(|(name, _)| name.text).collect();
        routine.arrays.extend(arrays);
        Ok((rest, ()))
    }

    /// declared = name ["(" [size ["," size]] ")"]
    fn declared(&self, input: Input<'a>) -> Parsed<'a, Declared<'a>> {
        let (rest, (name, sizes)) = (|input| self.name(input), opt(|input| self.arguments(input))).parse(input)?;
        match sizes.as_ref().map(Vec::len) {
            None => {}
            Some(0) => drop(self.routine.borrow_mut().sparse_arrays.insert(name.text)),
            Some(1 | 2) => drop(self.routine.borrow_mut().arrays.insert(name.text)),
            Some(_) => return refuse(input, "an array has one or two dimensions"),
        }
        Ok((rest, Declared { name, sizes }))
    }

    pub(super) fn dimension(&self, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        let array = |input| match self.declared(input)? {
            (rest, Declared { sizes: None, .. }) if !self.rules().arrays.can_be_sparse => {
                expected(rest, "the array's size in parentheses (only a CACHE account may leave it out)")
            }
            array => Ok(array),
        };
        separated_list1(comma, cut(array)).map(StatementKind::Dimension).parse(input)
    }

    /// common = "COMMON" ["/" text "/"] declared ([","] declared)*
    pub(super) fn common(&self, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        let block = delimited(token("/"), take_till(|byte| byte == b'/' || byte == b'\n'), cut(token("/")));
        let (rest, block) = terminated(opt(block), opt(comma)).parse(input)?;
        let (rest, variables) = separated_list1(comma, cut(|input| self.declared(input))).parse(rest)?;
        Ok((rest, StatementKind::Common { block: block.unwrap_or_default().trim_ascii(), variables }))
    }

    /// equate = "EQUATE" name ("TO" expression | "LIT" string) ("," ...)*
    pub(super) fn equate(&self, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        let to = preceded(token("TO"), cut(|input| self.expression(input))).map(Some);
        // The preprocessor has dealt with these.
        let literally = preceded(alt((token("LIT"), token("LITERALLY"))), cut(string)).map(|_| None);
        let (rest, all) = separated_list1(comma, cut((|input| self.name(input), alt((to, literally))))).parse(input)?;
        let equates: Vec<(Name, Expr)> = all.into_iter().filter_map(|(name, value)| Some((name, value?))).collect();
        Ok((rest, StatementKind::Equate(equates)))
    }

    /// deffun = "DEFFUN" name ["(" arguments ")"] ["CALLING" program-name]
    pub(super) fn deffun(&self, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        let (rest, (name, parameters)) = (|input| self.name(input), opt(|input| self.arguments(input))).parse(input)?;
        let (rest, calling) = match after(rest, "CALLING") {
            Some(rest) => program_name(rest)?,
            None => (blanks(rest), name.text.as_bytes()),
        };
        self.routine.borrow_mut().functions.insert(name.text);
        // Programs declare `DEFFUN F()` and then pass arguments, so only a list that is given is checked.
        let parameters = parameters.map(|given| given.len()).filter(|count| *count > 0);
        Ok((rest, StatementKind::Deffun { name, parameters, calling }))
    }
}
