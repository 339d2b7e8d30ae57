//! Runs of statements: routines, blocks and clauses, with labels and recovery from errors.

use bstr::ByteSlice;

use super::tokens::is_name_byte;
use super::tokens::{
    Input, Parsed, after, ascii, at_line_end, blanks, label, left_over, line_end, next_code, numbers, numeral,
    separators, split_word, starts_with_any,
};
use super::tree::{Block, Clauses, Name, Routine, RoutineKind, Statement, StatementKind};
use super::{Parser, with};
use crate::diagnostic::{Diagnostic, Severity};
use crate::flavor::Switch;

/// Words that end a run of statements, longest first, with what each belongs to.
const CLOSERS: &[(&str, &str)] = &[
    ("END CASE", "BEGIN CASE"),
    ("END TRANSACTION", "BEGIN TRANSACTION"),
    ("END WORK", "BEGIN TRANSACTION"),
    ("END TRY", "TRY"),
    ("END", "THEN or ELSE"),
    ("ELSE", "IF"),
    ("THEN", "IF"),
    ("NEXT", "FOR"),
    ("REPEAT", "LOOP"),
    ("CASE", "BEGIN CASE"),
    ("CATCH", "TRY"),
];

/// What follows the keywords, which blanks separate.
#[inline]
pub fn after_words<'a>(mut input: Input<'a>, mut keywords: &str) -> Option<Input<'a>> {
    while let Some(blank) = keywords.bytes().position(|byte| byte == b' ') {
        (input, keywords) = (after(input, &keywords[..blank])?, &keywords[blank + 1..]);
    }
    after(input, keywords)
}

impl<'a> Parser<'a> {
    /// source = routine (header routine)*
    pub(super) fn routines(&self, mut input: Input<'a>) -> Vec<Routine<'a>> {
        let mut routines = Vec::new();
        let mut body = Vec::new();
        loop {
            input = self.routine_body(input, &mut body);
            let only_declares = |statement: &Statement| {
                use StatementKind::{Common, Deffun, Dimension, Equate};
                matches!(statement.kind, Equate(_) | Common { .. } | Dimension(_) | Deffun { .. })
            };
            let heads_main = routines.is_empty()
                && self.routine.borrow().kind == RoutineKind::Program
                && body.iter().all(only_declares);
            if input.is_empty() || !heads_main {
                let end_at = self.at(input).saturating_sub(1);
                routines.push(Routine { body: std::mem::take(&mut body), end_at, ..self.routine.take() });
            }
            if input.is_empty() {
                return routines;
            }
            input = self.header(input).map_or_else(|problem| self.recover(input, problem), |(rest, ())| rest);
        }
    }

    /// Parses up to the next SUBROUTINE or FUNCTION line.
    fn routine_body(&self, input: Input<'a>, body: &mut Block<'a>) -> Input<'a> {
        let mut rest = self.run_of_statements(input, body, false);
        let Some(after_end) = self.closer(rest).and_then(|_| after(rest, "END")) else {
            if rest.is_empty() && self.has(Switch::WarnMissingEnd) {
                self.say(self.at(rest).saturating_sub(1), Severity::Warning, "the final END is missing".into());
            }
            return rest;
        };
        body.push(Statement { at: self.at(rest), kind: StatementKind::End });
        rest = next_code(after_end);
        if rest.is_empty() || self.is_header(rest) {
            return rest;
        }
        if self.has(Switch::IgnoreExtraLines) {
            return &rest[rest.len()..];
        }
        self.after_final_end(rest, body)
    }

    /// UniVerse ignores text after the final END. Where that text is code, as after an END too many, it is kept.
    fn after_final_end(&self, input: Input<'a>, body: &mut Block<'a>) -> Input<'a> {
        let (said, kept) = (self.diagnostics.borrow().len(), body.len());
        let mut rest = self.label_if_any(input, body);
        loop {
            rest = self.run_of_statements(rest, body, false);
            let Some(following) = self.closer(rest).and_then(|_| after(rest, "END")) else { break };
            body.push(Statement { at: self.at(rest), kind: StatementKind::End });
            rest = following;
        }
        let is_code = !self.diagnostics.borrow()[said..].iter().any(Diagnostic::is_error);
        self.diagnostics.borrow_mut().truncate(said);
        if self.rules().syntax.ends_at_final_end {
            self.say(
                self.at(input),
                Severity::Error,
                "this follows the final END; $OPTIONS IGNORE.EXTRA.LINES allows that".into(),
            );
        } else if is_code {
            self.say(
                self.at(input),
                Severity::Warning,
                "this follows the final END: is there an END too many above?".into(),
            );
        } else {
            self.say(self.at(input), Severity::Warning, "the text after the final END is ignored".into());
            body.truncate(kept);
        }
        rest
    }

    fn is_header(&self, input: Input<'a>) -> bool {
        starts_with_any(input, &["SUBROUTINE", "FUNCTION", "SUB"]) && !self.is_assignment(input)
    }

    pub(super) fn closer(&self, input: Input<'a>) -> Option<(&'static str, &'static str)> {
        let word = split_word(blanks(input)).0;
        let closes = |(words, _): &&(&str, &str)| {
            let (first, others) = words.as_bytes().split_at_checked(word.len()).unwrap_or_default();
            matches!(others, [] | [b' ', ..]) && first.eq_ignore_ascii_case(word) && after_words(input, words).is_some()
        };
        CLOSERS.iter().find(closes).filter(|_| !self.is_assignment(input)).copied()
    }

    /// Parses statements up to a closing word that some open block wants or, if `one_line`, to the line's end.
    fn run_of_statements(&self, mut input: Input<'a>, block: &mut Block<'a>, one_line: bool) -> Input<'a> {
        if self.at(input) == self.at(&self.expanded.text) {
            input = self.label_if_any(input, block);
        }
        loop {
            // In `LOOP READNEXT ID ELSE DONE = 1 UNTIL DONE DO`, the test is the loop's and not the clause's.
            if one_line && !block.is_empty() && starts_with_any(input, &["WHILE", "UNTIL"]) {
                return input;
            }
            input = separators(input);
            match input {
                [] => return input,
                _ if self.has_given_up() => return &input[input.len()..],
                [b'\n', ..] if one_line => return input,
                [b'\n', next_line @ ..] => {
                    input = self.label_if_any(next_line, block);
                    continue;
                }
                [b'0'..=b'9', ..] if self.is_label_after_semicolon(input) => {
                    input = self.label_if_any(input, block);
                    continue;
                }
                _ if self.is_header(input) => return input,
                // It ends the ON ERROR clause before it.
                _ if one_line && after(input, "LOCKED").is_some() && !self.is_assignment(input) => return input,
                _ => {}
            }
            if let Some((closer, opener)) = self.closer(input) {
                if one_line || closer == "END" || self.is_wanted(closer) {
                    return input;
                }
                if let Some(rest) = self.early_next(input, block) {
                    input = rest;
                    continue;
                }
                if let Some(rest) = self.stray_end_case(input, block) {
                    input = rest;
                    continue;
                }
                self.error(self.at(input), numbers::BAD_STATEMENT, format!("this {closer} has no {opener}"));
                input = self.skip_line(input);
                continue;
            }
            input = match self.nested(input, |input| self.whole_statement(input)) {
                Ok((rest, statement)) => {
                    block.push(statement);
                    rest
                }
                Err(problem) => self.recover(input, problem),
            };
        }
    }

    fn is_wanted(&self, closer: &str) -> bool {
        let closers = self.closers.borrow();
        match closer {
            "ELSE" => closers.last() == Some(&"END"),
            "NEXT" if closers.last() == Some(&"END") => false,
            "CASE" => closers.contains(&"END CASE"),
            "CATCH" => closers.contains(&"END TRY"),
            "END WORK" => closers.contains(&"END TRANSACTION"),
            _ => closers.contains(&closer),
        }
    }

    /// A NEXT inside an IF is either old Pick's way to go round again, or a sign that the IF has no END.
    fn early_next(&self, input: Input<'a>, block: &mut Block<'a>) -> Option<Input<'a>> {
        let rest = after(input, "NEXT").filter(|_| self.closers.borrow().contains(&"NEXT"))?;
        block.push(Statement { at: self.at(input), kind: StatementKind::Continue });
        Some(split_word(blanks(rest)).1)
    }

    /// R83 compiles an END CASE too many, and fails if it is reached.
    fn stray_end_case(&self, input: Input<'a>, block: &mut Block<'a>) -> Option<Input<'a>> {
        let rest = after_words(input, "END CASE").filter(|_| self.rules().syntax.warns_beyond_1985)?;
        self.say(
            self.at(input),
            Severity::Warning,
            "this END CASE has no BEGIN CASE, and fails if it is reached".into(),
        );
        let entry = crate::basic::builtins::internal("stray.end");
        let kind = StatementKind::Builtin { entry, arguments: Vec::new(), clauses: None };
        block.push(Statement { at: self.at(input), kind });
        Some(rest)
    }

    fn whole_statement(&self, input: Input<'a>) -> Parsed<'a, Statement<'a>> {
        let (rest, kind) = self.statement(input)?;
        if !self.at_statement_end(rest) {
            return left_over(rest);
        }
        Ok((rest, Statement { at: self.at(input), kind }))
    }

    pub(super) fn at_statement_end(&self, input: Input<'a>) -> bool {
        let after_block = self.expanded.text[..self.expanded.text.len() - input.len()].last() == Some(&b'\n');
        matches!(blanks(input), [] | [b';' | b'\n', ..])
            || after_block
            || at_line_end(input)
            || starts_with_any(input, &["ELSE", "THEN", "END", "NEXT", "REPEAT", "WHILE", "UNTIL", "DO", "LOCKED"])
    }

    fn recover(&self, statement: Input<'a>, problem: nom::Err<super::Problem>) -> Input<'a> {
        let problem = super::problem_of(problem);
        let rest = &statement[statement.len() - problem.left.min(statement.len())..];
        self.record(self.diagnose(nom::Err::Error(problem)));
        self.skip_line(rest)
    }

    /// Skips a bad line, and the block that it opens, so that the block's END is not a second error.
    fn skip_line(&self, input: Input<'a>) -> Input<'a> {
        let rest = line_end(input);
        let code = input[..input.len() - rest.len()].split_str(";").next().unwrap_or_default();
        let last_word = code.fields_with(|letter| !letter.is_ascii_alphabetic()).last().unwrap_or_default();
        if !starts_with_any(last_word, &["THEN", "ELSE"]) || !code.trim_ascii_end().ends_with(last_word) {
            return rest;
        }
        let opener = &input[code.trim_ascii_end().len() - last_word.len()..];
        self.nested(opener, |opener| Ok(self.then_else(opener, &mut Clauses::default(), true)).map(|rest| (rest, ())))
            .map_or(rest, |(rest, ())| rest)
    }

    /// label = digits [":"] | name ":"
    fn label_if_any(&self, input: Input<'a>, block: &mut Block<'a>) -> Input<'a> {
        let mixed = self.mixed_label(input).filter(|(rest, _)| rest.starts_with(b":"));
        let Some((rest, name)) = mixed.or_else(|| label(input).ok()) else { return input };
        let colon = after(rest, ":").filter(|rest| !rest.starts_with(b"="));
        let rest = match colon {
            _ if name.as_bytes()[0].is_ascii_digit() => colon.unwrap_or(rest),
            Some(following) if rest.starts_with(b":") && !starts_with_any(input, &["PRINT", "CRT"]) => following,
            Some(following) if at_line_end(following) && !starts_with_any(input, &["PRINT", "CRT", "DISPLAY"]) => {
                following
            }
            _ => return input,
        };
        block.push(Statement { at: self.at(input), kind: StatementKind::Label(name) });
        rest
    }

    /// In old Pick any statement of a line may have a number.
    fn is_label_after_semicolon(&self, input: Input<'a>) -> bool {
        self.expanded.text[..self.at(input) as usize].trim_ascii_end().ends_with(b";")
            && label(input).is_ok_and(|(rest, _)| rest.starts_with(b" ") && !split_word(blanks(rest)).0.is_empty())
    }

    /// In Caché a label may go on with letters after its first digit.
    pub(super) fn mixed_label(&self, input: Input<'a>) -> Option<(Input<'a>, &'a str)> {
        let start = Some(blanks(input)).filter(|start| start.first().is_some_and(u8::is_ascii_digit))?;
        let (name, rest) = start.split_at(start.iter().take_while(|byte| is_name_byte(**byte)).count());
        self.rules().syntax.has_object_script_forms.then(|| (rest, ascii(name)))
    }

    /// Statements up to the closing word, which is left for the caller.
    pub(super) fn block(&self, input: Input<'a>, closer: &'static str) -> (Input<'a>, Block<'a>) {
        let mut block = Vec::with_capacity(1);
        self.closers.borrow_mut().push(closer);
        let mut rest = input;
        loop {
            rest = with(&self.in_short_then, false, || {
                with(&self.statement, None, || self.run_of_statements(rest, &mut block, false))
            });
            // An END that no open block wants ends the routine only if nothing could follow it.
            let is_stray = |following: &Input<'a>| {
                !self.closers.borrow().contains(&"END")
                    && !next_code(following).is_empty()
                    && !self.is_header(next_code(following))
            };
            let Some(following) = after(rest, "END")
                .filter(|following| self.closer(rest).is_some_and(|found| found.0 == "END") && is_stray(following))
            else {
                break;
            };
            let message = format!("this END closes nothing: the open block needs {closer}");
            self.error(self.at(rest), numbers::UNCLOSED_BLOCK, message);
            rest = following;
        }
        self.closers.borrow_mut().pop();
        (rest, block)
    }

    /// Takes a block's closing words, or reports the block's opening as unclosed.
    pub(super) fn close(&self, input: Input<'a>, closer: &str, opening: Input<'a>) -> Input<'a> {
        let found = self.closer(input).map(|(found, _)| found);
        after_words(input, closer).filter(|_| found == Some(closer)).unwrap_or_else(|| {
            let opener = ascii(split_word(blanks(opening)).0).to_ascii_uppercase();
            let instead = match found {
                Some(found) => format!("the {found} at line {} comes first", self.expanded.place(self.at(input)).line),
                None => "the routine ends first".into(),
            };
            if !self.has_given_up() {
                let number = match closer {
                    "NEXT" => numbers::NO_NEXT,
                    "END" => numbers::NO_END,
                    "REPEAT" => numbers::NO_REPEAT,
                    _ => numbers::UNCLOSED_BLOCK,
                };
                self.error(self.at(opening), number, format!("this {opener} has no {closer}: {instead}"));
            }
            input
        })
    }

    /// clause = statements to the line's end | line-end statements "END"
    pub(super) fn clause(&self, keyword: Input<'a>, input: Input<'a>, may_own_else: bool) -> (Input<'a>, Block<'a>) {
        if at_line_end(input) {
            let (rest, block) = self.block(input, "END");
            if let Some(following) = after_words(rest, "END IF").filter(|following| at_line_end(following)) {
                return (following, block);
            }
            return (
                if may_own_else && after(rest, "ELSE").is_some() { rest } else { self.close(rest, "END", keyword) },
                block,
            );
        }
        if let Ok((rest, digits)) = numeral(input) {
            let target = Name { at: self.at(input), text: ascii(digits) };
            return (rest, vec![Statement { at: target.at, kind: StatementKind::Goto(target) }]);
        }
        let mut block = Vec::with_capacity(1);
        let owns_else = may_own_else || self.in_short_then.get();
        let mut rest = with(&self.in_short_then, owns_else, || {
            with(&self.statement, None, || self.run_of_statements(input, &mut block, true))
        });
        if block.is_empty() {
            rest = self.early_next(rest, &mut block).unwrap_or(rest);
        }
        let on_same_line = !input[..input.len() - rest.len()].contains(&b'\n');
        let own_end = on_same_line && self.closer(rest).is_some_and(|(closer, _)| closer == "END");
        (after(rest, "END").filter(|_| own_end).unwrap_or(rest), block)
    }

    /// ["THEN" clause] ["ELSE" clause]. Either may start a later line; a lone ELSE only if one is `required`.
    pub(super) fn then_else(&self, mut input: Input<'a>, clauses: &mut Clauses<'a>, required: bool) -> Input<'a> {
        let ahead = |input: Input<'a>| if at_line_end(input) { next_code(input) } else { input };
        if let Some(rest) = after(ahead(input), "THEN").filter(|_| !self.is_assignment(ahead(input))) {
            let (rest, block) = self.clause(ahead(input), rest, true);
            (input, clauses.then) = (rest, Some(block));
        }
        let keyword = if required || clauses.then.is_some() { ahead(input) } else { input };
        if let Some(rest) = after(keyword, "ELSE") {
            let (rest, block) = self.clause(keyword, rest, false);
            (input, clauses.otherwise) = (rest, Some(block));
        }
        input
    }
}
