//! The grammar of CREATE, ALTER and DROP.

use super::Parser;
use super::tokens::Class;
use super::tree::{Command, Name};
use crate::error::Result;
use crate::sql::rules::{Action, Column, Declared, Event, Reference, Table, Trigger};
use crate::sql::values::LARGEST_SCALE;
use crate::value::display::visible;

const MOST_DIGITS: usize = 18;
const USUAL_DIGITS: usize = 9;

const PLAIN_TYPES: &[(&str, Declared)] = &[
    ("INT", Declared::Integer),
    ("INTEGER", Declared::Integer),
    ("SMALLINT", Declared::Integer),
    ("BIGINT", Declared::Integer),
    ("FLOAT", Declared::Float),
    ("REAL", Declared::Float),
    ("DOUBLE PRECISION", Declared::Float),
    ("DATE", Declared::Date),
    ("TIME", Declared::Time),
];

const ACTIONS: &[(&str, Action)] = &[
    ("CASCADE", Action::Cascade),
    ("SET NULL", Action::SetNull),
    ("NO ACTION", Action::Refuse),
    ("RESTRICT", Action::Refuse),
];

impl Parser<'_> {
    pub(super) fn definition(&mut self) -> Result<Command> {
        if self.accept("CREATE") {
            self.creation()
        } else if self.accept("DROP") {
            self.removal()
        } else if self.accept("ALTER") {
            self.expect("TABLE")?;
            let (name, mut added) = (self.name("a table's name")?, Table::default());
            self.expect("ADD")?;
            self.list(|parser| {
                parser.accept("ADD");
                parser.accept("COLUMN");
                parser.element(&mut added)
            })?;
            Ok(Command::AlterTable(name, added))
        } else {
            Err(self.expected("SELECT, INSERT, UPDATE, DELETE, CREATE, ALTER or DROP"))
        }
    }

    fn creation(&mut self) -> Result<Command> {
        if self.accept("TABLE") {
            let (name, mut table) = (self.name("a table's name")?, Table::default());
            self.parenthesized(|parser| parser.list(|parser| parser.element(&mut table)))?;
            Ok(Command::CreateTable(name, table))
        } else if self.accept("VIEW") {
            let name = self.name("a view's name")?;
            let columns = if self.sees("(") { self.column_names()? } else { Vec::new() };
            self.expect("AS")?;
            let (start, query) = (self.at(), self.query()?);
            Ok(Command::CreateView(name, columns, query, self.text_since(start)))
        } else if let Some(is_unique) = self.choose(&[("INDEX", false), ("UNIQUE INDEX", true)]) {
            let name = self.name("an index's name")?;
            self.expect("ON")?;
            let key =
                |parser: &mut Self| parser.name("a column's name").inspect(|_| _ = parser.accept_any(&["ASC", "DESC"]));
            let (file, columns) = (self.file()?, self.parenthesized(|parser| parser.list(key))?);
            Ok(Command::CreateIndex { name, file, columns, is_unique })
        } else if self.accept("TRIGGER") {
            self.trigger()
        } else {
            Err(self.expected("TABLE, VIEW, INDEX or TRIGGER"))
        }
    }

    fn removal(&mut self) -> Result<Command> {
        if let Some(is_table) = self.choose(&[("TABLE", true), ("VIEW", false)]) {
            let (name, cascades) = (self.name("a name")?, !self.accept("RESTRICT") && self.accept("CASCADE"));
            Ok(if is_table { Command::DropTable(name, cascades) } else { Command::DropView(name, cascades) })
        } else if self.accept("INDEX") {
            Ok(Command::DropIndex(self.name("table.index")?))
        } else if self.accept("TRIGGER") {
            let file = self.file()?;
            Ok(Command::DropTrigger(
                file,
                (!self.accept("ALL")).then(|| self.name("a trigger's name, or ALL")).transpose()?,
            ))
        } else {
            Err(self.expected("TABLE, VIEW, INDEX or TRIGGER"))
        }
    }

    /// trigger = name ("BEFORE" | "AFTER") event {"OR" event} "ON" file "FOR EACH ROW CALLING" subroutine
    fn trigger(&mut self) -> Result<Command> {
        let name = visible(&self.name("a trigger's name")?.text);
        let is_before =
            self.choose(&[("BEFORE", true), ("AFTER", false)]).ok_or_else(|| self.expected("BEFORE or AFTER"))?;
        let (choices, mut events) =
            ([Event::Insert, Event::Update, Event::Delete].map(|event| (event.name(), event)), Vec::new());
        while events.is_empty() || self.accept("OR") {
            events.push(self.choose(&choices).ok_or_else(|| self.expected("INSERT, UPDATE or DELETE"))?);
        }
        self.expect("ON")?;
        let file = self.file()?;
        self.expect("FOR EACH ROW CALLING")?;
        let star = if self.accept("*") { &b"*"[..] } else { b"" };
        let called = if self.peek(0).class == Class::Text { self.string() } else { self.name("a subroutine's name") }?;
        Ok(Command::CreateTrigger(file, Trigger { name, is_before, events, subroutine: [star, &called.text].concat() }))
    }

    pub(super) fn declared_type(&mut self) -> Result<Declared> {
        if let Some(declared) = self.choose(PLAIN_TYPES) {
            self.size(u32::MAX as usize)?;
            return Ok(declared);
        }
        if self.accept_any(&["CHARACTER VARYING", "CHAR VARYING", "CHARACTER", "CHAR", "VARCHAR", "NVARCHAR", "NCHAR"])
        {
            return Ok(Declared::Text(self.size(u32::MAX as usize)?.map(|length| length as u32)));
        }
        if !self.accept_any(&["DECIMAL", "DEC", "NUMERIC"]) {
            return Err(self.expected("a type, such as INT, DECIMAL(9,2), VARCHAR(20) or DATE"));
        }
        let sizes = |parser: &mut Self| {
            Ok((parser.number(MOST_DIGITS)?, if parser.accept(",") { parser.number(LARGEST_SCALE.into())? } else { 0 }))
        };
        let (digits, scale) = if self.sees("(") { self.parenthesized(sizes)? } else { (USUAL_DIGITS, 0) };
        Ok(Declared::Decimal(digits as u8, scale as u8))
    }

    fn size(&mut self, most: usize) -> Result<Option<usize>> {
        self.sees("(").then(|| self.parenthesized(|parser| parser.number(most))).transpose()
    }

    fn names(&mut self) -> Result<Vec<String>> {
        let member = |parser: &mut Self| parser.name("a column's name").inspect(|_| _ = parser.accept("KEY"));
        let names: Vec<Name> = self.parenthesized(|parser| parser.list(member))?;
        Ok(names.iter().map(|name| visible(&name.text)).collect())
    }

    /// element = column | "ASSOC" name "(" names ")" | constraint
    fn element(&mut self, table: &mut Table) -> Result<()> {
        if self.peek(2).is("(") && !self.peek(3).class.eq(&Class::Number) && self.accept_any(&["ASSOC", "ASSOCIATION"])
        {
            table.associations.push((visible(&self.name("an association's name")?.text), self.names()?));
            return Ok(());
        }
        if self.constraint(table, None)? {
            return Ok(());
        }
        let (name, declared) = (visible(&self.name("a column's name")?.text), self.declared_type()?);
        let (is_multivalued, default, refuses_null, refuses_empty, is_row_unique, shown) = Default::default();
        let mut column =
            Column { name, declared, is_multivalued, default, refuses_null, refuses_empty, is_row_unique, shown };
        let qualifiers =
            [("CONV", 0), ("CONVERSION", 0), ("DISPLAYNAME", 1), ("COL.HDG", 1), ("FMT", 2), ("FORMAT", 2)];
        loop {
            if let Some(is_multivalued) = self.choose(&[("MULTIVALUED", true), ("SINGLEVALUED", false)]) {
                column.is_multivalued = is_multivalued;
            } else if self.accept("DEFAULT") {
                let start = self.at();
                self.sum()?;
                column.default = Some(self.text_since(start));
            } else if let Some(at) = self.choose(&qualifiers) {
                column.shown[at] = Some(visible(&self.string()?.text));
            } else if self.accept("NOT NULL") {
                column.refuses_null = true;
            } else if self.accept("NOT EMPTY") {
                column.refuses_empty = true;
            } else if self.accept("ROWUNIQUE") {
                column.is_row_unique = true;
            } else if self.accept("CONSTRAINT") {
                self.name("a constraint's name")?;
            } else if !self.accept("NULL") && !self.constraint(table, Some(&column.name))? {
                table.columns.push(column);
                return Ok(());
            }
        }
    }

    /// Takes a constraint, if one comes next. One that stands beside a column needs no list of columns.
    fn constraint(&mut self, table: &mut Table, column: Option<&String>) -> Result<bool> {
        if self.accept("CONSTRAINT") {
            self.name("a constraint's name")?;
        }
        let (at, columns) =
            (self.at(), |parser: &mut Self| column.map_or_else(|| parser.names(), |name| Ok(vec![name.clone()])));
        if self.accept("PRIMARY KEY") {
            if !std::mem::replace(&mut table.key, columns(self)?).is_empty() {
                return Err(
                    self.refuse(at, "A table has one primary key. For several columns, write PRIMARY KEY (a, b).")
                );
            }
        } else if self.accept("UNIQUE") {
            table.uniques.push(columns(self)?);
        } else if self.accept("CHECK") {
            let test =
                |parser: &mut Self| Ok((parser.at(), parser.expression()?)).map(|(start, _)| parser.text_since(start));
            table.checks.push((self.parenthesized(test)?, column.cloned()));
        } else if if column.is_some() { self.sees("REFERENCES") } else { self.accept("FOREIGN KEY") } {
            let columns = columns(self)?;
            self.expect("REFERENCES")?;
            let other = visible(&self.name("a table's name")?.text);
            let targets = if self.sees("(") { self.names()? } else { Vec::new() };
            let action =
                |parser: &mut Self| parser.choose(ACTIONS).ok_or_else(|| parser.expected("CASCADE or SET NULL"));
            let on_delete = if self.accept("ON DELETE") { action(self)? } else { Action::Refuse };
            table.references.push(Reference { columns, table: other, targets, on_delete });
        } else {
            return Ok(false);
        }
        Ok(true)
    }
}
