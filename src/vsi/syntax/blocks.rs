//! Walks the lines of a source: labels, modifiers, recovery after an error, and where each IF ends.
//!
//! An IF runs to its END IF or to the next line number. One that meets neither, and has a statement on the line of
//! its THEN, ends with that line.

use super::lexer::Kind;
use super::parser::Parser;
use super::tree::{Placed, Routine, Statement};
use super::{At, Checked, Problem, directives::Expanded, statements};

const LAST_LINE_NUMBER: u32 = 32767;
/// BASIC-PLUS parts statements with a colon. Before one, these words are statements and not labels.
const LONE_WORDS: &[&str] =
    &["ELSE", "END", "FNEND", "NEXT", "PRINT", "RANDOM", "RANDOMIZE", "RESTORE", "RETURN", "STOP"];

enum Block {
    /// With the place kept for an END IF at the end of its line.
    If {
        at: At,
        line_end: Option<usize>,
        has_statement: bool,
    },
    For,
    Other,
}

#[derive(Default)]
struct Lines {
    placed: Vec<Placed>,
    open: Vec<Block>,
    problems: Vec<Problem>,
    /// How many blocks were open when this line began.
    settled: usize,
    is_numbered: bool,
}

/// Takes the tokens, and adds to the problems.
pub fn parse(source: &mut Expanded) -> Vec<Placed> {
    let mut parser = Parser::new(std::mem::take(&mut source.tokens));
    let mut lines = Lines::default();
    while !parser.is_done() {
        if let Err(problem) = lines.step(&mut parser) {
            lines.problems.push(problem);
            parser.rest_of_line();
        }
    }
    lines.close_ifs(parser.at(), lines.is_numbered);
    source.problems.append(&mut lines.problems);
    lines.placed
}

impl Lines {
    fn step(&mut self, parser: &mut Parser) -> Checked {
        let at = parser.at();
        match parser.peek(0).clone() {
            Kind::LineEnd => self.end_line(at),
            Kind::Symbol("\\" | ":") => {}
            Kind::LineNumber(number) if number > LAST_LINE_NUMBER => {
                return at.refuse("A line number is at most 32767.");
            }
            Kind::LineNumber(_) if at.file > 0 => return at.refuse("An included file cannot have line numbers."),
            Kind::LineNumber(number) => {
                self.close_ifs(at, true);
                self.is_numbered = true;
                self.placed.push(Placed { at, statement: Statement::LineNumber(number) });
            }
            Kind::Word(name) if parser.spelling(1) == ":" && !(self.is_numbered && LONE_WORDS.contains(&&*name)) => {
                parser.take();
                self.placed.push(Placed { at, statement: Statement::Label(name) });
            }
            _ => return self.statement(parser),
        }
        parser.take();
        Ok(())
    }

    fn statement(&mut self, parser: &mut Parser) -> Checked {
        let at = parser.at();
        let follows_branch = self
            .placed
            .iter()
            .rev()
            .map(|last| &last.statement)
            .find(|last| !matches!(last, Statement::Nothing))
            .is_some_and(|last| matches!(last, Statement::If(..) | Statement::Else));
        let statement = match parser.peek(0) {
            Kind::Number(_) if follows_branch => Statement::Goto(parser.target()?),
            _ => statements::statement(parser)?,
        };
        if let Some(Block::If { has_statement, .. }) = self.open.last_mut() {
            *has_statement = true;
        }
        match statement {
            Statement::If(..) => self.open.push(Block::If { at, line_end: None, has_statement: false }),
            Statement::Else => self.find_if(at),
            Statement::EndIf => drop(self.open.pop_if(|block| matches!(block, Block::If { .. }))),
            Statement::For { .. } => self.open.push(Block::For),
            Statement::While(..) | Statement::Select(_) | Statement::When(_) | Statement::Handler(_) => {
                self.open.push(Block::Other);
            }
            Statement::Next(None) if self.is_in_for_loop() => {
                self.problems.push(at.problem("The NEXT of a FOR loop must name its variable."));
                self.close_ifs(at, false);
                self.open.pop();
            }
            Statement::Next(_) | Statement::EndSelect | Statement::EndWhen | Statement::EndHandler => {
                self.close_ifs(at, false);
                self.open.pop();
            }
            Statement::Case(_) | Statement::Use => self.close_ifs(at, false),
            Statement::Begin(_) | Statement::Finish(..) => {
                let is_def = matches!(&statement, Statement::Finish(Routine::Def, _));
                self.close_ifs(at, self.is_numbered && !is_def);
            }
            _ => return self.modified(parser, Placed { at, statement }),
        }
        self.settled = self.settled.min(self.open.len());
        let leads_on = matches!(
            statement,
            Statement::If(..) | Statement::Else | Statement::Use | Statement::When(None) | Statement::Case(_)
        );
        self.placed.push(Placed { at, statement });
        if leads_on { Ok(()) } else { parser.expect_end() }
    }

    /// statement { IF test | UNLESS test | WHILE test | UNTIL test | FOR loop }
    fn modified(&mut self, parser: &mut Parser, inner: Placed) -> Checked {
        let (mut openers, mut closers) = (Vec::new(), Vec::new());
        while !parser.is_at_separator() {
            let at = parser.at();
            let (opener, closer) = if let Some(wanted) = parser.choice(&[("IF", true), ("UNLESS", false)]) {
                (Statement::If(parser.expression()?, wanted), Statement::EndIf)
            } else if let Some(wanted) = parser.choice(&[("WHILE", true), ("UNTIL", false)]) {
                (Statement::While(parser.expression()?, wanted), Statement::Next(None))
            } else if parser.eat("FOR") {
                (statements::for_loop(parser)?, Statement::Next(None))
            } else {
                return parser.expect_end();
            };
            openers.push(Placed { at, statement: opener });
            closers.push(Placed { at, statement: closer });
        }
        self.placed.extend(openers.into_iter().rev());
        match inner.statement {
            Statement::Several(parts) => {
                self.placed.extend(parts.into_iter().map(|statement| Placed { at: inner.at, statement }))
            }
            _ => self.placed.push(inner),
        }
        self.placed.extend(closers);
        Ok(())
    }

    /// In `IF a THEN IF b THEN x ELSE y ELSE z`, the second ELSE ends the inner IF.
    fn find_if(&mut self, at: At) {
        let mut depth: usize = 0;
        let has_else = self.placed.iter().rev().find_map(|placed| {
            match (&placed.statement, depth) {
                (Statement::Else, 0) => return Some(true),
                (Statement::If(..), 0) => return Some(false),
                (Statement::If(..), _) => depth -= 1,
                (Statement::EndIf, _) => depth += 1,
                _ => {}
            }
            None
        }) == Some(true);
        if has_else && matches!(self.open[..], [.., Block::If { .. }, Block::If { .. }]) {
            self.open.pop();
            self.placed.push(Placed { at, statement: Statement::EndIf });
            return self.find_if(at);
        }
        if let Some(Block::If { line_end, has_statement, .. }) = self.open.last_mut() {
            (*line_end, *has_statement) = (None, false);
            self.settled = self.settled.min(self.open.len() - 1);
        }
    }

    fn is_in_for_loop(&self) -> bool {
        matches!(self.open.iter().rfind(|block| !matches!(block, Block::If { .. })), Some(Block::For))
    }

    fn end_line(&mut self, at: At) {
        for block in self.open.iter_mut().skip(self.settled).rev() {
            if let Block::If { line_end, has_statement: true, .. } = block {
                *line_end = Some(self.placed.len());
                self.placed.push(Placed { at, statement: Statement::Nothing });
            }
        }
        self.settled = self.open.len();
    }

    fn close_ifs(&mut self, here: At, ends_here: bool) {
        while let Some(Block::If { at, line_end, .. }) = self.open.pop_if(|block| matches!(block, Block::If { .. })) {
            match line_end {
                Some(kept) if !ends_here => self.placed[kept].statement = Statement::EndIf,
                _ => self.placed.push(Placed { at: here, statement: Statement::EndIf }),
            }
            if line_end.is_none() && !ends_here && at.line != here.line {
                self.problems.push(at.problem("This IF has no END IF."));
            }
        }
        self.settled = self.settled.min(self.open.len());
    }
}
