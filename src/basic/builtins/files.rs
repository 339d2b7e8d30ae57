//! Opening files, and reading and writing their records.

use std::cell::RefCell;
use std::fs;
use std::path::{Path, PathBuf};

use super::indexes::Scans;
use super::locks::{self, blocked};
use super::{DONE, Family, Stored, matrices, messages, outcome, statement};
use crate::account::files::Part;
use crate::basic::state::Basic;
use crate::basic::vm::{Context, Fault, Run};
use crate::dictionary::Known;
use crate::error::{Error, ErrorKind};
use crate::flavor::Switch;
use crate::store::locks::Mode;
use crate::store::{Afterwards, Directory, File, StoreError};
use crate::value::{FM, Position, Value, dynamic};

pub struct FileVariable {
    pub file: File,
    /// As the program named it.
    pub name: Vec<u8>,
    pub scans: RefCell<Scans>,
    /// The master dictionary counts as one.
    is_dictionary: bool,
}

impl FileVariable {
    pub fn holding(file: File, name: &[u8]) -> Value {
        Value::holding(FileVariable { file, name: name.to_vec(), scans: RefCell::default(), is_dictionary: false })
    }

    #[inline]
    pub fn of(value: &Value) -> Run<&FileVariable> {
        value.object().ok_or_else(|| Fault::worded(ErrorKind::NotOpen, &[]))
    }
}

#[inline]
pub fn file_in(value: &Value) -> Run<&File> {
    FileVariable::of(value).map(|variable| &variable.file)
}

pub const SETUP: &str = "OPEN 'PARTS' TO F ELSE STOP";

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Records", setup: SETUP, builtins: &[
    statement("OPEN|OPENCHECK name [, name] [READONLY] [TO >file] [SETTING >code] +error +then",
        "Opens a file, or with 'DICT' first its dictionary. Without TO it becomes the default file. STATUS() is then \
         its type, or -1.", "OPEN 'DICT', 'PARTS' TO D THEN PRINT STATUS() => 19", open),
    statement("OPENPATH path [TO >file] [SETTING >code] +error +then", "Opens a file by its path, without the VOC.",
        "OPENPATH @PATH:'/NOTES' TO N THEN PRINT 'open' => open", open_path),
    statement("CLOSE [&file] +error", "Frees the file's locks, and the variable.", "CLOSE F; PRINT FILEINFO(F, 0) => 0",
        close),
    statement("<READ|READL|READU> >record FROM [?file,] id [SETTING >code] +error +locked +then",
        "Reads a record. READL first takes a shared lock and READU an update lock; both wait for it unless there is a \
         LOCKED clause.", "READ R FROM F, 'P1' THEN PRINT R<1> => bolt", read),
    statement("<READV|READVL|READVU> >field FROM [?file,] id, #number [SETTING >code] +error +locked +then",
        "Reads one field of a record; field 0 is its id.", "READV Q FROM F, 'P1', 2 THEN PRINT Q => 25", read_field),
    statement("<MATREAD|MATREADL|MATREADU> $array FROM [?file,] id [SETTING >code] +error +locked +then",
        "Reads a record's fields into an array, as MATPARSE does.",
        "DIM V(3); MATREAD V FROM F, 'P1' THEN PRINT V(2) => 25", read_matrix),
    statement("<WRITE|WRITEU> record {ON|TO} [?file,] id [SETTING >code] +error +locked +then??",
        "Writes a record and frees its lock; WRITEU keeps the lock.",
        "WRITE 'nut' ON F, 'P2'; READ R FROM F, 'P2' THEN PRINT R => nut", write),
    statement("<WRITEV|WRITEVU> field {ON|TO} [?file,] id, #number [SETTING >code] +error +locked +then??",
        "Writes one field of a record. Field 0 goes before the first, and -1 after the last.",
        "WRITEV 24 ON F, 'P1', 2; READV Q FROM F, 'P1', 2 THEN PRINT Q => 24", write_field),
    statement("<MATWRITE|MATWRITEU> $array {ON|TO} [?file,] id [SETTING >code] +error +locked +then??",
        "Writes an array's elements as a record's fields.",
        "DIM V(2); MAT V = 'x'; MATWRITE V ON F, 'P2'; READ R FROM F, 'P2' THEN PRINT R => x^x", write_matrix),
    statement("<DELETE|DELETEU> [?file,] id [SETTING >code] +error +locked +then??",
        "Deletes a record and frees its lock; DELETEU keeps the lock.",
        "DELETE F, 'P1'; READ R FROM F, 'P1' ELSE PRINT 'gone' => gone", delete),
    statement("CLEARFILE [?file] [SETTING >code] +error +locked", "Deletes every record.",
        "CLEARFILE F; READ R FROM F, 'P1' ELSE PRINT 'gone' => gone", clear),
]};

/// Where a record is, if it is to be read and written as it stands.
#[inline]
fn raw_path(vm: &mut Context, file: &File, id: &[u8]) -> Run<Option<PathBuf>> {
    let is_raw = file.file_type().is_directory() && vm.session.state::<Basic>().command.has_raw_records;
    Ok(if is_raw {
        Some(file.check_is_there().and_then(|()| Directory::open(file.path())?.place_for(id))?)
    } else {
        None
    })
}

fn write_raw(file: &File, id: &[u8], path: &Path, record: &[u8], afterwards: Afterwards) -> Run {
    file.store().forbid_in_transaction("a WRITE under SYSTEM(1017)")?;
    let written = crate::store::write_atomically(path, record);
    if matches!(afterwards, Afterwards::Release) {
        file.release_record(id);
    }
    Ok(written?)
}

/// Sets what an ON ERROR clause can ask about.
pub fn note_failure(vm: &mut Context, kind: ErrorKind, message: &str) {
    vm.status = if vm.rules().statuses.are_zero_or_negative { -1 } else { kind.status() };
    Stored::IoStatus.set(vm.session, kind.status().into());
    Stored::IoError.set(vm.session, message.into());
}

/// Caché keeps @IO.STATUS for every read and write.
#[inline]
fn note_outcome(vm: &mut Context, succeeded: bool) {
    if vm.rules().statuses.fill_io_variables {
        Stored::IoStatus.set(vm.session, (!succeeded).into());
    }
}

/// The ELSE of a statement that would have filled the variable.
pub fn nothing_read(vm: &Context, variable: &mut Value) -> Value {
    if !vm.has(Switch::FailedReadKeeps) {
        *variable = Value::EMPTY;
    }
    outcome::ELSE
}

/// A file by a name as OPEN takes it.
pub fn find(vm: &mut Context, part: Part, name: &[u8]) -> Run<Option<File>> {
    match name.strip_prefix(b"//") {
        Some(path) => at_path(vm, path),
        None if name == messages::FILE_NAME && part == Part::Data => Ok(Some(messages::file(vm.session)?)),
        None if name.is_empty() => Ok(None),
        None if name == b"MD" && vm.rules().files.md_is_voc && vm.session.files().entry(name)?.is_none() => {
            find(vm, part, b"VOC")
        }
        None => Ok(vm.session.files().find_by_any_name(part, name)?),
    }
}

fn at_path(vm: &mut Context, path: &[u8]) -> Run<Option<File>> {
    let path = vm.session.files().path_of(path);
    match vm.session.store.open(&path) {
        Err(StoreError::NoSuchFile(_)) => Ok(None),
        opened => Ok(Some(opened?)),
    }
}

fn opened(
    vm: &mut Context,
    file: Option<File>,
    name: &[u8],
    is_dictionary: bool,
    [variable, code]: [&mut Value; 2],
) -> Value {
    vm.status = file
        .as_ref()
        .map_or(-1, |file| if vm.rules().statuses.are_zero_or_negative { 0 } else { file.file_type().0.into() });
    *code = vm.status.min(0).into();
    note_outcome(vm, file.is_some());
    let Some(file) = file else { return outcome::ELSE };
    if !vm.rules().statuses.are_zero_or_negative {
        vm.inmat = i64::from(file.shape().modulo).into();
    }
    *variable = Value::holding(FileVariable { file, name: name.to_vec(), scans: RefCell::default(), is_dictionary });
    outcome::THEN
}

fn open(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let [first, second, variable, code] = args else { return DONE };
    let (word, name): (&[u8], &[u8]) =
        second.given().map_or((b"", first.bytes()), |name| (first.bytes(), name.bytes()));
    let is_dictionary = word.trim_ascii().eq_ignore_ascii_case(b"DICT");
    let file = find(vm, if is_dictionary { Part::Dictionary } else { Part::Data }, name)?;
    if let Some(dictionary) = file.as_ref().filter(|_| is_dictionary || name.starts_with(b"DICT ")) {
        Known::of(vm.session).note_opened(dictionary);
    }
    let is_dictionary = is_dictionary || name.starts_with(b"DICT ") || matches!(name, b"MD" | b"VOC");
    Ok(opened(vm, file, name, is_dictionary, [variable, code]))
}

fn open_path(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let [path, variable, code] = args else { return DONE };
    let file = if path.bytes().is_empty() { None } else { at_path(vm, path.bytes())? };
    Ok(opened(vm, file, b"", false, [variable, code]))
}

fn close(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    // Another variable may still be using the file, and its locks.
    if let (Value::Object(shared), Some(variable)) = (&args[0], args[0].object::<FileVariable>())
        && std::rc::Rc::strong_count(shared) == 1
    {
        variable.file.release_all();
    }
    closed(vm, &mut args[0])
}

/// Empties the variable. Only Caché minds if it held no file.
pub fn closed(vm: &mut Context, variable: &mut Value) -> Run<Value> {
    vm.status = 0;
    if matches!(variable, Value::Object(_)) {
        *variable = Value::EMPTY;
    } else if vm.rules().statuses.on_error_takes_misuse {
        vm.status = -1;
        if vm.has_on_error() {
            file_in(variable)?;
        }
    }
    DONE
}

fn check_field_number(vm: &Context, number: &Value) -> Run {
    if number.int() < -1 && vm.rules().arrays.refuse_negative_fields {
        return Err(Fault::worded(ErrorKind::NegativeField, &[]));
    }
    Ok(())
}

/// `args` is the keyword, the target, the file and the id, and ends with the code and whether there is a LOCKED clause.
#[inline]
fn fetch(
    vm: &mut Context,
    args: &mut [Value],
    deliver: impl FnOnce(&mut Context, &mut [Value], Vec<u8>) -> Run,
) -> Run<Value> {
    let variable = FileVariable::of(&args[2])?;
    let (file, id) = (&variable.file, args[3].bytes());
    let mode = match args[0].bytes().last() {
        Some(b'U') => Some(Mode::Update),
        Some(b'L') => Some(Mode::Shared),
        _ => None,
    };
    if let Some(holder) = mode.map(|mode| locks::take(vm, file, id, mode, locks::wait(args))).transpose()?.flatten() {
        return Ok(blocked(vm, holder));
    }
    file.check_read(id)?;
    let record = match if args[3].is_null() { None } else { file.read(id)? } {
        Some(_) if let Some(path) = raw_path(vm, file, id)? => {
            Some(fs::read(&path).map_err(|cause| Error::io("read", &path, &cause))?)
        }
        found => found,
    };
    vm.status = 0;
    note_outcome(vm, record.is_some());
    if variable.is_dictionary {
        Known::of(vm.session).note_read(file, record.as_deref().unwrap_or_default());
    }
    args[args.len() - 2] = Value::from(record.is_none());
    match record {
        Some(record) => deliver(vm, args, record).map(|()| outcome::THEN),
        None if matches!(args[1], Value::Array(_)) => Ok(outcome::ELSE),
        None => Ok(nothing_read(vm, &mut args[1])),
    }
}

fn read(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    fetch(vm, args, |_, args, record| {
        args[1] = record.into();
        Ok(())
    })
}

fn read_field(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    check_field_number(vm, &args[4])?;
    if args[4].int() == 0 && args[0].bytes() == b"READV" && vm.rules().files.read_ids_unseen {
        file_in(&args[2])?;
        args[1] = args[3].clone();
        return DONE;
    }
    fetch(vm, args, |_, args, record| {
        args[1] = match args[4].int() {
            0 => args[3].clone(),
            ..0 => Value::EMPTY,
            number => Value::element(dynamic::field(&record, number as usize)),
        };
        Ok(())
    })
}

fn read_matrix(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    fetch(vm, args, |vm, args, record| {
        let array = matrices::array(&args[1])?;
        matrices::parse(vm, array, 0..array.len(), &record, &[FM]);
        if vm.rules().arrays.match_in_size && dynamic::fields(&record).count() > array.len() {
            vm.warn_worded(21, &[&array.len().to_string()]);
        }
        Ok(())
    })
}

/// `place` is the file and the id.
#[inline]
fn update(vm: &mut Context, args: &[Value], place: &[Value], record: Option<&[u8]>) -> Run<Value> {
    let is_write = record.is_some() && vm.rules().messages.are_named();
    change(vm, args, place, record).map_err(|fault| if is_write { fault.with_kind(ErrorKind::Write) } else { fault })
}

#[inline]
fn change(vm: &mut Context, args: &[Value], place: &[Value], record: Option<&[u8]>) -> Run<Value> {
    if place[1].is_null() {
        return Err(Fault::new(ErrorKind::Invalid, "The null value cannot be a record id."));
    }
    let (file, id) = (file_in(&place[0])?, place[1].bytes());
    let keeps = args[0].bytes().ends_with(b"U")
        && !(vm.rules().files.writes_take_no_lock && file.own_lock(Some(id))?.is_none());
    let afterwards = if keeps { Afterwards::Keep } else { Afterwards::Release };
    // Caché takes the lock that a transaction needs by itself.
    let locks_itself = vm.rules().files.lock_for_transactions && file.store().in_transaction();
    let raw = if record.is_some() { raw_path(vm, file, id)?.zip(record) } else { None };
    let mut holder =
        if locks_itself || raw.is_some() { file.lock_record(id, Mode::Update, locks::wait(args))? } else { None };
    match raw {
        _ if holder.is_some() => {}
        Some((path, record)) => write_raw(file, id, &path, record, afterwards)?,
        None => match file.update(id, record, afterwards, locks::wait(args)) {
            Ok(other) => holder = other,
            Err(error) => return refused(vm, args, error.into()),
        },
    }
    vm.status = 0;
    note_outcome(vm, holder.is_none());
    Ok(holder.map_or(outcome::THEN, |holder| blocked(vm, holder)))
}

/// A trigger's or a constraint's refusal is for the ELSE clause, and is fatal with none.
#[cold]
fn refused(vm: &mut Context, args: &[Value], error: Error) -> Run<Value> {
    let kind = match &error {
        Error::Failed(failure) if matches!(failure.kind, ErrorKind::Trigger | ErrorKind::Constraint) => failure.kind,
        _ => return Err(error.into()),
    };
    if !matches!(args.last(), Some(Value::Int(2 | 3))) {
        return Err(Fault::from(error).beyond_on_error());
    }
    if kind == ErrorKind::Trigger {
        vm.session.terminal.complain(error.to_string());
    }
    vm.status = kind.status();
    note_outcome(vm, false);
    Ok(outcome::ELSE)
}

fn with_code(args: &mut [Value], ended: Run<Value>) -> Run<Value> {
    args[args.len() - 2] = Value::Int(ended.as_ref().map_or_else(Fault::status, |_| 0));
    ended
}

fn write(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let ended = update(vm, args, &args[2..], Some(args[1].bytes()));
    with_code(args, ended)
}

fn write_matrix(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let array = matrices::array(&args[1])?;
    let mut record = matrices::build(vm, array, 0..array.len(), &[FM])?;
    while record.pop_if(|last| *last == FM).is_some() {}
    let ended = update(vm, args, &args[2..], Some(&record));
    with_code(args, ended)
}

/// The record is locked from its read to its write, so that another login's change to another field is not lost.
fn write_field(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    check_field_number(vm, &args[4])?;
    let (file, id) = (file_in(&args[2])?, args[3].bytes());
    let borrows_lock = file.own_lock(Some(id))?.is_none() && !file.store().in_transaction();
    if borrows_lock && let Some(holder) = file.lock_record(id, Mode::Update, locks::wait(args))? {
        return Ok(blocked(vm, holder));
    }
    let ended = file.read(id).map_err(Fault::from).and_then(|old| {
        let mut record: Value = old.unwrap_or_default().into();
        match args[4].int() {
            0 => record.edit().insert(Position::new(1, 0, 0), args[1].bytes(), true)?,
            number => record.edit().replace(Position::new(number, 0, 0), args[1].bytes(), true)?,
        }
        update(vm, args, &args[2..], Some(record.bytes()))
    });
    if borrows_lock {
        file.release_record(id);
    }
    with_code(args, ended)
}

fn delete(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let ended = update(vm, args, &args[1..], None);
    with_code(args, ended)
}

fn clear(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.session.store.forbid_in_transaction("CLEARFILE")?;
    let file = file_in(&args[0])?;
    if vm.rules().files.keep_dictionaries && FileVariable::of(&args[0])?.is_dictionary {
        vm.warn_worded(35, &[]);
        return DONE;
    }
    let had_lock = file.own_lock(None)?.is_some();
    if let Some(holder) = file.lock_file(Mode::FileExclusive, locks::wait(args))? {
        return Ok(blocked(vm, holder));
    }
    let cleared = file.clear().map(|()| outcome::THEN).map_err(Fault::from);
    if !had_lock {
        file.release_file();
    }
    vm.status = 0;
    with_code(args, cleared)
}
