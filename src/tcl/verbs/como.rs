//! COMO and DIVERT.OUT: copies of the screen, written as they happen so that a crash loses none.

use std::io::{self, Write};
use std::rc::Rc;

use crate::error::{Error, Result, fail};
use crate::session::Session;
use crate::session::printing::Channel;
use crate::store::Directory;
use crate::tcl::Tcl;
use crate::tcl::arguments::{Arguments, NamedFile};
use crate::tcl::sentence::Sentence;
use crate::value::display::visible;
use crate::value::dynamic;

#[derive(Default, Clone)]
pub struct Copies {
    como: Option<Rc<std::fs::File>>,
    diverted: Option<Rc<std::fs::File>>,
}

impl Write for Copies {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.como.iter().chain(&self.diverted).try_for_each(|file| (&**file).write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn change_copies(session: &mut Session, change: impl FnOnce(&mut Copies)) {
    let copies = &mut session.state::<Tcl>().login.copies;
    change(copies);
    let is_wanted = copies.como.is_some() || copies.diverted.is_some();
    let writer: Option<Box<dyn Write>> = is_wanted.then(|| Box::new(copies.clone()) as Box<dyn Write>);
    session.terminal.set_copy(writer);
}

fn open_record(named: &NamedFile, id: &[u8], appends: bool) -> Result<Rc<std::fs::File>> {
    if !named.file.file_type().is_directory() {
        fail!(Invalid, "{} is not a type 1 or type 19 file.", visible(&named.name));
    }
    if !appends || named.file.read(id)?.is_none() {
        named.file.write(id, b"")?;
    }
    let path = Directory::open(named.file.path())?.record_path(id);
    std::fs::File::options().append(true).open(&path).map(Rc::new).map_err(|cause| Error::io("write", &path, &cause))
}

pub fn como(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let action = arguments.required("ON, OFF, LIST, SPOOL or DELETE")?.to_ascii_uppercase();
    let named = NamedFile { file: session.files().open_or_create(b"&COMO&")?, name: b"&COMO&".into() };
    match action.as_slice() {
        b"ON" => {
            let id = arguments.required("a name")?;
            let record = open_record(&named, id, false)?;
            session.terminal.write_line(format!("COMO file {} established.", visible(id)))?;
            session.terminal.hushed |= arguments.next_is("HUSH");
            change_copies(session, |copies| copies.como = Some(record));
        }
        b"OFF" => {
            change_copies(session, |copies| copies.como = None);
            session.terminal.hushed = false;
            session.terminal.write_line("COMO completed.")?;
        }
        b"LIST" => named.file.ids()?.iter().try_for_each(|id| session.terminal.write_line(id))?,
        b"SPOOL" => {
            let record = named.read(arguments.required("a name")?)?;
            let channel = if arguments.next_is("T") { Channel::Screen } else { Channel::Unit(0) };
            dynamic::fields(&record).try_for_each(|line| session.print_line(channel, line))?;
        }
        b"DELETE" => {
            for id in arguments.required_ids(session, &named.file)? {
                named.read(&id)?;
                named.file.delete(&id)?;
            }
        }
        _ => return Err(arguments.lacks("ON, OFF, LIST, SPOOL or DELETE")),
    }
    arguments.finish()
}

pub fn divert(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let [appends, hides, shows] = ["APPEND", "TTY.OFF", "TTY.ON"].map(|name| arguments.keyword(session, name));
    if arguments.next_is("ON") {
        let named = arguments.file(session)?;
        let record = open_record(&named, arguments.required("a record id")?, appends)?;
        change_copies(session, |copies| copies.diverted = Some(record));
    } else if arguments.next_is("OFF") {
        change_copies(session, |copies| copies.diverted = None);
        session.terminal.hushed = false;
    } else if !hides && !shows {
        return Err(arguments.lacks("ON, OFF, TTY.ON or TTY.OFF"));
    }
    session.terminal.hushed = (session.terminal.hushed || hides) && !shows;
    arguments.finish()
}
