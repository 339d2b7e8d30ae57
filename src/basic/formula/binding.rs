//! Puts in place of each name in a formula's tree what the dictionary says that it is.

use std::cell::OnceCell;

use super::lines::{Lines, Meaning, parts_of};
use crate::basic::builtins;
use crate::basic::syntax::tree::{Block, Expr, ExprKind, Name, Routine, RoutineKind, Statement, StatementKind};
use crate::conv::correlative::{COUNT_FIELD, SIZE_FIELD};
use crate::error::Result;
use crate::limits::{COMMAND_DEPTH, FORMULA_PARTS};
use crate::value::display::visible;
use crate::value::number::{self, Number};

const RESULT: &str = "FORMULA.RESULT";
/// The compiler walks a tree by recursion, and items that name each other add up their depths.
const DEEPEST: usize = 11_000;

/// What becomes of each `TOTAL(x)`.
#[derive(Clone, Copy)]
pub enum Totals<'a> {
    /// It is `x`.
    AsTheyStand,
    /// The argument of this one is the formula's result.
    Argument(usize),
    Sums(&'a [Vec<u8>]),
}

/// Names for the variables that hold fields and steps. A tree only borrows its names, so they are kept here.
pub struct Variables(Vec<OnceCell<String>>);

impl Variables {
    pub fn for_text(text: &[u8]) -> Variables {
        Variables(vec![OnceCell::new(); 2 * text.len()])
    }

    fn name(&self, number: usize) -> &str {
        self.0[number].get_or_init(|| format!("FORMULA.{number}"))
    }
}

pub struct Binder<'a> {
    lines: &'a Lines,
    steps: &'a [Vec<Expr<'a>>],
    variables: &'a Variables,
    totals: Totals<'a>,
    body: Block<'a>,
    /// The lines that are being bound, outermost first.
    open: Vec<usize>,
    is_in_total: bool,
    /// What `Totals::Argument` asked for.
    argument: Option<Expr<'a>>,
    parts: usize,
    pub totals_met: usize,
    pub uses_evaluator: bool,
    pub calls_subroutines: bool,
}

impl<'a> Binder<'a> {
    pub fn new(lines: &'a Lines, steps: &'a [Vec<Expr<'a>>], variables: &'a Variables, totals: Totals<'a>) -> Self {
        Binder {
            lines,
            steps,
            variables,
            totals,
            body: Vec::new(),
            open: Vec::new(),
            is_in_total: false,
            argument: None,
            parts: 0,
            totals_met: 0,
            uses_evaluator: false,
            calls_subroutines: false,
        }
    }

    pub fn routine(&mut self) -> Result<Routine<'a>> {
        let whole = self.item(0, 0)?;
        let value = self.argument.take().unwrap_or(whole);
        self.assign(RESULT, value);
        self.body.push(Statement { at: 0, kind: StatementKind::Return(None) });
        Ok(Routine {
            kind: RoutineKind::Subroutine,
            name: b"FORMULA",
            parameters: vec![(Name { at: 0, text: RESULT }, false)],
            body: std::mem::take(&mut self.body),
            ..Routine::default()
        })
    }

    fn assign(&mut self, variable: &'a str, value: Expr<'a>) -> ExprKind<'a> {
        let (at, target) = (value.at, Expr { at: value.at, kind: ExprKind::Name(variable) });
        self.body.push(Statement { at, kind: StatementKind::Assign { target, operator: None, value } });
        ExprKind::Name(variable)
    }

    /// Assigns the item's earlier steps to variables, and gives its last.
    fn item(&mut self, line: usize, depth: usize) -> Result<Expr<'a>> {
        self.open.push(line);
        let mut earlier = Vec::new();
        let mut steps = self.steps[line].clone();
        let mut last = steps.pop().unwrap_or(Expr { at: 0, kind: ExprKind::Omitted });
        for mut step in steps {
            self.bind(&mut step, &earlier, depth)?;
            earlier.push(self.assign(self.variables.name(2 * step.at as usize + 1), step));
        }
        self.bind(&mut last, &earlier, depth)?;
        self.open.pop();
        Ok(last)
    }

    fn bind(&mut self, expression: &mut Expr<'a>, earlier: &[ExprKind<'a>], depth: usize) -> Result<()> {
        let at = expression.at;
        self.parts += 1;
        if let Err(limit) = FORMULA_PARTS.check(self.parts).and(COMMAND_DEPTH.check(self.open.len())) {
            return Err(self.lines.error_at(at, limit.to_string()));
        }
        if depth == DEEPEST {
            return Err(self.lines.error_at(at, "this is nested too deeply".into()));
        }
        match &mut expression.kind {
            ExprKind::Name(name) => {
                if let Some(meaning) = self.name(name, at, earlier, depth)? {
                    expression.kind = meaning;
                }
                return Ok(());
            }
            ExprKind::Apply(name, arguments) if name.eq_ignore_ascii_case("TOTAL") && arguments.len() == 1 => {
                expression.kind = self.total(arguments.remove(0), earlier, depth)?;
                return Ok(());
            }
            ExprKind::Apply(name, arguments) => self.note_call(name, arguments),
            _ => {}
        }
        let mut bind_parts =
            || parts_of(expression).into_iter().try_for_each(|part| self.bind(part, earlier, depth + 1));
        stacker::maybe_grow(64 << 10, 1 << 20, &mut bind_parts)
    }

    fn note_call(&mut self, name: &str, arguments: &[Expr]) {
        match name.to_ascii_uppercase().as_str() {
            "SUBR" => {
                let is_built_in = |name: &[u8]| builtins::subroutine_named(name).is_some();
                let first = arguments.first().map(|first| &first.kind);
                self.calls_subroutines |= !matches!(first, Some(ExprKind::Text(name)) if is_built_in(name));
            }
            "ITYPE" | "CALCULATE" => self.uses_evaluator = true,
            "TRANS" | "XLATE" => {
                let field = arguments.get(2).map(|field| &field.kind);
                self.uses_evaluator |= !matches!(field, Some(ExprKind::Number(_) | ExprKind::Negate(_)));
            }
            _ => {}
        }
    }

    /// `None` leaves a system variable as it is.
    fn name(&mut self, name: &str, at: u32, earlier: &[ExprKind<'a>], depth: usize) -> Result<Option<ExprKind<'a>>> {
        let step_number = |digits: &str| if digits.is_empty() { Some(earlier.len()) } else { digits.parse().ok() };
        if let Some(number) = name.strip_prefix('@').and_then(step_number) {
            let too_early = || self.lines.error_at(at, format!("{name} has no value yet"));
            return earlier.get(number.wrapping_sub(1)).cloned().map(Some).ok_or_else(too_early);
        }
        let node = |kind| Expr { at, kind };
        let lines: &'a Lines = self.lines;
        let Some(meaning) = lines.meanings.get(name) else { return Ok(None) };
        Ok(Some(match meaning {
            Meaning::Stored(0) => ExprKind::Name("@ID"),
            Meaning::Stored(COUNT_FIELD) => ExprKind::Name("@NI"),
            Meaning::Stored(SIZE_FIELD) => ExprKind::Apply("LEN", vec![node(ExprKind::Name("@RECORD"))]),
            Meaning::Stored(number) => {
                let position = node(ExprKind::Number(Number::Int(i64::try_from(*number).unwrap_or(i64::MAX))));
                let field = ExprKind::Extract(Box::new(node(ExprKind::Name("@RECORD"))), vec![position]);
                self.assign(self.variables.name(2 * at as usize), node(field))
            }
            Meaning::Correlative(id) => {
                self.uses_evaluator = true;
                ExprKind::Builtin(builtins::internal("correlative"), vec![node(ExprKind::Text(id))])
            }
            Meaning::Formula(line) if self.open.contains(line) => {
                return Err(lines.error_at(at, format!("{} depends on itself", visible(&lines.items[*line].0))));
            }
            Meaning::Formula(line) => ExprKind::Group(Box::new(self.item(*line, depth + 1)?)),
            Meaning::Unusable(why) => return Err(lines.error_at(at, why.clone())),
        }))
    }

    fn total(&mut self, mut argument: Expr<'a>, earlier: &[ExprKind<'a>], depth: usize) -> Result<ExprKind<'a>> {
        let was_in_total = std::mem::replace(&mut self.is_in_total, true);
        self.bind(&mut argument, earlier, depth + 1)?;
        self.is_in_total = was_in_total;
        if !was_in_total {
            self.totals_met += 1;
            match self.totals {
                Totals::Argument(wanted) if wanted + 1 == self.totals_met => self.argument = Some(argument.clone()),
                Totals::Sums(sums) if let Some(sum) = sums.get(self.totals_met - 1) => {
                    return Ok(number::parse(sum).map_or(ExprKind::Text(sum), ExprKind::Number));
                }
                _ => {}
            }
        }
        Ok(ExprKind::Group(Box::new(argument)))
    }
}
