//! Statements, and the jumps between them.

use super::declarations::RESULT_SLOT;
use super::targets::Target;
use super::{Compiler, Label, NamedLabel, OpenLoop};
use crate::basic::builtins::{self, Entry, outcome};
use crate::basic::code::{Opcode, when};
use crate::basic::program::Guard;
use crate::basic::syntax::tree::{Block, Branches, Clauses, Expr, ExprKind, For, Name, Statement, StatementKind};
use crate::flavor::Switch;
use crate::suggest::did_you_mean;

/// Hidden variables: which INPUTTRAP is in force, its characters, and which of them was typed.
const TRAP_NUMBER: &str = "(trap)";
const TRAP_CHARACTERS: &str = "(trap characters)";
const TRAP_CHOICE: &str = "(trap choice)";

/// In Caché, an error in one of these takes the ELSE clause if there is no ON ERROR clause.
const FAILING_TO_ELSE: [&str; 8] = ["WRITE", "WRITEV", "MATWRITE", "DELETE", "WRITESEQ", "READSEQ", "READBLK", "SEEK"];

impl<'t> Compiler<'t> {
    pub(super) fn block(&mut self, block: &'t [Statement<'t>]) {
        for statement in block {
            self.start(statement.at);
            self.statement(statement);
        }
    }

    fn start(&mut self, at: u32) {
        self.place = self.expanded.place(at);
        self.slots.start_statement();
    }

    fn statement(&mut self, statement: &'t Statement<'t>) {
        let at = statement.at;
        match &statement.kind {
            StatementKind::Label(name) => self.define_label(name, at),
            StatementKind::Assign { target, operator, value } => self.assign(target, *operator, value),
            StatementKind::Evaluate(expression) => drop(self.value(expression)),
            StatementKind::Builtin { entry, arguments, clauses } => {
                self.builtin_statement(entry, arguments, clauses.as_deref(), at)
            }
            StatementKind::If { condition, then, otherwise } => self.if_statement(condition, then, otherwise),
            StatementKind::Case(choices) => self.case(choices),
            StatementKind::For(header) => self.for_loop(header),
            StatementKind::Loop { body, repeat_at } => {
                let (next, exit) = (self.label_here(), self.label());
                self.loop_body(body, OpenLoop { next, exit });
                self.start(*repeat_at);
                self.jump(next);
                self.place_label(exit);
            }
            StatementKind::LeaveWhen { condition, is_true } => {
                let exit = self.open_loop(at, "WHILE or UNTIL").exit;
                self.branch(condition, if *is_true { when::TRUE } else { when::FALSE | when::NULL }, exit);
            }
            StatementKind::Exit => {
                let exit = self.open_loop(at, "EXIT").exit;
                self.jump(exit);
            }
            StatementKind::Continue => {
                let next = self.open_loop(at, "CONTINUE").next;
                self.jump(next);
            }
            StatementKind::Goto(name) => self.go(Opcode::Jump, *name),
            StatementKind::Gosub(name) => self.go(Opcode::Gosub, *name),
            StatementKind::ReturnTo(name) => self.go(Opcode::ReturnTo, *name),
            StatementKind::On(branches) => {
                let selector = self.value(&branches.selector);
                self.choose(selector, branches);
            }
            StatementKind::Trap(branches) => self.trap(branches, at),
            StatementKind::Return(None) => self.emit(Opcode::Return, []),
            StatementKind::Return(Some(value)) => {
                if !self.is_function() {
                    self.error(value.at, "only a FUNCTION can return a value");
                }
                self.value_into(value, RESULT_SLOT);
                // Inside a GOSUB this ends only the GOSUB.
                self.emit(Opcode::Return, []);
            }
            StatementKind::End => self.emit(Opcode::End, []),
            StatementKind::Call { callee, arguments, returns } => self.call(callee, arguments, *returns),
            StatementKind::Transaction { begin, body } => self.transaction(begin, body),
            StatementKind::Try { body, caught, handler } => self.try_statement(body, caught.as_ref(), handler),
            StatementKind::Dimension(arrays) => self.dimensions(arrays),
            StatementKind::Common { block, variables } => {
                if !block.is_empty() {
                    self.refer(&String::from_utf8_lossy(block), "Named Common", at, '*');
                }
                variables.iter().for_each(|variable| self.common(block, variable))
            }
            StatementKind::Equate(equates) => equates.iter().for_each(|(name, meaning)| self.equate(*name, meaning)),
            StatementKind::Deffun { name, parameters, calling } => {
                _ = self.functions.insert(self.key(name.text), (*parameters, calling))
            }
            StatementKind::Null => {}
        }
    }

    fn builtin_statement(
        &mut self,
        entry: &'static Entry,
        arguments: &'t [Expr<'t>],
        clauses: Option<&'t Clauses<'t>>,
        at: u32,
    ) {
        if entry.name() == "PRECISION" && self.has(Switch::ScaledArithmetic) {
            return self.check_precision(&arguments[0]);
        }
        if let ("RELEASE", [id, Expr { kind: ExprKind::Omitted, .. }]) = (entry.name(), arguments)
            && !matches!(id.kind, ExprKind::Omitted)
            && self.rules().syntax.releases_by_id
        {
            let slots = [self.value(id), self.variable(builtins::DEFAULT_FILE, 0, '=')];
            self.call_builtin(builtins::internal("release"), &slots, None, None);
            return;
        }
        let [failed, locked, otherwise, done] = [(); 4].map(|()| self.label());
        let on_error = clauses.and_then(|clauses| clauses.on_error.as_ref()).map(|_| failed);
        let fails_to_else = self.rules().statuses.on_error_takes_misuse
            && FAILING_TO_ELSE.contains(&entry.name())
            && clauses.is_some_and(|clauses| clauses.otherwise.is_some());
        let result = self.invoke(entry, arguments, None, on_error.or(fails_to_else.then_some(otherwise)));
        self.slots.all_assigned |= entry.name() == "CLEAR";
        if entry.syntax().starts_with("<INPUT") && !self.traps.is_empty() {
            self.spring_trap(at);
        }
        if let Some(clauses) = clauses {
            if clauses.locked.is_some() {
                self.emit(Opcode::BranchInt, [locked.0, result, outcome::LOCKED.int() as u32, when::EQUAL]);
            }
            self.emit(Opcode::BranchTruth, [otherwise.0, result, when::FALSE]);
            self.block(clauses.then.as_deref().unwrap_or_default());
            for (label, clause) in
                [(otherwise, &clauses.otherwise), (locked, &clauses.locked), (failed, &clauses.on_error)]
            {
                if let Some(block) = clause {
                    self.jump(done);
                    self.place_label(label);
                    self.block(block);
                }
            }
            if clauses.otherwise.is_none() {
                self.place_label(otherwise);
            }
            self.place_label(done);
        }
        if let Some((end, has_ending)) = self.transaction_ends.last_mut().filter(|_| entry.grammar().leaves_transaction)
        {
            let end = *end;
            *has_ending = true;
            self.jump(end);
        }
    }

    fn if_statement(&mut self, condition: &'t Expr<'t>, then: &'t Block<'t>, otherwise: &'t Block<'t>) {
        let (skip, done) = (self.label(), self.label());
        self.branch(condition, when::FALSE | when::NULL, skip);
        self.block(then);
        if !otherwise.is_empty() {
            self.jump(done);
        }
        self.place_label(skip);
        self.block(otherwise);
        self.place_label(done);
    }

    fn case(&mut self, choices: &'t [(Expr<'t>, Block<'t>)]) {
        let done = self.label();
        for (index, (condition, block)) in choices.iter().enumerate() {
            let next = self.label();
            self.start(condition.at);
            self.branch(condition, when::FALSE | when::NULL, next);
            self.block(block);
            if index + 1 < choices.len() {
                self.jump(done);
            }
            self.place_label(next);
        }
        self.place_label(done);
    }

    fn for_loop(&mut self, header: &'t For<'t>) {
        let (body, next, exit) = (self.label(), self.label(), self.label());
        self.assign(&header.counter, None, &header.start);
        let complaints = self.findings.diagnostics.len();
        self.for_test(Opcode::ForEnter, exit, header);
        let is_sound = complaints == self.findings.diagnostics.len();
        self.place_label(body);
        self.loop_body(&header.body, OpenLoop { next, exit });
        self.start(header.next_at);
        self.place_label(next);
        if is_sound {
            self.for_test(
                if self.has(Switch::ForStepsFirst) { Opcode::ForNext } else { Opcode::ForNextIfRoom },
                body,
                header,
            );
        }
        self.place_label(exit);
    }

    fn for_test(&mut self, opcode: Opcode, to: Label, header: &'t For<'t>) {
        let limit = self.value(&header.limit);
        let step = match &header.step {
            Some(step) => self.value(step),
            None => self.slots.int(1),
        };
        match self.target(&header.counter, '=') {
            Target::Slot(counter) => self.emit(opcode, [to.0, counter, limit, step]),
            // A sparse array's element is stepped in a copy, which is stored whichever way the test goes.
            node @ Target::Node(_) => {
                let (counter, taken, done) = (self.load(&node), self.label(), self.label());
                self.emit(opcode, [taken.0, counter, limit, step]);
                self.store(&node, counter);
                self.jump(done);
                self.place_label(taken);
                self.store(&node, counter);
                self.jump(to);
                self.place_label(done);
            }
            _ => self.error(header.counter.at, "a FOR counts in a variable or an array's element"),
        }
    }

    fn loop_body(&mut self, body: &'t Block<'t>, open: OpenLoop) {
        self.loops.push(open);
        self.block(body);
        self.loops.pop();
    }

    fn open_loop(&mut self, at: u32, statement: &str) -> OpenLoop {
        self.loops.last().map(|open| OpenLoop { ..*open }).unwrap_or_else(|| {
            self.error(at, format!("this {statement} is not inside a FOR or a LOOP"));
            OpenLoop { next: self.label(), exit: self.label() }
        })
    }

    fn named_label(&mut self, name: &'t str) -> &mut NamedLabel {
        let (key, unused) = (self.key(name), self.label());
        self.named_labels.entry(key).or_insert(NamedLabel { label: unused, defined_at: None, used_at: None })
    }

    fn define_label(&mut self, name: &'t str, at: u32) {
        self.refer(name, "Label", at, '*');
        let named = self.named_label(name);
        let label = named.label;
        match named.defined_at.replace(at) {
            Some(first) => self.numbered_error(
                at,
                104,
                format!("the label {name} is already at line {}", self.expanded.place(first).line),
            ),
            None => self.place_label(label),
        }
    }

    fn go(&mut self, opcode: Opcode, name: Name<'t>) {
        self.refer(name.text, "Label", name.at, ' ');
        let named = self.named_label(name.text);
        named.used_at.get_or_insert(name.at);
        let label = named.label;
        self.emit(opcode, [label.0]);
    }

    /// R83's labels are numbers, so one that is not defined as it is spelled finds one of the same value.
    fn match_numeric_labels(&mut self) {
        let numbered = |(name, named): (&std::borrow::Cow<str>, &NamedLabel)| {
            Some((name.parse::<u64>().ok()?, (named.label, named.defined_at?)))
        };
        let defined: std::collections::BTreeMap<u64, (Label, u32)> =
            self.named_labels.iter().filter_map(numbered).collect();
        for (name, named) in self.named_labels.iter_mut().filter(|(_, named)| named.defined_at.is_none()) {
            if let Some((label, at)) = name.parse().ok().and_then(|number: u64| defined.get(&number)) {
                self.addresses[named.label.0 as usize] = self.addresses[label.0 as usize];
                named.defined_at = Some(*at);
            }
        }
    }

    pub(super) fn check_labels(&mut self) {
        if self.rules().syntax.has_numeric_labels {
            self.match_numeric_labels();
        }
        let defined = || {
            self.named_labels.iter().filter(|(_, label)| label.defined_at.is_some()).map(|(name, _)| name).take(2000)
        };
        let missing = self
            .named_labels
            .iter()
            .filter_map(|(name, label)| Some((label.used_at.filter(|_| label.defined_at.is_none())?, name)));
        let errors: Vec<(u32, String)> = missing
            .take(crate::basic::MOST_DIAGNOSTICS)
            .map(|(at, name)| {
                (at, format!("there is no label {name} in this routine.{}", did_you_mean(name, defined())))
            })
            .collect();
        errors.into_iter().for_each(|(at, message)| self.numbered_error(at, 103, message));
    }

    fn choose(&mut self, selector: u32, branches: &Branches<'t>) {
        self.emit(Opcode::Choose, [branches.labels.len() as u32, selector, branches.returns.into()]);
        branches.labels.iter().for_each(|label| self.go(Opcode::Jump, *label));
    }

    /// A trapped INPUT comes back here to branch, so a GOSUB returns to the statement after INPUTTRAP.
    fn trap(&mut self, branches: &'t Branches<'t>, at: u32) {
        let Some(&sprung) = self.traps.get(self.traps_placed) else { return };
        self.traps_placed += 1;
        let [number, characters, choice] =
            [TRAP_NUMBER, TRAP_CHARACTERS, TRAP_CHOICE].map(|name| self.variable(name, at, '='));
        let (this_one, done) = (self.slots.int(self.traps_placed as i64), self.label());
        self.value_into(&branches.selector, characters);
        self.emit(Opcode::Move, [number, this_one]);
        self.jump(done);
        self.place_label(sprung);
        self.choose(choice, branches);
        self.place_label(done);
    }

    fn spring_trap(&mut self, at: u32) {
        let [number, characters, choice] =
            [TRAP_NUMBER, TRAP_CHARACTERS, TRAP_CHOICE].map(|name| self.variable(name, at, '='));
        let not_trapped = self.label();
        self.call_builtin(builtins::internal("trapped"), &[characters], Some(choice), None);
        self.emit(Opcode::BranchTruth, [not_trapped.0, choice, when::FALSE]);
        self.emit(Opcode::Choose, [self.traps.len() as u32, number, 0]);
        self.traps.clone().into_iter().for_each(|sprung| self.jump(sprung));
        self.place_label(not_trapped);
    }

    fn transaction(&mut self, begin: &'t Statement<'t>, body: &'t Block<'t>) {
        let end = self.label();
        self.statement(begin);
        self.transaction_ends.push((end, false));
        self.block(body);
        if self.transaction_ends.pop().is_some_and(|(_, has_ending)| !has_ending)
            && !self.rules().syntax.has_open_transactions
        {
            self.error(begin.at, "this transaction has neither a COMMIT nor a ROLLBACK");
        }
        self.call_builtin(builtins::internal("abandon"), &[], None, None);
        self.place_label(end);
    }

    fn try_statement(&mut self, body: &'t Block<'t>, caught: Option<&'t Expr<'t>>, handler: &'t Block<'t>) {
        let (start, done) = (self.label_here(), self.label());
        self.block(body);
        let end = self.label_here();
        self.jump(done);
        self.slots.start_statement();
        let (entry, slot) = (self.label_here(), self.slots.temporary());
        self.code.guards.push(Guard { start: start.0, end: end.0, handler: entry.0, caught: slot });
        if let Some(variable) = caught {
            let variable = self.target(variable, '=');
            self.store(&variable, slot);
        }
        self.block(handler);
        self.place_label(done);
    }
}
