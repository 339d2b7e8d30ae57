//! The account's own SQL as a program meets it: statements on @HDBC, ICHECK, and a trigger's SetDiagnostics.
//!
//! Dates and times cross in their internal form and amounts as decimals, as they do from PostgreSQL.

use std::collections::VecDeque;

use super::sql_rows::Row;
use super::sql_statement::{Diagnostic, Sql, problem};
use super::state::Outside;
use crate::basic::builtins::FileVariable;
use crate::basic::{Context, Run};
use crate::error::Error;
use crate::retrieve::keywords::Keyword;
use crate::session::Session;
use crate::sql::guard::{self, Guardian};
use crate::sql::rules::Rules;
use crate::sql::syntax::tree::Statement;
use crate::sql::values::{self, Datum, Type};
use crate::sql::{self, Outcome, Output, Purpose, constraints};
use crate::value::display::visible;
use crate::value::{FM, VM, Value, dynamic};

pub struct Local {
    statement: Statement,
    pub columns: Vec<Output>,
}

/// An error that must unwind the program waits in the login, since a diagnostic cannot carry it.
fn diagnosed(session: &mut Session, error: Error) -> Diagnostic {
    if let Error::Failed(failure) = error {
        return problem(failure.kind.sql_state(), failure.message);
    }
    let diagnostic = problem("S1000", error.to_string());
    session.state::<Outside>().login.unwinding = Some(error).filter(|error| !error.is_failure());
    diagnostic
}

fn crossing(value: &Datum, kind: Type) -> Option<Vec<u8>> {
    let one =
        |value| if matches!(kind, Type::Number(_)) { values::spelled(value, kind) } else { values::stored(value) };
    match value {
        Datum::Null => None,
        Datum::Text(text) if kind.scale() > 0 => {
            Some(dynamic::join(dynamic::parts(text, VM).map(|value| one(values::read(value, true))), VM))
        }
        other => Some(one(other.borrowed())),
    }
}

impl Local {
    pub fn prepare(session: &mut Session, text: &[u8]) -> Sql<Local> {
        let prepared = sql::syntax::parse(text)
            .and_then(|statement| Ok(Local { columns: sql::describe(session, &statement)?, statement }));
        prepared.map_err(|error| diagnosed(session, error))
    }

    pub fn parameters(&self) -> usize {
        self.statement.parameters
    }

    /// How many rows it changed or found, and those that it found.
    pub fn run(&mut self, session: &mut Session, parameters: &[Datum]) -> Sql<(usize, Option<VecDeque<Row>>)> {
        let ran = sql::execute(session, &self.statement, parameters, Purpose::List).and_then(|outcome| match outcome {
            Outcome::Done(count, _) => Ok((count, None)),
            Outcome::Rows(columns, engine) if let Some(number) = self.statement.options.number(Keyword::To) => {
                let list = sql::report::list(session, &columns, &engine)?;
                session.variables.selected = list.len();
                session.lists.set(number, list);
                Ok((session.variables.selected, None))
            }
            Outcome::Rows(columns, engine) => {
                let row = |row: Vec<Datum>| {
                    row.iter().zip(&columns).map(|(value, column)| crossing(value, column.value.kind)).collect()
                };
                let rows: VecDeque<Row> = engine.all(session)?.into_iter().map(row).collect();
                self.columns = columns;
                Ok((rows.len(), Some(rows)))
            }
        });
        ran.map_err(|error| diagnosed(session, error))
    }
}

pub fn icheck(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let file = &FileVariable::of(&args[1])?.file;
    let (rules, wanted) = (Rules::of(file)?, args[3].given().map(Value::int).filter(|column| *column >= 0));
    if !rules.has_constraints() {
        return Ok(Value::EMPTY);
    }
    let record = [(args[2].bytes().to_vec(), args[0].bytes().to_vec())].into();
    let only = wanted.map(|column| column as usize);
    let fault = Guardian::of(vm.session)
        .beside(file, |session| constraints::first_fault(session, file, &rules, &record, only))?;
    let numbers = fault.map(|fault| [fault.broken as usize, fault.column].map(|number| number.to_string()));
    Ok(numbers.map_or(Value::EMPTY, |numbers| dynamic::join(numbers, FM).into()))
}

pub fn set_diagnostics(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.session.state::<guard::Sql>().login.refusal = Some(visible(args[0].bytes()));
    Ok(Value::Int(0))
}
