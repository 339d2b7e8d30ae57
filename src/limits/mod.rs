//! The product's limits. Past one comes a quick error that names it.

#[expect(unsafe_code, reason = "it stands before the system's allocator")]
mod memory;

use crate::error::{Error, ErrorKind};

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("The limit on {what} is {shown}.")]
pub struct Limit {
    pub what: &'static str,
    pub most: usize,
    pub shown: &'static str,
}

pub const SOURCE_BYTES: Limit = Limit { what: "the source of one program", most: 64 << 20, shown: "64 MiB" };
pub const NESTING: Limit = Limit { what: "nesting", most: 256, shown: "256 levels" };
pub const CALL_DEPTH: Limit = Limit { what: "CALL depth", most: 100_000, shown: "100,000" };
pub const CALL_MEMORY: Limit =
    Limit { what: "CALL depth, for programs this large,", most: 1 << 30, shown: "1 GiB of variables" };
pub const GOSUB_DEPTH: Limit = Limit { what: "GOSUB depth", most: 100_000, shown: "100,000" };
pub const COMMAND_DEPTH: Limit = Limit { what: "EXECUTE, PROC and paragraph nesting", most: 128, shown: "128 levels" };
pub const STRING_BYTES: Limit = Limit { what: "one string or record", most: 1 << 30, shown: "1 GiB" };
pub const ARRAY_ELEMENTS: Limit =
    Limit { what: "one dimensioned array", most: 64_000_000, shown: "64 million elements" };
/// Multiplying takes time by the square of the length, and cannot be interrupted.
pub const EXACT_DIGITS: Limit = Limit { what: "exact arithmetic", most: 100_000, shown: "100,000 digits" };
pub const FORMULA_PARTS: Limit =
    Limit { what: "an I-descriptor, with those that it uses,", most: 500_000, shown: "500,000 operands and operators" };
pub const JOINED_TABLES: Limit = Limit { what: "the tables that one statement reads", most: 500, shown: "500" };
pub const STATEMENT_BYTES: Limit =
    Limit { what: "an SQL expression, once its views and subqueries are written out,", most: 8 << 20, shown: "8 MiB" };
pub const TRIGGER_DEPTH: Limit =
    Limit { what: "triggers and cascades inside one another", most: 64, shown: "64 levels" };
pub const ID_BYTES: Limit = Limit { what: "a record id", most: 255, shown: "255 bytes" };

const MEMORY: Limit = Limit { what: "memory", most: 16 << 20, shown: "what the system gives one login" };

/// Asks whether a large allocation would succeed, since one that fails ends the login.
#[inline]
pub fn check_memory(bytes: usize) -> Result<(), &'static Limit> {
    let fits = || {
        let mut trial: Vec<u8> = Vec::new();
        memory::may_fail(|| trial.try_reserve_exact(bytes).is_ok()) && std::hint::black_box(trial).is_empty()
    };
    if bytes <= MEMORY.most || fits() { Ok(()) } else { Err(&MEMORY) }
}

/// Lets a string grow by so many bytes, unless a limit forbids it.
#[inline]
pub fn make_room(string: &mut Vec<u8>, more: usize) -> Result<(), &'static Limit> {
    let length = string.len().saturating_add(more);
    STRING_BYTES.check(length)?;
    if length <= MEMORY.most || memory::may_fail(|| string.try_reserve(more).is_ok()) { Ok(()) } else { Err(&MEMORY) }
}

impl Limit {
    pub fn kind(&self) -> ErrorKind {
        match *self {
            CALL_DEPTH | GOSUB_DEPTH => ErrorKind::TooDeep,
            ARRAY_ELEMENTS | CALL_MEMORY => ErrorKind::TooManyVariables,
            _ => ErrorKind::Limit,
        }
    }

    #[inline]
    pub fn check(&'static self, amount: usize) -> Result<(), &'static Limit> {
        if amount > self.most { Err(self) } else { Ok(()) }
    }
}

impl From<&'static Limit> for Error {
    fn from(limit: &'static Limit) -> Error {
        Error::new(limit.kind(), limit.to_string())
    }
}

/// The deepest nesting that the limits allow must fit, in an unoptimized build too. Untouched pages cost nothing.
pub const STACK_BYTES: usize = 256 << 20;
