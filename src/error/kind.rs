//! The kinds of failure, and the one table of what each is called in each dialect.

use R83Number::{Run, Shell};

/// The id of a message in R83's ERRMSG file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum R83Number {
    /// A run-time error: 17 is the message B17.
    Run(u16),
    /// An outcome of a sentence, which EXECUTE's RETURNING clause gives.
    Shell(u16),
}

/// R83's message for a run-time error that has none of its own.
const ANY: R83Number = Run(1);
/// UniVerse's STATUS() for an operation on a file that failed.
const FAILED: i64 = 40_019;

macro_rules! kinds {
    ($($(#[$meaning:meta])* $kind:ident $status:expr, $r83:expr, $cache:literal $(, $sql:literal)?;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum ErrorKind { $($(#[$meaning])* $kind),* }

        const ROWS: &[(i64, R83Number, &str, &str)] = &[$(($status, $r83, $cache, concat!($($sql)?))),*];
    };
}

impl ErrorKind {
    /// What STATUS() gives in an ON ERROR clause.
    pub fn status(self) -> i64 {
        ROWS[self as usize].0
    }

    pub fn r83_number(self) -> R83Number {
        ROWS[self as usize].1
    }

    /// The number of the message that reports it when it ends an R83 program.
    pub fn r83_run_number(self) -> u16 {
        match self.r83_number() {
            Run(number) => number,
            Shell(_) => ErrorKind::Invalid.r83_run_number(),
        }
    }

    /// The name of the exception, such as `<DIVIDE>`.
    pub fn cache_name(self) -> &'static str {
        ROWS[self as usize].2
    }

    /// The SQLSTATE that SQLError gives. A row with none has ODBC's general error.
    pub fn sql_state(self) -> &'static str {
        Some(ROWS[self as usize].3).filter(|state| !state.is_empty()).unwrap_or("S1000")
    }
}

kinds! {
    // Sentences and files
    /// A sentence, a value or a record that makes no sense where it stands.
    Invalid FAILED, ANY, "<FILE>";
    /// It makes sense, but cannot be done as things stand.
    Refused FAILED, ANY, "<FILE>";
    UnknownVerb FAILED, Shell(3), "<FILE>";
    NoSuchFile FAILED, Shell(201), "<FILE>", "S0002";
    /// Anything else that was named and is not there.
    NotFound FAILED, ANY, "<FILE>";
    Exists FAILED, ANY, "<FILE>", "S0001";
    /// Another login holds a lock.
    Locked FAILED, ANY, "<FILE>", "40001";
    Deadlock FAILED, ANY, "<FILE>", "40001";
    /// A password or a guard said no.
    Denied FAILED, ANY, "<FILE>";
    MayNotRead FAILED, Run(210), "<FILE>";
    MayNotWrite FAILED, Run(209), "<FILE>";
    /// The operating system or a server failed.
    Io FAILED, ANY, "<FILE>";
    Damaged FAILED, ANY, "<FILE>";
    /// A rule of transactions was broken. No ON ERROR clause takes this.
    TransactionRule FAILED, ANY, "<FILE>", "25000";
    NotOpen FAILED, Run(12), "<FILE>";
    /// Caché's kind for any WRITE that fails.
    Write FAILED, ANY, "<WRITE>";
    Unsupported FAILED, ANY, "<UNIMPLEMENTED>", "S1C00";
    // SQL
    Syntax FAILED, ANY, "<SYNTAX>", "37000";
    NoSuchColumn FAILED, ANY, "<FILE>", "S0022";
    ValueCount FAILED, ANY, "<FILE>", "21S01";
    /// A WRITE takes its ELSE clause for these two.
    Constraint -3, ANY, "<WRITE>", "23000";
    Trigger -4, ANY, "<WRITE>", "09000";
    // Limits
    Limit FAILED, Run(28), "<LIMIT>", "54000";
    TooDeep FAILED, Run(31), "<FRAMESTACK>";
    TooManyVariables FAILED, Run(42), "<LIMIT>";
    LongHeading FAILED, Run(32), "<HEADING>";
    LockNumber FAILED, Run(41), "<LOCK>";
    // Calls
    NoSubroutine FAILED, Run(25), "<NOROUTINE>";
    Arguments FAILED, Run(14), "<PARAMETER>", "07001";
    OtherPrecision FAILED, Run(33), "<PRECISION>";
    OtherCommon FAILED, ANY, "<COMMON>";
    NoGosub FAILED, Run(27), "<RETURN>";
    BadCode FAILED, Run(15), "<SYNTAX>";
    Thrown FAILED, ANY, "<THROW>";
    // Values
    Unassigned FAILED, ANY, "<UNDEFINED>";
    WrongType FAILED, Run(34), "<TYPE>";
    DivisionByZero FAILED, ANY, "<DIVIDE>", "22012";
    Overflow FAILED, ANY, "<MAXNUMBER>";
    IllegalValue FAILED, ANY, "<ILLEGAL VALUE>", "22005";
    /// An argument that a function cannot take.
    Function FAILED, ANY, "<FUNCTION>";
    // Arrays and lists
    Subscript FAILED, ANY, "<SUBSCRIPT>";
    OutOfBounds FAILED, Run(17), "<SUBSCRIPT>";
    NegativeField FAILED, Run(18), "<SUBSCRIPT>";
    OtherSize FAILED, Run(30), "<SUBSCRIPT>";
    Dimension FAILED, ANY, "<ARRAY DIMENSION>";
    SelectList FAILED, ANY, "<SELECT>";
    Index FAILED, ANY, "<INDEX>";
    Dictionary FAILED, ANY, "<DICTIONARY>";
    Device FAILED, ANY, "<DEVICE>";
    // Caché's encoded lists and globals
    NotAList FAILED, ANY, "<LIST>";
    ListPosition FAILED, ANY, "<RANGE>";
    NoListValue FAILED, ANY, "<NULL VALUE>";
    EmptyDelimiter FAILED, ANY, "<STRINGSTACK>";
    Namespace FAILED, ANY, "<NAMESPACE>";
    NakedReference FAILED, ANY, "<NAKED>";
    MergeWithin FAILED, ANY, "<COMMAND>";
}
