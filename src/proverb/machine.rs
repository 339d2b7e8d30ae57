//! Runs a PROC: its state, its flow of control, and the commands that need only a line or two.

use std::rc::Rc;

use bstr::ByteSlice;

use super::buffers::{Fields, Input, Pointer, words};
use super::files::FileBuffer;
use super::syntax::{Op, Operand, Place, Proc, Start, Surround, Target};
use super::{ProVerb, parse};
use crate::account::voc::Kind;
use crate::error::{Error, Result, Unwind, fail, failure};
use crate::flavor::Switch;
use crate::limits::{COMMAND_DEPTH, GOSUB_DEPTH, Limit};
use crate::session::Session;
use crate::session::held_lock::HeldLock;
use crate::session::printing::Channel;
use crate::source;
use crate::terminal::host::{Buffer, ProcState};
use crate::value::display::visible;
use crate::value::{FM, dynamic};

const IDLE_LINKS: Limit =
    Limit { what: "PROCs that link on without running or asking anything", most: 10_000, shown: "10,000 links" };
const MOST_PARSED: usize = 256;

/// One PROC that is running, or that waits for one that it called.
#[derive(Clone)]
pub struct Frame {
    name: Vec<u8>,
    pub proc: Rc<Proc>,
    /// The index of the statement to run next.
    pub next: usize,
    gosubs: Vec<usize>,
    last_mark: Option<usize>,
}

pub struct Machine<'a> {
    pub session: &'a mut Session,
    pub frame: Frame,
    callers: Vec<Frame>,
    /// Primary, then secondary.
    pub inputs: [Input; 2],
    pub uses_secondary: bool,
    /// The command, then the stack.
    pub outputs: [Fields; 2],
    pub uses_stack: bool,
    /// The fast buffer, then buffers 1 to 9.
    pub files: [FileBuffer; 10],
    pub locks: Vec<HeldLock>,
    pub prompt: Vec<u8>,
    /// Where L prints.
    pub printer: Channel,
    pub last_failed: bool,
    pub idle_links: usize,
    is_tracing: bool,
}

pub fn run(session: &mut Session, name: &[u8], source: &[u8], sentence: &[u8]) -> Result<()> {
    let mut machine = Machine {
        frame: Frame::new(session, name, source),
        session,
        callers: Vec::new(),
        inputs: [Input::new(words(sentence, true)), Input::new(Vec::new())],
        uses_secondary: false,
        outputs: Default::default(),
        uses_stack: false,
        files: Default::default(),
        locks: Vec::new(),
        prompt: b"?".to_vec(),
        printer: Channel::Unit(0),
        last_failed: false,
        idle_links: 0,
        is_tracing: false,
    };
    loop {
        let (proc, at) = (Rc::clone(&machine.frame.proc), machine.frame.next);
        let Some(statement) = proc.statements.get(at) else {
            let Some(caller) = machine.callers.pop() else { return Ok(()) };
            machine.frame = caller;
            continue;
        };
        machine.frame.next += 1;
        machine.announce(statement.line)?;
        machine.perform(&statement.op).map_err(|error| error.at(machine.place(statement.line)))?;
    }
}

impl Frame {
    fn new(session: &mut Session, name: &[u8], source: &[u8]) -> Frame {
        let parsed = &mut session.state::<ProVerb>().login;
        if parsed.len() >= MOST_PARSED {
            parsed.clear();
        }
        let proc = Rc::clone(parsed.entry(source.to_vec()).or_insert_with(|| Rc::new(parse::parse(source))));
        Frame { name: name.to_vec(), proc, next: 0, gosubs: Vec::new(), last_mark: None }
    }

    fn find_label(&self, label: &[u8]) -> Result<usize> {
        let number = label.trim_ascii().to_str().ok().and_then(|digits| digits.parse().ok());
        let found = number.and_then(|number| self.proc.labels.get(&number));
        found
            .copied()
            .ok_or_else(|| failure!(NotFound, "There is no label \"{}\" in {}.", visible(label), visible(&self.name)))
    }
}

impl Machine<'_> {
    pub fn place(&self, line: usize) -> String {
        format!("PROC {}, line {line}", visible(&self.frame.name))
    }

    pub fn input(&mut self) -> &mut Input {
        &mut self.inputs[usize::from(self.uses_secondary)]
    }

    pub fn output(&mut self) -> &mut Fields {
        &mut self.outputs[usize::from(self.uses_stack)]
    }

    /// Ends this PROC and every one that called it.
    pub fn stop(&mut self) {
        self.callers.clear();
        self.frame.next = usize::MAX;
    }

    /// Lets the break key, the trace and the stepping view act before a line.
    fn announce(&mut self, line: usize) -> Result<()> {
        self.session.check_break()?;
        if self.is_tracing {
            let text = dynamic::field(&self.frame.proc.source, line);
            self.session.terminal.finish_line()?;
            self.session.terminal.write_line([format!("{line:03}: ").as_bytes(), text].concat())?;
        }
        if !self.session.terminal.stepping {
            return Ok(());
        }
        let state = self.state(line);
        self.session.terminal.step(|| state)
    }

    fn state(&self, line: usize) -> ProcState {
        let buffer = |name: &str, fields: &Fields, pointer: Option<usize>, active: bool| Buffer {
            name: name.into(),
            text: fields.joined(FM).as_slice().into(),
            pointer,
            active,
        };
        let mut buffers = vec![
            buffer("Input", &self.inputs[0].fields, Some(self.inputs[0].byte_offset()), !self.uses_secondary),
            buffer("Secondary", &self.inputs[1].fields, Some(self.inputs[1].byte_offset()), self.uses_secondary),
            buffer("Command", &self.outputs[0], None, !self.uses_stack),
            buffer("Stack", &self.outputs[1], None, self.uses_stack),
        ];
        for (number, file) in self.files.iter().enumerate().filter(|(_, file)| !file.fields.0.is_empty()) {
            let name = if number == 0 { "&".into() } else { format!("&{number}") };
            buffers.push(buffer(&format!("{name} {}", visible(&file.id)), &file.fields, None, false));
        }
        ProcState {
            name: self.frame.name.as_slice().into(),
            source: self.frame.proc.source.as_slice().into(),
            line,
            buffers,
        }
    }

    pub fn perform(&mut self, op: &Op) -> Result<()> {
        match op {
            Op::Nothing => {}
            Op::Invalid(why) => fail!(Invalid, "{why}"),
            Op::UseSecondaryInput(is_on) => self.uses_secondary = *is_on,
            Op::UseStack(is_on) => self.uses_stack = *is_on,
            Op::PointAtField(index) => {
                let (field, end) = (self.number(index)?, self.input().fields.0.len() + 1);
                // Pick's own S makes the fields that are missing.
                let makes_fields = self.session.has(Switch::PickVerbs);
                self.input().pointer = Pointer::at(if makes_fields { field } else { field.min(end) });
            }
            Op::PointAtColumn(index) => {
                let column = self.number(index)?;
                self.input().pointer = self.input().column(column);
            }
            Op::Forward => self.input().forward(),
            Op::Back => self.input().back(),
            Op::BackOutput => self.output().drop_last(),
            Op::ResetInput(start) => self.reset_input(*start),
            Op::ResetOutput => (self.outputs, self.uses_stack) = Default::default(),
            Op::Copy(extract, surround) => {
                let (text, after) = self.input().extract(*extract);
                let (text, surround) = (text.to_vec(), if self.uses_stack { Surround::Nothing } else { *surround });
                self.input().pointer = after;
                self.output().append_surrounded(&text, surround)?;
            }
            Op::Append(after_blank, text) => self.append(*after_blank, text)?,
            Op::Insert { text, keeps_blanks } => {
                let text = self.value(text)?;
                self.input().replace(if *keeps_blanks { vec![text] } else { words(&text, false) })?;
            }
            Op::InsertEmpty(adds_field) => self.insert_empty(*adds_field)?,
            Op::Move(to, sources) => self.move_fields(to, sources)?,
            Op::AddValue(to, value) => self.change_values(to, value, true)?,
            Op::DeleteValue(to, value) => self.change_values(to, value, false)?,
            Op::Add(amount) => self.add(*amount)?,
            Op::Calculate(steps) => self.calculate(steps)?,
            Op::Prompt { sign, into, is_secondary, keeps_blanks } => {
                if let Some(sign) = sign {
                    self.prompt = vec![*sign];
                }
                self.ask(into.as_ref(), *is_secondary, *keeps_blanks)?;
            }
            Op::ReadTape { from_ebcdic, flips_high_bit, unit } => {
                self.read_tape(*unit, *from_ebcdic, *flips_high_bit)?
            }
            Op::Display { field, length, ends_line } => self.display(field.as_ref(), *length, *ends_line)?,
            Op::Write(text) => self.session.terminal.write(text)?,
            Op::Terminal(elements) => self.write_terminal(elements)?,
            Op::Print(elements) => self.print(elements)?,
            Op::Heading(elements) => self.set_heading(elements)?,
            Op::Go(target) => self.frame.next = self.find(target)?,
            Op::Gosub(label) => {
                GOSUB_DEPTH.check(self.frame.gosubs.len() + 1)?;
                let label = self.value(label)?;
                self.frame.gosubs.push(self.frame.next);
                self.frame.next = self.frame.find_label(&label)?;
            }
            Op::EndSubroutine(count) => {
                self.frame.next =
                    self.frame.gosubs.pop().map_or(self.frame.next, |after| after.saturating_add(count - 1));
            }
            Op::Mark => self.frame.last_mark = Some(self.frame.next),
            Op::If(condition, commands) => {
                if let Some(choice) = self.test(condition)? {
                    self.perform(&commands[choice.min(commands.len() - 1)])?;
                }
            }
            Op::Link { place, label, returns } => self.link(place, label.as_ref(), *returns)?,
            Op::Return(count) => {
                self.frame.next = usize::MAX;
                if let Some(caller) = self.callers.last_mut() {
                    caller.next = caller.next.saturating_add(count - 1);
                }
            }
            Op::Exit(text) => {
                self.session.terminal.write(text)?;
                self.frame.next = usize::MAX;
            }
            Op::Quit(text) => return self.session.terminal.write(text).and(Err(Error::Unwind(Unwind::Abort))),
            Op::Process(options) => self.process(*options)?,
            Op::UserExit(name) => self.call_user_exit(name)?,
            Op::Trace(is_on) => self.is_tracing = *is_on,
            Op::Open(buffer, place) => self.open(buffer, place)?,
            Op::Read { buffer, id, locks } => self.read(buffer, id.as_ref(), *locks)?,
            Op::ReadFast { place, locks } => self.read_fast(place, *locks)?,
            Op::WriteRecord(buffer) => self.update(buffer, true)?,
            Op::DeleteRecord(buffer) => self.update(buffer, false)?,
            Op::ClearBuffer(buffer) => self.file_buffer(buffer)?.clear(),
            Op::Free(buffer, id) => self.free(buffer.as_ref(), id.as_ref())?,
        }
        Ok(())
    }

    fn reset_input(&mut self, start: Start) {
        let from = match start {
            Start::Pointer => Pointer::at(1),
            Start::Field(field) => Pointer::at(field),
            Start::Column(column) => self.inputs[0].column(column),
        };
        self.inputs[0].cut(from);
        (self.inputs[1], self.uses_secondary) = (Input::new(Vec::new()), false);
    }

    fn find(&mut self, target: &Target) -> Result<usize> {
        match target {
            Target::Label(label) => self.value(label).and_then(|label| self.frame.find_label(&label)),
            Target::LastMark => {
                self.frame.last_mark.ok_or_else(|| failure!(Invalid, "GO B has passed no M to go back to."))
            }
            Target::NextMark => {
                let below = &self.frame.proc.statements[self.frame.next..];
                let distance = below.iter().position(|statement| matches!(statement.op, Op::Mark));
                distance
                    .map(|distance| self.frame.next + distance)
                    .ok_or_else(|| failure!(NotFound, "GO F has no M below it."))
            }
        }
    }

    fn link(&mut self, place: &Place, label: Option<&Operand>, returns: bool) -> Result<()> {
        let mut frame = if place.file.is_none() {
            Frame { next: 0, gosubs: Vec::new(), ..self.frame.clone() }
        } else {
            let (file_name, id) = (self.file_name(place)?, self.record_id(place.id.as_ref())?);
            let Some(record) = self.session.files().open(crate::account::files::Part::Data, &file_name)?.read(&id)?
            else {
                fail!(NotFound, "The PROC \"{}\" is not in {}.", visible(&id), visible(&file_name));
            };
            let source = &source::clean(&record).0;
            if Kind::of(source) != Kind::Proc {
                fail!(
                    Refused,
                    "\"{}\" in {} is not a PROC: its first line is not PQ or PQN.",
                    visible(&id),
                    visible(&file_name)
                );
            }
            Frame::new(self.session, &id, source)
        };
        if let Some(label) = label {
            frame.next = frame.find_label(&self.value(label)?)?;
        }
        if returns {
            COMMAND_DEPTH.check(self.callers.len() + 1)?;
            self.callers.push(std::mem::replace(&mut self.frame, frame));
        } else {
            self.idle_links += 1;
            IDLE_LINKS.check(self.idle_links)?;
            self.frame = frame;
        }
        Ok(())
    }
}
