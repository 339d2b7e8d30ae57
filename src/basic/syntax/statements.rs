//! Assignment, and the statements that control flow.

use nom::Parser as _;
use nom::branch::alt;
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::{preceded, terminated};

use super::blocks::after_words;
use super::expressions::starts_operand;
use super::forms::{FORMS, rule_for};
use super::tokens::{
    Input, Parsed, after, ascii, at_line_end, blanks, comma, expected, is_name_byte, label, next_code, numbered,
    numbers, program_name, refuse, split_word, starts_with_any, token, word,
};
use super::tree::{Branches, Callee, Clauses, Expr, ExprKind, For, Name, Operator, Statement, StatementKind};
use super::{Parser, with};
use crate::basic::builtins;
use crate::diagnostic::Severity;
use crate::flavor::Switch;
use crate::suggest::did_you_mean;

fn assignment_operator(input: Input) -> Option<(Input, Option<Operator>)> {
    Some(match blanks(input) {
        [b'=', rest @ ..] => (rest, None),
        [b'+', b'=', rest @ ..] => (rest, Some(Operator::Add)),
        [b'-', b'=', rest @ ..] => (rest, Some(Operator::Subtract)),
        [b':', b'=', rest @ ..] => (rest, Some(Operator::Concatenate)),
        [b'*', b'=', rest @ ..] => (rest, Some(Operator::Multiply)),
        [b'/', b'=', rest @ ..] => (rest, Some(Operator::Divide)),
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    /// Whether the word that starts the input is a variable being assigned, though it may spell a keyword.
    pub(super) fn is_assignment(&self, input: Input<'a>) -> bool {
        let (name, rest) = split_word(blanks(input));
        let is_array = || self.routine.borrow().arrays.contains(ascii(name));
        match blanks(rest) {
            [b'<' | b'[', ..] => self.postfix(input).is_ok_and(|(rest, _)| assignment_operator(rest).is_some()),
            [b'(', ..] => is_array() && self.postfix(input).is_ok_and(|(rest, _)| assignment_operator(rest).is_some()),
            [b'+', b'+', rest @ ..] | [b'-', b'-', rest @ ..] => !starts_operand(rest),
            _ => assignment_operator(rest).is_some(),
        }
    }

    pub(super) fn statement(&self, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        let start = blanks(input);
        let sigil = usize::from(start.starts_with(b"$"));
        let (name, rest) = start.split_at(sigil + split_word(&start[sigil..]).0.len());
        if name.is_empty() || (sigil == 0 && self.is_assignment(start)) {
            return self.assignment(start);
        }
        let keyword = name.to_ascii_uppercase();
        if let Some(rule) = rule_for(&keyword) {
            return rule(self, start, rest);
        }
        if keyword == b"BREAK" && self.at_statement_end(rest) {
            if !self.has(Switch::BreakLeavesLoop) {
                return refuse(start, "BREAK needs ON or OFF; to leave a loop, use EXIT or $OPTIONS JBASE");
            }
            return Ok((rest, StatementKind::Exit));
        }
        if keyword == b"CFUNCTION" {
            return refuse(start, "CFUNCTION declares D3's functions in C, and uvsh loads no C");
        }
        if keyword == b"DO" {
            return self.statement_or_nothing(rest);
        }
        if !builtins::statements(&keyword).is_empty() {
            return self.invocation(start, &keyword);
        }
        // Old Pick lets a number touch GOSUB and GOTO.
        let digits = keyword.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
        let (jump, number) = (&keyword[..keyword.len() - digits], &start[name.len() - digits..]);
        if let Some(rule) = rule_for(jump).filter(|_| jump.starts_with(b"GO")) {
            return rule(self, start, number);
        }
        match self.assignment(start) {
            Err(_) if !matches!(blanks(rest), [b'(' | b'<' | b'[', ..]) => {
                let known = FORMS.iter().flat_map(|form| form.names.split('|')).chain(builtins::statement_names());
                refuse(start, format!("\"{}\" is not a statement.{}", ascii(name), did_you_mean(ascii(name), known)))
            }
            parsed => parsed,
        }
    }

    fn statement_or_nothing(&self, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        if self.at_statement_end(input) {
            Ok((input, StatementKind::Null))
        } else {
            self.nested(input, |input| self.statement(input))
        }
    }

    /// assignment = postfix ("=" | "+=" | "-=" | ":=" | "*=" | "/=") expression | postfix "++"
    pub(super) fn assignment(&self, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        if let [sign @ (b'+' | b'-'), again, rest @ ..] = blanks(input)
            && sign == again
        {
            let (rest, target) = self.postfix(rest)?;
            let step =
                ExprKind::Step { target: Box::new(target), by: if *sign == b'+' { 1 } else { -1 }, gives_old: false };
            return Ok((rest, StatementKind::Evaluate(self.node(input, step))));
        }
        if !starts_operand(input) {
            return expected(input, "a statement");
        }
        let (rest, target) = self.postfix(input)?;
        let Some((rest, operator)) = assignment_operator(rest) else {
            return match target.kind {
                ExprKind::Step { .. } | ExprKind::Builtin(..) => Ok((rest, StatementKind::Evaluate(target))),
                ExprKind::Apply(name, _)
                    if self.at_statement_end(rest)
                        && (builtins::function_named(name).is_some_and(|entry| entry.has_effects())
                            || self.routine.borrow().functions.contains(name)) =>
                {
                    Ok((rest, StatementKind::Evaluate(target)))
                }
                _ => token("=").map(|()| StatementKind::Null).parse(rest),
            };
        };
        if let (ExprKind::Name(_), Ok((rest, source))) = (&target.kind, preceded(token("MAT"), word).parse(rest)) {
            let arguments = vec![target, self.node(rest, ExprKind::Name(source))];
            return Ok((
                rest,
                StatementKind::Builtin { entry: builtins::statements(b"MAT")[0], arguments, clauses: None },
            ));
        }
        let (mut rest, value) = self.expression(rest)?;
        if let Some(following) = after(rest, ":").filter(|following| at_line_end(following)) {
            self.say(self.at(rest), Severity::Warning, "this colon joins nothing, and is ignored".into());
            rest = following;
        }
        Ok((rest, StatementKind::Assign { target, operator, value }))
    }

    pub(super) fn if_statement(&self, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        // THEN may be left out before a jump, and in `IF $TRUE PRINT X`, which is conditional compilation.
        let fixed = ["$TRUE", "$FALSE", "$T", "$F"].into_iter().find_map(|name| Some((after(input, name)?, name)));
        let fixed = fixed.filter(|(rest, _)| starts_with_any(rest, &["PRINT", "CRT", "DISPLAY", "CALL", "DEBUG"]));
        let (rest, condition) = match fixed {
            Some((rest, name)) => (rest, self.node(input, ExprKind::Name(name))),
            None => self.condition(input)?,
        };
        let mut clauses = Clauses::default();
        let mut following = self.then_else(rest, &mut clauses, true);
        if fixed.is_some() || starts_with_any(rest, &["GO", "GOTO", "GOSUB", "RETURN"]) {
            let (after_jump, jump) = self.clause(rest, rest, true);
            clauses.then = Some(jump);
            following = self.then_else(after_jump, &mut clauses, true);
        }
        match clauses {
            Clauses { then: None, otherwise: None, .. } => numbered(numbers::NO_CLAUSE, expected(rest, "THEN or ELSE")),
            Clauses { then, otherwise, .. } => Ok((
                following,
                StatementKind::If {
                    condition,
                    then: then.unwrap_or_default(),
                    otherwise: otherwise.unwrap_or_default(),
                },
            )),
        }
    }

    pub(super) fn leave_when(&self, input: Input<'a>, is_true: bool) -> Parsed<'a, StatementKind<'a>> {
        let (rest, condition) = self.condition(input)?;
        Ok((rest, StatementKind::LeaveWhen { condition, is_true }))
    }

    pub(super) fn exit(&self, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        if !self.may_be_operand(input) {
            return Ok((input, StatementKind::Exit));
        }
        if !self.has(Switch::BreakLeavesLoop) {
            return refuse(input, "EXIT with a status needs $OPTIONS JBASE");
        }
        let (rest, status) = self.expression(input)?;
        Ok((rest, StatementKind::Builtin { entry: builtins::internal("exit"), arguments: vec![status], clauses: None }))
    }

    /// for = "FOR" postfix "=" expression "TO" expression ["STEP" expression] statements "NEXT" [postfix]
    pub(super) fn for_loop(&self, whole: Input<'a>, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        let value = |input| self.expression(input);
        let mut header = (
            |input| self.postfix(input),
            preceded(token("="), value),
            preceded(token("TO"), value),
            opt(preceded(token("STEP"), nom::combinator::cut(value))),
        );
        let (rest, header) = match header.parse(input) {
            Ok((rest, header)) => (rest, Some(header)),
            Err(problem) => {
                self.record(self.diagnose(problem));
                (super::tokens::line_end(input), None)
            }
        };
        let (closing, body) = self.block(rest, "NEXT");
        let mut rest = self.close(closing, "NEXT", whole);
        let named = if rest.len() < closing.len() && self.may_be_operand(rest) {
            let (following, named) = self.postfix(rest)?;
            rest = following;
            Some(named)
        } else {
            if rest.len() < closing.len() {
                self.note_for_r83(
                    closing,
                    numbers::NO_COUNTER,
                    "this NEXT names no counter, and closes the innermost FOR",
                );
            }
            None
        };
        let Some((counter, start, limit, step)) = header else { return Ok((rest, StatementKind::Null)) };
        if let (ExprKind::Name(opened), Some(Expr { at, kind: ExprKind::Name(closed) })) = (&counter.kind, named)
            && *opened != closed
            && (self.has(Switch::CaseSensitive) || !opened.eq_ignore_ascii_case(closed))
        {
            let line = self.expanded.place(counter.at).line;
            let message = format!("this NEXT closes the FOR {opened} of line {line}, but names {closed}");
            self.record(self.expanded.numbered_diagnostic(at, Severity::Warning, numbers::OTHER_COUNTER, message));
        }
        Ok((rest, StatementKind::For(Box::new(For { counter, start, limit, step, body, next_at: self.at(closing) }))))
    }

    pub(super) fn loop_statement(&self, whole: Input<'a>, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        let (closing, body) = self.block(input, "REPEAT");
        let is_test = |statement: &Statement| matches!(statement.kind, StatementKind::LeaveWhen { .. });
        if after(closing, "REPEAT").is_some() && !body.iter().any(is_test) {
            self.note_for_r83(whole, numbers::NO_LOOP_TEST, "this LOOP has neither WHILE nor UNTIL");
        }
        Ok((self.close(closing, "REPEAT", whole), StatementKind::Loop { body, repeat_at: self.at(closing) }))
    }

    /// begin = "BEGIN CASE" ("CASE" expression statements)* "END CASE" | "BEGIN TRANSACTION" ... "END TRANSACTION"
    pub(super) fn begin(&self, whole: Input<'a>, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        let Some(rest) = after(input, "CASE") else {
            let (rest, kind) = self.invocation(whole, b"BEGIN")?;
            let (closing, body) = self.block(rest, "END TRANSACTION");
            let rest =
                after_words(closing, "END WORK").unwrap_or_else(|| self.close(closing, "END TRANSACTION", whole));
            return Ok((
                rest,
                StatementKind::Transaction { begin: Box::new(Statement { at: self.at(whole), kind }), body },
            ));
        };
        let (mut rest, before_first) = self.block(rest, "END CASE");
        if let Some(stray) = before_first.first() {
            self.error(stray.at, numbers::BAD_STATEMENT, "only a CASE may follow BEGIN CASE".into());
        }
        let mut choices = Vec::new();
        while let Some(test) = after(rest, "CASE") {
            let (body, condition) = self.condition(test).unwrap_or_else(|problem| {
                self.record(self.diagnose(problem));
                (super::tokens::line_end(test), self.node(test, ExprKind::Text(b"")))
            });
            let (following, block) = self.block(body, "END CASE");
            choices.push((condition, block));
            rest = following;
        }
        Ok((self.close(rest, "END CASE", whole), StatementKind::Case(choices)))
    }

    pub(super) fn try_statement(&self, whole: Input<'a>, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        let (rest, body) = self.block(input, "END TRY");
        let Some(rest) = after(rest, "CATCH") else {
            return Ok((
                self.close(rest, "END TRY", whole),
                StatementKind::Try { body, caught: None, handler: Vec::new() },
            ));
        };
        let (rest, caught) = if self.may_be_operand(rest) {
            self.postfix(rest).map(|(rest, caught)| (rest, Some(caught)))?
        } else {
            (rest, None)
        };
        let (rest, handler) = self.block(rest, "END TRY");
        Ok((self.close(rest, "END TRY", whole), StatementKind::Try { body, caught, handler }))
    }

    /// target = label [":"]
    pub(super) fn target(&self, input: Input<'a>) -> Parsed<'a, Name<'a>> {
        let name = |input| self.mixed_label(input).map_or_else(|| label(input), Ok);
        terminated(name, opt(token(":"))).map(|text| Name { at: self.at(input), text }).parse(input)
    }

    pub(super) fn go(&self, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        let target = |input| self.target(input);
        let gosub = preceded(token("SUB"), target).map(StatementKind::Gosub);
        alt((gosub, preceded(token("TO"), target).map(StatementKind::Goto), target.map(StatementKind::Goto)))
            .parse(input)
    }

    /// branches = expression ("GOSUB" | "GOTO" | "GO" ["TO" | "SUB"]) target ("," target)*
    pub(super) fn branches(&self, input: Input<'a>) -> Parsed<'a, Branches<'a>> {
        let (rest, selector) = self.expression(input)?;
        let jumps = ["GOSUB", "GO SUB", "GOTO", "GO TO", "GO"].into_iter();
        let Some((rest, jump)) = jumps.filter_map(|jump| Some((after_words(rest, jump)?, jump))).next() else {
            return expected(rest, "GOTO or GOSUB");
        };
        let rest = if at_line_end(rest) { next_code(rest) } else { rest };
        let (rest, labels) = separated_list1(comma, |input| self.target(input)).parse(rest)?;
        Ok((rest, Branches { selector, labels, returns: jump.ends_with("SUB") }))
    }

    pub(super) fn trap(&self, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        self.routine.borrow_mut().traps += 1;
        self.branches(input).map(|(rest, branches)| (rest, StatementKind::Trap(branches)))
    }

    pub(super) fn return_statement(&self, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        if let Some(rest) = after(input, "TO") {
            return self.target(rest).map(|(rest, label)| (rest, StatementKind::ReturnTo(label)));
        }
        if let Some(rest) = after(input, "(").and_then(|rest| after(rest, ")")) {
            return Ok((rest, StatementKind::Return(None)));
        }
        if !self.may_be_operand(input) || super::tokens::is_comment(input) {
            return Ok((input, StatementKind::Return(None)));
        }
        self.expression(input).map(|(rest, value)| (rest, StatementKind::Return(Some(value))))
    }

    /// call = ("CALL" | "ENTER") (program-name | "@" name [subscripts]) [arguments]
    pub(super) fn call(&self, input: Input<'a>, returns: bool) -> Parsed<'a, StatementKind<'a>> {
        let arguments = |input| with(&self.statement, None, || self.arguments(input));
        let (rest, callee) = match after(input, "@") {
            None => program_name.map(Callee::Named).parse(input)?,
            Some(variable) => {
                let (name, rest) = variable
                    .split_at(variable.iter().take_while(|byte| is_name_byte(**byte) || **byte == b'@').count());
                let (rest, kind) = match rest {
                    _ if name.is_empty() => return expected(variable, "a variable"),
                    [b'(', ..] if self.routine.borrow().arrays.contains(ascii(name)) => {
                        arguments.map(|subscripts| ExprKind::Apply(ascii(name), subscripts)).parse(rest)?
                    }
                    _ => (rest, ExprKind::Name(ascii(name))),
                };
                (rest, Callee::Indirect(self.node(variable, kind)))
            }
        };
        let (rest, arguments) = opt(arguments).parse(rest)?;
        Ok((rest, StatementKind::Call { callee, arguments: arguments.unwrap_or_default(), returns }))
    }
}
