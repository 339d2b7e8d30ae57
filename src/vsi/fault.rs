//! Run-time errors, by the numbers that ERR gives.

use crate::error::Error;
use crate::limits::Limit;
use crate::store::StoreError;

pub type Outcome<T = ()> = Result<T, Fault>;

#[derive(Debug, Clone)]
pub enum Fault {
    Numbered(i32),
    /// With words about this occurrence, for when no handler takes it.
    Explained(i32, Box<str>),
    /// A condition of OpenVMS that is no error of BASIC.
    Signalled(i32),
    /// Only OPTION HANDLE = SEVERE lets a handler take this, and then only if it is a failure.
    Fatal(Box<Error>),
}

/// How bad a condition is that BASIC has no number for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    None,
    Informational,
    Warning,
    Error,
    Severe,
}

/// What ERR gives for such a condition.
pub const NOT_BASIC: i32 = 194;

macro_rules! errors {
    ($($number:literal $($name:ident)? : $text:literal,)*) => {
        $($(pub const $name: Fault = Fault::Numbered($number);)?)*

        /// What ERT$ gives.
        pub fn text(number: i64) -> &'static str {
            match number {
                $($number => $text,)*
                _ => "?Not a BASIC error",
            }
        }
    };
}

errors! {
    1: "?Bad directory for device",
    2 BAD_FILE_NAME: "?Illegal file name",
    4 NO_ROOM: "?No room for user on device",
    5 NO_FILE: "?Can't find file or account",
    7: "?I/O channel already open",
    9 NOT_OPEN: "?I/O channel not open",
    10 PROTECTED: "?Protection violation",
    11 END_OF_FILE: "?End of file on device",
    12 SYSTEM_FAILURE: "?Fatal system I/O failure",
    15 WAIT_EXHAUSTED: "?Keyboard wait exhausted",
    16 NAME_EXISTS: "?Name or account now exists",
    28 CONTROL_C: "?Programmable ^C trap",
    29 CORRUPT_FILE: "?Corrupted file structure",
    31: "?Illegal byte count for I/O",
    43 NOT_VIRTUAL: "?Virtual array not on disk",
    45 VIRTUAL_CLOSED: "?Virtual array not yet open",
    46 BAD_CHANNEL: "?Illegal I/O channel",
    47: "?Line too long",
    48 REAL_OVERFLOW: "%Floating point error or overflow",
    49 EXP_TOO_LARGE: "%Argument too large in EXP",
    50 DATA_FORMAT: "%Data format error",
    51 INTEGER_OVERFLOW: "%Integer error or overflow",
    52 ILLEGAL_NUMBER: "%Illegal number",
    53 BAD_LOGARITHM: "%Illegal argument in LOG",
    54 IMAGINARY_ROOT: "%Imaginary square roots",
    55 SUBSCRIPT: "?Subscript out of range",
    56 SINGULAR: "?Can't invert matrix",
    57 OUT_OF_DATA: "?Out of data",
    58 ON_RANGE: "?ON statement out of range",
    59 NOT_ENOUGH_DATA: "?Not enough data in record",
    61 DIVISION_BY_ZERO: "%Division by 0",
    63 FIELD_OVERFLOW: "?FIELD overflows buffer",
    72 NO_GOSUB: "?RETURN without GOSUB",
    73 NO_CALL: "?FNEND without function call",
    88 ARGUMENTS_DIFFER: "?Arguments don't match",
    89 TOO_MANY_ARGUMENTS: "?Too many arguments",
    97 TOO_FEW_ARGUMENTS: "?Too few arguments",
    104 NO_ERROR: "?RESUME and no error",
    105 REDIMENSIONED: "?Redimensioned array",
    116 USING_FORMAT: "?PRINT USING format error",
    124 MATRIX_SHAPE: "?Matrix dimension error",
    130 KEY_UNCHANGEABLE: "?Key not changeable",
    131 NO_CURRENT_RECORD: "?No current record",
    132: "?Record has been deleted",
    133: "?Illegal usage for device",
    134 DUPLICATE_KEY: "?Duplicate key detected",
    136 ILLEGAL_ACCESS: "?Illegal or illogical access",
    138 FILE_LOCKED: "?File is locked",
    141 ILLEGAL_OPERATION: "?Illegal operation",
    143: "?Bad record identifier",
    144 BAD_KEY_NUMBER: "?Invalid key of reference",
    145 KEY_TOO_LARGE: "?Key size too large",
    147 BAD_RECORD_NUMBER: "?RECORD number exceeds maximum",
    148 BAD_RECORD_SIZE: "?Bad RECORDSIZE value on OPEN",
    149 NOT_AT_END: "?Not at end of file",
    150 NO_PRIMARY_KEY: "?No primary key specified",
    151 KEY_OUTSIDE: "?Key field beyond end of record",
    153 RECORD_EXISTS: "?Record already exists",
    154 RECORD_LOCKED: "?Record/bucket locked",
    155 NO_RECORD: "?Record not found",
    156 RECORD_SIZE: "?Size of record invalid",
    157 RECORD_TOO_BIG: "?Record on file too big",
    160 ATTRIBUTES_DIFFER: "?File attributes not matched",
    161 MOVE_OVERFLOW: "?MOVE overflows buffer",
    162: "?Cannot open file",
    181 DECIMAL_OVERFLOW: "?Decimal error or overflow",
    183 REMAP_OVERFLOW: "?REMAP overflows buffer",
    187 ILLEGAL_LOCKING: "?Illegal record locking clause",
    193 DEADLOCK: "?Detected deadlock while waiting for GET or FIND",
    227 STRING_TOO_LONG: "?String too long",
    246: "?Error trap needs RESUME",
    250 NOT_IMPLEMENTED: "?Not implemented",
    252: "?File ACP failure",
    289: "?Data overflow",
}

impl Fault {
    pub fn because(self, why: impl Into<String>) -> Fault {
        match self {
            Fault::Numbered(number) => Fault::Explained(number, why.into().into()),
            other => other,
        }
    }

    pub fn number(&self) -> Option<i32> {
        match self {
            Fault::Numbered(number) | Fault::Explained(number, _) => Some(*number),
            Fault::Signalled(_) | Fault::Fatal(_) => None,
        }
    }

    pub fn severity(&self) -> Severity {
        match self {
            Fault::Numbered(_) | Fault::Explained(..) => Severity::None,
            Fault::Signalled(status) => match status & 7 {
                0 => Severity::Warning,
                1 | 3 => Severity::Informational,
                2 => Severity::Error,
                _ => Severity::Severe,
            },
            Fault::Fatal(_) => Severity::Severe,
        }
    }

    pub fn message(&self) -> String {
        let words = |number: i32| &text(number.into())[1..];
        match self {
            Fault::Numbered(number) => format!("{} (ERR={number})", words(*number)),
            Fault::Explained(number, why) => {
                format!("{} (ERR={number}): {}", words(*number), why.trim_end_matches('.'))
            }
            Fault::Signalled(status) => format!("Condition %X{status:08X} was signalled"),
            Fault::Fatal(error) => error.to_string().trim_end_matches('.').to_owned(),
        }
    }
}

pub fn needs_openvms(what: &str) -> Fault {
    NOT_IMPLEMENTED.because(format!("{what} needs OpenVMS"))
}

impl From<Error> for Fault {
    fn from(error: Error) -> Fault {
        Fault::Fatal(Box::new(error))
    }
}

impl From<&'static Limit> for Fault {
    fn from(limit: &'static Limit) -> Fault {
        Error::from(limit).into()
    }
}

impl From<std::io::Error> for Fault {
    fn from(cause: std::io::Error) -> Fault {
        use std::io::ErrorKind;
        match cause.kind() {
            ErrorKind::NotFound | ErrorKind::NotADirectory => NO_FILE,
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => PROTECTED,
            ErrorKind::StorageFull => NO_ROOM,
            ErrorKind::InvalidInput | ErrorKind::InvalidFilename | ErrorKind::IsADirectory => BAD_FILE_NAME,
            _ => SYSTEM_FAILURE.because(crate::error::cause_of(&cause)),
        }
    }
}

impl From<StoreError> for Fault {
    fn from(error: StoreError) -> Fault {
        match error {
            StoreError::NoSuchFile(_) => NO_FILE,
            StoreError::Io { cause, .. } => cause.into(),
            StoreError::Deadlock { .. } => DEADLOCK,
            StoreError::Stopped(error) => error.into(),
            StoreError::Damaged { .. } => CORRUPT_FILE.because(error.to_string()),
            _ => SYSTEM_FAILURE.because(error.to_string()),
        }
    }
}
