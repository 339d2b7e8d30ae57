//! The lexical directives: includes, conditional compilation and macros.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::lexer::{self, Kind, Token};
use super::parser::Parser;
use super::tree::{Expr, Form, Name};
use super::{At, Checked, Problem};
use crate::limits;
use crate::vsi::help::Topic;
use crate::vsi::types::{LONG, Options};
use crate::vsi::value::Value;

#[derive(Debug, Clone)]
pub struct Source {
    pub path: String,
    /// Lines between field marks.
    pub text: Rc<[u8]>,
}

/// Finds what %INCLUDE names, or says why it cannot.
pub type Includer<'a> = &'a mut dyn FnMut(&str) -> Result<Source, String>;

#[derive(Default)]
pub struct Expanded {
    pub(super) tokens: Vec<Token>,
    /// The program, then each include in the order of reading.
    pub sources: Vec<Source>,
    pub problems: Vec<Problem>,
    /// The texts of %PRINT.
    pub notes: Vec<String>,
    /// Whether system definitions were included, which make OpenVMS names known.
    pub uses_system_library: bool,
}

pub struct Expander<'a> {
    includer: Includer<'a>,
    done: Expanded,
    constants: FxHashMap<Name, i64>,
    macros: FxHashMap<Name, Vec<Token>>,
    /// For each open %IF, where it is and whether its present branch is compiled.
    conditions: Vec<(At, bool)>,
    depth: usize,
    bytes: usize,
}

type Obey = fn(&mut Expander, &mut Parser) -> Checked;

const fn directive(names: &'static str, syntax: &'static str, help: &'static str, obey: Obey) -> (Topic, Obey) {
    (Topic { names, syntax, help }, obey)
}

#[rustfmt::skip]
pub static DIRECTIVES: &[(Topic, Obey)] = &[
    directive("%ABORT", "%ABORT [\"text\"]", "Makes the compilation fail, with the text as its message.",
        abort_directive),
    directive("%CROSS|%NOCROSS|%LIST|%NOLIST|%PAGE", "%CROSS | %NOCROSS | %LIST | %NOLIST | %PAGE",
        "Shapes a compiler listing. Accepted, and without effect.", do_nothing_directive),
    directive("%TITLE|%SBTTL|%IDENT", "%TITLE \"text\"", "Labels a listing or a module. Accepted, and without effect.",
        title_directive),
    directive("%REPORT", "%REPORT %DEPENDENCY \"path\" [, \"kind\"]",
        "Notes a link for the CDD. Accepted, and without effect.", report_directive),
    directive("%DEFINE", "%DEFINE name token", "From here on, the name stands for the token.", define_directive),
    directive("%UNDEFINE", "%UNDEFINE name", "Forgets what %DEFINE gave the name.", undefine_directive),
    directive("%IF|%THEN|%ELSE|%END|%DECLARED|%VARIANT", "%IF test %THEN code [%ELSE code] %END %IF",
        "Compiles one of two pieces of code. In the test, %DECLARED(%name) says whether %LET has set the name, and \
         %VARIANT is the environment variable BASIC_VARIANT, or 0.", if_directive),
    directive("%INCLUDE", "%INCLUDE \"file\" [%FROM %LIBRARY \"folder\"]",
        "Compiles another file here. A plain name is sought beside the program. In LOGICAL:[DIR]NAME, the logical name \
         is an environment variable, or a key under [logicals] in uvsh.toml.", include_directive),
    directive("%LET", "%LET %name = expression", "Sets a whole number for %IF and later code to use.", let_directive),
    directive("%PRINT", "%PRINT \"text\"", "Shows the text while compiling.", print_directive),
];

fn abort_directive(_: &mut Expander, line: &mut Parser) -> Checked {
    line.previous().refuse(format!("%ABORT: {}", line.string().unwrap_or_default()))
}

fn do_nothing_directive(_: &mut Expander, _: &mut Parser) -> Checked {
    Ok(())
}

fn title_directive(_: &mut Expander, line: &mut Parser) -> Checked {
    line.string().map(drop)
}

fn report_directive(_: &mut Expander, line: &mut Parser) -> Checked {
    line.rest_of_line();
    Ok(())
}

fn define_directive(expander: &mut Expander, line: &mut Parser) -> Checked {
    let name = line.name()?;
    let replacement = line.rest_of_line();
    limits::NESTING.check(replacement.len()).map_err(|_| line.previous().problem("This macro is too long."))?;
    expander.macros.insert(name, replacement);
    Ok(())
}

fn undefine_directive(expander: &mut Expander, line: &mut Parser) -> Checked {
    line.name().map(|name| drop(expander.macros.remove(&name)))
}

fn if_directive(_: &mut Expander, line: &mut Parser) -> Checked {
    line.previous().refuse("This belongs in a %IF.")
}

fn include_directive(expander: &mut Expander, line: &mut Parser) -> Checked {
    expander.include(line)
}

fn let_directive(expander: &mut Expander, line: &mut Parser) -> Checked {
    let Kind::Directive(name) = line.take() else {
        return line.previous().refuse("Expected a name that starts with %.");
    };
    line.expect("=")?;
    let value = expander.evaluate(line.at(), line.rest_of_line())?;
    expander.constants.insert(name, value);
    Ok(())
}

fn print_directive(expander: &mut Expander, line: &mut Parser) -> Checked {
    line.string().map(|text| expander.done.notes.push(text))
}

pub fn expand(source: Source, variant: i64, includer: Includer) -> Expanded {
    let mut expander = Expander {
        includer,
        done: Expanded::default(),
        constants: FxHashMap::from_iter([("%VARIANT".into(), variant)]),
        macros: FxHashMap::default(),
        conditions: Vec::new(),
        depth: 0,
        bytes: 0,
    };
    expander.read(source);
    let unclosed = expander.conditions.iter().map(|(at, _)| at.problem("This %IF has no %END %IF."));
    expander.done.problems.extend(unclosed);
    expander.done
}

impl Expander<'_> {
    fn read(&mut self, source: Source) {
        // Each include counts for something, so that empty ones cannot multiply without end.
        self.bytes += source.text.len() + 1024;
        let file = self.done.sources.len() as u32;
        self.done.sources.push(source.clone());
        if let Err(limit) = limits::SOURCE_BYTES.check(self.bytes).and(limits::NESTING.check(self.depth)) {
            self.bytes = usize::MAX / 2;
            return self.done.problems.push(At { file, line: 1, column: 1 }.problem(limit.to_string()));
        }
        let mut line = Parser::new(lexer::tokens(&source.text, file));
        while !line.is_done() && self.bytes < usize::MAX / 2 {
            let token = Token { at: line.at(), kind: line.take() };
            if let Err(problem) = self.accept(token, &mut line) {
                self.done.problems.push(problem);
                line.rest_of_line();
            }
        }
    }

    fn accept(&mut self, token: Token, line: &mut Parser) -> Checked {
        let is_active = self.conditions.last().is_none_or(|(_, active)| *active);
        let name = if let Kind::Directive(name) = &token.kind { name } else { "" };
        match name {
            "%IF" => {
                let test = line.take_until(|kind| matches!(kind, Kind::Directive(word) if &**word == "%THEN"));
                self.conditions.push((token.at, false));
                line.expect("%THEN")?;
                let holds = is_active && self.evaluate(token.at, test)? != 0;
                self.conditions.pop();
                self.conditions.push((token.at, holds));
            }
            "%ELSE" | "%END" => {
                let (at, held) = self.conditions.pop().ok_or_else(|| token.at.problem("There is no %IF for this."))?;
                if name == "%END" {
                    return line.expect("%IF");
                }
                self.conditions.push((at, !held && self.conditions.last().is_none_or(|(_, active)| *active)));
            }
            _ if !is_active => {}
            "" if self.macros.is_empty() => self.done.tokens.push(token),
            _ if name.is_empty() || self.constants.contains_key(name) => self.done.tokens.extend(self.replaced(token)),
            _ => match DIRECTIVES.iter().find(|(topic, _)| topic.is_called(name)) {
                Some((_, obey)) => obey(self, line)?,
                None => return token.at.refuse(format!("{name} is not a directive, and no %LET has set it.")),
            },
        }
        Ok(())
    }

    fn constant_in(&self, kind: &Kind) -> Option<Kind> {
        if let Kind::Directive(name) = kind { self.constants.get(name).copied().map(whole_number) } else { None }
    }

    fn replaced(&self, token: Token) -> Vec<Token> {
        let kinds = match &token.kind {
            Kind::Word(name) if self.macros.contains_key(name) => self.macros[name]
                .iter()
                .map(|token| self.constant_in(&token.kind).unwrap_or_else(|| token.kind.clone()))
                .collect(),
            kind if let Some(number) = self.constant_in(kind) => vec![number],
            _ => return vec![token],
        };
        kinds.into_iter().map(|kind| Token { at: token.at, kind }).collect()
    }

    fn evaluate(&self, at: At, tokens: Vec<Token>) -> Checked<i64> {
        let mut written = Parser::new(tokens);
        let mut plain = Vec::new();
        while !written.is_done() {
            if written.eat("%DECLARED") {
                written.expect("(")?;
                let is_known = matches!(written.take(), Kind::Directive(name) if self.constants.contains_key(&name));
                written.expect(")")?;
                plain.push(Token { at, kind: whole_number(-i64::from(is_known)) });
            } else {
                plain.extend(self.replaced(Token { at: written.at(), kind: written.take() }));
            }
        }
        plain.push(Token { at, kind: Kind::LineEnd });
        let mut parser = Parser::new(plain);
        let test = parser.expression()?;
        parser.expect_end()?;
        Ok(lexical_value(&test)?.whole() as i64)
    }

    /// A folder stands for a text library, with or without its `.TLB`, and holds a file for each module.
    fn module_in(&mut self, library: &str, module: &str) -> Result<Source, String> {
        let stem =
            library.rsplit_once('.').filter(|(_, kind)| kind.eq_ignore_ascii_case("TLB")).map_or(library, |cut| cut.0);
        let names = [(".TLB", ""), (".TLB", ".TXT"), ("", ""), ("", ".TXT")];
        names.into_iter().find_map(|(its, own)| (self.includer)(&format!("{stem}{its}/{module}{own}")).ok()).ok_or_else(
            || format!("There is no module {module} in the text library {library}, for which a folder must stand."),
        )
    }

    fn include(&mut self, line: &mut Parser) -> Checked {
        let at = line.at();
        if line.eat("%FROM") {
            return at.refuse(
                "%INCLUDE %FROM %CDD needs the Common Data Dictionary of OpenVMS. Declare the RECORD in \
                              an include file.",
            );
        }
        let name = line.string()?;
        let source = if line.eat("%FROM") {
            line.expect("%LIBRARY")?;
            let library = line.string().unwrap_or_default();
            if library.is_empty() || library.to_uppercase().contains("STARLET") {
                self.done.uses_system_library = true;
                return Ok(());
            }
            self.module_in(&library, &name)
        } else {
            (self.includer)(&name)
        };
        let source = source.map_err(|why| at.problem(why))?;
        self.depth += 1;
        self.read(source);
        self.depth -= 1;
        Ok(())
    }
}

fn whole_number(number: i64) -> Kind {
    Kind::Quoted { radix: None, text: number.to_string().into_bytes(), suffix: Some('L') }
}

fn lexical_value(expr: &Expr) -> Checked<Value> {
    let options = Options::default();
    let refused = |fault: crate::vsi::fault::Fault| expr.at.problem(fault.message());
    match &expr.form {
        Form::Number(digits) => Value::parse(digits.as_bytes(), LONG, &options).map_err(refused),
        Form::Literal(value @ Value::Integer(_), _) => Ok(value.clone()),
        Form::Copy(inner) => lexical_value(inner),
        Form::Negate(inner) => Ok(Value::Integer((-lexical_value(inner)?.whole()) as i64)),
        Form::Not(inner) => Ok(Value::Integer(!lexical_value(inner)?.whole() as i64)),
        Form::Chain(first, rest) => rest.iter().try_fold(lexical_value(first)?, |left, (operator, right)| {
            left.apply(*operator, &lexical_value(right)?, LONG, &options).map_err(refused)
        }),
        _ => expr.at.refuse("A directive works only with whole numbers and the names that %LET has set."),
    }
}
