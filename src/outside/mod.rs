//! The built-ins that reach beyond the account: networks, cryptography, documents, queues and SQL.
//!
//! They answer with a status code, where 0 is success. The reason for any other goes to the protocol log.

/// Makes a row's work of a function that gives `Coded`.
macro_rules! coded {
    ($work:expr) => {
        |vm, args| $crate::outside::status_of(vm, args, $work)
    };
}

mod certificates;
mod ciphers;
mod contexts;
mod http;
mod http_exchange;
mod http_route;
mod json;
mod json_tree;
mod json_xml;
mod keys;
mod queues;
mod security;
mod socket_options;
mod sockets;
mod sql;
mod sql_catalog;
mod sql_escapes;
mod sql_local;
mod sql_rows;
mod sql_statement;
mod state;
mod stream;
mod symmetric;
mod xml;

use std::fmt::Display;
use std::io::Write;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use crate::basic::builtins::Family;
use crate::basic::{Context, Fault, Run};
use crate::error::{Error, failure};

use crate::store::StoreError;
use crate::terminal::signals;
use crate::value::{FM, VM, Value, dynamic};

use state::Outside;

pub static FAMILIES: &[&Family] = &[
    &sockets::FAMILY,
    &http::FAMILY,
    &contexts::FAMILY,
    &certificates::FAMILY,
    &ciphers::FAMILY,
    &json::FAMILY,
    &xml::FAMILY,
    &queues::FAMILY,
    &sql::FAMILY,
];

/// How long a wait goes without a look at the break key.
const GLANCE: Duration = Duration::from_millis(50);
/// The values of a "location" argument.
const IN_STRING: i64 = 1;
const IN_FILE: i64 = 2;

pub enum Failure {
    /// The code for the program, and the reason.
    Status(i64, String),
    Fault(Fault),
}

type Coded<T = ()> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Fault(error.into())
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Failure {
        Failure::Fault(error.into())
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Failure {
        Failure::Fault(fault)
    }
}

impl Failure {
    /// The same reason, under the code of a function that called on another's work.
    fn with_code(self, code: i64) -> Failure {
        if let Failure::Status(_, why) = self { Failure::Status(code, why) } else { self }
    }
}

fn refuse<T>(code: i64, why: impl Display) -> Coded<T> {
    Err(Failure::Status(code, why.to_string()))
}

fn require(condition: bool, code: i64, why: &str) -> Coded {
    if condition { Ok(()) } else { refuse(code, why) }
}

trait OrCode<T> {
    fn or_code(self, code: i64) -> Coded<T>;
}

impl<T, E: Display> OrCode<T> for Result<T, E> {
    fn or_code(self, code: i64) -> Coded<T> {
        self.or_else(|why| refuse(code, why))
    }
}

fn log(vm: &mut Context, line: impl Display) {
    if let Some(file) = &mut vm.session.state::<Outside>().login.protocol_log {
        // A full disk must not fail the call that is being logged.
        writeln!(file, "{:.0} {line}", jiff::Timestamp::now()).ok();
    }
}

fn status_of(vm: &mut Context, args: &mut [Value], work: fn(&mut Context, &mut [Value]) -> Coded) -> Run<Value> {
    match work(vm, args) {
        Ok(()) => Ok(Value::Int(0)),
        Err(Failure::Status(code, why)) => {
            let program = vm.program().name();
            log(vm, format_args!("{program}: status {code}: {why}"));
            Ok(Value::Int(code))
        }
        Err(Failure::Fault(fault)) => Err(fault),
    }
}

fn handle<T: 'static>(value: &Value, code: i64) -> Coded<&T> {
    value.object().ok_or("the argument is not a handle of the right kind").or_code(code)
}

fn text(value: &Value) -> String {
    String::from_utf8_lossy(value.bytes()).into_owned()
}

/// A time-out in milliseconds, where 0 is none.
fn patience(value: &Value) -> Option<Duration> {
    (value.count() > 0).then(|| Duration::from_millis(value.count().min(u32::MAX as usize) as u64))
}

/// A dynamic array with a name and its value in each field.
fn pairs<N: AsRef<[u8]>, V: AsRef<[u8]>>(items: impl IntoIterator<Item = (N, V)>) -> Value {
    dynamic::join(items.into_iter().map(|(name, value)| [name.as_ref(), &[VM], value.as_ref()].concat()), FM).into()
}

fn pairs_in(list: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    let fields = dynamic::fields(list).filter(|field| !field.is_empty());
    fields.map(|field| (dynamic::part(field, VM, 1), dynamic::part(field, VM, 2)))
}

fn read_file(vm: &Context, name: &[u8], code: i64) -> Coded<Vec<u8>> {
    crate::basic::builtins::contents(&vm.session.files().path_of(name)).or_code(code)
}

fn write_file(vm: &Context, name: &[u8], bytes: &[u8], code: i64) -> Coded {
    let path = vm.session.files().path_of(name);
    std::fs::write(&path, bytes).map_err(|cause| Error::io("write", &path, &cause)).or_code(code)
}

/// The argument itself, or the file that it names. `codes` are for a bad location and an unreadable file.
fn fetch(vm: &Context, data: &Value, location: &Value, codes: [i64; 2]) -> Coded<Vec<u8>> {
    match location.int() {
        IN_STRING => Ok(data.bytes().to_vec()),
        IN_FILE => read_file(vm, data.bytes(), codes[1]),
        _ => refuse(codes[0], "a location is 1 for a string or 2 for a file"),
    }
}

/// Puts the bytes in the variable, or in the file that it names.
fn deliver(vm: &Context, bytes: Vec<u8>, result: &mut Value, location: &Value, code: i64) -> Coded {
    match location.int() {
        IN_STRING => *result = bytes.into(),
        IN_FILE => write_file(vm, result.bytes(), &bytes, code)?,
        _ => refuse(code, "a location is 1 for a string or 2 for a file")?,
    }
    Ok(())
}

/// Runs a call that cannot be interrupted on a thread of its own, which the break key abandons.
fn interruptibly<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Error> {
    let (sender, receiver) = channel::<T>();
    let started = std::thread::Builder::new().spawn(move || sender.send(work()).ok());
    started.map_err(|cause| failure!(Io, "Cannot start a thread: {cause}."))?;
    loop {
        match receiver.recv_timeout(GLANCE) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => signals::check()?,
            Err(RecvTimeoutError::Disconnected) => return Err(failure!(Io, "The call ended with no answer.")),
        }
    }
}
