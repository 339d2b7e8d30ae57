//! Why a program stops before its end. Boxed, so that a result stays two words.

use crate::basic::messages;
use crate::error::{Error, ErrorKind, Failure};
use crate::limits::Limit;
use crate::store::StoreError;

pub type Run<T = ()> = Result<T, Fault>;

#[derive(Debug)]
pub struct Fault(pub(super) Box<Cause>);

#[derive(Debug)]
pub(super) enum Cause {
    /// An error that CATCH can take, and that is otherwise reported with its place.
    Fatal(Exception),
    /// A failed operation on a file, which ON ERROR can take as well.
    Failed(Exception),
    Stop,
    /// Not the program's doing: an abort, the break key, the end of input.
    Unwind(Error),
}

/// What a CATCH variable holds.
#[derive(Debug, Clone)]
pub struct Exception {
    pub kind: ErrorKind,
    pub message: String,
    pub location: String,
    /// What fills R83's message in, before `message` does.
    pub values: Vec<String>,
}

impl Exception {
    fn new(kind: ErrorKind, message: String) -> Exception {
        Exception { kind, message, location: String::new(), values: Vec::new() }
    }
}

impl Fault {
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Fault {
        Fault::throw(Exception::new(kind, message.into()))
    }

    /// An error that is worded as R83's message for its kind.
    #[cold]
    pub fn worded(kind: ErrorKind, values: &[&str]) -> Fault {
        let exception = Exception::new(kind, messages::plain(kind.r83_run_number(), values));
        Fault::throw(Exception { values: values.iter().map(|value| value.to_string()).collect(), ..exception })
    }

    #[cold]
    pub fn throw(exception: Exception) -> Fault {
        Fault(Box::new(Cause::Fatal(exception)))
    }

    /// Something that uvsh cannot do, with the reason.
    pub fn unsupported(message: impl Into<String>) -> Fault {
        Fault::new(ErrorKind::Unsupported, message)
    }

    pub fn stop() -> Fault {
        Fault(Box::new(Cause::Stop))
    }

    pub fn message(&self) -> &str {
        match &*self.0 {
            Cause::Fatal(exception) | Cause::Failed(exception) => &exception.message,
            Cause::Stop | Cause::Unwind(_) => "",
        }
    }

    /// What a SETTING clause gets.
    pub fn status(&self) -> i64 {
        match &*self.0 {
            Cause::Fatal(exception) | Cause::Failed(exception) => exception.kind.status(),
            Cause::Stop | Cause::Unwind(_) => ErrorKind::Refused.status(),
        }
    }

    /// Gives an error another kind.
    #[cold]
    pub fn with_kind(mut self, kind: ErrorKind) -> Fault {
        if let Cause::Fatal(exception) | Cause::Failed(exception) = &mut *self.0 {
            exception.kind = kind;
        }
        self
    }

    /// Keeps ON ERROR from taking it.
    pub fn beyond_on_error(self) -> Fault {
        match *self.0 {
            Cause::Failed(exception) => Fault::throw(exception),
            _ => self,
        }
    }
}

impl From<Error> for Fault {
    #[cold]
    fn from(error: Error) -> Fault {
        Fault(Box::new(match error {
            Error::Failed(Failure { kind: kind @ ErrorKind::TransactionRule, message }) => {
                Cause::Fatal(Exception::new(kind, message))
            }
            Error::Failed(Failure { kind, message }) => Cause::Failed(Exception::new(kind, message)),
            unwinding => Cause::Unwind(unwinding),
        }))
    }
}

impl From<StoreError> for Fault {
    #[cold]
    fn from(error: StoreError) -> Fault {
        Error::from(error).into()
    }
}

impl From<&'static Limit> for Fault {
    #[cold]
    fn from(limit: &'static Limit) -> Fault {
        Fault::new(limit.kind(), limit.to_string())
    }
}

#[cfg(test)]
mod tests {
    use std::io::ErrorKind::{PermissionDenied, StorageFull};

    use super::*;

    #[test]
    fn a_refusal_by_the_system_gets_the_number_of_what_was_refused() {
        let number = |action, cause| match *Fault::from(StoreError::io(action, "F".as_ref(), cause)).0 {
            Cause::Failed(exception) => exception.kind.r83_run_number(),
            other => panic!("{other:?}"),
        };
        assert_eq!(number("write", PermissionDenied.into()), 209);
        assert_eq!(number("read", PermissionDenied.into()), 210);
        assert_eq!(number("write", StorageFull.into()), 1);
    }
}
