//! Statements for the terminal and for files.

use super::Checked;
use super::lexer::Kind;
use super::parser::Parser;
use super::tree::{
    Access, Action, Asked, Expr, KeyClause, Manner, Moved, Open, Organization, Printed, Reading, Statement, TypeName,
};

const ACCESSES: &[(&str, Access)] = &[
    ("NONE", Access::None),
    ("READ", Access::Read),
    ("WRITE", Access::Write),
    ("MODIFY", Access::Modify),
    ("SCRATCH", Access::Scratch),
    ("APPEND", Access::Append),
];

const ORGANIZATIONS: &[(&str, Organization)] = &[
    ("SEQUENTIAL", Organization::Sequential),
    ("RELATIVE", Organization::Relative),
    ("INDEXED", Organization::Indexed),
    ("VIRTUAL", Organization::Virtual),
    ("UNDEFINED", Organization::Undefined),
];

/// Clauses of OPEN that tune a disk or a tape, and so change nothing here. Some take a value.
const TUNINGS: &[(&str, bool)] = &[
    ("BLOCKSIZE", true),
    ("BUCKETSIZE", true),
    ("BUFFER", true),
    ("CLUSTERSIZE", true),
    ("CONTIGUOUS", false),
    ("EXTENDSIZE", true),
    ("FILESIZE", true),
    ("MODE", true),
    ("NOREWIND", false),
    ("NOSPAN", false),
    ("RECORDTYPE", true),
    ("SPAN", false),
    ("WINDOWSIZE", true),
];

impl Parser {
    /// [ # ] expression
    pub(super) fn channel(&mut self) -> Checked<Expr> {
        self.eat("#");
        self.expression()
    }

    /// [ # expression , ], which is the terminal when left out.
    pub(super) fn optional_channel(&mut self) -> Checked<Expr> {
        let Some(channel) = self.after("#", Parser::expression)? else { return Ok(Expr::integer(self.at(), 0)) };
        self.choice(&[(",", ()), (";", ())]);
        Ok(channel)
    }

    pub(super) fn printed(&mut self) -> Checked<Vec<Printed>> {
        let mut items = Vec::new();
        while !self.is_at_end() {
            let separator = self.choice(&[(",", Printed::Comma), (";", Printed::Semicolon)]);
            items.push(separator.map_or_else(|| self.expression().map(Printed::Value), Ok)?);
        }
        Ok(items)
    }

    pub(super) fn print(&mut self) -> Checked<Statement> {
        let channel = self.optional_channel()?;
        let format = self.after("USING", Parser::expression)?;
        Ok(Statement::Print { channel, format, items: self.printed()? })
    }

    pub(super) fn print_using(&mut self) -> Checked<Statement> {
        let channel = Expr::integer(self.at(), 0);
        Ok(Statement::Print { channel, format: Some(self.expression()?), items: self.printed()? })
    }

    pub(super) fn input(&mut self, reading: Reading) -> Checked<Statement> {
        let channel = self.optional_channel()?;
        let mut items = Vec::new();
        while items.is_empty() || !self.is_at_end() {
            let is_prompt = matches!(self.peek(0), Kind::Quoted { .. });
            let value = if is_prompt { self.expression()? } else { self.path()? };
            let has_comma = self.choice(&[(",", true), (";", false)]) == Some(true);
            items.push(if is_prompt { Asked::Prompt(value, has_comma) } else { Asked::Variable(value, has_comma) });
        }
        Ok(Statement::Input { channel, reading, items })
    }

    pub(super) fn open(&mut self) -> Checked<Statement> {
        let name = self.expression()?;
        let manner =
            Manner { must_exist: self.eat("FOR INPUT"), replaces: self.eat("FOR OUTPUT"), ..Manner::default() };
        self.expect("AS")?;
        self.eat("FILE");
        let (channel, default_name, record_size) = (self.channel()?, self.absent(), self.absent());
        let mut open =
            Open { name, channel, default_name, record_size, map: None, keys: Vec::new(), user_open: None, manner };
        while self.eat(",") || !self.is_at_end() {
            self.open_clause(&mut open)?;
        }
        Ok(Statement::Open(Box::new(open)))
    }

    fn open_clause(&mut self, open: &mut Open) -> Checked {
        self.eat("ORGANIZATION");
        if let Some(organization) = self.choice(ORGANIZATIONS) {
            open.manner.organization = organization;
            (open.manner.is_fixed, open.manner.is_stream) = (self.eat("FIXED"), self.eat("STREAM"));
            self.eat("VARIABLE");
        } else if let Some(is_primary) = self.choice(&[("PRIMARY", true), ("ALTERNATE", false)]) {
            let key = self.key_clause()?;
            if is_primary && key.changes {
                return self.previous().refuse("Only an ALTERNATE key may have CHANGES.");
            }
            open.keys.insert(if is_primary { 0 } else { open.keys.len() }, key);
        } else if let Some(has_value) = self.choice(TUNINGS) {
            has_value.then(|| self.channel()).transpose()?;
        } else if self.eat("ACCESS") {
            open.manner.access = self.one_of(&ACCESSES[1..])?;
        } else if self.eat("ALLOW") {
            open.manner.allow = Some(self.one_of(&ACCESSES[..4])?);
        } else if self.eat("MAP") {
            open.map = Some(self.target()?);
        } else if self.eat("RECORDSIZE") {
            open.record_size = self.expression()?;
        } else if self.eat("DEFAULTNAME") {
            open.default_name = self.expression()?;
        } else if self.eat("USEROPEN") {
            open.user_open = Some(self.name()?);
        } else if self.eat("CONNECT") {
            open.manner.is_connected = self.channel().map(|_| true)?;
        } else if self.eat("TEMPORARY") {
            open.manner.is_temporary = true;
        } else if self.eat("UNLOCK EXPLICIT") {
            open.manner.keeps_locks = true;
        } else {
            return self.expected("a clause of OPEN");
        }
        Ok(())
    }

    fn key_clause(&mut self) -> Checked<KeyClause> {
        self.eat("KEY");
        let segments = self.bracketed(Parser::path)?.map_or_else(|| self.path().map(|one| vec![one]), Ok)?;
        let mut key = KeyClause { segments, ..KeyClause::default() };
        loop {
            match self.spelling(0) {
                "DUPLICATES" => key.duplicates = true,
                "CHANGES" => key.changes = true,
                "DESCENDING" => key.descending = true,
                "ASCENDING" | "NODUPLICATES" | "NOCHANGES" => {}
                _ => return Ok(key),
            }
            self.take();
        }
    }

    /// GET and FIND. The values are channel, record, RFA, key number, match, key, REGARDLESS, WAIT and ALLOW.
    pub(super) fn fetch(&mut self, action: Action) -> Checked<Statement> {
        let at = self.at();
        let mut values = vec![self.absent(); 9];
        values[0] = self.channel()?;
        while self.eat(",") {
            if let Some(place) = self.choice(&[("RECORD", 1), ("BLOCK", 1), ("RFA", 2)]) {
                values[place] = self.expression()?;
            } else if self.eat("KEY") {
                values[3] = self.channel()?;
                values[4] = Expr::integer(at, self.one_of(&[("EQ", 0), ("GE", 1), ("NXEQ", 1), ("GT", 2), ("NX", 2)])?);
                values[5] = self.expression()?;
            } else if self.eat("REGARDLESS") {
                values[6] = Expr::integer(at, 1);
            } else if self.eat("WAIT") {
                values[7] = self.unless_at_end(Parser::expression)?.unwrap_or(Expr::integer(at, -1));
            } else if self.eat("ALLOW") {
                values[8] = Expr::integer(at, self.one_of(&[("NONE", 0), ("READ", 1), ("MODIFY", 2)])?);
            } else {
                return self.expected("RECORD, RFA, KEY, ALLOW, WAIT or REGARDLESS");
            }
        }
        if !values[6].is_absent() && !values[7..].iter().all(Expr::is_absent) {
            return at.refuse("REGARDLESS goes with neither WAIT nor ALLOW.");
        }
        Ok(Statement::Act(action, values))
    }

    /// PUT and UPDATE. The values are channel, record and COUNT.
    pub(super) fn put(&mut self, action: Action) -> Checked<Statement> {
        let mut values = vec![self.channel()?, self.absent(), self.absent()];
        while self.eat(",") {
            let place = self.one_of(&[("RECORD", 1), ("BLOCK", 1), ("COUNT", 2)])?;
            values[place] = self.expression()?;
        }
        Ok(Statement::Act(action, values))
    }

    pub(super) fn restore(&mut self) -> Checked<Statement> {
        let Some(channel) = self.after("#", Parser::expression)? else {
            return Ok(Statement::Act(Action::RestoreData, Vec::new()));
        };
        let key = self.after(", KEY", Parser::channel)?.unwrap_or(self.absent());
        Ok(Statement::Act(Action::RestoreFile, vec![channel, key]))
    }

    /// [ type ] variable [ = length ]
    pub(super) fn moved(&mut self, type_name: &mut Option<TypeName>) -> Checked<Moved> {
        *type_name = self.type_name()?.or(type_name.take());
        Ok(Moved { type_name: type_name.clone(), variable: self.path()?, length: self.after("=", Parser::expression)? })
    }

    pub(super) fn move_items(&mut self) -> Checked<Statement> {
        let to_buffer = self.one_of(&[("TO", true), ("FROM", false)])?;
        let (channel, mut type_name) = (self.optional_channel()?, None);
        Ok(Statement::Move { to_buffer, channel, items: self.list(|parser| parser.moved(&mut type_name))? })
    }

    pub(super) fn field(&mut self) -> Checked<Statement> {
        let channel = self.channel()?;
        self.expect(",")?;
        let part = |parser: &mut Parser| Ok((parser.expression()?, parser.expect("AS").and_then(|()| parser.path())?));
        Ok(Statement::Field(channel, self.list(part)?))
    }
}
