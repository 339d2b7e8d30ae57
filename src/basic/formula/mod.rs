//! I-descriptors: an expression over a dictionary's names becomes the tree of a subroutine, compiled like any other.

mod binding;
mod lines;

use std::cell::RefCell;
use std::rc::Rc;

use binding::{Binder, Totals, Variables};
use lines::Lines;

use super::Program;
use super::builtins::Stored;
use super::compile::{self, Findings};
pub use super::vm::{Commons, NamedCommons};
use super::vm::{Machine, Options, Workspace};
use crate::account::Account;
use crate::dictionary::{Dictionary, Known, Record};
use crate::error::{Result, failure};
use crate::limits::COMMAND_DEPTH;
use crate::session::Session;
use crate::value::display::visible;
use crate::value::{Cells, Value};

pub struct Formula {
    program: Rc<Program>,
    name: Vec<u8>,
    text: Vec<u8>,
    /// How many TOTALs it has, not counting those inside others.
    totals: usize,
    /// Whether it asks the dictionary's evaluator for a value: by a correlative, TRANS of a name, or ITYPE.
    pub uses_evaluator: bool,
    pub calls_subroutines: bool,
    /// Empty while it runs.
    spare: RefCell<Option<(Workspace, Cells)>>,
}

impl Formula {
    pub fn compile(account: &Account, dictionary: &Dictionary, name: &[u8], text: &[u8]) -> Result<Formula> {
        Formula::build(account, dictionary, name, text, Totals::AsTheyStand)
    }

    /// For CALC, the argument of each TOTAL.
    pub fn totalled(&self, account: &Account, dictionary: &Dictionary) -> Result<Vec<Formula>> {
        let argument = |at| Formula::build(account, dictionary, &self.name, &self.text, Totals::Argument(at));
        (0..self.totals).map(argument).collect()
    }

    /// The formula with a sum in place of each TOTAL.
    pub fn with_sums(&self, account: &Account, dictionary: &Dictionary, sums: &[Vec<u8>]) -> Result<Formula> {
        Formula::build(account, dictionary, &self.name, &self.text, Totals::Sums(sums))
    }

    fn build(account: &Account, dictionary: &Dictionary, name: &[u8], text: &[u8], totals: Totals) -> Result<Formula> {
        let lines = Lines::gather(account, dictionary, name, text)?;
        let (steps, variables) = (lines.parse()?, Variables::for_text(&lines.expanded.text));
        let mut binder = Binder::new(&lines, &steps, &variables, totals);
        let routines = [binder.routine()?];
        let mut findings = Findings::default();
        let code = compile::compile(&routines, &lines.expanded, &mut findings);
        if let Some(error) = findings.diagnostics.iter().find(|found| found.is_error()) {
            return Err(lines.error_of(error));
        }
        let program = Program::link(code, lines.recipe());
        Ok(Formula {
            program: Rc::new(program.ok_or_else(|| failure!(Invalid, "{} is too large to compile.", visible(name)))?),
            name: name.to_vec(),
            text: text.to_vec(),
            totals: binder.totals_met,
            uses_evaluator: binder.uses_evaluator,
            calls_subroutines: binder.calls_subroutines,
            spare: RefCell::default(),
        })
    }

    /// Its value for the present @ID and @RECORD.
    pub fn value(&self, session: &mut Session, dictionary: &Rc<Dictionary>) -> Result<Value> {
        self.run(session, dictionary, |_, value| value)
    }

    pub fn evaluate(&self, session: &mut Session, dictionary: &Rc<Dictionary>, record: Record) -> Result<Vec<u8>> {
        let outer_id = Stored::Id.set(session, record.id.into());
        let outer_record = Stored::Record.set(session, record.fields.into());
        let result = self.run(session, dictionary, |machine, value| machine.shown(&value));
        Stored::Id.set(session, outer_id);
        Stored::Record.set(session, outer_record);
        result
    }

    fn run<T>(
        &self,
        session: &mut Session,
        dictionary: &Rc<Dictionary>,
        finish: impl FnOnce(&Machine, Value) -> T,
    ) -> Result<T> {
        let running = &mut Known::of(session).running;
        COMMAND_DEPTH
            .check(running.len() + 1)
            .map_err(|limit| failure!(Invalid, "{} depends on itself. {limit}", visible(&self.name)))?;
        running.push(Rc::clone(dictionary));
        let (work, result) = self.spare.take().unwrap_or_else(|| (Workspace::default(), Cells::new(1, &Value::EMPTY)));
        let mut machine = Machine::new(session, work, Options::default());
        let value = machine.run(&self.program, &result).map(|()| finish(&machine, result.replace(0, Value::EMPTY)));
        self.spare.replace(Some((machine.into_workspace(), result)));
        Known::of(session).running.pop();
        value
    }
}
